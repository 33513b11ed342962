"""A Pyomo model whose variables and constraints know their places in the compiled program."""

from collections.abc import Callable, Collection
from itertools import product
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.repn import generate_standard_repn

from market.arrays import Ints
from market.solver.matrices import Matrices, Rows

Axis = int | Collection[Any]
"""The indices along one side of a variable or constraint. A number stands for its range."""


class Variable(dict[Any, Any]):
    """Indexed, it gives Pyomo variables. `at` has their columns, with one side for each axis."""

    at: Ints


class Model:
    def __init__(self, hours: int = 1) -> None:
        self.hours, self.pyomo = range(hours), pyo.ConcreteModel()
        self.pyomo.constraints = pyo.ConstraintList()
        self._variables: list[Any] = []
        self._costs: list[float] = []

    def variable(
        self,
        *axes: Axis,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = inf,
        cost: float = 0.0,
        binary: bool = False,
    ) -> Variable:
        """Not negative, unless `lower` says otherwise. Bounds may be arrays along the last axes."""
        indices, made = _indices(axes), Variable()
        made.at = _places(len(self._costs), indices)
        family = pyo.Var(range(made.at.size), domain=pyo.Binary if binary else pyo.Reals)
        self.pyomo.add_component(f"x{len(self.pyomo.component_map())}", family)
        keys = product(*indices) if len(axes) > 1 else indices[0]
        bounds = (
            np.broadcast_to(bound, made.at.shape).ravel().tolist() for bound in (lower, upper)
        )
        for key, variable, low, high in zip(keys, family.values(), *bounds, strict=True):
            made[key], variable.bounds = variable, (low, high)
        self._variables += made.values()
        self._costs += [cost] * len(made)
        return made

    def free_variable(self, *axes: Axis) -> Variable:
        return self.variable(*axes, lower=-inf)

    def constraint(self, *axes: Axis) -> Callable[[Callable[..., Any]], Ints]:
        """Decorates a rule. The rule's name then stands for its rows, with a side for each axis."""

        def add(rule: Callable[..., Any]) -> Ints:
            indices, first = _indices(axes), len(self.pyomo.constraints)
            self.require(*(rule(*index) for index in product(*indices)))
            return _places(first, indices)

        return add

    def require(self, *relations: Any) -> None:
        """Add constraints that nothing will refer to again."""
        for relation in relations:
            self.pyomo.constraints.add(relation)

    def compile(self) -> Matrices:
        variables = self._variables
        column = {id(variable): j for j, variable in enumerate(variables)}
        starts, columns, values, row_lower, row_upper = [0], [], [], [], []
        for constraint in self.pyomo.constraints.values():
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = generate_standard_repn(body, quadratic=False)
            columns += [column[id(variable)] for variable in terms.linear_vars]
            values += terms.linear_coefs
            starts.append(len(columns))
            row_lower.append(-inf if low is None else low - terms.constant)
            row_upper.append(inf if high is None else high - terms.constant)
        bounds = [variable.bounds for variable in variables]
        return Matrices(
            cost=np.array(self._costs, dtype=float),
            lower=np.array([-inf if low is None else low for low, _ in bounds], dtype=float),
            upper=np.array([inf if high is None else high for _, high in bounds], dtype=float),
            is_integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
            rows=Rows(np.array(starts), np.array(columns, dtype=np.int64), np.array(values, float)),
            row_lower=np.array(row_lower, dtype=float),
            row_upper=np.array(row_upper, dtype=float),
        )


def _indices(axes: tuple[Axis, ...]) -> list[Collection[Any]]:
    return [range(axis) if isinstance(axis, int) else axis for axis in axes]


def _places(first: int, indices: list[Collection[Any]]) -> Ints:
    shape = tuple(map(len, indices))
    return first + np.arange(np.prod(shape, dtype=int)).reshape(shape)
