"""The security-constrained unit commitment (SCUC). Start with `scuc.py`, which shows all of it.

Each other module holds one family of constraints. Its class writes them once, and its `load` sets
the bounds that change from one clearing to the next.
"""
