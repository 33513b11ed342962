"""Zonal markets and their redispatch, after Lété and Papavasiliou (2019). See `docs/zonal.md`."""
