"""Checks of prices against offers and binding limits."""
