"""What counts as no money."""

HALF_CENT = 0.005
"""Money below this is rounding. So it is also the least that opening a line must save."""
