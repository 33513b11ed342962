"""The one place that talks to solvers. Models are written in Pyomo and compiled once."""

from market.solver.curves import add_curves
from market.solver.matrices import Rows, Solution, SolverSettings, Status
from market.solver.program import Program, require_solver

__all__ = [
    "Program",
    "Rows",
    "Solution",
    "SolverSettings",
    "Status",
    "add_curves",
    "require_solver",
]
