"""Commit, dispatch, price. Start with `engine.py`; the price rule is in `prices.py`."""
