"""What units produce: blocks above the minimum, and the limits on output and its change."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.formulation.reserves import held
from market.problem import Problem
from market.solver import Program, add_curves
from market.system import Fleet, System


def above_minimum(m: Any, fleet: Fleet, t: int, g: int) -> Any:
    if t < 0:
        return m.was_above_minimum[g]
    return sum(m.block_mw[t, k] for k in fleet.blocks_of[g])


def produced(m: Any, fleet: Fleet, t: int, g: int) -> Any:
    minimum = fleet.min_mw[g] * m.is_on[t, g] if fleet.has_commitment[g] else 0
    return minimum + above_minimum(m, fleet, t, g)


def add_blocks(m: Any, fleet: Fleet) -> None:
    """Block limits that know the start and stop ramps (Knueven, Ostrowski and Watson, 2020)."""
    m.block_mw = pyo.Var(m.hours, range(len(fleet.block_mw)), bounds=(0, None))
    add_curves(m, (m.block_mw[t, k] for t in m.hours for k in fleet.sloped_blocks.tolist()))
    m.was_above_minimum = pyo.Var(m.committed, bounds=(0, None))
    several = [
        k
        for g in m.committed
        if len(fleet.blocks_of[g]) > 1 and not fleet.always_on[g]
        for k in fleet.blocks_of[g]
    ]
    lost_at_start = fleet.block_mw - fleet.fill_blocks(fleet.first_hour_mw)
    lost_at_stop = fleet.block_mw - fleet.fill_blocks(fleet.last_hour_mw)

    @m.Constraint(m.hours, several)
    def block_limit(m: Any, t: int, k: int) -> Any:
        g = int(fleet.block_unit[k])
        limit = fleet.block_mw[k] * m.is_on[t, g] - lost_at_start[k] * m.switch_on[t, g]
        if fleet.min_up[g] > 1:
            limit -= lost_at_stop[k] * _stops_next(m, t, g)
        return m.block_mw[t, k] <= limit


def add_output_limits(m: Any, system: System) -> None:
    """Output and reserve within the unit's range (Gentile, Morales-España and Ramos, 2017)."""
    fleet = system.fleet
    span = fleet.max_mw - fleet.min_mw
    start_gap, stop_gap = fleet.max_mw - fleet.first_hour_mw, fleet.max_mw - fleet.last_hour_mw

    def ceiling(t: int, g: int, at_start: float, at_stop: float) -> Any:
        room = (
            span[g] * m.is_on[t, g] - at_start * m.switch_on[t, g] - at_stop * _stops_next(m, t, g)
        )
        return above_minimum(m, fleet, t, g) + held(m, system, t, g, "up") <= room

    @m.Constraint(m.hours, m.committed)
    def output_limit(m: Any, t: int, g: int) -> Any:
        one_hour_runs = fleet.min_up[g] == 1
        at_stop = max(stop_gap[g] - start_gap[g], 0) if one_hour_runs else stop_gap[g]
        return ceiling(t, g, start_gap[g], at_stop)

    @m.Constraint(m.hours, [g for g in m.committed if fleet.min_up[g] == 1 and stop_gap[g]])
    def last_hour_limit(m: Any, t: int, g: int) -> Any:
        return ceiling(t, g, max(start_gap[g] - stop_gap[g], 0), stop_gap[g])

    @m.Constraint(m.committed)
    def first_stop_limit(m: Any, g: int) -> Any:
        return m.was_above_minimum[g] <= span[g] * m.was_on[g] - stop_gap[g] * m.switch_off[0, g]

    # For units with a profile, the right-hand sides of these two are the hour's range.
    @m.Constraint(m.hours, _uncommitted_with_reserve(fleet))
    def room_above(m: Any, t: int, g: int) -> Any:
        return above_minimum(m, fleet, t, g) + held(m, system, t, g, "up") <= 0

    @m.Constraint(m.hours, _with_down_reserve(system))
    def room_below(m: Any, t: int, g: int) -> Any:
        return above_minimum(m, fleet, t, g) - held(m, system, t, g, "down") >= 0


def add_ramps(m: Any, system: System) -> None:
    """The two-period inequalities of Damcı-Kurt and others (2016), where a ramp can bind."""
    fleet = system.fleet
    span = fleet.max_mw - fleet.min_mw

    def rise(t: int, g: int) -> Any:
        return above_minimum(m, fleet, t, g) - above_minimum(m, fleet, t - 1, g)

    @m.Constraint(m.hours, [g for g in m.committed if fleet.ramp_up_mw[g] < span[g]])
    def ramp_up(m: Any, t: int, g: int) -> Any:
        ramp, at_start = fleet.ramp_up_mw[g], fleet.first_hour_mw[g] - fleet.min_mw[g]
        limit = ramp * m.is_on[t, g] + (at_start - ramp) * m.switch_on[t, g]
        return rise(t, g) + held(m, system, t, g, "up") <= limit

    @m.Constraint(m.hours, [g for g in m.committed if fleet.ramp_down_mw[g] < span[g]])
    def ramp_down(m: Any, t: int, g: int) -> Any:
        ramp, at_stop = fleet.ramp_down_mw[g], fleet.last_hour_mw[g] - fleet.min_mw[g]
        before = m.is_on[t - 1, g] if t else m.was_on[g]
        return -rise(t, g) <= ramp * before + (at_stop - ramp) * m.switch_off[t, g]


def pose_output(program: Program, system: System, problem: Problem) -> None:
    fleet, conditions, state = system.fleet, problem.conditions, problem.state
    hours = len(conditions)
    least = conditions.unit_min_mw * conditions.unit_available
    most = conditions.unit_max_mw * conditions.unit_available

    units = _uncommitted_with_reserve(fleet)
    program.row_upper[program.rows_of("room_above", hours, len(units))] = most[:, units]
    units = _with_down_reserve(system)
    floor = np.where(fleet.has_commitment, 0.0, least)
    program.row_lower[program.rows_of("room_below", hours, len(units))] = floor[:, units]

    least = np.where(fleet.has_commitment, fleet.min_mw, least)
    if (
        (steering := problem.steering)
        and steering.min_mw is not None
        and steering.max_mw is not None
    ):
        least, most = np.maximum(least, steering.min_mw), np.minimum(most, steering.max_mw)
    blocks = program.columns_of("block_mw", hours, len(fleet.block_mw))
    program.lower[blocks] = fleet.fill_blocks(np.minimum(least, most))
    program.upper[blocks] = fleet.fill_blocks(most)
    program.cost[blocks] = problem.offers.block_price
    if len(sloped := np.tile(fleet.sloped_blocks, hours)):
        rise = problem.offers.block_end_price - problem.offers.block_price
        program.curves.set(rise[sloped], fleet.block_mw[sloped])

    above = np.clip(state.output_mw, fleet.min_mw, fleet.max_mw) - fleet.min_mw
    known = state.is_known[fleet.committed]
    before = program.columns_of("was_above_minimum")
    program.fix(before[known], (above * state.on)[fleet.committed][known])


def _stops_next(m: Any, t: int, g: int) -> Any:
    return m.switch_off[t + 1, g] if t + 1 < len(m.hours) else 0


def _uncommitted_with_reserve(fleet: Fleet) -> list[int]:
    return [g for g in dict.fromkeys(fleet.reserve_unit.tolist()) if not fleet.has_commitment[g]]


def _with_down_reserve(system: System) -> list[int]:
    return list(system.reserve_offers["down"])
