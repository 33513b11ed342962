"""The study folder: what is measured of each run, and what is estimated from them all."""
