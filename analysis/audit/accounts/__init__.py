"""Checks of rights, money and what is summed from them."""
