"""Stores of energy. All losses fall on charging, and an inflow may be let go."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.case import Storage
from market.problem import Problem
from market.solver import Program


def add_storage(m: Any, stores: Sequence[Storage]) -> None:
    every = range(len(stores))
    m.charge_mw = pyo.Var(m.hours, every, bounds=lambda m, t, s: (0, stores[s].charge_mw))
    m.discharge_mw = pyo.Var(m.hours, every, bounds=lambda m, t, s: (0, stores[s].discharge_mw))
    m.stored_mwh = pyo.Var(m.hours, every, bounds=lambda m, t, s: (0, stores[s].energy_mwh))
    m.was_stored_mwh = pyo.Var(every)
    m.inflow_mw = pyo.Var(m.hours, every, bounds=(0, None))

    @m.Constraint(m.hours, every)
    def energy_balance(m: Any, t: int, s: int) -> Any:
        before = m.stored_mwh[t - 1, s] if t else m.was_stored_mwh[s]
        gained = stores[s].round_trip_efficiency * m.charge_mw[t, s] + m.inflow_mw[t, s]
        return m.stored_mwh[t, s] == before + gained - m.discharge_mw[t, s]

    @m.Constraint(m.hours, [s for s in every if stores[s].charge_mw and stores[s].discharge_mw])
    def shared_hour(m: Any, t: int, s: int) -> Any:
        charging = m.charge_mw[t, s] / stores[s].charge_mw
        return charging + m.discharge_mw[t, s] / stores[s].discharge_mw <= 1


def pose_storage(program: Program, stores: Sequence[Storage], problem: Problem) -> None:
    if not stores:
        return
    shape, steering = problem.conditions.inflow_mw.shape, problem.steering
    program.fix(program.columns_of("was_stored_mwh"), problem.state.stored_mwh)
    program.upper[program.columns_of("inflow_mw", *shape)] = problem.conditions.inflow_mw
    if steering and steering.charge_mw is not None:
        for name in ("charge_mw", "discharge_mw", "stored_mwh"):
            program.fix(program.columns_of(name, *shape), getattr(steering, name))
        # The plan has balanced the stores, and its rounding must not make this hour infeasible.
        program.row_lower[program.rows_of("energy_balance")] = -np.inf
        program.row_upper[program.rows_of("energy_balance")] = np.inf
    else:
        # Otherwise every plan would end by selling off what is stored.
        at_end = np.minimum([store.initial_mwh for store in stores], problem.state.stored_mwh)
        program.lower[program.columns_of("stored_mwh", *shape)[-1]] = at_end
