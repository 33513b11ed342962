"""The Mesa model, the command line and the public Python API."""
