"""The run folder: how its tables are made, written and read."""
