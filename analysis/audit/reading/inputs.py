"""What both worlds share: the stored case and scenario, the offers and the month's rights."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.audit.breaches import Array, Axis
from analysis.audit.physics.powerflow import Wiring
from analysis.audit.reading.planned import left_mw
from analysis.audit.reading.tables import Columns, Tables
from analysis.runs.folder import Run
from market.case import Block, Flowgate, Line, Pfc, Shifter, Storage, Unit
from market.errors import InputError


def each(records: Iterable[object], field: str, kind: type = float) -> Array:
    return np.array([getattr(record, field) for record in records], dtype=kind)


def total_at(axis: Axis, names: Sequence[str], amounts: Array) -> Array:
    """Add up the last axis of `amounts`, whose entries belong to `names`."""
    totals = np.zeros((*amounts.shape[:-1], len(axis)))
    np.add.at(totals.T, axis.find(names), amounts.T)
    return totals


def true_prices(blocks: Sequence[Block]) -> Array:
    """By block, for its first MW and its last."""
    return np.column_stack([each(blocks, "price_per_mwh"), each(blocks, "last_price_per_mwh")])


def owner_of(plant: Unit | Storage) -> str:
    return plant.owner or f"gen:{plant.id}"


class Inputs:
    def __init__(self, run: Run) -> None:
        self.run, self.tables = run, Tables(run.folder)
        self.scenario, self.portfolio = run.setup.scenario, run.setup.portfolio
        self.case = case = run.setup.case
        self.is_secured = self.scenario.market.security == "n-1"
        self.is_zonal = self.scenario.market.is_zonal
        self.has_day_ahead = self.scenario.market.settlement == "two"
        self.wiring = Wiring(case)

        start, days = str(self.scenario.start), self.scenario.days or 0
        times = pd.date_range(start, periods=24 * days, freq="h")
        self.times = times if case.profiles is None else times[times.isin(case.profiles.index)]
        self.month_of, months = pd.factorize(self.times.strftime("%Y-%m"))
        self.hours, self.months = Axis("hour", range(len(self.times))), Axis("month", months)

        self.all_plants: list[Unit | Storage] = [*case.units, *case.storage]
        self.buses = Axis("bus", [bus.id for bus in case.buses])
        self.lines = Axis("line", [line.id for line in case.lines])
        self.links = Axis("link", [link.id for link in case.links])
        self.units = Axis("unit", [unit.id for unit in case.units])
        self.stores = Axis("store", [store.id for store in case.storage])
        self.plants = Axis("unit", [plant.id for plant in self.all_plants])
        self.products = Axis("reserve", [product.id for product in case.reserves])
        self.pfcs = Axis("PFC", [pfc.id for pfc in case.pfcs])

        devices: list[Pfc | Shifter | Flowgate] = [*case.pfcs, *case.shifters, *case.flowgates]
        self.devices = Axis("device", [device.id for device in devices])
        self.device_line = self.lines.find([device.line for device in devices])
        self.pfc_line = self.device_line[: len(case.pfcs)]
        forms = ["pfc"] * len(case.pfcs) + [shifter.form for shifter in case.shifters]
        self.device_form = np.array(forms + [gate.kind for gate in case.flowgates], dtype=str)
        self.rating_mw, self.emergency_mw = (
            np.where(self.wiring.is_monitored, each(case.lines, rating), np.inf)
            for rating in ("rating_mw", "post_outage_rating_mw")
        )
        self.lines_can_fail = self.can_fail(case.lines, each(case.lines, "failures_per_year") > 0)
        self.push = self._on_lines("pfc", "physical")
        self.normal_gain = self._on_lines("capacity", "steady")
        self.emergency_gain = self._on_lines("capacity", "contingency")

    def _on_lines(self, *forms: str) -> Array:
        """By device and line: 1 where a device of one of these forms sits."""
        sits: Array = self.device_line[:, None] == np.arange(len(self.lines))
        return np.where(np.isin(self.device_form, forms)[:, None], sits, 0.0)

    def profiles(self, names: Sequence[str | None], otherwise: Array | float) -> Array:
        """By hour, each named profile, and `otherwise` in the columns that name none."""
        table = np.zeros((len(self.hours), len(names))) + otherwise
        if self.case.profiles is not None:
            named = [bool(name) for name in names]
            table[:, named] = self.case.profiles.loc[self.times, [n for n in names if n]]
        return table

    def can_fail(self, parts: Sequence[Line | Unit], has_rate: Array) -> Array:
        has_repair: Array = each(parts, "repair_hours") > 0
        return has_rate & has_repair & self.scenario.outages.enabled

    def planned_shares(self, times: pd.DatetimeIndex) -> Array:
        """By hour and line, the share of its ratings that planned outages leave."""
        left = left_mw(self.case.outages, self.lines, times)
        return np.where(left < np.inf, left / each(self.case.lines, "rating_mw"), 1.0)

    @cached_property
    def line_out_by_plan(self) -> Array:
        is_out: Array = self.planned_shares(self.times) == 0
        return is_out

    @cached_property
    def rating_share(self) -> Array:
        """By hour and line. It scales both ratings of a derated line."""
        lines = self.case.lines
        mw = self.profiles([line.rating_profile for line in lines], np.nan)
        planned = np.where(self.line_out_by_plan, 1.0, self.planned_shares(self.times))
        share: Array = np.fmin(planned, mw / each(lines, "rating_mw"))
        return share

    @cached_property
    def unit_left_mw(self) -> Array:
        """A committable unit's profile derates it too, and below its minimum takes it out."""
        units = self.case.units
        mw = self.profiles([u.max_profile if u.committable else None for u in units], np.inf)
        mw[mw < each(units, "min_mw")] = 0
        left: Array = np.minimum(mw, left_mw(self.case.outages, self.units, self.times))
        return left

    @cached_property
    def unit_size_mw(self) -> Array:
        """By hour and unit, its maximum as deratings leave it."""
        left, size = self.unit_left_mw, each(self.case.units, "max_mw")
        return np.where(left > 0, np.minimum(left, size), size)

    @cached_property
    def auction_grid(self) -> tuple[Array, Array]:
        """By month and line, its status, which is empty if it is whole, and its rating's share."""
        status = np.full((len(self.months), len(self.lines)), "", dtype=object)
        share = np.ones(status.shape)
        if self.scenario.ftr.auction_outage_days is not None:
            table = self.tables.rows("auction_grid")
            cells = self.months.find(table["month"]), self.lines.find(table["line"])
            status[cells], share[cells] = table["status"], table["rating_share"]
        return status, share

    def auction_topologies(self, month: object) -> list[Array]:
        """For each switched topology in the month's SFT, which lines are open."""
        if not self.scenario.ftr.auction_topologies:
            return []
        table, lines = self.tables.rows("auction_topologies"), np.arange(len(self.lines))
        own = table[table["month"] == month].groupby("topology")["line"]
        return [np.isin(lines, self.lines.find(opened)) for _, opened in own]

    def times_of(self, month: object) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.times[self.month_of == self.months.find([month])[0]])

    def by_month(self, hourly: Array) -> Array:
        firsts = np.searchsorted(self.month_of, np.arange(len(self.months)))
        return np.add.reduceat(hourly.astype(float), firsts, axis=0)

    def by_month_and_agent(
        self,
        months: "pd.Series[str]",
        agents: "pd.Series[str]",
        amounts: "Array | pd.Series[float]",
    ) -> Array:
        totals = np.zeros((len(self.months), len(self.agents)))
        np.add.at(totals, (self.months.find(months), self.agents.find(agents)), np.asarray(amounts))
        return totals

    def uses_default(self, group: str, agent: str, default: str) -> bool:
        choices = self.scenario.agents
        return (choices.by_id.get(agent) or getattr(choices, group)).strategy in (None, default)

    @cached_property
    def has_plain_load(self) -> Array:
        """By bus, whether its load takes what it needs."""
        loads = (f"load:{bus.id}" for bus in self.case.buses)
        return np.array([self.uses_default("loads", load, "inelastic") for load in loads])

    @cached_property
    def roster(self) -> pd.DataFrame:
        """Everyone but the ISO."""
        table = self.tables.rows("agents")
        return table[table["agent"] != "iso"]

    @cached_property
    def agents(self) -> Axis:
        return Axis("agent", self.roster["agent"])

    @cached_property
    def rights(self) -> pd.DataFrame:
        """An earlier run's table has no sides or terms."""
        table, plain = (
            self.tables.rows("ftrs"),
            {"side": "buy", "class": "24h", "start": "", "end": ""},
        )
        return table.assign(**{column: plain[column] for column in plain if column not in table})

    @cached_property
    def plans(self) -> pd.DataFrame:
        return self.tables.rows("plans")

    @cached_property
    def built(self) -> Columns:
        """By month and PFC."""
        return self.tables.arrays("pfcs", self.months, self.pfcs)

    @cached_property
    def fuel_index(self) -> Array:
        """By hour and unit, the multiple of its running cost."""
        multiples = self.profiles([unit.cost_profile for unit in self.case.units], 1.0)
        index = self.case.fuel_index
        for g, unit in enumerate(self.case.units):
            if index is not None and unit.fuel in index:
                multiples[:, g] *= index.loc[self.times, unit.fuel]
        return multiples

    def costs(self, kind: str, asset: str, blocks: Sequence[Block]) -> Array:
        """The true prices, by hour, block, and first or last MW."""
        is_unit, ones = kind == "unit", np.ones(len(self.hours))
        multiple = self.fuel_index[:, self.units.ids.get_loc(asset)] if is_unit else ones
        costs: Array = multiple[:, None, None] * true_prices(blocks)
        return costs

    def offered(self, kind: str, asset: str, known_at: Array | None = None) -> Array:
        """As `costs`, the offers in force at each hour, or those that were at `known_at`.

        After the hour for which it was made, a unit's offer moves with its fuel, up to the cap.
        """
        made_at, by_plan = self._offers
        plan = np.searchsorted(made_at, self.hours.ids if known_at is None else known_at, "right")
        prices: Array = by_plan[kind, asset][plan - 1]
        if kind != "unit":
            return prices
        g = int(self.units.find([asset])[0])
        if self.case.fuel_index is None and not self.case.units[g].cost_profile:
            return prices
        change = self.fuel_index[:, g] / self.fuel_index[made_at[plan - 1], g]
        costs = self.costs(kind, asset, self.case.units[g].blocks)
        moved = prices * change[:, None, None]
        capped = np.minimum(moved, np.maximum(self.scenario.market.offer_cap, costs))
        # An offer that was made above the cap is left so, to be found.
        return np.where((change == 1)[:, None, None], prices, capped)

    @cached_property
    def _offers(self) -> tuple[Array, dict[tuple[str, str], Array]]:
        """The hours of the plans and, by kind and asset, the prices that were offered for each."""
        case, table = self.case, self.tables.rows("offers")
        counts = {("unit", unit.id): len(unit.blocks) for unit in case.units}
        counts |= {("flowgate", gate.id): len(gate.blocks) for gate in case.flowgates}
        counts |= {("shifter", shifter.id): len(shifter.steps) for shifter in case.shifters}
        blocks = [(*asset, n + 1) for asset, count in counts.items() for n in range(count)]
        made_at = sorted({0, *self.plans["hour"]})
        wanted = pd.MultiIndex.from_tuples(
            [(hour, *block) for hour in made_at for block in blocks],
            names=["hour", "kind", "asset", "block"],
        )
        table = table.assign(end_price=table.get("end_price", table["price"]))
        prices = table.set_index(["hour", "kind", "asset", "block"])[["price", "end_price"]]
        if len(odd := prices.index.symmetric_difference(wanted)):
            raise InputError(f"offers: the rows do not match the plans and the case at {odd[0]}")
        by_plan = prices.reindex(wanted).to_numpy().reshape(len(made_at), len(blocks), 2)
        parts = np.split(by_plan, np.cumsum(list(counts.values()))[:-1], axis=1)
        return np.array(made_at), dict(zip(counts, parts, strict=True))
