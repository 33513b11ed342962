"""PyPSA networks, as a netCDF file or a folder of CSV files."""
