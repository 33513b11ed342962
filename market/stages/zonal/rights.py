"""Rights between zones. Each bus of a right stands for its zone.

As in Europe, they are sold against the capacities of borders, and may take any route over them.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from market.arrays import Floats, Ints
from market.case import Ftr
from market.ftr.auction import FtrBid, OrderBook
from market.ftr.months import held_for_month
from market.ftr.rights import Portfolio
from market.ftr.terms import periods
from market.problem import Offers, Problem, Rules, State
from market.solver import Curves, Model, Program
from market.stages.design import Allocation, Offering
from market.stages.zonal.atc import BoxFinder
from market.stages.zonal.domain import Domain
from market.stages.zonal.zones import Zones
from market.system import System

Path = tuple[float, ...]
"""What each zone exports for one MW of a right."""


class BorderRights:
    """What may cross borders changes by the hour, so no rights are sure to fit."""

    def __init__(self, system: System, rules: Rules, offering: Offering) -> None:
        self._network, self._zones, self._solver = system.network, Zones(system.case), rules.solver
        self._grid = offering.grid
        self._capacity_mw, self._times = border_capacities(system, rules, offering), offering.times

    def auction(self, bids: Sequence[FtrBid], capacity_share: float) -> Allocation:
        """A bid within one zone is for a right that pays nothing, and gets no award."""
        exports, awards = self._exports([bid.right for bid in bids]), []
        if bids := list(compress(bids, map(np.any, exports))):
            book = OrderBook(bids)
            program, mw, curves = self._program(book.rights, capacity_share, book.sloped)
            book.load(program, mw, curves)
            solution = program.solve_lazily(lambda _: False, curves)
            shared = book.shared(program, mw, curves, solution, lambda _: False)
            awards = book.result(program, mw, curves, replace(solution, x=shared)).awards
        return Allocation(awards, False, self._grid, self._capacity_mw)

    def admit(self, portfolio: Sequence[Ftr]) -> Allocation:
        return Allocation(
            held_for_month(portfolio, self._times), False, self._grid, self._capacity_mw
        )

    def verdict(self, portfolio: Sequence[Ftr]) -> str:
        program, mw, _ = self._program(portfolio, 1.0)
        program.fix(mw, [right.mw for right in portfolio])
        fits = not portfolio or program.solve_lp().found
        return (
            f"The FTR portfolio {'passes' if fits else 'fails'} the SFT between zones, on the "
            "first month's border capacities. Each of its buses stands for its zone."
        )

    def _exports(self, rights: Sequence[Ftr]) -> Floats:
        """By right and zone, for one bought MW. Shares that cancel leave no trace."""
        in_zone = np.eye(len(self._zones))[self._zones.of_bus]
        exports: Floats = (Portfolio(self._network, rights).injections.T @ in_zone).round(12)
        return exports

    def _program(
        self, rights: Sequence[Ftr], share: float, sloped: Sequence[int] = ()
    ) -> tuple[Program, Ints, Curves]:
        m, exports = Model(), self._exports(rights)
        right_mw = m.variable(len(rights), upper=[right.mw for right in rights])
        for together in periods(rights, self._times):
            held: dict[Path | None, list[tuple[Floats, Any]]] = {None: []}
            for j in np.flatnonzero(together).tolist():
                path = tuple(exports[j]) if rights[j].kind == "option" else None
                held.setdefault(path, []).append((exports[j], rights[j].sign * right_mw[j]))
                if path and rights[j].side == "sell":
                    # It cancels bought options on its path, and gives no relief beyond that.
                    held[path].append((exports[j], m.variable(1)[0]))
            self._route(m, held, share * self._capacity_mw)
        curves = Curves(m, right_mw.at[list(sloped)])
        return Program(m, self._solver), right_mw.at, curves

    def _route(
        self, m: Model, held: dict[Path | None, list[tuple[Floats, Any]]], capacity_mw: Floats
    ) -> None:
        """Obligations (None) share one route and relieve each other. Options have one a path."""
        zones, groups = self._zones, list(held.values())
        every, borders, ways = range(len(groups)), range(len(zones.borders)), zones.exports
        sent_mw, net_mw = m.variable(every, 2, borders), m.free_variable(every, len(zones))
        for (g, z), net in net_mw.items():
            sold = sum(exports[z] * mw for exports, mw in groups[g])
            sent = sum(ways[z, b] * (sent_mw[g, 0, b] - sent_mw[g, 1, b]) for b in borders)
            m.require(net == sold, net == sent)

        @m.constraint(2, borders)
        def capacity(way: int, b: int) -> Any:
            used = sum(sent_mw[g, way, b] for g in every) - sent_mw[0, 1 - way, b]
            return used <= capacity_mw[way, b]


def border_capacities(system: System, rules: Rules, offering: Offering) -> Floats:
    """Forward and backward (rows) by border: the lesser ATC of the forecast's peak and trough.

    Every unit is taken to be available, and every line that the auction sells.
    """
    case, forecast, grid = system.case, offering.forecast, offering.grid
    hours = len(forecast)
    for_sale = replace(
        forecast,
        line_available=np.tile(grid.available, (hours, 1)),
        line_rating_share=np.ones(forecast.line_available.shape) * grid.rating_share,
        unit_available=np.tile([unit.in_service for unit in case.units], (hours, 1)),
    )
    problem = Problem(for_sale, Offers.at_cost(case), State.initial(case))
    finder = BoxFinder(Domain(system, rules, after_outage=False))
    load_mw = forecast.demand_mw.sum(axis=1)
    boxes = [finder(problem, int(hour)) for hour in (load_mw.argmin(), load_mw.argmax())]
    capacity_mw: Floats = np.min([[box.most_mw, -box.least_mw] for box in boxes], axis=0).clip(0)
    return capacity_mw
