"""Rights between zones. A right names two buses, and each stands for its zone.

As in Europe, they are sold against the capacities of borders, and may take any route over them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from market.arrays import Floats, Ints
from market.case import Ftr
from market.ftr.auction import Award, FtrBid, awards_of
from market.problem import Conditions, Offers, Problem, Rules, State
from market.solver import Model, Program
from market.stages.design import Allocation
from market.stages.zonal.atc import BoxFinder
from market.stages.zonal.domain import Domain
from market.stages.zonal.zones import Zones
from market.system import System


class BorderRights:
    """What may cross borders changes by the hour, so no rights are sure to fit."""

    def __init__(self, system: System, rules: Rules, forecast: Conditions) -> None:
        self._zones, self._solver = Zones(system.case), rules.solver
        self._capacity_mw = border_capacities(system, rules, forecast)

    def auction(self, bids: Sequence[FtrBid], capacity_share: float) -> Allocation:
        """A bid within one zone is for a right that pays nothing, and gets no award."""
        at, awards = self._zones.at, []
        if bids := [bid for bid in bids if at[bid.right.source] != at[bid.right.sink]]:
            program, mw = self._program([bid.right for bid in bids], capacity_share)
            program.cost[mw] = [-bid.price_per_mw for bid in bids]
            awards = awards_of(bids, program, mw, program.solve_lp())
        return Allocation(awards, False, self._capacity_mw)

    def admit(self, portfolio: Sequence[Ftr]) -> Allocation:
        awards = [Award(right, origin="portfolio") for right in portfolio]
        return Allocation(awards, False, self._capacity_mw)

    def verdict(self, portfolio: Sequence[Ftr]) -> str:
        program, mw = self._program(portfolio, 1.0)
        program.fix(mw, [right.mw for right in portfolio])
        fits = not portfolio or program.solve_lp().found
        return (
            f"The FTR portfolio {'passes' if fits else 'fails'} the SFT between zones, on the "
            "first month's border capacities. Each of its buses stands for its zone."
        )

    def _program(self, rights: Sequence[Ftr], share: float) -> tuple[Program, Ints]:
        """Obligations share one route and relieve each other. Options have one for each path."""
        zones, m = self._zones, Model()
        ends = [(zones.at[right.source], zones.at[right.sink]) for right in rights]
        paths = [p if right.kind == "option" else () for p, right in zip(ends, rights, strict=True)]
        groups, exports = list(dict.fromkeys([(), *paths])), zones.exports
        every, borders = range(len(groups)), range(len(zones.borders))
        right_mw = m.variable(len(rights), upper=[right.mw for right in rights])
        sent_mw, net_mw = m.variable(every, 2, borders), m.free_variable(every, len(zones))
        for (g, z), net in net_mw.items():
            own = (j for j, path in enumerate(paths) if path == groups[g])
            sold = sum(((ends[j][0] == z) - (ends[j][1] == z)) * right_mw[j] for j in own)
            sent = sum(exports[z, b] * (sent_mw[g, 0, b] - sent_mw[g, 1, b]) for b in borders)
            m.require(net == sold, net == sent)

        @m.constraint(2, borders)
        def capacity(way: int, b: int) -> Any:
            used = sum(sent_mw[g, way, b] for g in every) - sent_mw[0, 1 - way, b]
            return used <= share * self._capacity_mw[way, b]

        return Program(m, self._solver), right_mw.at


def border_capacities(system: System, rules: Rules, forecast: Conditions) -> Floats:
    """Forward and backward (rows) by border: the lesser ATC of the forecast's peak and trough.

    Like the nodal test, this takes every line and unit to be available.
    """
    case, hours = system.case, len(forecast)
    intact = replace(
        forecast,
        line_available=np.tile(system.network.in_service, (hours, 1)),
        unit_available=np.tile([unit.in_service for unit in case.units], (hours, 1)),
    )
    problem = Problem(intact, Offers.at_cost(case), State.initial(case))
    finder = BoxFinder(Domain(system, rules, after_outage=False))
    load_mw = forecast.demand_mw.sum(axis=1)
    boxes = [finder(problem, int(hour)) for hour in (load_mw.argmin(), load_mw.argmax())]
    capacity_mw: Floats = np.min([[box.most_mw, -box.least_mw] for box in boxes], axis=0).clip(0)
    return capacity_mw
