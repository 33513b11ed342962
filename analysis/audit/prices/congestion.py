"""Price differences against the limits that bind, with shift factors of the audit's own."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.audit.breaches import (
    MW,
    PRICE,
    Array,
    Axis,
    Findings,
    excess,
    never,
    outside,
    unequal,
)
from analysis.audit.physics.devices import pfc_angle_flow_mw
from analysis.audit.physics.powerflow import Grid
from analysis.audit.reading.inputs import Inputs
from analysis.audit.reading.world import World
from market.errors import InputError

KINDS = Axis("kind of limit", ["normal", "contingency", "angle", "open_angle"])
NORMAL, CONTINGENCY, ANGLE, OPEN_ANGLE = range(4)


class Limit(NamedTuple):
    hour: int
    line: int
    kind: int
    lost: int
    side: int
    shadow_price: float


def check_congestion(world: World) -> Findings:
    given, limits = world.given, priced_limits(world)
    # A device on an open line is held at zero, and any price would do for it.
    acts = world.of_lines("closed")[:, given.device_line]
    prices = np.hstack([world.buses["lmp"], world.devices["price"] * acts])
    unexplained, room_mw = prices.copy(), np.zeros(world.pushed_mw.shape)
    is_kinked = (np.abs(pfc_angle_flow_mw(world)) < MW.tolerance) & (
        world.of_pfcs("direction") != 0
    )
    # A PFC at the end of its range pushes a share of its line's flow, so more flow is worth more.
    flow_worth = world.of_pfcs("price") * world.pfc_change
    for grid, hours in world.topologies():
        for limit, state in in_their_states(grid, [k for t in hours for k in limits[t]], given):
            unexplained[limit.hour] += limit.shadow_price * _loading_factors(limit, state, given)
            at = limit.hour, limit.line
            room_mw[at] = max(room_mw[at], _room_mw(limit, state, world))
        by_pfc = np.array([_angle_factors(grid, line, given) for line in given.pfc_line])
        by_pfc = by_pfc.reshape(len(given.pfcs), prices.shape[1])
        left = unexplained[hours] - flow_worth[hours] @ by_pfc
        for row in np.flatnonzero(is_kinked[hours].any(axis=1)):
            left[row] = _less_best_fit(left[row], by_pfc[is_kinked[hours[row]]], grid)
        for island in range(grid.island_count):
            buses = np.flatnonzero(grid.island == island)
            left[:, buses] -= np.median(left[:, buses], axis=1, keepdims=True)
        unexplained[hours] = left

    by_bus, by_device = np.split(unexplained * world.has_plain_prices, [len(given.buses)], axis=1)
    what = "against the shadow prices,"
    yield unequal(f"a price, {what}", by_bus, 0, given.hours, given.buses, measure=PRICE)
    yield unequal(f"a value, {what}", by_device, 0, given.hours, given.devices, measure=PRICE)
    yield excess("a limit with a shadow price is not reached", room_mw, given.hours, given.lines)
    yield from _against_penalties(world, [limit for hour in limits for limit in hour])


def priced_limits(world: World) -> list[list[Limit]]:
    """By hour."""
    given, table = world.given, world.constraints
    kinds = KINDS.find(table["kind"])
    lost = given.lines.find(table["lost_line"].where(kinds == CONTINGENCY, table["line"]))
    columns = given.hours.find(table["hour"]), given.lines.find(table["line"]), kinds, lost
    by_hour: list[list[Limit]] = [[] for _ in given.hours.ids]
    for row in zip(*columns, table["side"], table["shadow_price"], strict=True):
        by_hour[row[0]].append(Limit(*row))
    return by_hour


def in_their_states(grid: Grid, limits: list[Limit], given: Inputs) -> Iterator[tuple[Limit, Grid]]:
    after: dict[int, Grid | None] = {}
    for limit in limits:
        if limit.kind == CONTINGENCY and limit.lost not in after:
            after[limit.lost] = grid.without(limit.lost) if given.is_secured else None
        state = after[limit.lost] if limit.kind == CONTINGENCY else grid
        applies = state and state.closed[limit.line] != (limit.kind == OPEN_ANGLE)
        if not (state and applies and limit.side in (-1, 1)):
            place = f"hour {limit.hour}, line {given.lines.ids[limit.line]}"
            raise InputError(f"constraints: the hour's grid has no such limit ({place})")
        yield limit, state


def _angle_factors(grid: Grid, line: int, given: Inputs) -> Array:
    """A line's angle flow per MW of each bus, then of each device."""
    by_bus, by_push = grid.shift_factors(line)
    return np.concatenate([by_bus, given.push @ by_push])


