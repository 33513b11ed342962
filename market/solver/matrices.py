"""What goes to a solver and what comes back, in terms that no solver owns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from math import inf
from typing import Protocol, Self

import numpy as np
from scipy.sparse import csr_array

from market.arrays import Bools, Floats, Ints

LONGEST_LIMIT_S = 2e6
"""23 days. Some solvers, and the system's timers, count milliseconds in 32 bits."""


class Status(StrEnum):
    """How a solve ended, from the most that can be said of an answer to the least.

    `OPTIMAL` means within the gap, and the bound says how near. No solver ends with `HEURISTIC`:
    it is for methods that do not try to prove their answer.
    """

    OPTIMAL = "optimal"
    HEURISTIC = "heuristic"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"

    @classmethod
    def weakest(cls, *statuses: "Status") -> "Status":
        return max(statuses, key=list(cls).index)


@dataclass(frozen=True)
class Rows:
    """Constraint coefficients, row by row. Lighter to build and join than a SciPy matrix."""

    starts: Ints = field(default_factory=lambda: np.zeros(1, dtype=np.int64))
    columns: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    values: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def from_dense(cls, values: Floats, columns: Ints) -> Self:
        """`columns` names the column of each entry of `values`, or of each of its columns."""
        kept = np.abs(values) > 1e-9
        starts = np.zeros(len(values) + 1, dtype=np.int64)
        np.cumsum(kept.sum(axis=1), out=starts[1:])
        return cls(starts, np.broadcast_to(columns, values.shape)[kept], values[kept])

    @classmethod
    def from_matrix(cls, matrix: csr_array) -> Self:
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> Self:
        starts = np.cumsum(np.concatenate([[0], *(np.diff(part.starts) for part in parts)]))
        columns = np.concatenate([part.columns for part in parts])
        return cls(starts, columns, np.concatenate([part.values for part in parts]))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __add__(self, other: "Rows") -> "Rows":
        return Rows(
            np.concatenate([self.starts, other.starts[1:] + self.starts[-1]]),
            np.concatenate([self.columns, other.columns]),
            np.concatenate([self.values, other.values]),
        )

    def after(self, count: int) -> "Rows":
        first = self.starts[count]
        return Rows(self.starts[count:] - first, self.columns[first:], self.values[first:])

    def only(self, kept: Bools) -> "Rows":
        """With only some columns, numbered anew."""
        stays = kept[self.columns]
        starts = np.concatenate([[0], np.cumsum(stays)])[self.starts]
        return Rows(starts, (np.cumsum(kept) - 1)[self.columns[stays]], self.values[stays])

    def times(self, x: Floats) -> Floats:
        row = np.repeat(np.arange(len(self)), np.diff(self.starts))
        return np.bincount(row, self.values * x[self.columns], len(self)).astype(float)

    def as_matrix(self, column_count: int) -> csr_array:
        return csr_array((self.values, self.columns, self.starts), (len(self), column_count))


@dataclass
class Matrices:
    """Minimise cost·x, with lower ≤ x ≤ upper and row_lower ≤ rows·x ≤ row_upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    is_integer: Bools
    rows: Rows
    row_lower: Floats
    row_upper: Floats
    revision: int = 0
    """Changes when rows are replaced, but not when they are only added."""
    has_close_costs: bool = False
    """Whether many costs differ by less than solvers perturb them, which is then slow to undo."""
    rare_columns: Bools | None = None
    """Those of a large program that are nearly always zero, which bears on speed alone."""
    lasting_rows: int = 0
    """How many of the first rows stay the same in every revision."""

    @property
    def is_large(self) -> bool:
        return self.rare_columns is not None

    def reduced_costs(self, duals: Floats) -> Floats:
        """Rows that were added after the solve have no dual."""
        rows = self.rows
        priced = np.repeat(np.pad(duals, (0, len(rows) - len(duals))), np.diff(rows.starts))
        return self.cost - np.bincount(rows.columns, priced * rows.values, len(self.cost))


@dataclass(frozen=True)
class MipOptions:
    gap: float
    time_limit_s: float
    start: Floats | None = None
    cutoff: float = inf
    is_start_good: bool = False
    """Whether the start is so near the bound that a better one is hardly worth seeking."""
    most_nodes: int | None = None
    """For HiGHS, where the solve is only a heuristic."""


@dataclass(frozen=True)
class Solution:
    """A row's dual is the rise in the objective for a unit rise in the row's bound."""

    status: Status
    objective: float = inf
    bound: float = inf
    x: Floats = field(default_factory=lambda: np.zeros(0))
    duals: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def found(self) -> bool:
        return self.objective < inf


class Backend(Protocol):
    def solve_lp(self, problem: Matrices) -> Solution: ...

    def solve_mip(self, problem: Matrices, options: MipOptions) -> Solution: ...
