"""Breaker operations: their count, the hold times, and what each must save."""

import numpy as np

from analysis.audit.breaches import DOLLARS, NUMBER, Array, Findings, excess, never, unequal
from analysis.audit.reading.world import World, hour_before


def operations(world: World) -> Array:
    """By hour and line. A line that goes out, or comes back closed, is not operated."""
    operated: Array = (world.opened != hour_before(world.opened)) & world.of_lines("available")
    return operated


def is_held(world: World) -> Array:
    """By hour and line, whether its last operation is more recent than the hold time."""
    operated, hold = operations(world), world.given.scenario.switching.min_hold_hours
    hours = np.arange(len(operated))[:, None]
    last = np.maximum.accumulate(np.where(operated, hours, -hold), axis=0)
    held: Array = hours - hour_before(last, -hold) < hold
    return held


def check_breakers(world: World) -> Findings:
    hours, lines, totals = world.given.hours, world.given.lines, world.totals
    operated, held = operations(world), is_held(world)
    closed_early, is_flagged = operated & held & ~world.opened, totals["hold_broken"]
    yield never("a line opens within its hold time", operated & held & world.opened, hours, lines)
    unflagged = closed_early & np.logical_not(is_flagged)[:, None]
    yield never("a line closes within its hold time, with no flag", unflagged, hours, lines)
    for_nothing = np.logical_and(is_flagged, ~closed_early.any(axis=1))
    yield never("hold_broken flags an hour that keeps its holds", for_nothing, hours)
    counts = operated.sum(axis=1)
    yield unequal("breaker_operations", totals["breaker_operations"], counts, hours, measure=NUMBER)
    yield f"{counts.sum()} operations"
    if broken := closed_early.any(axis=1).sum():
        yield f"{broken} hours are flagged as breaking a hold"


def check_saving(world: World) -> Findings:
    """Against the static grid, which is a choice in any hour that holds no line open."""
    hours, totals, rules = world.given.hours, world.totals, world.given.scenario.switching
    if rules.look_ahead and rules.min_hold_hours > 1:
        yield "savings are not checked, as forecasts, which no table has, decided too"
        return
    openings = (operations(world) & world.opened).sum(axis=1)
    is_free = ~(is_held(world) & hour_before(world.opened) & world.opened).any(axis=1)
    dearer = (totals["objective"] - totals["static_objective"]) * is_free
    yield excess("switching raises offered cost", dearer, hours, measure=DOLLARS)
    lacking = dearer + rules.min_saving * openings * is_free
    yield excess("lines open for less than min_saving", lacking, hours, measure=DOLLARS)
