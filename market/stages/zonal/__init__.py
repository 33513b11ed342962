"""Zonal markets, after Lété and Papavasiliou (2019). Start with `designs.py`."""
