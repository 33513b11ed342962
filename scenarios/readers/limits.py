"""The largest inputs that the readers take. Each is well above real use."""

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_WORKBOOK_BYTES = 1_000_000_000
MAX_CELLS = 50_000_000
MAX_BUSES = 100_000
MAX_RECORDS = 500_000
"""In any one table."""
MAX_HOURS = 30 * 8784
MAX_COST_POINTS = 1000
MAX_MATLAB_STATEMENTS = 5000
MAX_PROBLEMS = 50
"""Problems beyond this many are counted, not listed."""
