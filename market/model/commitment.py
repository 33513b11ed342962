"""When units are on: the three-binary model, with minimum times and start costs by time off."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from market.arrays import Bools
from market.problem import LONG_AGO, Problem
from market.solver import Model, Program
from market.system import Fleet


class WarmStart(NamedTuple):
    """A start after `shortest` to `longest` hours off, and what it saves against a cold one."""

    unit: int
    shortest: int
    longest: int
    saving: float


class Commitment:
    def __init__(self, m: Model, fleet: Fleet) -> None:
        self._fleet, self.units = fleet, fleet.committed.tolist()
        self.linked = np.flatnonzero(fleet.is_linked).tolist()
        """The others need only `is_on`, as nothing turns on their starts and stops."""
        self._interrupted = [g for g in self.linked if fleet.has_planned_outages[g]]
        self._add_status(m)
        self._add_minimum_times(m)
        self._add_warm_starts(m)

    def on_before(self, t: int, g: int) -> Any:
        return self.is_on[t - 1, g] if t else self.was_on[g]

    def starts(self, t: int, g: int) -> Any:
        return self.switch_on.get((t, g), 0)

    def stops_next(self, t: int, g: int) -> Any:
        return self.switch_off.get((t + 1, g), 0)

    def goes_off(self, t: int, g: int) -> Any:
        return self.switch_off[t, g] + self.taken_out.get((t, g), 0)

    def _add_status(self, m: Model) -> None:
        """Garver (1962). The switches are whole whenever `is_on` is, so they need not be binary.

        A running unit is `taken_out` as a planned outage begins, without a stop's cost or limits.
        """
        self.was_on = m.variable(self.linked, upper=1)
        self.is_on = m.variable(m.hours, self.units, binary=True)
        self.switch_on = m.variable(m.hours, self.linked, upper=1)
        self.switch_off = m.variable(m.hours, self.linked, upper=1)
        self.taken_out = m.variable(m.hours, self._interrupted, upper=0)

        @m.constraint(m.hours, self.linked)
        def status(t: int, g: int) -> Any:
            change = self.switch_on[t, g] - self.goes_off(t, g)
            return self.is_on[t, g] - self.on_before(t, g) == change

    def _add_minimum_times(self, m: Model) -> None:
        """The turn-on and turn-off inequalities of Rajan and Takriti (2005)."""
        fleet, is_on = self._fleet, self.is_on

        def last(hours: int, t: int) -> range:
            return range(max(0, t - hours + 1), t + 1)

        @m.constraint(m.hours, self.linked)
        def minimum_up(t: int, g: int) -> Any:
            return sum(self.switch_on[s, g] for s in last(fleet.min_up[g], t)) - is_on[t, g] <= 0

        @m.constraint(m.hours, self.linked)
        def minimum_down(t: int, g: int) -> Any:
            return sum(self.goes_off(s, g) for s in last(fleet.min_down[g], t)) + is_on[t, g] <= 1

        self._minimum_up, self._minimum_down = minimum_up, minimum_down

    def _add_warm_starts(self, m: Model) -> None:
        """Every start is charged as cold, less a saving if the stop was recent.

        After Morales-España, Latorre and Ramos (2013). A stop before the first hour enters through
        the right-hand side.
        """
        self.warm_starts = kinds = list(_warm_starts(self._fleet))
        self.warm_start = m.variable(m.hours, len(kinds), upper=1)

        @m.constraint(m.hours, len(kinds))
        def recent_stop(t: int, k: int) -> Any:
            g, shortest, longest, _ = kinds[k]
            stops = range(max(0, t - longest), t - shortest + 1)
            return self.warm_start[t, k] - sum(self.goes_off(s, g) for s in stops) <= 0

        @m.constraint(m.hours, sorted({kind.unit for kind in kinds}))
        def one_kind_of_start(t: int, g: int) -> Any:
            own = (k for k, kind in enumerate(kinds) if kind.unit == g)
            return sum(self.warm_start[t, k] for k in own) <= self.switch_on[t, g]

        self._recent_stop = recent_stop

    def load(self, program: Program, problem: Problem) -> None:
        fleet, state, units = self._fleet, problem.start, self._fleet.committed
        in_state = state.hours_in_state + np.arange(len(problem.conditions))[:, None]
        may_be_on = free_to_run(fleet, problem)
        is_unbroken = ~np.logical_or.accumulate(problem.conditions.unit_goes_out)
        must_be_on = fleet.always_on | (state.on & (in_state < fleet.min_up) & is_unbroken)
        if asked := problem.instructions:
            # A unit's own minimum times come before any plan.
            may_be_on &= asked.may_be_on | must_be_on
            must_be_on |= asked.must_be_on & is_unbroken
        program.lower[self.is_on.at] = (must_be_on & may_be_on)[:, units]
        program.upper[self.is_on.at] = may_be_on[:, units]
        # For one unit these repeat the bounds. In the rows they also hold for a cluster of units.
        still_on = state.on & np.logical_and.accumulate(must_be_on & may_be_on)
        still_off = ~state.on & np.logical_and.accumulate(~may_be_on)
        program.row_upper[self._minimum_up] = -1.0 * still_on[:, self.linked]
        program.row_upper[self._minimum_down] = ~still_off[:, self.linked]

        known = state.is_known[self.linked]
        program.fix(self.was_on.at[known], state.on[self.linked][known])
        program.upper[self.switch_on.at[0, ~known]] = 0
        program.upper[self.switch_off.at[0, ~known]] = 0

        if self.warm_starts:
            unit, shortest, longest, _ = map(np.array, zip(*self.warm_starts, strict=True))
            off_for = np.where(state.is_known & ~state.on, in_state, LONG_AGO)[:, unit]
            program.row_upper[self._recent_stop] = (shortest <= off_for) & (off_for <= longest)
        if self._interrupted:
            self._take_out(program, problem.conditions.unit_goes_out)

    def _take_out(self, program: Program, goes_out: Bools) -> None:
        """An outage ends a run's minimum up time, so the rows that reach across it are eased.

        A unit that is on again in one of those hours has only just started, and may not stop.
        """
        program.upper[self.taken_out.at] = goes_out[:, self._interrupted]
        for t, j in np.argwhere(goes_out[:, self.linked]).tolist():
            across = slice(t, t + self._fleet.min_up[self.linked[j]] - 1)
            program.row_upper[self._minimum_up[across, j]] += 1
            program.upper[self.switch_off.at[across, j]] = 0
            program.upper[self.switch_on.at[t, j]] = program.upper[self.switch_off.at[t, j]] = 0


def free_to_run(fleet: Fleet, problem: Problem) -> Bools:
    """By hour: able to give its minimum, and past the minimum down time of any certain stop.

    Those are the stops before the first hour, and the outages of units that must run.
    """
    state, available = problem.start, problem.conditions.unit_available
    hours_off = state.hours_in_state + np.arange(len(available))[:, None]
    is_resting: Bools = state.is_known & ~state.on & (hours_off < fleet.min_down)
    is_too_small = fleet.has_planned_outages & (problem.conditions.unit_max_mw < fleet.min_mw)
    is_free: Bools = available & ~is_resting & ~is_too_small
    for t, g in np.argwhere(problem.conditions.unit_goes_out & fleet.always_on).tolist():
        is_free[t : t + fleet.min_down[g], g] &= ~is_free[t - 1, g]
    return is_free


def _warm_starts(fleet: Fleet) -> Iterator[WarmStart]:
    for g, unit in enumerate(fleet.units):
        for s, (start, colder) in enumerate(pairwise(unit.start_costs)):
            shortest = max(start.hours_off if s else 0, unit.min_down_hours)
            saving = unit.start_costs[-1].cost - start.cost
            if unit.has_commitment and saving > 0 and shortest < colder.hours_off:
                yield WarmStart(g, shortest, colder.hours_off - 1, saving)
