"""Reserve products: spinning, or given by fast-start units while they are off."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.formulation.commitment import free_to_run
from market.problem import Penalties, Problem
from market.solver import Program
from market.system import System


def held(m: Any, system: System, t: int, g: int, direction: str) -> Any:
    """All the reserve that a running unit holds in one direction."""
    return sum(m.reserve_mw[t, k] for k in system.reserve_offers[direction].get(g, ()))


def add_reserves(m: Any, system: System) -> None:
    fleet, products, standby = system.fleet, system.case.reserves, system.standby_offers.tolist()
    offers = range(len(fleet.reserve_mw))
    m.reserve_mw = pyo.Var(m.hours, offers, bounds=lambda m, t, k: (0, fleet.reserve_mw[k]))
    m.standby_mw = pyo.Var(m.hours, standby, bounds=(0, None))
    m.reserve_shortage = pyo.Var(m.hours, range(len(products)), bounds=(0, None))

    @m.Constraint(m.hours, range(len(products)))
    def reserve_requirement(m: Any, t: int, r: int) -> Any:
        own = np.flatnonzero(fleet.reserve_product == r).tolist()
        running = sum(m.reserve_mw[t, k] for k in own)
        waiting = sum(m.standby_mw[t, k] for k in standby if fleet.reserve_product[k] == r)
        return running + waiting + m.reserve_shortage[t, r] >= 0

    # Whole solutions meet this anyway. It keeps a tenth of a unit to a tenth of the reserve.
    span, unit = fleet.max_mw - fleet.min_mw, fleet.reserve_unit.tolist()
    slow = [
        k for k in offers if not fleet.always_on[unit[k]] and fleet.reserve_mw[k] < span[unit[k]]
    ]

    @m.Constraint(m.hours, slow if len(m.hours) > 1 else [])
    def reserve_limit(m: Any, t: int, k: int) -> Any:
        return m.reserve_mw[t, k] <= fleet.reserve_mw[k] * m.is_on[t, unit[k]]

    @m.Constraint(m.hours, sorted(set(fleet.reserve_unit[standby].tolist())))
    def standby_limit(m: Any, t: int, g: int) -> Any:
        waiting = sum(m.standby_mw[t, k] for k in standby if fleet.reserve_unit[k] == g)
        resting = sum(m.switch_off[s, g] for s in range(max(0, t - fleet.min_down[g] + 1), t))
        return waiting <= fleet.first_hour_mw[g] * (1 - m.is_on[t, g] - resting)


def pose_reserves(program: Program, system: System, penalties: Penalties, problem: Problem) -> None:
    fleet, conditions = system.fleet, problem.conditions
    hours, products = conditions.reserve_mw.shape
    program.row_lower[program.rows_of("reserve_requirement", hours, products)] = (
        conditions.reserve_mw
    )
    program.cost[program.columns_of("reserve_shortage")] = penalties.reserve_shortage
    running = program.columns_of("reserve_mw", hours, len(fleet.reserve_unit))
    program.cost[running] = fleet.reserve_price[fleet.reserve_unit]
    units = fleet.reserve_unit[system.standby_offers]
    waiting = program.columns_of("standby_mw", hours, len(units))
    program.cost[waiting] = fleet.reserve_price[units]
    program.upper[waiting] = (fleet.max_mw * free_to_run(fleet, problem))[:, units]
