"""Stores of energy. All losses fall on charging, and an inflow may be let go."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from market.arrays import Floats
from market.case import Storage
from market.problem import Problem
from market.solver import Model, Program


class Stores:
    def __init__(self, m: Model, stores: Sequence[Storage]) -> None:
        self._stores, count = stores, len(stores)
        self.charge_mw = m.variable(m.hours, count, upper=[s.charge_mw for s in stores])
        self.discharge_mw = m.variable(m.hours, count, upper=[s.discharge_mw for s in stores])
        self.stored_mwh = m.variable(m.hours, count, upper=[s.energy_mwh for s in stores])
        self.was_stored_mwh = m.free_variable(count)
        self.inflow_mw = m.variable(m.hours, count)
        self.forgone_mw = m.variable(m.hours, count)

        @m.constraint(m.hours, count)
        def planned_charge(t: int, s: int) -> Any:
            return self.charge_mw[t, s] + self.forgone_mw[t, s] >= 0

        @m.constraint(m.hours, count)
        def energy_balance(t: int, s: int) -> Any:
            before = self.stored_mwh[t - 1, s] if t else self.was_stored_mwh[s]
            gained = stores[s].round_trip_efficiency * self.charge_mw[t, s] + self.inflow_mw[t, s]
            return self.stored_mwh[t, s] == before + gained - self.discharge_mw[t, s]

        @m.constraint(
            m.hours, [s for s, it in enumerate(stores) if it.charge_mw and it.discharge_mw]
        )
        def shared_hour(t: int, s: int) -> Any:
            charging = self.charge_mw[t, s] / stores[s].charge_mw
            return charging + self.discharge_mw[t, s] / stores[s].discharge_mw <= 1

        self._cyclic = [s for s, store in enumerate(stores) if store.cyclic]
        last = len(self.stored_mwh.at) - 1

        @m.constraint(self._cyclic)
        def cycle(s: int) -> Any:
            return self.stored_mwh[last, s] - self.was_stored_mwh[s] == 0

        self._planned_charge, self._shared_hour, self._cycle = planned_charge, shared_hour, cycle

    def load(self, program: Program, problem: Problem) -> None:
        if not self._stores:
            return
        level_mwh, asked = problem.state.stored_mwh, problem.instructions
        program.fix(self.was_stored_mwh.at, level_mwh)
        program.upper[self.inflow_mw.at] = problem.conditions.inflow_mw
        program.row_lower[self._cycle], program.row_upper[self._cycle] = -np.inf, np.inf
        if asked and asked.charge_mw is not None and asked.discharge_mw is not None:
            self._keep_to_plan(program, problem, asked.charge_mw[0], asked.discharge_mw[0])
        else:
            # Otherwise every plan would end by selling off what is stored.
            at_end = np.minimum([store.initial_mwh for store in self._stores], level_mwh)
            program.lower[self.stored_mwh.at[-1]] = at_end
            if problem.closes_cycles:
                self._close_cycles(program)

    def _close_cycles(self, program: Program) -> None:
        first, last = self.was_stored_mwh.at[self._cyclic], self.stored_mwh.at[-1, self._cyclic]
        program.row_lower[self._cycle] = program.row_upper[self._cycle] = 0
        program.lower[first] = program.lower[last] = 0
        program.upper[first] = program.upper[last]

    def _keep_to_plan(
        self, program: Program, problem: Problem, charge_mw: Floats, discharge_mw: Floats
    ) -> None:
        """As far as the store's own level allows. Charging gives way before any load is shed."""
        sizes = [(store.round_trip_efficiency, store.energy_mwh) for store in self._stores]
        efficiency, most_mwh = np.array(sizes).T
        level_mwh, inflow_mw = problem.state.stored_mwh, problem.conditions.inflow_mw[0]
        discharge_mw = np.minimum(discharge_mw, level_mwh + inflow_mw)
        room_mwh = most_mwh - level_mwh + discharge_mw
        charge_mw = np.minimum(charge_mw, room_mwh / efficiency)
        program.fix(self.discharge_mw.at, discharge_mw)
        program.fix(self.inflow_mw.at, np.clip(room_mwh - efficiency * charge_mw, 0, inflow_mw))
        program.upper[self.charge_mw.at] = program.row_lower[self._planned_charge] = charge_mw
        # Rounding must not make the hour infeasible.
        program.lower[self.stored_mwh.at] = -np.inf
        program.upper[self.stored_mwh.at] = program.row_upper[self._shared_hour] = np.inf
