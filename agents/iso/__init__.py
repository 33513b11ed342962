"""The independent system operator: its `dispatcher` runs the grid, its `settlement` the books."""
