"""Reserve products: spinning, or given by fast-start units while they are off."""

from typing import Any

import numpy as np

from market.model.commitment import Commitment, free_to_run
from market.problem import Problem
from market.solver import Model, Program
from market.system import System


class Reserves:
    def __init__(self, m: Model, system: System, commitment: Commitment) -> None:
        self._system, fleet, is_on = system, system.fleet, commitment.is_on
        products, standby = len(system.case.reserves), system.standby_offers.tolist()
        self.spinning_mw = m.variable(m.hours, len(fleet.reserve_mw), upper=fleet.reserve_mw)
        self.standby_mw = m.variable(m.hours, standby)
        self.shortage_mw = m.variable(m.hours, products)

        @m.constraint(m.hours, products)
        def requirement(t: int, r: int) -> Any:
            own = np.flatnonzero(fleet.reserve_product == r).tolist()
            running = sum(self.spinning_mw[t, k] for k in own)
            waiting = sum(self.standby_mw[t, k] for k in standby if fleet.reserve_product[k] == r)
            return running + waiting + self.shortage_mw[t, r] >= 0

        self.requirement = requirement

        # Whole solutions meet this anyway. It keeps a tenth of a unit to a tenth of the reserve.
        unit = fleet.reserve_unit
        is_slow = ~fleet.always_on[unit] & (fleet.reserve_mw < fleet.span_mw[unit])

        @m.constraint(m.hours, np.flatnonzero(is_slow & (len(m.hours) > 1)).tolist())
        def spinning_limit(t: int, k: int) -> Any:
            return self.spinning_mw[t, k] <= fleet.reserve_mw[k] * is_on[t, unit[k]]

        standing_by = sorted(set(unit[standby].tolist()))

        def waiting_mw(t: int, g: int) -> Any:
            return sum(self.standby_mw[t, k] for k in standby if unit[k] == g)

        @m.constraint(m.hours, standing_by)
        def standby_limit(t: int, g: int) -> Any:
            stops = range(max(0, t - fleet.min_down[g] + 1), t)
            resting = sum(commitment.goes_off(s, g) for s in stops)
            return waiting_mw(t, g) <= fleet.first_hour_mw[g] * (1 - is_on[t, g] - resting)

        self._derated = [g for g in standing_by if fleet.has_planned_outages[g]]
        self._standby_cap = m.constraint(m.hours, self._derated)(lambda t, g: waiting_mw(t, g) <= 0)

    def held(self, t: int, g: int, direction: str) -> Any:
        """All the reserve that a running unit holds in one direction."""
        return sum(
            self.spinning_mw[t, k] for k in self._system.reserve_offers[direction].get(g, ())
        )

    def load(self, program: Program, problem: Problem) -> None:
        fleet = self._system.fleet
        program.row_lower[self.requirement] = problem.conditions.reserve_mw
        program.row_upper[self._standby_cap] = problem.conditions.unit_max_mw[:, self._derated]
        units = fleet.reserve_unit[self._system.standby_offers]
        program.upper[self.standby_mw.at] = (fleet.max_mw * free_to_run(fleet, problem))[:, units]
