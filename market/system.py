"""A case as arrays, indexed as its records are ordered."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any
from zlib import crc32

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.case import Case, Unit
from market.network.network import Network
from market.network.topology import Topology
from market.problem import Offers


class Fleet:
    """The units. Blocks and reserve offers are flat lists, each entry naming its unit."""

    def __init__(self, case: Case, bus_at: dict[str, int]) -> None:
        self.units = units = case.units

        def each(value: Callable[[Unit], Any], dtype: type = float) -> Any:
            return np.array([value(unit) for unit in units], dtype=dtype)

        self.bus: Ints = each(lambda u: bus_at[u.bus], int)
        self.min_mw: Floats = each(lambda u: u.min_mw)
        self.max_mw: Floats = each(lambda u: u.max_mw)
        self.span_mw = self.max_mw - self.min_mw
        self.ramp_up_mw: Floats = each(lambda u: min(u.ramp_up_mw_per_h, u.max_mw - u.min_mw))
        self.ramp_down_mw: Floats = each(lambda u: min(u.ramp_down_mw_per_h, u.max_mw - u.min_mw))
        self.first_hour_mw: Floats = each(lambda u: u.first_hour_limit_mw)
        self.last_hour_mw: Floats = each(lambda u: u.last_hour_limit_mw)
        self.first_hour_min_mw: Floats = each(lambda u: _floor(u, u.startup_min_mw))
        self.last_hour_min_mw: Floats = each(lambda u: _floor(u, u.shutdown_min_mw))
        self.min_up: Ints = each(lambda u: u.min_up_hours, int)
        self.min_down: Ints = each(lambda u: u.min_down_hours, int)
        self.shutdown_cost: Floats = each(lambda u: u.shutdown_cost)
        self.reserve_price: Floats = each(lambda u: u.reserve_price_per_mwh)
        self.has_commitment: Bools = each(lambda u: u.has_commitment, bool)
        self.always_on: Bools = each(lambda u: u.always_on, bool)
        self.is_fast: Bools = each(lambda u: u.fast_start and not u.always_on, bool)
        self.committed: Ints = np.flatnonzero(self.has_commitment)
        planned = {outage.id for outage in case.outages if outage.kind == "unit"}
        planned |= {unit.id for unit in units if unit.derating_profile}
        self.has_planned_outages: Bools = each(lambda u: u.id in planned, bool)
        indexed = () if case.fuel_index is None else case.fuel_index.columns
        makes: dict[Unit, int] = {}
        self.make: Ints = each(
            lambda u: makes.setdefault(
                u if u.id in planned else _as_built(u, u.fuel in indexed), len(makes)
            ),
            int,
        )
        """Units with one number can do the same things, at the same cost."""
        self.lot: Ints = each(lambda u: crc32(u.id.encode()), int)
        """Breaks the last ties between like units, without regard to their order."""

        self.block_unit = _ints(g for g, unit in enumerate(units) for _ in unit.blocks)
        self.block_mw = np.array([block.mw for unit in units for block in unit.blocks])
        self.sloped_blocks = np.flatnonzero(
            [b.last_price_per_mwh > b.price_per_mwh for unit in units for b in unit.blocks]
        )
        self.blocks_of = [np.flatnonzero(self.block_unit == g).tolist() for g in range(len(units))]
        self.block_from_mw = np.zeros(len(self.block_mw))
        for g, blocks in enumerate(self.blocks_of):
            self.block_from_mw[blocks] = np.cumsum([self.min_mw[g], *self.block_mw[blocks]])[:-1]

        starts = max((len(unit.start_costs) for unit in units), default=0) or 1
        self._start_after = np.full((len(units), starts), np.inf)
        self._start_cost = np.zeros((len(units), starts))
        for g, unit in enumerate(units):
            for s, start in enumerate(unit.start_costs):
                self._start_after[g, s], self._start_cost[g, s] = start.hours_off, start.cost
        self.is_linked: Bools = self.has_commitment & (
            (np.maximum(self.min_up, self.min_down) > 1)
            | (np.minimum(self.ramp_up_mw, self.ramp_down_mw) < self.span_mw)
            | (np.minimum(self.first_hour_mw, self.last_hour_mw) < self.max_mw)
            | (np.maximum(self.first_hour_min_mw, self.last_hour_min_mw) > self.min_mw)
            | (self._start_cost.max(axis=1) + self.shutdown_cost > 0)
        )
        """Whether what a unit does in one hour bears on its cost or its choices in another."""

        offers = [
            (
                g,
                r,
                min(
                    _ramp(unit, product.direction) * product.response_minutes / 60,
                    unit.max_mw - unit.min_mw,
                ),
            )
            for g, unit in enumerate(units)
            for r, product in enumerate(case.reserves)
            if unit.offers_reserve(product.id)
        ]
        self.reserve_unit = _ints(g for g, _, _ in offers)
        self.reserve_product = _ints(r for _, r, _ in offers)
        self.reserve_mw = np.array([mw for _, _, mw in offers])

    def __len__(self) -> int:
        return len(self.units)

    def start_cost(self, hours_off: Ints | int) -> Floats:
        reached = (self._start_after <= np.reshape(hours_off, (-1, 1))).sum(axis=1)
        costs: Floats = self._start_cost[np.arange(len(self)), np.maximum(reached - 1, 0)]
        return costs

    def fill_blocks(self, output_mw: Floats) -> Floats:
        """Outputs by unit (the last axis) as MW in each block, cheapest first."""
        return np.clip(output_mw[..., self.block_unit] - self.block_from_mw, 0, self.block_mw)


class System:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.network = Network(case)
        at = self.network.bus_at
        self.fleet = Fleet(case, at)
        self.storage_bus = _ints(at[store.bus] for store in case.storage)
        self.link_from = _ints(at[link.from_bus] for link in case.links)
        self.link_to = _ints(at[link.to_bus] for link in case.links)
        self.link_range_mw = np.array([(k.min_mw, k.max_mw) for k in case.links]).reshape(-1, 2).T
        self.is_terminal = np.isin(range(len(at)), [*self.link_from, *self.link_to])
        self.reserve_offers: dict[str, dict[int, list[int]]] = {"up": {}, "down": {}}
        """By direction and unit, its places among the fleet's reserve offers."""
        standby = []
        for k, g in enumerate(self.fleet.reserve_unit.tolist()):
            product = case.reserves[self.fleet.reserve_product[k]]
            self.reserve_offers[product.direction].setdefault(g, []).append(k)
            if self.fleet.is_fast[g] and product.direction == "up" and not product.spinning:
                standby.append(k)
        self.standby_offers = _ints(standby)
        """The reserve offers that a unit can meet while it is off."""
        self.intact = Topology(self.network, self.network.in_service)
        self._damaged = self.intact

    def generation_mw(self, by_unit: Floats, by_store: Floats) -> Floats:
        """By bus."""
        buses = self.network.bus_count
        return total_by(self.fleet.bus, by_unit, buses) + total_by(
            self.storage_bus, by_store, buses
        )

    @cached_property
    def true_costs(self) -> Offers:
        return Offers.at_cost(self.case)

    def at_fuel_prices(self, offers: Offers, fuel_index: Floats) -> Offers:
        """The offers as they move with an index, which is by unit or by hour and unit."""
        if not fuel_index.size:
            return offers
        true, unit = self.true_costs, self.fleet.block_unit
        index = fuel_index[..., unit]
        change = index / offers.fuel_index[unit] if offers.fuel_index.size else index

        def moved(price: Floats, cost: Floats) -> Floats:
            return np.minimum(price * change, np.maximum(offers.cap, cost * index))

        return replace(
            offers,
            block_price=moved(offers.block_price, true.block_price),
            block_end_price=moved(offers.block_end_price, true.block_end_price),
            min_output_cost=true.min_output_cost * fuel_index,
            fuel_index=fuel_index,
        )

    def topology(self, available: Bools) -> Topology:
        """The grid with every available line closed."""
        for known in (self.intact, self._damaged):
            if np.array_equal(known.closed, available):
                return known
        self._damaged = Topology(self.network, available)
        return self._damaged


def total_by(index: Ints, values: Floats, count: int) -> Floats:
    """Sum the last axis of `values` into `count` groups."""
    totals = np.zeros((*values.shape[:-1], count))
    np.add.at(totals.T, index, values.T)
    return totals


def _as_built(unit: Unit, fuel_matters: bool) -> Unit:
    circumstances = ("id", "bus", "owner", "hours_to_failure", "repair_hours")
    label = () if fuel_matters else ("fuel",)
    past = ("initial_on", "initial_hours", "initial_mw", "initial_mw_unknown")
    return unit.model_copy(update=dict.fromkeys(circumstances + label + past))


def _floor(unit: Unit, stated_mw: float) -> float:
    """A unit that must run has no say in when it starts, so nothing may keep it from starting."""
    return unit.min_mw if unit.always_on else max(stated_mw, unit.min_mw)


def _ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, dtype=np.int64)


def _ramp(unit: Unit, direction: str) -> float:
    return unit.ramp_up_mw_per_h if direction == "up" else unit.ramp_down_mw_per_h
