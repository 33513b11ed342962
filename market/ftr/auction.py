"""The auction: the awards of the highest bid value that pass the SFT, and their prices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from market.arrays import Bools, Floats, Ints
from market.case import Case, Ftr
from market.clearing.prices import small_changes, tie_weights
from market.errors import SolverError
from market.ftr.sft import TRACE_MW, Sft, SftGrid
from market.network.limits import Limit
from market.problem import Rules
from market.solver import Curves, Program, Solution
from market.solver.levelling import Ties, costless, level
from market.system import System

AWARD_TOLERANCE_MW = 1e-4


@dataclass(frozen=True)
class FtrBid:
    """For up to the right's MW. The price is for the whole term, and may be negative.

    With an `end_price_per_mw`, the price moves evenly from the first MW to the last: down for a
    buyer, and up for a seller.
    """

    right: Ftr
    price_per_mw: float
    end_price_per_mw: float | None = None

    @property
    def fall_per_mw(self) -> float:
        """How much less its last MW is worth to the bidder than its first."""
        end = self.price_per_mw if self.end_price_per_mw is None else self.end_price_per_mw
        return self.right.sign * (self.price_per_mw - end)

    @property
    def fault(self) -> str | None:
        if not np.isfinite([self.price_per_mw, self.fall_per_mw]).all():
            return "a price is not finite"
        is_backward = self.fall_per_mw < 0
        return (
            "a buyer's price must not rise, and a seller's must not fall" if is_backward else None
        )


@dataclass(frozen=True)
class Award:
    """A right that is held. A PFC's right is paid only in hours with the PFCs' `directions`."""

    right: Ftr
    price_per_mw: float = 0.0
    origin: Literal["auction", "portfolio", "pfc"] = "auction"
    device: str | None = None
    directions: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Binding:
    """A full limit, on the topology with these lines `opened`, while some bids are `in_force`."""

    limit: Limit
    opened: frozenset[int]
    in_force: Bools
    limit_mw: float
    shadow_price: float


@dataclass(frozen=True)
class Auction:
    """For each bid, its award and the price of its path, which a buyer pays and a seller gets."""

    bids: Sequence[FtrBid]
    mw: Floats
    price_per_mw: Floats
    constraints: Sequence[Binding] = ()

    @property
    def value(self) -> float:
        """The area under the awarded part of every bid, less that of every offer to sell."""
        return sum(
            mw * (bid.right.sign * bid.price_per_mw - bid.fall_per_mw * mw / bid.right.mw / 2)
            for bid, mw in zip(self.bids, self.mw.tolist(), strict=True)
            if mw
        )

    @property
    def revenue(self) -> float:
        return float((self.mw * self.price_per_mw) @ [bid.right.sign for bid in self.bids])

    @property
    def awards(self) -> list[Award]:
        """A holder's awards of one product are merged."""
        merged: dict[Ftr, Award] = {}
        for bid, mw, price in zip(
            self.bids, self.mw.tolist(), self.price_per_mw.tolist(), strict=True
        ):
            if mw:
                held = bid.right.model_copy(update={"mw": 0.0, "price_per_mw": 0.0})
                so_far = merged[held].right.mw if held in merged else 0.0
                merged[held] = Award(held.model_copy(update={"mw": so_far + mw}), price)
        return list(merged.values())


class OrderBook:
    """Flat bids for one product at one price are one order, whose award they share pro rata."""

    def __init__(self, bids: Sequence[FtrBid]) -> None:
        self._bids, places = bids, dict[object, int]()
        keys = (
            n if bid.fall_per_mw else (_product(bid.right), bid.price_per_mw)
            for n, bid in enumerate(bids)
        )
        self.order_of = np.array([places.setdefault(key, len(places)) for key in keys])
        self._asked_mw = np.array([bid.right.mw for bid in bids])
        self._size_mw = np.bincount(self.order_of, self._asked_mw).astype(float)
        self._firsts = [bids[n] for n in np.unique(self.order_of, return_index=True)[1]]
        self.rights = [bid.right for bid in self._firsts]
        self.sloped = [n for n, bid in enumerate(self._firsts) if bid.fall_per_mw]

    def load(self, program: Program, columns: Ints, curves: Curves) -> None:
        """The program has a column for each of `rights`, and a curve for each of `sloped`."""
        program.lower[columns], program.upper[columns] = 0, self._size_mw
        program.cost[columns] = [-bid.right.sign * bid.price_per_mw for bid in self._firsts]
        falls = np.array([self._firsts[n].fall_per_mw for n in self.sloped])
        curves.set(program, falls, self._size_mw[self.sloped], AWARD_TOLERANCE_MW)
        program.has_close_costs = bool(self.sloped)

    def shared(
        self,
        program: Program,
        columns: Ints,
        curves: Curves,
        solved: Solution,
        add_broken: Callable[[Floats], bool],
    ) -> Floats:
        """Where other awards would be worth as much, those that fill flat orders most evenly."""
        is_free = costless(program, solved.duals)
        is_free[curves.columns] = is_free[curves.pieces] = False
        if not len(tied := columns[is_free[columns]]):
            return solved.x
        ties = Ties(tied, program.upper[tied], np.zeros_like(tied))
        return level(program, solved, is_free, ties, add_broken)

    def result(self, program: Program, columns: Ints, curves: Curves, solved: Solution) -> Auction:
        """Each order's price is the value, at the duals, of the capacity that a MW of it takes."""
        duals = solved.duals.copy()
        duals[curves.rows] = 0
        taken = program.reduced_costs(duals)[columns] - program.cost[columns]
        prices = taken * [right.sign for right in self.rights] + 0.0
        filled = np.clip(solved.x[columns] / np.where(self._size_mw > 0, self._size_mw, 1), 0, 1)
        mw = filled[self.order_of] * self._asked_mw
        return Auction(self._bids, np.where(mw > TRACE_MW, mw, 0.0), prices[self.order_of])


