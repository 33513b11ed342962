"""The Pyomo model of a clearing, for one hour or many.

Each module holds one family of constraints: `add_…` writes it, once, and `pose_…` sets the bounds
and costs that change from one clearing to the next. `recipe` puts them together.
"""
