"""A Pyomo model whose variables and constraints know their places in the compiled program."""

from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import product
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.common.gc_manager import PauseGC
from pyomo.repn import generate_standard_repn

from market.arrays import Bools, Floats, Ints
from market.solver.matrices import Matrices, Rows

Axis = int | Collection[Any]
"""The indices along one side of a variable or constraint. A number stands for its range."""


class Variable(Mapping[Any, Any]):
    """Indexed, it gives Pyomo variables. `at` has their columns, with one side for each axis.

    Each is made when it is first asked for, as most of a large grid's slacks never are.
    """

    def __init__(self, indices: list[Collection[Any]], at: Ints, make: Callable[[int], Any]):
        self.at, self._indices, self._make = at, indices, make
        self._places = [{key: n for n, key in enumerate(axis)} for axis in indices]
        self._first = int(at.flat[0]) if at.size else 0
        self._made: dict[Any, Any] = {}

    def __getitem__(self, key: Any) -> Any:
        if (variable := self._made.get(key)) is None:
            place, parts = 0, key if len(self._places) > 1 else (key,)
            for places, part in zip(self._places, parts, strict=True):
                place = place * len(places) + places[part]
            variable = self._made[key] = self._make(self._first + place)
        return variable

    def __iter__(self) -> Iterator[Any]:
        return product(*self._indices) if len(self._indices) > 1 else iter(self._indices[0])

    def __len__(self) -> int:
        return self.at.size


class Model:
    def __init__(self, hours: int = 1) -> None:
        self.hours, self.pyomo = range(hours), pyo.ConcreteModel()
        self.pyomo.x = pyo.Var(pyo.Any, dense=False)
        self.pyomo.constraints = pyo.ConstraintList()
        self._rows: list[Any] = []
        """Each is a Pyomo constraint or, for a sum, the columns of its parts and of its whole."""
        self._cost: Floats = np.zeros(0)
        self._lower, self._upper = self._cost, self._cost
        self._is_integer: Bools = np.zeros(0, dtype=bool)

    def variable(
        self,
        *axes: Axis,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = inf,
        cost: float = 0.0,
        binary: bool = False,
    ) -> Variable:
        """Not negative, unless `lower` says otherwise. Bounds may be arrays along the last axes."""
        indices = _indices(axes)
        at = _places(len(self._cost), indices)
        if binary:
            lower, upper = np.maximum(lower, 0), np.minimum(upper, 1)
        self._cost, self._lower, self._upper, self._is_integer = (
            np.append(so_far, np.broadcast_to(added, at.shape))
            for so_far, added in (
                (self._cost, cost),
                (self._lower, lower),
                (self._upper, upper),
                (self._is_integer, binary),
            )
        )
        return Variable(indices, at, self._make)

    def _make(self, column: int) -> Any:
        variable = self.pyomo.x[column]
        variable.bounds = self._lower.item(column), self._upper.item(column)
        if self._is_integer[column]:
            variable.domain = pyo.Binary
        return variable

    def free_variable(self, *axes: Axis) -> Variable:
        return self.variable(*axes, lower=-inf)

    def constraint(self, *axes: Axis) -> Callable[[Callable[..., Any]], Ints]:
        """Decorates a rule. The rule's name then stands for its rows, with a side for each axis."""

        def add(rule: Callable[..., Any]) -> Ints:
            indices, first = _indices(axes), len(self._rows)
            with PauseGC():
                self.require(*(rule(*index) for index in product(*indices)))
            return _places(first, indices)

        return add

    def require(self, *relations: Any) -> None:
        """Add constraints that nothing will refer to again."""
        self._rows += map(self.pyomo.constraints.add, relations)

    def require_sums(self, parts: Ints, wholes: Ints) -> Ints:
        """Each row of the columns `parts` sums to one of `wholes`. They need no Pyomo variables."""
        self._rows += np.column_stack([parts, wholes]).tolist()
        return len(self._rows) - len(wholes) + np.arange(len(wholes))

    def compile(self) -> Matrices:
        with PauseGC():
            return self._compiled()

    def _compiled(self) -> Matrices:
        starts, columns, values, row_lower, row_upper = [0], [], [], [], []
        for row in self._rows:
            own_columns, own_values, low, high = _terms(row)
            columns += own_columns
            values += own_values
            starts.append(len(columns))
            row_lower.append(low)
            row_upper.append(high)
        # A model may have narrowed a variable since.
        made, bounds = list(self.pyomo.x.keys()), [each.bounds for each in self.pyomo.x.values()]
        self._lower[made] = [-inf if low is None else low for low, _ in bounds]
        self._upper[made] = [inf if high is None else high for _, high in bounds]
        return Matrices(
            cost=self._cost,
            lower=self._lower,
            upper=self._upper,
            is_integer=self._is_integer,
            rows=Rows(np.array(starts), np.array(columns, dtype=np.int64), np.array(values, float)),
            row_lower=np.array(row_lower, dtype=float),
            row_upper=np.array(row_upper, dtype=float),
        )


def _terms(row: Any) -> tuple[list[int], list[float], float, float]:
    """A row's columns and coefficients, and its two bounds."""
    if isinstance(row, list):
        return row, [1.0] * (len(row) - 1) + [-1.0], 0.0, 0.0
    low, body, high = row.to_bounded_expression(evaluate_bounds=True)
    terms = generate_standard_repn(body, quadratic=False)
    return (
        [variable.index() for variable in terms.linear_vars],
        terms.linear_coefs,
        -inf if low is None else low - terms.constant,
        inf if high is None else high - terms.constant,
    )


def _indices(axes: tuple[Axis, ...]) -> list[Collection[Any]]:
    return [range(axis) if isinstance(axis, int) else axis for axis in axes]


def _places(first: int, indices: list[Collection[Any]]) -> Ints:
    shape = tuple(map(len, indices))
    return first + np.arange(np.prod(shape, dtype=int)).reshape(shape)
