"""Rights between zones. A right names two buses, and each stands for its zone.

As in Europe, they are sold against the capacities of borders, and may take any route over them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.arrays import Floats
from market.case import Ftr
from market.ftr.auction import Award, FtrBid, awards_of
from market.problem import Conditions, Offers, Problem, Rules, State
from market.solver import Program, SolverSettings
from market.system import System
from market.zonal.atc import BoxFinder
from market.zonal.domain import Domain
from market.zonal.zones import Zones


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
    finder = BoxFinder(Domain(system, Zones(case), rules, after_outage=False))
    load_mw = forecast.demand_mw.sum(axis=1)
    boxes = [finder(problem, int(hour)) for hour in (load_mw.argmin(), load_mw.argmax())]
    capacity_mw: Floats = np.min([[box.most_mw, -box.least_mw] for box in boxes], axis=0).clip(0)
    return capacity_mw


def run_zonal_auction(
    zones: Zones, capacity_mw: Floats, bids: Sequence[FtrBid], solver: SolverSettings
) -> list[Award]:
    """A bid within one zone is for a right that pays nothing, and gets no award."""
    bids = [bid for bid in bids if zones.at[bid.right.source] != zones.at[bid.right.sink]]
    if not bids:
        return []
    program = Program(_model(zones, capacity_mw, [bid.right for bid in bids]), solver)
    program.cost[program.columns_of("right_mw")] = [-bid.price_per_mw for bid in bids]
    return awards_of(bids, program, program.solve_lp())


def fit_borders(
    zones: Zones, capacity_mw: Floats, rights: Sequence[Ftr], solver: SolverSettings
) -> bool:
    program = Program(_model(zones, capacity_mw, rights), solver)
    program.fix(program.columns_of("right_mw"), [right.mw for right in rights])
    return not rights or program.solve_lp().found


def _model(zones: Zones, capacity_mw: Floats, rights: Sequence[Ftr]) -> Any:
    """Obligations share one route and relieve each other. Each path's options have their own."""
    ends = [(zones.at[right.source], zones.at[right.sink]) for right in rights]
    paths = [
        path if right.kind == "option" else () for path, right in zip(ends, rights, strict=True)
    ]
    groups, exports = list(dict.fromkeys([(), *paths])), zones.exports
    every, borders = range(len(groups)), range(len(zones.borders))
    m = pyo.ConcreteModel("zonal_rights")
    m.right_mw = pyo.Var(range(len(rights)), bounds=lambda m, j: (0, rights[j].mw))
    m.sent_mw = pyo.Var(every, (0, 1), borders, bounds=(0, None))
    m.net_mw = pyo.Var(every, range(len(zones)))
    m.routes = pyo.ConstraintList()
    for g, z in m.net_mw:
        own = (j for j, path in enumerate(paths) if path == groups[g])
        sold = sum(((ends[j][0] == z) - (ends[j][1] == z)) * m.right_mw[j] for j in own)
        sent = sum(exports[z, b] * (m.sent_mw[g, 0, b] - m.sent_mw[g, 1, b]) for b in borders)
        m.routes.add(m.net_mw[g, z] == sold)
        m.routes.add(m.net_mw[g, z] == sent)

    @m.Constraint((0, 1), borders)
    def capacity(m: Any, way: int, b: int) -> Any:
        used = sum(m.sent_mw[g, way, b] for g in every) - m.sent_mw[0, 1 - way, b]
        return used <= capacity_mw[way, b]

    return m
