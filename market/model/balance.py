"""What each bus injects into the grid. The dual of its balance is its LMP."""

from typing import Any

import numpy as np

from market.arrays import Floats
from market.model.flows import FlowLimits
from market.model.output import Output
from market.model.storage import Stores
from market.model.virtuals import Virtuals
from market.problem import Problem
from market.solver import Model, Program, Variable
from market.system import System, total_by


def add_links(m: Model, system: System) -> Variable:
    least, most = system.link_range_mw
    return m.variable(m.hours, len(least), lower=least, upper=most)


def link_arrivals(link_mw: Variable, system: System, t: int, bus: int) -> Any:
    arriving = sum(link_mw[t, k] for k in np.flatnonzero(system.link_to == bus))
    return arriving - sum(link_mw[t, k] for k in np.flatnonzero(system.link_from == bus))


class Balance:
    """The right-hand side is the bus's demand."""

    def __init__(
        self,
        m: Model,
        system: System,
        output: Output,
        stores: Stores,
        virtuals: Virtuals,
        link_mw: Variable,
        flows: FlowLimits,
    ) -> None:
        self._system, self._link_mw, buses = system, link_mw, range(system.network.bus_count)
        units_at = [np.flatnonzero(system.fleet.bus == bus).tolist() for bus in buses]
        stores_at = [np.flatnonzero(system.storage_bus == bus).tolist() for bus in buses]
        self.shed_mw, self.spill_mw = m.variable(m.hours, buses), m.variable(m.hours, buses)
        self.unsecured_mw = m.variable(m.hours)
        """The worst mismatch that corrective redispatch leaves."""

        @m.constraint(m.hours, buses)
        def balance(t: int, bus: int) -> Any:
            supply = sum(output.produced(t, g) for g in units_at[bus])
            supply += sum(
                stores.discharge_mw[t, s] - stores.charge_mw[t, s] for s in stores_at[bus]
            )
            supply += link_arrivals(link_mw, system, t, bus) + virtuals.sold(t, bus)
            supply += self.shed_mw[t, bus] - self.spill_mw[t, bus]
            return supply - flows.injection_mw[t, bus] == 0

        self.rows = balance

    def load(self, program: Program, problem: Problem) -> None:
        demand, links = problem.conditions.demand_mw, self._link_mw.at
        program.row_lower[self.rows] = program.row_upper[self.rows] = demand
        if problem.link_range_mw is not None:
            program.lower[links], program.upper[links] = problem.link_range_mw
        forced_mw = self._hard_to_stop_mw(problem, program.lower[links], program.upper[links])
        program.upper[self.shed_mw.at] = np.maximum(demand, 0)
        program.upper[self.spill_mw.at] = np.maximum(-demand, 0) + forced_mw

    def _hard_to_stop_mw(
        self, problem: Problem, link_min_mw: Floats, link_max_mw: Floats
    ) -> Floats:
        """Only a bus with such output may spill, or spilling would serve as a load anywhere."""
        system, conditions, state = self._system, problem.conditions, problem.start
        fleet, asked = system.fleet, problem.instructions
        ramped = state.output_mw - fleet.ramp_down_mw * np.arange(1, len(conditions) + 1)[:, None]
        units = np.fmax(conditions.unit_min_mw, ramped * (fleet.has_commitment & state.on))
        if asked and asked.min_mw is not None:
            may_have_to_run = asked.must_be_on | fleet.always_on | (fleet.is_fast & state.on)
            units = np.maximum(units, asked.min_mw) * may_have_to_run
        stores = np.tile([s.discharge_mw for s in system.case.storage], (len(conditions), 1))
        forced = (units * conditions.unit_available, stores, link_min_mw, -link_max_mw)
        at = np.concatenate([fleet.bus, system.storage_bus, system.link_to, system.link_from])
        return total_by(at, np.maximum(np.hstack(forced), 0), system.network.bus_count)
