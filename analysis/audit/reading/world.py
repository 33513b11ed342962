"""The hourly tables of the market, or of the benchmark, as arrays with a row an hour."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.audit.breaches import Array, Axis, Findings, never
from analysis.audit.physics.powerflow import Grid
from analysis.audit.reading.inputs import Inputs, each, total_at
from analysis.audit.reading.tables import SCHEDULED, Columns, Tables

MOST_HOURS_AT_ONCE = 1000


def hour_before(values: Array, first: Array | float = 0) -> Array:
    before = np.roll(values, 1, axis=0)
    before[0] = first
    return before


class World:
    """With `scheduling`, it is a schedule for that world: a day-ahead market's, or a zonal one's.

    A zonal schedule has no flows.
    """

    def __init__(
        self, given: Inputs, is_benchmark: bool, scheduling: "World | None" = None
    ) -> None:
        self.given, self.is_benchmark = given, is_benchmark
        self.tables = Tables(given.run.folder, is_benchmark)
        self.real, self.is_day_ahead = scheduling or self, bool(scheduling) and given.has_day_ahead

    def _name(self, table: str) -> str:
        if self.is_day_ahead:
            return f"day_ahead_{table}"
        return f"scheduled_{table}" if self is not self.real and table in SCHEDULED else table

    @cached_property
    def market(self) -> "World":
        """The quantities that settle first, at the prices that FTRs settle on."""
        has_schedule = self is self.real and (self.given.is_zonal or self.given.has_day_ahead)
        return World(self.given, self.is_benchmark, self) if has_schedule else self

    @property
    def for_ftrs(self) -> "World":
        """The clearing on the grid whose hours settle FTRs."""
        return self.market if self.given.has_day_ahead else self

    def before(self, of: "Callable[[World], Array]", first: Array | float = 0) -> Array:
        """By hour, what the hour before left. A day-ahead market takes it from real time only at
        midnight, and a zonal schedule in every hour.
        """
        left = hour_before(of(self.real), first)
        if self.is_day_ahead:
            left[self._within_days] = of(self)[self._within_days - 1]
        return left

    def counted_on(self, real_hours: Array, goes_on: Array, anew: int) -> Array:
        """A count of hours in a row as each hour begins, from that of real time.

        Within a day-ahead market's day it grows after an hour that `goes_on`, or is else `anew`.
        """
        hours = real_hours.copy()
        for t in self._within_days if self.is_day_ahead else ():
            hours[t] = np.where(goes_on[t - 1], hours[t - 1] + 1, anew)
        return hours

    @cached_property
    def _within_days(self) -> Array:
        return np.flatnonzero(np.arange(len(self.given.hours)) % 24)

    def offered(self, kind: str, asset: str) -> Array:
        """As `Inputs.offered`. Those of midnight hold for a day-ahead market's whole day."""
        midnights = np.arange(len(self.given.hours)) // 24 * 24
        return self.given.offered(kind, asset, midnights if self.is_day_ahead else None)

    @cached_property
    def virtual_trades(self) -> pd.DataFrame:
        return self.tables.rows("virtual_trades")

    @cached_property
    def virtual_mw(self) -> Array:
        """By hour and bus, what virtual traders sell less what they buy."""
        given, net = self.given, np.zeros_like(self.buses["lmp"])
        if self.is_day_ahead:
            trades = self.virtual_trades
            cells = given.hours.find(trades["hour"]), given.buses.find(trades["bus"])
            np.add.at(
                net, cells, np.where(trades["side"] == "sell", 1, -1) * trades["mw"].to_numpy()
            )
        return net

    @cached_property
    def buses(self) -> Columns:
        return self.tables.arrays(self._name("prices"), self.given.hours, self.given.buses)

    @cached_property
    def plants(self) -> Columns:
        """Units, then stores."""
        return self.tables.arrays(self._name("dispatch"), self.given.hours, self.given.plants)

    @cached_property
    def branches(self) -> Columns:
        """Lines, then links."""
        ids = [*self.given.lines.ids, *self.given.links.ids]
        return self.tables.arrays(self._name("flows"), self.given.hours, Axis("line", ids))

    @cached_property
    def devices(self) -> Columns:
        return self.tables.arrays(self._name("devices"), self.given.hours, self.given.devices)

    @cached_property
    def reserves(self) -> Columns:
        return self.tables.arrays(self._name("reserves"), self.given.hours, self.given.products)

    @cached_property
    def awards_mw(self) -> Array:
        """By hour, unit and reserve product."""
        axes = self.given.hours, self.given.units, self.given.products
        return self.tables.arrays(self._name("reserve_awards"), *axes, is_sparse=True)["mw"]

    @cached_property
    def stores(self) -> Columns:
        return self.tables.arrays(self._name("storage"), self.given.hours, self.given.stores)

    @cached_property
    def totals(self) -> Columns:
        return self.tables.arrays(self._name("hours"), self.given.hours)

    @property
    def has_plain_prices(self) -> Array:
        """By hour, as a column: whether no corrective cut, which no table lists, has a price."""
        return np.logical_not(self.totals["is_corrective_binding"])[:, None]

    @cached_property
    def constraints(self) -> pd.DataFrame:
        return self.tables.rows(self._name("constraints"))

    def of_units(self, column: str) -> Array:
        return self.plants[column][:, : len(self.given.units)]

    def of_lines(self, column: str) -> Array:
        return self.branches[column][:, : len(self.given.lines)]

    def of_pfcs(self, column: str) -> Array:
        return self.devices[column][:, : len(self.given.pfcs)]

    def price_at(self, buses: list[str]) -> Array:
        return self.buses["lmp"][:, self.given.buses.find(buses)]

    @property
    def link_mw(self) -> Array:
        return self.branches["mw"][:, len(self.given.lines) :]

    @property
    def served_mw(self) -> Array:
        served: Array = self.buses["load_mw"] - self.buses["shed_mw"]
        return served

    @property
    def opened(self) -> Array:
        by_choice: Array = self.of_lines("available") & ~self.of_lines("closed")
        return by_choice

    @property
    def is_weakened(self) -> Array:
        """By hour and line, whether it is out or derated."""
        is_whole = self.of_lines("available") & (self.given.rating_share == 1)
        weakened: Array = each(self.given.case.lines, "in_service", bool) & ~is_whole
        return weakened

    @property
    def line_fails(self) -> Array:
        """By hour and line, whether it has just gone out, and not by plan."""
        available = self.of_lines("available")
        fails: Array = hour_before(available) & ~available & ~self.given.line_out_by_plan
        return fails

    @property
    def pfc_change(self) -> Array:
        """Each set point, as the share by which it changes the line's own susceptance."""
        given = self.given
        own_pu = given.wiring.susceptance[given.pfc_line] / given.case.base_mva
        change: Array = self.of_pfcs("susceptance_pu") / own_pu - 1
        return change

    @cached_property
    def injection_mw(self) -> Array:
        """What each bus gives to the AC lines."""
        given, links = self.given, self.given.case.links
        net = total_at(given.buses, [plant.bus for plant in given.all_plants], self.plants["mw"])
        net += total_at(given.buses, [link.to_bus for link in links], self.link_mw)
        net -= total_at(given.buses, [link.from_bus for link in links], self.link_mw)
        net -= self.served_mw + self.buses["spill_mw"] - self.virtual_mw
        return net

    @cached_property
    def pushed_mw(self) -> Array:
        """By line, what PFCs and physical shifters add to the flow that its angle drives."""
        pushed: Array = self.devices["mw"] @ self.given.push
        return pushed

    @cached_property
    def spread_rad(self) -> Array:
        """By line, the angle across it, from a power flow of the hour's injections."""
        spread = np.zeros_like(self.pushed_mw)
        for grid, hours in self.topologies():
            spread[hours] = grid.spreads(self.injection_mw[hours], self.pushed_mw[hours])
        return spread

    def topologies(self) -> Iterator[tuple[Grid, Array]]:
        """Each topology, with the hours that share it."""
        closed = self.of_lines("closed")
        for hours in alike(closed):
            grid = Grid(self.given.wiring, closed[hours[0]])
            for first in range(0, len(hours), MOST_HOURS_AT_ONCE):
                yield grid, hours[first : first + MOST_HOURS_AT_ONCE]


