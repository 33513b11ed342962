"""PFCs, shifters and flowgate blocks within what was built and offered."""

import numpy as np

from analysis.audit.breaches import MW, NUMBER, Array, Findings, never, outside, unequal
from analysis.audit.reading.inputs import each
from analysis.audit.reading.world import World, hour_before

LEAST_CHANGE = -0.99
"""However many modules are added, a line keeps some susceptance."""
LEAST_USE_MW = 1e-6


def hours_in_row(happens: Array) -> Array:
    """For how many hours, up to and with each, something has been so without a break."""
    hours = np.arange(1, len(happens) + 1).reshape(-1, *[1] * (happens.ndim - 1))
    count: Array = hours - np.maximum.accumulate(np.where(happens, 0, hours), axis=0)
    return count


def hours_used_before(world: World, device: int) -> Array:
    """For how many hours in a row a flowgate's blocks have been used, as each hour begins."""
    own, real = (w.devices["mw"][:, device] > LEAST_USE_MW for w in (world, world.real))
    return world.counted_on(hour_before(hours_in_row(real)), own, anew=0)


def pfc_angle_flow_mw(world: World) -> Array:
    flows: Array = world.given.wiring.angle_flows(world.spread_rad) * world.of_lines("closed")
    return flows[:, world.given.pfc_line]


def check_devices(world: World) -> Findings:
    yield from _pfcs(world)
    yield from _shifters(world)
    yield from _flowgates(world)


def _pfcs(world: World) -> Findings:
    given, pfcs, built = world.given, world.given.case.pfcs, world.given.built
    at, scale = (given.hours, given.pfcs), built["modules"] / each(pfcs, "modules")
    low = np.maximum(scale * each(pfcs, "min_change"), LEAST_CHANGE)
    high = scale * each(pfcs, "max_change")
    for column, expected in (("min_change", low), ("max_change", high)):
        yield unequal(column, built[column], expected, given.months, given.pfcs, measure=NUMBER)
    change, direction = world.pfc_change, world.of_pfcs("direction")
    low, high = low[given.month_of], high[given.month_of]
    yield outside("a set point", change, low, high, *at, measure=NUMBER)
    works = world.of_lines("closed")[:, given.pfc_line] & ~each(pfcs, "regulated", bool)
    works &= low < high
    yield never("a PFC's direction belies whether it works", np.abs(direction) != works, *at)
    yield unequal("an idle PFC's set point", change * ~works, 0, *at, measure=NUMBER)
    by_angle = pfc_angle_flow_mw(world)
    yield unequal("a PFC's MW", world.of_pfcs("mw"), change * by_angle, *at)
    yield never("a flow opposes its PFC's direction", direction * by_angle < -MW.tolerance, *at)


def _shifters(world: World) -> Findings:
    given = world.given
    for shifter in given.case.shifters:
        (d,), name = given.devices.find([shifter.id]), f"shifter {shifter.id}"
        step, count = world.devices["step"][:, d], len(shifter.steps)
        exists = np.isin(step, range(-count if shifter.form == "physical" else 0, count + 1))
        yield never(f"{name} takes a step that it does not have", ~exists, given.hours)
        sizes = np.append(0, each(shifter.steps, "mw"))
        expected = np.sign(step) * sizes[np.abs(step * exists).astype(int)]
        yield unequal(f"{name}'s MW", world.devices["mw"][:, d], expected, given.hours)
        is_open = ~world.of_lines("closed")[:, given.device_line[d]]
        yield never(f"{name} acts on an open line", is_open & (step != 0), given.hours)


def _flowgates(world: World) -> Findings:
    given = world.given
    for gate in given.case.flowgates:
        (d,), name = given.devices.find([gate.id]), f"flowgate {gate.id}"
        used = world.devices["mw"][:, d]
        yield outside(f"{name}'s MW", used, 0, each(gate.blocks, "mw").sum(), given.hours)
        must_rest = hours_used_before(world, d) >= (gate.max_hours_in_row or np.inf)
        too_long = must_rest & (used > MW.tolerance)
        yield never(f"{name} is used for too many hours in a row", too_long, given.hours)
