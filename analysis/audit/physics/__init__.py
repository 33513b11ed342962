"""Checks of the grid, the units and the devices."""