def _loading_factors(limit: Limit, state: Grid, given: Inputs) -> Array:
    """How much of the limit one MW of each bus, then of each device, takes up."""
    factors = limit.side * _angle_factors(state, limit.line, given)
    if limit.kind in (NORMAL, CONTINGENCY):
        gain = given.normal_gain if limit.kind == NORMAL else given.emergency_gain
        factors[len(given.buses) :] += limit.side * given.push[:, limit.line] - gain[:, limit.line]
    return factors


def _room_mw(limit: Limit, state: Grid, world: World) -> float:
    given, wiring, (hour, line, kind, _, side, _) = world.given, world.given.wiring, limit
    device_mw, overload = world.devices["mw"][hour], world.of_lines("overload_mw")[hour, line]
    by_angle = wiring.angle_flows(world.spread_rad[hour])[line]
    share = given.rating_share[hour, line]
    if kind == CONTINGENCY:
        flow = state.flows(world.injection_mw[[hour]], world.pushed_mw[[hour]])[0, line]
        rating = share * given.emergency_mw[line] + device_mw @ given.emergency_gain[:, line]
        return float(rating + world.of_lines("emergency_overload_mw")[hour, line] - side * flow)
    if kind == NORMAL:
        rating = share * given.rating_mw[line] + device_mw @ given.normal_gain[:, line]
        return float(rating + overload - side * (by_angle + world.pushed_mw[hour, line]))
    if kind == ANGLE:
        return float(side * (wiring.angle_range_mw[int(side > 0), line] - by_angle) + overload)
    most_rad, b = (
        np.radians(given.scenario.switching.max_open_angle_deg or np.inf),
        wiring.susceptance[line],
    )
    return float(abs(b) * most_rad - side * b * world.spread_rad[hour, line])


def _less_best_fit(unexplained: Array, by_pfc: Array, grid: Grid) -> Array:
    """A flow that a PFC's direction holds at zero is a limit too, whose price no table lists."""
    islands = np.zeros((grid.island_count, len(unexplained)))
    islands[grid.island, np.arange(len(grid.island))] = 1.0
    causes = np.vstack([by_pfc, islands]).T
    left: Array = unexplained - causes @ np.linalg.lstsq(causes, unexplained, rcond=1e-9)[0]
    return left


def _against_penalties(world: World, limits: list[Limit]) -> Findings:
    """A line's shadow prices add up to no more than its overload's penalty, and to that if used."""
    given, penalties = world.given, world.given.scenario.penalties
    at, paid = (given.hours, given.lines), np.zeros((len(KINDS), *world.pushed_mw.shape))
    is_negative = np.zeros(paid.shape[1:], dtype=bool)
    for limit in limits:
        paid[limit.kind, limit.hour, limit.line] += limit.shadow_price
        is_negative[limit.hour, limit.line] |= limit.shadow_price < 0
    yield never("a shadow price is negative", is_negative, *at)
    for total, column, penalty in (
        (paid[NORMAL] + paid[ANGLE], "overload_mw", penalties.overload),
        (paid[CONTINGENCY], "emergency_overload_mw", penalties.emergency_overload),
    ):
        low = penalty * (world.of_lines(column) > MW.tolerance)
        yield outside(
            "a shadow price, against its penalty,", total, low, penalty, *at, measure=PRICE
        )
