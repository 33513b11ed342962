"""The independent system operator: its `dispatcher` runs the grid, its `treasurer` the books."""
