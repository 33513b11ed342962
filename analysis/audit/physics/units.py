"""Units, their reserves and stores, across every boundary of day and month."""

from collections.abc import Sequence

import numpy as np

from analysis.audit.breaches import Array, Findings, excess, never, outside, unequal
from analysis.audit.physics.devices import hours_in_row
from analysis.audit.reading.inputs import each
from analysis.audit.reading.world import World, hour_before
from market.case import Reserve, Unit


class History:
    """By hour and unit: its starts and stops, and the range that the hour before leaves it."""

    def __init__(self, world: World) -> None:
        units = world.given.case.units
        self.on = on = world.of_units("on")
        self.mw = world.of_units("mw")
        self.available = world.of_units("available")
        is_stated = np.array([unit.initial_on is not None for unit in units])
        ran, stated_on = world.real.of_units("on"), each(units, "initial_on", bool)
        first_on = np.where(is_stated, stated_on, (on if world.is_day_ahead else ran)[0])
        self.was_on = world.before(lambda own: own.of_units("on"), first_on)
        first_mw = np.array([u.min_mw if u.initial_mw is None else u.initial_mw for u in units])
        self.was_mw = world.before(lambda own: own.of_units("mw"), first_mw) * self.was_on

        # How long the unit had been on, or off, as the hour began.
        at_first = np.array([unit.initial_hours or np.inf for unit in units])
        stays = ran == hour_before(ran, np.where(is_stated, stated_on, ran[0]))
        spell = hours_in_row(stays) + np.where(
            np.logical_and.accumulate(stays), np.where(is_stated, at_first, np.inf), 1
        )
        real_hours = hour_before(spell, np.where(is_stated, at_first, np.inf))
        self.hours_so = world.counted_on(real_hours, on == self.was_on, anew=1)

        is_tied = np.tile(each(units, "has_commitment", bool), (len(on), 1))
        is_tied[0] &= is_stated
        self.starts = is_tied & on & ~self.was_on
        self.stops = is_tied & ~on & self.was_on & self.available
        self.must_rest = is_tied & ~self.was_on & (self.hours_so < each(units, "min_down_hours"))
        runs_on = is_tied & on & self.was_on
        runs_on[0] &= ~each(units, "initial_mw_unknown", bool)
        reach = np.where(runs_on, self.was_mw + each(units, "ramp_up_mw_per_h"), np.inf)
        self.highest_mw = np.where(self.starts, each(units, "first_hour_limit_mw"), reach)
        size_mw = world.given.unit_size_mw
        lost_mw = np.maximum(hour_before(size_mw, each(units, "max_mw")) - size_mw, 0)
        fall_mw = each(units, "ramp_down_mw_per_h") + lost_mw
        self.lowest_mw = np.where(runs_on, self.was_mw - fall_mw, -np.inf)


class Room:
    """By hour and unit, the room that output and reserves leave, and what reserve it may hold."""

    def __init__(self, world: World, past: History) -> None:
        self._units, self._on = world.given.case.units, past.on
        self.is_up = each(world.given.case.reserves, "direction", object) == "up"
        standby = each(self._units, "first_hour_limit_mw") * is_fast(self._units) * past.available
        standby = np.minimum(standby, world.given.unit_size_mw)
        ceiling = np.where(past.on, np.minimum(world.of_units("max_mw"), past.highest_mw), standby)
        self.above_mw = ceiling - past.mw - world.awards_mw @ self.is_up
        self.below_mw = past.mw - world.of_units("min_mw") * past.on - world.awards_mw @ ~self.is_up

    def capability_mw(self, product: Reserve) -> Array:
        """What a running unit ramps in time. One that stands by is limited by its start alone."""
        ramp = each(self._units, f"ramp_{product.direction}_mw_per_h")
        stands_by = is_fast(self._units) & (product.direction == "up" and not product.spinning)
        most = np.where(
            self._on, ramp * product.response_minutes / 60, np.where(stands_by, np.inf, 0)
        )
        return np.where([unit.offers_reserve(product.id) for unit in self._units], most, 0)


def is_fast(units: Sequence[Unit]) -> Array:
    """Whether the ISO decides each hour anew if they run."""
    return np.array([unit.fast_start and not unit.always_on for unit in units])


def check_output(world: World) -> Findings:
    given, past = world.given, History(world)
    at, units = (given.hours, given.units), given.case.units
    yield never("a unit that is out is on", past.on & ~past.available, *at)
    low, high = (world.of_units(column) * past.on for column in ("min_mw", "max_mw"))
    yield outside("output", past.mw, low, high, *at)
    idles = each(units, "always_on", bool) & past.available & ~past.on & ~past.must_rest
    yield never("a unit that must run is off", idles, *at)


def check_ramps(world: World) -> Findings:
    given, past = world.given, History(world)
    at, rise = (given.hours, given.units), past.mw - past.highest_mw
    yield excess("a unit starts too high", np.where(past.starts, rise, 0), *at)
    yield excess("a unit ramps up too fast", np.where(past.starts, 0, rise), *at)
    yield excess("a unit ramps down too fast", past.lowest_mw - past.mw, *at)
    drop = past.was_mw - each(given.case.units, "last_hour_limit_mw")
    yield excess("a unit stops from too high", drop * past.stops, *at)


def check_minimum_times(world: World) -> Findings:
    given, past = world.given, History(world)
    at, too_soon = (
        (given.hours, given.units),
        past.hours_so < each(given.case.units, "min_up_hours"),
    )
    yield never("a unit stops before its minimum up time", past.stops & too_soon, *at)
    yield never("a unit starts before its minimum down time", past.starts & past.must_rest, *at)
    yield f"{past.starts.sum()} starts and {past.stops.sum()} stops"


def check_reserves(world: World) -> Findings:
    given, room, awards = world.given, Room(world, History(world)), world.awards_mw
    at = given.hours, given.units
    for r, product in enumerate(given.case.reserves):
        yield outside(f"a {product.id} award", awards[..., r], 0, room.capability_mw(product), *at)
    holds = awards.any(axis=2)
    yield excess("reserve passes a unit's headroom", -room.above_mw * holds, *at)
    yield excess("reserve passes a unit's room to fall", -room.below_mw * holds, *at)
    lacking = np.maximum(world.reserves["requirement_mw"] - awards.sum(axis=1), 0)
    reported = world.reserves["shortage_mw"]
    yield unequal("the reported shortage", reported, lacking, given.hours, given.products)


def check_storage(world: World) -> Findings:
    given, stores, table = world.given, world.given.case.storage, world.stores
    at, charge, discharge = (given.hours, given.stores), table["charge_mw"], table["discharge_mw"]
    most_in, most_out = each(stores, "charge_mw"), each(stores, "discharge_mw")
    yield outside("charging", charge, 0, most_in, *at)
    yield outside("discharging", discharge, 0, most_out, *at)
    yield outside("stored energy", table["stored_mwh"], 0, each(stores, "energy_mwh"), *at)
    left_for_charging = most_in * (1 - discharge / np.where(most_out > 0, most_out, np.inf))
    yield excess("charging and discharging overfill the hour", charge - left_for_charging, *at)
    before = world.before(lambda own: own.stores["stored_mwh"], each(stores, "initial_mwh"))
    gained: Array = table["stored_mwh"] - before
    taken_in = gained + discharge - charge * each(stores, "round_trip_efficiency")
    inflow = given.profiles([store.inflow_profile for store in stores], 0)
    yield outside("the energy balance", taken_in, 0, inflow, *at)
    sold = world.plants["mw"][:, len(given.units) :]
    yield unequal("a store's dispatch", sold, discharge - charge, *at)
