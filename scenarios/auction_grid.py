"""The grid that a month's auction sells: the case's, less what is known to be out for long."""

from dataclasses import dataclass
from math import ceil

import networkx as nx
import numpy as np

from market.arrays import Bools, Floats
from market.case import Case


@dataclass(frozen=True)
class AuctionGrid:
    """By line. One that `is_kept` is out for long, but the grid would fall apart without it."""

    is_left_out: Bools
    is_kept: Bools
    rating_share: Floats

    @classmethod
    def intact(cls, case: Case) -> "AuctionGrid":
        no_line = np.zeros(len(case.lines), dtype=bool)
        return cls(no_line, no_line, np.ones(len(case.lines)))


def grid_for_sale(case: Case, known_shares: Floats, hours_past: int, days: float) -> AuctionGrid:
    """`known_shares` has each line's share of its ratings in each hour of the calendar month.

    It is 0 where the line is known to be out. The auction is held after `hours_past` of them.
    """
    in_service = np.array([line.in_service for line in case.lines], dtype=bool)
    hours = max(ceil(round(24 * days, 6)), 1)
    if hours > len(known_shares):
        return AuctionGrid.intact(case)

    def lasting(shares: Floats) -> Floats:
        """What a line is at or below for so many hours, unless that is over before the auction."""
        lowest = np.maximum(np.sort(shares, axis=0)[hours - 1], shares[hours_past:].min(axis=0))
        return np.where(in_service, lowest, 1.0)

    share = lasting(known_shares)
    is_out = share == 0
    is_kept = _needed(case, in_service & ~is_out, is_out, (known_shares == 0).sum(axis=0))
    if_not_out = lasting(np.where(known_shares > 0, known_shares, 1.0))
    return AuctionGrid(
        is_out & ~is_kept, is_kept, np.select([is_kept, is_out], [if_not_out, 1.0], share)
    )


def _needed(case: Case, is_in: Bools, is_out: Bools, hours_out: Floats) -> Bools:
    """The fewest lines that are out which join the islands again, shortest outages first."""
    needed = np.zeros_like(is_out)
    if not is_out.any():
        return needed
    ends, islands = [(k.from_bus, k.to_bus) for k in case.lines], nx.utils.UnionFind()
    for k in np.flatnonzero(is_in):
        islands.union(*ends[k])
    for k in sorted(np.flatnonzero(is_out), key=lambda k: (hours_out[k], case.lines[k].id)):
        needed[k] = islands[ends[k][0]] != islands[ends[k][1]]
        islands.union(*ends[k])
    return needed
