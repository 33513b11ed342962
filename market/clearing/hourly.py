"""From one hour to the next: what a plan asks of an hour, and the state that the hour leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.clearing.result import Clearing
from market.network.limits import TOLERANCE_MW
from market.problem import LONG_AGO, Conditions, Instructions, State, no_fuel_index
from market.solver import Status
from market.system import Fleet, System


@dataclass(frozen=True)
class Plan:
    """What the hours need to know of a clearing over many. One row an hour."""

    on: Bools
    output_mw: Floats
    charge_mw: Floats
    discharge_mw: Floats
    opened: tuple[frozenset[int], ...]
    unit_available: Bools
    unit_lost_mw: Floats
    line_available: Bools
    fuel_index: Floats = field(default_factory=no_fuel_index)

    @classmethod
    def of(cls, clearing: Clearing, conditions: Conditions) -> "Plan":
        return cls(
            on=clearing.on,
            output_mw=clearing.output_mw,
            charge_mw=clearing.charge_mw,
            discharge_mw=clearing.discharge_mw,
            opened=clearing.opened,
            unit_available=conditions.unit_available,
            unit_lost_mw=conditions.unit_lost_mw,
            line_available=conditions.line_available,
            fuel_index=conditions.fuel_index,
        )


@dataclass(frozen=True)
class PlanReport:
    """A plan `serves` the market (`actual`), the `benchmark`, or `both`."""

    hour: int
    serves: str
    hours: int
    cost: float
    gap: float
    status: Status


def follow_plan(fleet: Fleet, plan: Plan, hour: int, state: State) -> Instructions:
    """Slow units keep the plan's status and stay within reach of it; fast ones are decided anew."""
    planned, ahead = plan.on[hour], plan.on[hour + 1 :]
    slow = fleet.has_commitment & ~fleet.is_fast
    least, most = _within_reach(fleet, plan, hour, state)
    held = slow & planned
    # Stopping now would keep a fast unit off through an hour in which the plan needs it.
    needed_soon = fleet.is_fast & state.on & (_hours_until(ahead) < fleet.min_down - 1)
    return Instructions(
        must_be_on=(held | needed_soon)[None],
        may_be_on=(planned | ~slow)[None],
        min_mw=np.where(held, least, -np.inf)[None],
        max_mw=np.where(held, most, np.inf)[None],
        cost_of_being_on=(fleet.is_fast * _later_cost_of_being_on(fleet, plan, hour, state))[None],
        charge_mw=plan.charge_mw[hour : hour + 1],
        discharge_mw=plan.discharge_mw[hour : hour + 1],
    )


def keep_stoppable(fleet: Fleet, states: Sequence[State], hours: int) -> Instructions:
    """For a plan that the market and the benchmark share: no unit stops before it has ramped
    down in both.
    """
    highest = np.max([state.output_mw * state.on for state in states], axis=0)
    to_lose = highest - fleet.last_hour_mw - TOLERANCE_MW
    hours_needed = np.ceil(to_lose / np.maximum(fleet.ramp_down_mw, TOLERANCE_MW))
    held = (np.arange(hours)[:, None] < hours_needed) & ~fleet.is_fast
    return Instructions(must_be_on=held, may_be_on=np.ones_like(held))


def advance(system: System, state: State, clearing: Clearing, hour: int = 0) -> State:
    on = clearing.on[hour]
    hours_in_state = np.where(on == state.on, state.hours_in_state + 1, 1)
    above = clearing.device_mw[hour, system.network.flowgates] > TOLERANCE_MW
    return State(
        is_known=np.ones_like(on),
        on=on,
        hours_in_state=np.where(state.is_known, hours_in_state, LONG_AGO),
        hours_run=state.hours_run + on,
        output_mw=clearing.output_mw[hour],
        stored_mwh=_stored_after(system, clearing, hour),
        hours_above_rating=np.where(above, state.hours_above_rating + 1, 0),
        shifter_step=clearing.shifter_step[hour],
        pfc_change=clearing.pfc_change[hour],
        opened=clearing.opened[hour],
        hours_since_operated=_hours_since_operated(state, clearing, hour),
    )


