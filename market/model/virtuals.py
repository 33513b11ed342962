"""Virtual bids: energy that is sold or bought in the day-ahead market with no plant or load."""

from typing import Any

import numpy as np

from market.arrays import Floats, Ints
from market.problem import Problem, VirtualBids
from market.solver import Model, Program

SELL, BUY = SIDES = (0, 1)


class Virtuals:
    """Each bus has so many steps on each side. Bids at one price share a step, pro rata."""

    def __init__(self, m: Model, buses: int, steps: int) -> None:
        self.step_mw = m.variable(m.hours, SIDES, buses, steps, upper=0)
        self._steps = range(steps)

    def sold(self, t: int, bus: int) -> Any:
        mw = self.step_mw
        return sum(mw[t, SELL, bus, k] - mw[t, BUY, bus, k] for k in self._steps)

    def load(self, program: Program, problem: Problem) -> None:
        """The bids are for the first hour."""
        if (bids := problem.virtual_bids) is None:
            self._columns, self._share = np.zeros(0, dtype=np.int64), np.zeros(0)
            return
        side, step = _places(bids)
        self._columns = columns = self.step_mw.at[0, side, bids.bus, step]
        np.add.at(program.upper, columns, np.abs(bids.mw))
        program.cost[columns] = np.sign(bids.mw) * bids.price_per_mwh
        self._share = bids.mw / program.upper[columns]

    def cleared_mw(self, x: Floats) -> Floats:
        """By bid, and negative where it buys."""
        return (x[self._columns] * self._share)[None]

    def sold_mw(self, x: Floats) -> Floats:
        """By hour and bus, less what is bought."""
        by_side = x[self.step_mw.at].sum(axis=3)
        net: Floats = by_side[:, SELL] - by_side[:, BUY]
        return net


def steps_needed(bids: VirtualBids | None) -> int:
    return 0 if bids is None else int(_places(bids)[1].max(initial=-1)) + 1


def _places(bids: VirtualBids) -> tuple[Ints, Ints]:
    """Each bid's side, and the rank of its price among those of that side at its bus."""
    side = np.where(bids.mw > 0, SELL, BUY)
    steps, of_bid = np.unique(2 * bids.bus + side + 1j * bids.price_per_mwh, return_inverse=True)
    rank = np.arange(len(steps)) - np.searchsorted(steps.real, steps.real)
    return side, rank[of_bid]
