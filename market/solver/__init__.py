"""The one place that talks to solvers. Models are written in Pyomo and compiled once."""

from market.solver.curves import Curves
from market.solver.matrices import Rows, Solution, Status
from market.solver.model import Model, Variable
from market.solver.program import Program, require_solver

__all__ = ["Curves", "Model", "Program", "Rows", "Solution", "Status", "Variable", "require_solver"]