def _hours_since_operated(state: State, clearing: Clearing, hour: int) -> Ints:
    opened, closed = clearing.opened[hour], clearing.closed[hour]
    operated = [k for k in state.opened ^ opened if k in opened or closed[k]]
    hours = state.hours_since_operated + 1
    if operated and not len(hours):
        hours = np.full(len(closed), LONG_AGO)
    hours[operated] = 1
    return hours


def _stored_after(system: System, clearing: Clearing, hour: int) -> Floats:
    stored: Floats = np.clip(
        clearing.stored_mwh[hour], 0, [store.energy_mwh for store in system.case.storage]
    )
    return stored


def _hours_until(happens: Bools) -> Ints:
    """By column, how many rows come before the first true one."""
    hours = np.arange(len(happens))[:, None]
    first: Ints = np.where(happens, hours, LONG_AGO).min(axis=0, initial=LONG_AGO)
    return first


def _within_reach(fleet: Fleet, plan: Plan, hour: int, state: State) -> tuple[Floats, Floats]:
    """The range from which the plan's next output, and its next stop, can still be met."""
    ahead, lost_mw = plan.on[hour + 1 :], plan.unit_lost_mw[hour:]
    least, hours_left = fleet.min_mw, _hours_until(~ahead)
    most = fleet.last_hour_mw + fleet.ramp_down_mw * hours_left
    most += (lost_mw[1:] * np.logical_and.accumulate(ahead)).sum(axis=0)
    # An outage takes a unit out from any output.
    most[hours_left == _hours_until(~plan.unit_available[hour + 1 :])] = np.inf
    if len(ahead):
        next_mw = plan.output_mw[hour + 1]
        least = np.where(ahead[0], next_mw - fleet.ramp_up_mw, least)
        most = np.where(ahead[0], np.minimum(most, next_mw + fleet.ramp_down_mw + lost_mw[1]), most)
    least = np.maximum(least, _floors(fleet, plan, hour, state))
    # A unit that has drifted from the plan comes back as fast as its ramps allow.
    is_known = state.is_known & ~np.isnan(state.output_mw)
    running = is_known & state.on
    lowest = np.where(running, state.output_mw - fleet.ramp_down_mw - lost_mw[0], fleet.min_mw)
    highest = np.where(running, state.output_mw + fleet.ramp_up_mw, fleet.first_hour_mw)
    highest = np.where(is_known, highest, fleet.max_mw)
    most = np.maximum(most, lowest)
    return np.minimum(least, np.minimum(highest, most)), most


def _floors(fleet: Fleet, plan: Plan, hour: int, state: State) -> Floats:
    """The least output of a unit that starts in this hour, or stops after it."""
    stops = (~plan.on & plan.unit_available)[hour + 1 : hour + 2].any(axis=0)
    at_start = np.where(state.is_known & ~state.on, fleet.first_hour_min_mw, -np.inf)
    floors: Floats = np.maximum(at_start, np.where(stops, fleet.last_hour_min_mw, -np.inf))
    return np.where(floors > fleet.min_mw, floors, -np.inf)


def _later_cost_of_being_on(fleet: Fleet, plan: Plan, hour: int, state: State) -> Floats:
    """Being on now spares the start that the plan has next, or forces hours that it has not."""
    if not len(ahead := plan.on[hour + 1 :]):
        return np.zeros(len(fleet))
    starting = state.is_known & ~state.on
    spared = ahead[0] * fleet.start_cost(np.where(starting, state.hours_in_state + 1, 1))
    bound_for = np.minimum(fleet.min_up - 1, _hours_until(~plan.unit_available[hour + 1 :]))
    is_forced = ~ahead & (np.arange(len(ahead))[:, None] < bound_for)
    forced = (is_forced * (plan.fuel_index[hour + 1 :] if plan.fuel_index.size else 1)).sum(axis=0)
    idle_cost = np.array([max(unit.min_output_cost_per_h, 0) for unit in fleet.units])
    later: Floats = starting * forced * idle_cost - spared
    return later