def _product(right: Ftr) -> tuple[object, ...]:
    return (
        right.source,
        right.sink,
        right.kind,
        right.side,
        right.time_of_use,
        right.start,
        right.end,
    )


def clear_auction(
    system: System,
    rules: Rules,
    bids: Sequence[FtrBid],
    grid: SftGrid | None = None,
    capacity_share: float = 1.0,
    times: pd.DatetimeIndex | None = None,
) -> Auction:
    """A bid for a right that is in force in none of `times` gets nothing."""
    if not bids:
        return Auction((), np.zeros(0), np.zeros(0))
    if capacity_share < 1:
        system = System(_with_limits_scaled(system.case, capacity_share))
    book = OrderBook(bids)
    sft = Sft(system, rules, book.rights, grid, times, book.sloped)
    book.load(sft.program, sft.mw, sft.curves)
    sft.program.upper[sft.mw[~sft.periods.any(axis=0)]] = 0
    if not (solution := sft.solve()).found:
        raise SolverError("the FTR auction has no solution, not even with no awards")
    awarded = book.shared(sft.program, sft.mw, sft.curves, solution, sft.flows.add_worst)
    solution = replace(solution, x=awarded)
    solution = replace(solution, duals=_lowest_duals(sft, solution))
    constraints = []
    for limit, shadow_price in sorted(sft.flows.binding(solution.duals).items()):
        period, topology = sft.states[limit.hour]
        in_force, limit_mw = (
            sft.periods[period, book.order_of],
            sft.flows.by_hour[0].bound_mw(limit),
        )
        constraints.append(Binding(limit, topology.opened, in_force, limit_mw, shadow_price))
    return replace(book.result(sft.program, sft.mw, sft.curves, solution), constraints=constraints)


def _lowest_duals(sft: Sft, solution: Solution) -> Floats:
    """Of the shadow prices that support the awards, those that raise the least revenue."""
    program, flows = sft.program, sft.flows
    flows.add_tight(solution.x)
    weights = tie_weights(tuple(line.id for line in sft.system.case.lines))
    rating_mw = np.array([max(flows.by_hour[0].bound_mw(limit), 1) for limit in flows.limits])
    # A limit that switching leaves as it is has its price on the grid as it stands.
    rating_mw = rating_mw * [1 + 1e-4 * len(sft.states[k.hour][1].opened) for k in flows.limits]
    with small_changes(program, sft.curves, solution):
        program.row_upper[flows.rows] += rating_mw * weights[[k.line for k in flows.limits]]
        lowest = program.solve_lp()
    duals = lowest.duals if lowest.found else solution.duals
    return np.pad(duals, (0, len(program.rows) - len(duals)))


def _with_limits_scaled(case: Case, share: float) -> Case:
    """Ratings, angle limits and HVDC links all carry rights, so all are held back alike."""
    lines = []
    for line in case.lines:
        least, most = _narrowed(line.min_angle_deg, line.max_angle_deg, share)
        limits = {
            "rating_mw": share * line.rating_mw,
            "emergency_rating_mw": share * line.post_outage_rating_mw,
            "min_angle_deg": least,
            "max_angle_deg": most,
        }
        lines.append(line.model_copy(update=limits))
    links = []
    for link in case.links:
        least, most = _narrowed(link.min_mw, link.max_mw, share)
        links.append(link.model_copy(update={"min_mw": least, "max_mw": most}))
    return replace(case, lines=tuple(lines), links=tuple(links))


def _narrowed(least: float, most: float, share: float) -> tuple[float, float]:
    """A range drawn in towards zero, but never out of itself."""
    return min(max(share * least, least), most), max(min(share * most, most), least)
