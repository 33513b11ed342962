"""Our own format: a folder of CSV tables, or a workbook with those tables as sheets."""
