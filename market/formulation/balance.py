"""What each bus injects into the grid. The dual of its balance is its price."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.arrays import Floats
from market.case import Link
from market.formulation.output import produced
from market.problem import Penalties, Problem
from market.solver import Program
from market.system import System, total_by


def add_links(m: Any, links: Sequence[Link]) -> None:
    m.link_mw = pyo.Var(
        m.hours, range(len(links)), bounds=lambda m, t, k: (links[k].min_mw, links[k].max_mw)
    )


def link_arrivals(m: Any, system: System, t: int, bus: int) -> Any:
    arriving = sum(m.link_mw[t, k] for k in np.flatnonzero(system.link_to == bus).tolist())
    return arriving - sum(m.link_mw[t, k] for k in np.flatnonzero(system.link_from == bus).tolist())


def add_bus_balance(m: Any, system: System) -> None:
    """The right-hand side is the bus's demand."""
    buses = range(system.network.bus_count)
    units_at = [np.flatnonzero(system.fleet.bus == bus).tolist() for bus in buses]
    stores_at = [np.flatnonzero(system.storage_bus == bus).tolist() for bus in buses]
    m.shed_mw = pyo.Var(m.hours, buses, bounds=(0, None))
    m.spill_mw = pyo.Var(m.hours, buses, bounds=(0, None))
    m.unsecured_mw = pyo.Var(m.hours, bounds=(0, None))

    @m.Constraint(m.hours, buses)
    def balance(m: Any, t: int, bus: int) -> Any:
        supply = sum(produced(m, system.fleet, t, g) for g in units_at[bus])
        supply += sum(m.discharge_mw[t, s] - m.charge_mw[t, s] for s in stores_at[bus])
        supply += link_arrivals(m, system, t, bus)
        return supply + m.shed_mw[t, bus] - m.spill_mw[t, bus] - m.injection[t, bus] == 0


def pose_balance(program: Program, system: System, penalties: Penalties, problem: Problem) -> None:
    demand, buses = problem.conditions.demand_mw, system.network.bus_count
    rows = program.rows_of("balance", *demand.shape)
    program.row_lower[rows] = program.row_upper[rows] = demand
    shed, spill = (program.columns_of(name, *demand.shape) for name in ("shed_mw", "spill_mw"))
    program.upper[shed] = np.maximum(demand, 0)
    program.upper[spill] = np.maximum(-demand, 0) + _hard_to_stop_mw(system, problem, buses)
    program.cost[shed], program.cost[spill] = penalties.lost_load, penalties.over_generation
    program.cost[program.columns_of("overload")] = penalties.overload
    program.cost[program.columns_of("emergency_overload")] = penalties.emergency_overload
    program.cost[program.columns_of("unsecured_mw")] = penalties.emergency_overload


def _hard_to_stop_mw(system: System, problem: Problem, buses: int) -> Floats:
    """Only a bus with such output may spill, or spilling would serve as a load anywhere."""
    fleet, conditions, case = system.fleet, problem.conditions, system.case
    state, steering = problem.state, problem.steering
    ramped_down = state.output_mw - fleet.ramp_down_mw * np.arange(1, len(conditions) + 1)[:, None]
    units = np.maximum(conditions.unit_min_mw, ramped_down * (fleet.has_commitment & state.on))
    if steering and steering.min_mw is not None:
        may_have_to_run = steering.must_be_on | fleet.always_on | (fleet.is_fast & state.on)
        units = np.maximum(units, steering.min_mw) * may_have_to_run
    total = total_by(fleet.bus, np.maximum(units, 0) * conditions.unit_available, buses)
    for store, bus in zip(case.storage, system.storage_bus, strict=True):
        total[:, bus] += store.discharge_mw
    for link, source, sink in zip(case.links, system.link_from, system.link_to, strict=True):
        total[:, sink] += max(link.min_mw, 0)
        total[:, source] += max(-link.max_mw, 0)
    return total
