"""Stores of energy. All losses fall on charging, and an inflow may be let go."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.arrays import Floats
from market.case import Storage
from market.problem import Penalties, Problem
from market.solver import Program


def add_storage(m: Any, stores: Sequence[Storage]) -> None:
    every = range(len(stores))
    m.charge_mw = pyo.Var(m.hours, every, bounds=lambda m, t, s: (0, stores[s].charge_mw))
    m.discharge_mw = pyo.Var(m.hours, every, bounds=lambda m, t, s: (0, stores[s].discharge_mw))
    m.stored_mwh = pyo.Var(m.hours, every, bounds=lambda m, t, s: (0, stores[s].energy_mwh))
    m.was_stored_mwh = pyo.Var(every)
    m.inflow_mw = pyo.Var(m.hours, every, bounds=(0, None))
    m.forgone_mw = pyo.Var(m.hours, every, bounds=(0, None))

    @m.Constraint(m.hours, every)
    def planned_charge(m: Any, t: int, s: int) -> Any:
        return m.charge_mw[t, s] + m.forgone_mw[t, s] >= 0

    @m.Constraint(m.hours, every)
    def energy_balance(m: Any, t: int, s: int) -> Any:
        before = m.stored_mwh[t - 1, s] if t else m.was_stored_mwh[s]
        gained = stores[s].round_trip_efficiency * m.charge_mw[t, s] + m.inflow_mw[t, s]
        return m.stored_mwh[t, s] == before + gained - m.discharge_mw[t, s]

    @m.Constraint(m.hours, [s for s in every if stores[s].charge_mw and stores[s].discharge_mw])
    def shared_hour(m: Any, t: int, s: int) -> Any:
        charging = m.charge_mw[t, s] / stores[s].charge_mw
        return charging + m.discharge_mw[t, s] / stores[s].discharge_mw <= 1


def pose_storage(
    program: Program, stores: Sequence[Storage], penalties: Penalties, problem: Problem
) -> None:
    if not stores:
        return
    shape, steering = problem.conditions.inflow_mw.shape, problem.steering
    program.fix(program.columns_of("was_stored_mwh"), problem.state.stored_mwh)
    program.upper[program.columns_of("inflow_mw", *shape)] = problem.conditions.inflow_mw
    if steering and steering.charge_mw is not None and steering.discharge_mw is not None:
        _keep_to_plan(program, stores, problem, steering.charge_mw[0], steering.discharge_mw[0])
        program.cost[program.columns_of("forgone_mw")] = penalties.reserve_shortage
    else:
        # Otherwise every plan would end by selling off what is stored.
        at_end = np.minimum([store.initial_mwh for store in stores], problem.state.stored_mwh)
        program.lower[program.columns_of("stored_mwh", *shape)[-1]] = at_end


def _keep_to_plan(
    program: Program,
    stores: Sequence[Storage],
    problem: Problem,
    charge_mw: Floats,
    discharge_mw: Floats,
) -> None:
    """As far as the store's own level allows. Charging gives way before any load is shed."""
    efficiency, most_mwh = np.array([(s.round_trip_efficiency, s.energy_mwh) for s in stores]).T
    level_mwh, inflow_mw = problem.state.stored_mwh, problem.conditions.inflow_mw[0]
    discharge_mw = np.minimum(discharge_mw, level_mwh + inflow_mw)
    room_mwh = most_mwh - level_mwh + discharge_mw
    charge_mw = np.minimum(charge_mw, room_mwh / efficiency)
    program.fix(program.columns_of("discharge_mw"), discharge_mw)
    program.fix(
        program.columns_of("inflow_mw"), np.clip(room_mwh - efficiency * charge_mw, 0, inflow_mw)
    )
    program.upper[program.columns_of("charge_mw")] = charge_mw
    program.row_lower[program.rows_of("planned_charge")] = charge_mw
    # Rounding must not make the hour infeasible.
    (
        program.lower[program.columns_of("stored_mwh")],
        program.upper[program.columns_of("stored_mwh")],
    ) = -np.inf, np.inf
    program.row_upper[program.rows_of("shared_hour")] = np.inf
