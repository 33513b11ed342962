"""Branching on how many units of one size run in a dear hour.

A relaxation meets a peak with, say, 4.5 large units. Ruling out any one of them only moves the
half to another, so a solver's own branching is slow. Asking for 4 or for 5 settles it at once.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from heapq import heappop, heappush
from math import inf

import numpy as np

from market.arrays import Floats
from market.model.scuc import Scuc
from market.solver import Rows, Solution
from market.solver.diving import WHOLE
from market.solver.highs import Basis
from market.solver.pooling import Pool

SIZE_RATIO = 1.3
"""Units count as one size within about this factor."""

Count = tuple[int, int]
"""An hour and a size."""


@dataclass(order=True)
class Node:
    bound: float
    relaxed: Solution = field(compare=False)
    ranges: dict[Count, tuple[float, float]] = field(compare=False)
    basis: Basis | None = field(compare=False)


class PeakTree:
    """Best first. `bound` holds for every whole solution of the pool."""

    def __init__(self, scuc: Scuc, pool: Pool, relaxed: Solution) -> None:
        self._scuc, self._pool, fleet = scuc, pool, scuc.system.fleet
        mw = np.maximum(fleet.max_mw[fleet.committed], 1)
        size = np.floor(np.log(mw.max(initial=1) / mw) / np.log(SIZE_RATIO))
        self._members = (size == np.unique(size)[:, None]).astype(float)
        self._mw = self._members @ mw / self._members.sum(axis=1)
        self._open, self._least_cut_off = [Node(relaxed.objective, relaxed, {}, pool.basis())], inf
        self._rows: dict[Count, int] = {}

    @property
    def bound(self) -> float:
        return min(self._least_cut_off, self._open[0].bound if self._open else inf)

    def grow(self, cutoff: float) -> Node | None:
        """Split the cheapest node, and return the one that is then the cheapest, if any."""
        if not self._open or not (split := self._split(self._open[0].relaxed)):
            return None
        (count, value), node = split, heappop(self._open)
        least, most = node.ranges.get(count, (-inf, inf))
        for side in ((least, np.floor(value)), (np.ceil(value), most)):
            with self.within(ranges := node.ranges | {count: side}):
                self._pool.start_from(node.basis)
                relaxed = self._pool.screen(cutoff)
            if relaxed.objective < cutoff:
                heappush(self._open, Node(relaxed.objective, relaxed, ranges, self._pool.basis()))
            else:
                self._least_cut_off = min(self._least_cut_off, cutoff)
        return self._open[0] if self._open else None

    @contextmanager
    def within(self, ranges: dict[Count, tuple[float, float]]) -> Iterator[None]:
        """For a while, hold the pool's counts within these ranges."""
        for hour, size in sorted(ranges.keys() - self._rows.keys()):
            row = Rows.from_dense(self._members[[size]], self._scuc.commitment.is_on.at[hour])
            self._rows[hour, size] = self._pool.add_rows(row, np.array([-inf]), np.array([inf]))
        at = [self._rows[count] for count in ranges]
        self._pool.added_bounds[:, at] = np.transpose(list(ranges.values()))
        yield
        self._pool.added_bounds[:, at] = [[-inf], [inf]]

    def _split(self, relaxed: Solution) -> tuple[Count, float] | None:
        """The count whose fraction is worth the most at the hour's price."""
        counts = relaxed.x[self._scuc.commitment.is_on.at] @ self._members.T
        off_whole = np.abs(counts - np.round(counts))
        price = np.abs(relaxed.duals[self._scuc.balance.rows]).mean(axis=1, keepdims=True)
        at_stake: Floats = (off_whole > WHOLE) * off_whole * self._mw * price
        if not at_stake.any():
            return None
        hour, size = np.unravel_index(at_stake.argmax(), counts.shape)
        return (int(hour), int(size)), counts[hour, size]
