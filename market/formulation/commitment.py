"""When units are on: the three-binary model, with minimum times and start costs by time off."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from market.arrays import Bools
from market.problem import LONG_AGO, Problem
from market.solver import Program
from market.system import Fleet


class WarmStart(NamedTuple):
    """A start after `shortest` to `longest` hours off, and what it saves against a cold one."""

    unit: int
    shortest: int
    longest: int
    saving: float


def add_status(m: Any, fleet: Fleet) -> None:
    """Garver (1962). The switches are whole whenever `is_on` is, so they need not be binary."""
    m.committed = pyo.Set(initialize=fleet.committed.tolist())
    m.was_on = pyo.Var(m.committed, bounds=(0, 1))
    m.is_on = pyo.Var(m.hours, m.committed, domain=pyo.Binary)
    m.switch_on = pyo.Var(m.hours, m.committed, bounds=(0, 1))
    m.switch_off = pyo.Var(m.hours, m.committed, bounds=(0, 1))

    @m.Constraint(m.hours, m.committed)
    def status(m: Any, t: int, g: int) -> Any:
        before = m.is_on[t - 1, g] if t else m.was_on[g]
        return m.is_on[t, g] - before == m.switch_on[t, g] - m.switch_off[t, g]


def add_minimum_times(m: Any, fleet: Fleet) -> None:
    """The turn-on and turn-off inequalities of Rajan and Takriti (2005)."""

    def last(hours: int, t: int) -> range:
        return range(max(0, t - hours + 1), t + 1)

    @m.Constraint(m.hours, m.committed)
    def minimum_up(m: Any, t: int, g: int) -> Any:
        return sum(m.switch_on[s, g] for s in last(fleet.min_up[g], t)) - m.is_on[t, g] <= 0

    @m.Constraint(m.hours, m.committed)
    def minimum_down(m: Any, t: int, g: int) -> Any:
        return sum(m.switch_off[s, g] for s in last(fleet.min_down[g], t)) + m.is_on[t, g] <= 1


def warm_starts(fleet: Fleet) -> list[WarmStart]:
    found = []
    for g, unit in enumerate(fleet.units):
        for s, (start, colder) in enumerate(pairwise(unit.start_costs)):
            shortest = max(start.hours_off if s else 0, unit.min_down_hours)
            saving = unit.start_costs[-1].cost - start.cost
            if unit.has_commitment and saving > 0 and shortest < colder.hours_off:
                found.append(WarmStart(g, shortest, colder.hours_off - 1, saving))
    return found


def add_warm_starts(m: Any, fleet: Fleet) -> None:
    """Every start is charged as cold, less a saving if the stop was recent.

    After Morales-España, Latorre and Ramos (2013). A stop before the first hour enters through
    the right-hand side.
    """
    kinds = warm_starts(fleet)
    m.warm_start = pyo.Var(m.hours, range(len(kinds)), bounds=(0, 1))

    @m.Constraint(m.hours, range(len(kinds)))
    def recent_stop(m: Any, t: int, k: int) -> Any:
        g, shortest, longest, _ = kinds[k]
        stops = range(max(0, t - longest), t - shortest + 1)
        return m.warm_start[t, k] - sum(m.switch_off[s, g] for s in stops) <= 0

    @m.Constraint(m.hours, sorted({kind.unit for kind in kinds}))
    def one_kind_of_start(m: Any, t: int, g: int) -> Any:
        own = (k for k, kind in enumerate(kinds) if kind.unit == g)
        return sum(m.warm_start[t, k] for k in own) <= m.switch_on[t, g]


def free_to_run(fleet: Fleet, problem: Problem) -> Bools:
    """By hour: available, and past the minimum down time of a stop before the first hour."""
    state, available = problem.state, problem.conditions.unit_available
    hours_off = state.hours_in_state + np.arange(len(available))[:, None]
    is_resting: Bools = state.is_known & ~state.on & (hours_off < fleet.min_down)
    return available & ~is_resting


def pose_commitment(program: Program, fleet: Fleet, problem: Problem) -> None:
    state, steering, units = problem.state, problem.steering, fleet.committed
    hours = len(problem.conditions)
    is_on, switch_on, switch_off = (
        program.columns_of(name, hours, len(units)) for name in ("is_on", "switch_on", "switch_off")
    )
    in_state = state.hours_in_state + np.arange(hours)[:, None]
    may_be_on = free_to_run(fleet, problem)
    must_be_on = fleet.always_on | (state.on & (in_state < fleet.min_up))
    cost_of_being_on = np.tile(problem.offers.min_output_cost, (hours, 1))
    if steering:
        # A unit's own minimum times come before any plan.
        may_be_on &= steering.may_be_on | must_be_on
        must_be_on |= steering.must_be_on
        if steering.cost_of_being_on is not None:
            cost_of_being_on += steering.cost_of_being_on
    program.lower[is_on] = (must_be_on & may_be_on)[:, units]
    program.upper[is_on] = may_be_on[:, units]
    # For one unit these repeat the bounds. In the rows they also hold for a pool of units.
    still_on = state.on & np.logical_and.accumulate(must_be_on & may_be_on)
    still_off = ~state.on & np.logical_and.accumulate(~may_be_on)
    program.row_upper[program.rows_of("minimum_up", *is_on.shape)] = -1.0 * still_on[:, units]
    program.row_upper[program.rows_of("minimum_down", *is_on.shape)] = ~still_off[:, units]
    program.cost[is_on] = cost_of_being_on[:, units]
    program.cost[switch_on] = fleet.start_cost(LONG_AGO)[units]
    program.cost[switch_off] = fleet.shutdown_cost[units]

    known = state.is_known[units]
    program.fix(program.columns_of("was_on")[known], state.on[units][known])
    program.upper[switch_on[0, ~known]] = program.upper[switch_off[0, ~known]] = 0

    if kinds := warm_starts(fleet):
        unit, shortest, longest, saving = (np.array(column) for column in zip(*kinds, strict=True))
        off_for = np.where(state.is_known & ~state.on, in_state, LONG_AGO)[:, unit]
        recent = (shortest <= off_for) & (off_for <= longest)
        program.row_upper[program.rows_of("recent_stop", hours, len(kinds))] = recent
        program.cost[program.columns_of("warm_start", hours, len(kinds))] = -saving
