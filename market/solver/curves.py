"""Quadratic costs in a linear program, so that every solver can take them.

A column with a curve costs ½ · slope · x² on top of its linear cost. The program holds that as
the highest of a few tangents, each a piece with a price and a width. Tangents never lie above the
curve, so every solve gives a valid bound. They are then moved to where the solution lies.
"""

from collections.abc import Callable
from itertools import count

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.errors import SolverError
from market.solver.matrices import Matrices
from market.solver.model import Model

PRICE_TOLERANCE = 1e-5
"""How far a marginal cost may be from the curve's, in a solution that is called exact."""
COST_TOLERANCE, SHARE_IF_LARGE = 1e-4, 2e-6
"""How far the cost may be below the curves', in a solution that only screens."""
LEAST_MW, MOST_MW = 1e-6, 1e-3
"""Bounds on the same tolerance in MW: steep curves meet the solver's own, and flat ones need it."""
MOST_ROUNDS = 300
_ROUNDS_BEFORE_KEEPING = 20
"""Moving all tangents forgets the earlier solutions, so close to the end it can go in circles."""

_STEPS = np.array([1, 2, 3, 5, 9, 25, 100])
_WINDOW = np.concatenate([-_STEPS, [0], _STEPS])
PIECES = len(_WINDOW) + 2
SPARE_TANGENTS = range(1, PIECES - 1, 2)
"""The places of the tangents that `touch` may move."""


class Curves:
    """The tangents are kept in the pieces' costs and bounds, so a trial undoes their moves."""

    def __init__(self, m: Model, columns: Ints) -> None:
        """Give these columns, which must not be negative, a curve each."""
        self.columns, self.pieces = columns, m.variable(len(columns), PIECES).at
        self.rows = m.require_sums(self.pieces, columns)
        self.slope, self._size, self._tolerance = np.zeros((3, len(columns)))

    def __len__(self) -> int:
        return len(self.rows)

    def set(
        self, program: Matrices, rise: Floats, size: Floats, least_mw: float = LEAST_MW
    ) -> None:
        """Each column's marginal cost rises by `rise` between 0 and `size`."""
        self.slope, self._size = rise / np.where(size > 0, size, np.inf), size
        self._tolerance = np.clip(PRICE_TOLERANCE / self._or_inf(self.slope), least_mw, MOST_MW)
        self.spread(program)

    def spread(self, program: Matrices, error: float = 0.0) -> None:
        """Space the tangents evenly, as for a solution that may lie anywhere.

        If the cost may be too low by `error` in all, fewer will do, and the rest have no width.
        """
        spaces = np.full(len(self), PIECES - 1.0)
        if error:
            needed = self._size * np.sqrt(self.slope * len(self) / (8 * error))
            spaces = np.clip(np.ceil(needed), 1, spaces)
        shares = np.minimum(np.arange(PIECES) / spaces[:, None], 1)
        self._place(program, self._size[:, None] * shares)

    def touch(self, program: Matrices, values: Floats, spare: int) -> None:
        """Move one of each curve's `SPARE_TANGENTS` to the column's value."""
        points = self._points(program)
        points[:, spare] = values
        self._place(program, points)

    def refiner(self, program: Matrices, is_screening: bool = False) -> Callable[[Floats], bool]:
        """A function that closes the tangents in on a solution, and says if there was need."""
        spacing, rounds = self._size / (PIECES - 1), count(1)

        def refine(x: Floats) -> bool:
            nonlocal spacing
            if not len(self):
                return False
            value = x[self.columns]
            off = np.abs(self._points(program) - value[:, None]).min(axis=1) * (self.slope > 0)
            if np.all(off <= self._tolerance):
                return False
            if is_screening:
                share = SHARE_IF_LARGE * abs(program.cost @ x) if program.is_large else 0.0
                if self.slope @ off**2 / 2 < max(COST_TOLERANCE, share):
                    return False
            if (done := next(rounds)) > MOST_ROUNDS:
                raise SolverError("the quadratic costs did not converge")
            if done > _ROUNDS_BEFORE_KEEPING and np.all(off <= _STEPS[-2] * self._tolerance):
                self._add(program, value, off > self._tolerance)
                return True
            # Closing in more slowly is surer, where one column's error pushes others far.
            shrink = 2 + 6 / (1 + (done / 15) ** 2)
            spacing = np.maximum(np.maximum(2 * off, spacing) / shrink, self._tolerance)
            window = np.clip(value[:, None] + spacing[:, None] * _WINDOW, 0, self._size[:, None])
            self._place(program, np.column_stack([np.zeros(len(self)), window, self._size]))
            return True

        return refine

    def straighten(self, program: Matrices, duals: Floats) -> None:
        """Cost each column at the marginal cost that a solve with these duals gave it."""
        program.cost[self.pieces] = np.maximum(duals[self.rows], 0)[:, None]
        program.lower[self.pieces] = program.upper[self.pieces] = 0.0
        program.lower[self.pieces[:, 0]], program.upper[self.pieces[:, 0]] = -np.inf, np.inf

    def _add(self, program: Matrices, values: Floats, is_due: Bools) -> None:
        """A tangent at each value that is due, in place of the farthest but for the two ends."""
        points = self._points(program)
        apart = np.abs(points - values[:, None])
        for end in (points.argmin(axis=1), points.argmax(axis=1)):
            apart[np.arange(len(self)), end] = -1
        points[is_due, apart.argmax(axis=1)[is_due]] = values[is_due]
        self._place(program, points)

    def _points(self, program: Matrices) -> Floats:
        points: Floats = program.cost[self.pieces] / self._or_inf(self.slope)[:, None]
        return points

    def _place(self, program: Matrices, points: Floats) -> None:
        """Two tangents of a parabola cross half-way between the points at which they touch it."""
        if not len(self):
            return
        order = np.argsort(points, axis=1, kind="stable")
        pieces, points = np.take_along_axis(self.pieces, order, axis=1), np.sort(points, axis=1)
        crossings = (points[:, 1:] + points[:, :-1]) / 2
        program.cost[pieces], program.lower[pieces] = self.slope[:, None] * points, 0.0
        program.upper[pieces] = np.diff(crossings, prepend=0, append=np.inf)

    @staticmethod
    def _or_inf(slope: Floats) -> Floats:
        return np.where(slope > 0, slope, np.inf)
