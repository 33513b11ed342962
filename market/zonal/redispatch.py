"""Cost-based redispatch: the nodal market, held to what the day-ahead market has decided."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.arrays import Bools, Floats
from market.problem import Problem, Rules, Steering
from market.solver import Program
from market.system import Fleet, System
from market.zonal.stage import Stage
from market.zonal.zones import Zones


class Redispatch(Stage):
    """One hour. Each MW by which a zone misses `net_position_mw` costs `deviation_per_mwh`."""

    def __init__(
        self, system: System, zones: Zones, rules: Rules, deviation_per_mwh: float
    ) -> None:
        super().__init__(system, rules, hours=1)
        self.zones, self.deviation_per_mwh = zones, deviation_per_mwh
        self.net_position_mw: Floats = np.zeros(len(zones))
        self.recompile()

    def extend(self, m: Any) -> None:
        every = range(len(self.zones))
        self.zones.add_net_positions(m)
        m.deviation = pyo.Var(every, (-1, 1), bounds=(0, None))

        @m.Constraint(every)
        def kept(m: Any, z: int) -> Any:
            return m.net_position[0, z] + m.deviation[z, -1] - m.deviation[z, 1] == 0

    def adjust(self, program: Program) -> None:
        rows = program.rows_of("kept")
        program.row_lower[rows] = program.row_upper[rows] = self.net_position_mw
        program.cost[program.columns_of("deviation")] = self.deviation_per_mwh


def with_slow_units_fixed(fleet: Fleet, problem: Problem, on: Bools) -> Problem:
    slow = fleet.has_commitment & ~fleet.is_fast
    return replace(problem, steering=Steering(must_be_on=slow & on, may_be_on=~slow | on))
