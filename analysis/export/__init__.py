"""A run or a study as tables for a spreadsheet."""