def alike(rows: Array) -> list[Array]:
    """The row numbers, in groups of equal rows."""
    groups: dict[bytes, list[int]] = {}
    for number, row in enumerate(rows):
        groups.setdefault(row.tobytes(), []).append(number)
    return [np.array(numbers) for numbers in groups.values()]


def check_tables(world: World) -> Findings:
    """Reading a table tests that it is whole. What it repeats of the case must be the case's."""
    given, case = world.given, world.given.case
    for table in ("buses", "branches", "reserves", "awards_mw", "stores", "constraints"):
        getattr(world, table)
    for table in ("ledger", "accruals"):
        world.tables.rows(table)
    moved = world.plants["bus"] != each(given.all_plants, "bus", object)
    yield never("dispatch names the wrong bus", moved, given.hours, given.plants)
    kinds = ["pfc"] * len(case.pfcs) + ["shifter"] * len(case.shifters)
    wrong = world.devices["kind"] != np.array(kinds + ["flowgate"] * len(case.flowgates), object)
    wrong |= world.devices["line"] != given.lines.ids[given.device_line].to_numpy()
    yield never("devices names the wrong kind or line", wrong, given.hours, given.devices)
    wrong = world.totals["time"] != given.times.to_numpy()
    wrong |= world.totals["month"] != given.months.ids[given.month_of].to_numpy()
    yield never("hours has the wrong time or month", wrong, given.hours)
    yield "complete and finite, with no row twice"
