"""Kirchhoff's laws, the lines' limits, and the rules of switching."""

import numpy as np

from analysis.audit.breaches import Array, Findings, excess, never, outside, unequal
from analysis.audit.physics.breakers import check_saving
from analysis.audit.physics.powerflow import Grid
from analysis.audit.reading.inputs import each
from analysis.audit.reading.world import World, alike


def check_balance(world: World) -> Findings:
    given, links = world.given, world.given.case.links
    sent = (given.wiring.leaving @ world.of_lines("mw").T).T
    yield unequal("the balance", world.injection_mw, sent, given.hours, given.buses)
    low, high = each(links, "min_mw"), each(links, "max_mw")
    yield outside("an HVDC flow", world.link_mw, low, high, given.hours, given.links)


def check_flows(world: World) -> Findings:
    """A PFC enters as its susceptance. Angles that give every flow so are the real grid's own."""
    given, flows = world.given, world.given.wiring.angle_flows(world.spread_rad)
    flows[:, given.pfc_line] *= 1 + world.pfc_change
    flows += (world.devices["mw"] * (given.device_form == "physical")) @ given.push
    flows *= world.of_lines("closed")
    yield unequal("a flow", world.of_lines("mw"), flows, given.hours, given.lines)


def check_limits(world: World) -> Findings:
    """One reported overload excuses a line's rating and its angle limit, counted as a flow."""
    given, wiring, at = world.given, world.given.wiring, (world.given.hours, world.given.lines)
    closed, reported = world.of_lines("closed"), world.of_lines("overload_mw")
    by_angle, (low, high) = wiring.angle_flows(world.spread_rad), wiring.angle_range_mw
    rating = given.rating_mw * given.rating_share + world.devices["mw"] @ given.normal_gain
    over = np.where(closed, np.abs(by_angle + world.pushed_mw) - rating, 0)
    bent = np.where(closed, np.maximum(by_angle - high, low - by_angle), 0)
    yield excess("a flow passes its rating", over - reported, *at)
    yield excess("an angle passes its limit", bent - reported, *at)
    yield outside("a reported overload", reported, 0, np.maximum(np.maximum(over, bent), 0), *at)
    if limit_deg := given.scenario.switching.max_open_angle_deg:
        beyond_rad = (np.abs(world.spread_rad) - np.radians(limit_deg)) * world.opened
        beyond_mw = beyond_rad * np.abs(wiring.susceptance)
        yield excess("the angle across an open line passes its limit", beyond_mw, *at)
    yield from _overloads(reported)


def check_outages(world: World) -> Findings:
    given, at = world.given, (world.given.hours, world.given.lines)
    reported = world.of_lines("emergency_overload_mw")
    if not given.is_secured:
        yield unequal("an emergency overload without N-1", reported, 0, *at)
        yield "N-1 was not asked for"
        return
    worst, lost = _worst_after_outages(world)
    over = worst - given.emergency_mw * given.rating_share
    over -= world.devices["mw"] @ given.emergency_gain
    if over.size:
        culprit = given.lines.ids[lost.flat[(over - reported).argmax()]]
        what = f"without line {culprit}, a flow passes its emergency rating"
        yield excess(what, over - reported, *at)
    yield outside("a reported emergency overload", reported, 0, np.maximum(over, 0), *at)
    yield from _overloads(reported)


def _worst_after_outages(world: World) -> tuple[Array, Array]:
    """By hour and line, its highest flow after any contingency, and the line whose loss that is."""
    worst, lost = np.zeros_like(world.pushed_mw), np.zeros(world.pushed_mw.shape, dtype=int)
    for grid, hours in world.topologies():
        injection, pushed = world.injection_mw[hours], world.pushed_mw[hours]
        worst[hours], lost[hours] = grid.highest_after_outages(injection, pushed)
    return worst, lost


def _overloads(reported_mw: Array) -> Findings:
    if hours := int((reported_mw > 0).any(axis=1).sum()):
        yield f"reported overloads excuse {hours} hours"


def check_switching(world: World) -> Findings:
    given, rules, opened = world.given, world.given.scenario.switching, world.opened
    at, closed = (given.hours, given.lines), world.of_lines("closed")
    available = world.of_lines("available")
    yield never("a line that is out is closed", closed & ~available, *at)
    may_switch = not world.is_benchmark and (rules.day_ahead or not world.is_day_ahead)
    budget = rules.max_open * may_switch
    yield never(f"more than {budget} lines are open", opened.sum(axis=1) > budget, given.hours)
    if rules.lines is not None:
        yield never("an unlisted line is open", opened & ~given.lines.ids.isin(rules.lines), *at)

    splits, new_bridge = np.zeros_like(opened), np.zeros_like(opened)
    for hours in alike(np.hstack([closed, available])):
        if opened[first := hours[0]].any():
            after, before = Grid(given.wiring, closed[first]), Grid(given.wiring, available[first])
            splits[hours] = opened[first] & (after.island_count > before.island_count)
            new_bridge[hours] = after.is_bridge & ~before.is_bridge & given.is_secured
    yield never("switching makes an island", splits, *at)
    yield never("switching leaves a line whose loss would make an island", new_bridge, *at)
    if rules.adequacy is None or world is not world.for_ftrs:
        yield from check_saving(world)
    yield f"{opened.any(axis=1).sum()} hours with a line opened"
