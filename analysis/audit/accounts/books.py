"""One world's money and true costs, worked out again from its physical tables and prices."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.audit.accounts.contracts import contract_cash, revenue_rights_cash
from analysis.audit.accounts.rights import targets
from analysis.audit.breaches import Array
from analysis.audit.physics.breakers import operations
from analysis.audit.physics.powerflow import Grid
from analysis.audit.physics.units import History
from analysis.audit.reading.inputs import each, owner_of, total_at, true_prices
from analysis.audit.reading.terms import signed_mw
from analysis.audit.reading.world import World, hour_before
from market.case import Block

Sheet = dict[str, Array]
"""By item, an array with a row a month and a column an agent."""

HOURS_PER_YEAR = 8760
ADJUSTMENT = 1e-6
"""The least change of a PFC's set point that wears it."""
BLACKOUT_MWH = 1e-9
"""When no load is served, all share a charge equally."""


def shares(weights: Array) -> Array:
    total = weights.sum(axis=-1, keepdims=True)
    return weights / np.where(total > 0, total, np.inf)


def _block_cost(blocks: Sequence[Block], prices: Array | None, mw: Array) -> Array:
    """By hour, for MW taken from blocks in their order. Without `prices`, at true cost."""
    sizes = each(blocks, "mw")
    taken = np.clip(mw[:, None] - (np.cumsum(sizes) - sizes), 0, sizes)
    first, last = np.moveaxis(true_prices(blocks) if prices is None else prices, -1, 0)
    reached = first + (last - first) * taken / np.where(sizes > 0, sizes, 1)
    cost: Array = (taken * (first + reached) / 2).sum(axis=1)
    return cost


class Books:
    def __init__(self, world: World) -> None:
        self.world, self.given = world, world.given
        case = world.given.case
        self._generators = [owner_of(unit) for unit in case.units]
        self._line_owners = [line.owner for line in case.lines]
        self._pfc_owners = [pfc.owner for pfc in case.pfcs]
        services = self.given.device_line[len(case.pfcs) :]
        self._device_owners = self._pfc_owners + [self._line_owners[k] for k in services]
        self._has_load = np.array([bool(bus.load_mw or bus.shunt_mw) for bus in case.buses])
        self._loads = [f"load:{bus}" for bus in self.given.buses.ids[self._has_load]]

    @cached_property
    def cash(self) -> Sheet:
        """What each agent receives before the funding rule, with FTRs at their full target."""
        world, given, load = self._markets[-1], self.given, self._served_mwh
        owners, sales = [owner_of(plant) for plant in given.all_plants], np.sum(self._sales, axis=0)
        bills = np.sum(self._bills, axis=0)[:, self._has_load]
        awards = self._by_market(lambda w: w.awards_mw, lambda w: w.reserves["price"][:, None])
        reserve = np.sum(awards, axis=0).sum(axis=2)
        margin = (
            sales[:, : len(given.units)]
            + reserve
            - self._running(world, offered=True)
            - self._starts(world)
        )
        has_failed = self.world.market.of_units("on") & ~self.world.of_units("available")
        margin[has_failed] = np.maximum(margin[has_failed], 0)
        uplift = np.maximum(self._services(offered=True) - self.service_payments, 0) + self._charges
        regulated = self._capital * each(given.case.pfcs, "regulated")
        bought = self.by_holder(signed_mw(given.rights) * given.rights["price"].to_numpy())
        claimed = revenue_rights_cash(given, bought.sum(axis=1))
        return {
            "energy": self._monthly(owners, sales)
            - self._monthly(self._loads, bills)
            + self._virtual_cash,
            "reserve": self._from_load(self._generators, reserve, load),
            "make_whole": self._make_whole(margin),
            "transmission_service": self._monthly(self._device_owners, self.service_payments),
            "service_uplift": self._from_load(self._device_owners, uplift, load)
            + self._from_load(self._line_owners, self._breakers, load),
            "regulated_return": total_at(given.agents, self._pfc_owners, regulated)
            - regulated.sum(axis=1, keepdims=True) * shares(self.load_mwh),
            "ftr_auction": -bought,
            "auction_refund": claimed
            + (bought - claimed).sum(axis=1, keepdims=True) * shares(self.load_mwh),
            "ftr_target": self.by_holder(self.target_by_right),
            **({"redispatch": self._redispatch_cash} if given.is_zonal else {}),
            **(
                {"contract": contract_cash(self.world.for_ftrs)}
                if given.run.has_table("contracts")
                else {}
            ),
        }

    @property
    def _markets(self) -> list[World]:
        """Each pays, at its own prices, for what it changes of the one before."""
        return [self.world.market, *[self.world] * self.given.has_day_ahead]

    def _by_market(
        self, mw: Callable[[World], Array], price: Callable[[World], Array]
    ) -> list[Array]:
        changes = np.diff([mw(own) for own in self._markets], axis=0, prepend=0)
        return [change * price(own) for change, own in zip(changes, self._markets, strict=True)]

    @cached_property
    def _sales(self) -> list[Array]:
        buses = [plant.bus for plant in self.given.all_plants]
        return self._by_market(lambda w: w.plants["mw"], lambda w: w.price_at(buses))

    @cached_property
    def _bills(self) -> list[Array]:
        return self._by_market(lambda w: w.served_mw, lambda w: w.buses["lmp"])

    @property
    def _virtual_cash(self) -> Array | float:
        if not self.given.has_day_ahead:
            return 0.0
        given, trades = self.given, self.world.market.virtual_trades
        hour, bus = given.hours.find(trades["hour"]), given.buses.find(trades["bus"])
        spread = (self.world.market.buses["lmp"] - self.world.buses["lmp"])[hour, bus]
        profit = np.where(trades["side"] == "sell", spread, -spread) * trades["mw"]
        months = pd.Series(given.months.ids[given.month_of[hour]])
        return given.by_month_and_agent(months, trades["trader"], profit)

    @property
    def redispatch_cost(self) -> Array:
        cost: Array = np.hstack(self._redispatch).sum(axis=1)
        return cost

    @cached_property
    def _redispatch(self) -> tuple[Array, Array]:
        """By hour, each unit's change in true cost, and what each load paid for and did not get."""
        real, market = self.world, self.world.market
        after, before = (self._running(w, offered=False) + self._starts(w) for w in (real, market))
        refunds = market.buses["lmp"] * (market.served_mw - real.served_mw)
        return after - before, refunds[:, self._has_load]

    @property
    def _redispatch_cash(self) -> Array:
        owners = self._generators + self._loads
        return self._from_load(owners, np.hstack(self._redispatch), self._served_mwh)

    @cached_property
    def costs(self) -> Sheet:
        sheet = {item: np.zeros_like(self.load_mwh) for item, _, _ in self._hourly_costs}
        for item, owners, amounts in self._hourly_costs:
            sheet[item] += self._monthly(owners, amounts)
        return sheet | {"capital": total_at(self.given.agents, self._pfc_owners, self._capital)}

    @property
    def profit(self) -> Array:
        """Before the funding rule."""
        profit: Array = np.sum([*self.ledger.values()], 0) - np.sum([*self.costs.values()], 0)
        return profit

    @property
    def production_cost(self) -> Array:
        cost: Array = np.sum([amounts.sum(axis=1) for _, _, amounts in self._hourly_costs], axis=0)
        return cost

    @cached_property
    def rent_by_market(self) -> Array:
        """By hour: the first market's rent, and then balancing congestion, if there is any."""
        virtual = self._by_market(lambda w: w.virtual_mw, lambda w: w.buses["lmp"])
        rent = np.zeros((2, len(self.given.hours)))
        for m, (bills, *sales) in enumerate(zip(self._bills, self._sales, virtual, strict=True)):
            rent[m] = bills.sum(axis=1) - np.hstack(sales).sum(axis=1)
        return rent

    @property
    def congestion_rent(self) -> Array:
        rent: Array = self.rent_by_market.sum(axis=0)
        return rent

    @cached_property
    def services_by_market(self) -> Array:
        """Likewise by hour and device. What was scheduled is bought back at real time's value."""
        world, first = self.world, self.world.for_ftrs.devices
        paid = np.zeros((2, *first["mw"].shape))
        paid[0] = np.maximum(first["mw"] * first["price"], 0)
        if self.given.has_day_ahead:
            value = world.devices["price"] * world.of_lines("closed")[:, self.given.device_line]
            paid[1] = np.maximum(world.devices["mw"] * value, 0) - np.maximum(
                first["mw"] * value, 0
            )
        return np.where(self.given.device_form == "pfc", 0.0, paid)

    @property
    def service_payments(self) -> Array:
        paid: Array = self.services_by_market.sum(axis=0)
        return paid

    @property
    def rent_for_ftrs(self) -> Array:
        """By hour, in the market that settles them."""
        left: Array = self.rent_by_market[0] - self.services_by_market[0].sum(axis=1)
        return left

    @property
    def balancing(self) -> Array:
        """By month, balancing congestion less real time's service payments."""
        return self.given.by_month(self.rent_by_market[1] - self.services_by_market[1].sum(axis=1))

    @property
    def funds_balancing(self) -> Array:
        """By month, the part of that which the FTR fund bears."""
        return self.balancing * (self.given.scenario.ftr.balancing == "fund")

    @property
    def ledger(self) -> Sheet:
        """`cash`, and the part that load bears."""
        to_load = (self.balancing - self.funds_balancing)[:, None] * shares(self.load_mwh)
        return self.cash | ({"balancing": to_load} if self.given.has_day_ahead else {})

    @cached_property
    def _targets(self) -> tuple[Array, Array]:
        return targets(self.world.for_ftrs)

    @property
    def target_by_hour(self) -> Array:
        return self._targets[0]

    @property
    def target_by_right(self) -> Array:
        return self._targets[1]

    @cached_property
    def load_mwh(self) -> Array:
        return self._monthly(self._loads, self._served_mwh)

    def by_holder(self, amounts: Array) -> Array:
        rights = self.given.rights
        return self.given.by_month_and_agent(rights["month"], rights["holder"], amounts)

    def by_outage_owner(self) -> Array:
        """The hours' outage deficits, shared equally among the lines out or derated."""
        by_line = self.world.totals["deficit_outage"][:, None] * shares(
            self.world.for_ftrs.is_weakened
        )
        return self._monthly(self._line_owners, by_line)

    @property
    def _served_mwh(self) -> Array:
        return np.maximum(self.world.served_mw[:, self._has_load], BLACKOUT_MWH)

    def _monthly(self, owners: list[str], hourly: Array) -> Array:
        return total_at(self.given.agents, owners, self.given.by_month(hourly))

    def _from_load(self, owners: list[str], hourly: Array, load_mwh: Array) -> Array:
        charged = hourly.sum(axis=1, keepdims=True) * shares(load_mwh)
        net: Array = self._monthly(owners, hourly) - self._monthly(self._loads, charged)
        return net

    def _make_whole(self, margin: Array) -> Array:
        """Each day's losses and load are booked in its first hour."""
        dawns = np.arange(0, len(margin), 24)
        loss, load = np.zeros_like(margin), np.zeros_like(self._served_mwh)
        loss[dawns] = np.maximum(-np.add.reduceat(margin, dawns), 0)
        load[dawns] = np.add.reduceat(self._served_mwh, dawns)
        is_committed = ~each(self.given.case.units, "always_on", bool)
        return self._from_load(self._generators, loss * is_committed, load)

    @cached_property
    def _hourly_costs(self) -> list[tuple[str, list[str], Array]]:
        world, change = self.world, self.world.pfc_change
        is_adjusted = np.abs(change - hour_before(change)) > ADJUSTMENT
        shed = world.buses["shed_mw"][:, self._has_load]
        return [
            ("fuel", self._generators, self._running(world, offered=False)),
            ("starts", self._generators, self._starts(world)),
            ("wear", self._device_owners, self._services(offered=False) + self._charges),
            (
                "wear",
                self._pfc_owners,
                is_adjusted * each(self.given.case.pfcs, "wear_per_adjustment"),
            ),
            ("wear", self._line_owners, self._breakers),
            ("lost_load", self._loads, shed * self.given.scenario.penalties.lost_load),
        ]

    def _running(self, world: World, offered: bool) -> Array:
        given, units = self.given, self.given.case.units
        cost: Array = world.awards_mw.sum(axis=2) * each(units, "reserve_price_per_mwh")
        for g, unit in enumerate(units):
            prices = (
                given.offered("unit", unit.id)
                if offered
                else given.costs("unit", unit.id, unit.blocks)
            )
            at_minimum = unit.min_output_cost_per_h * given.fuel_index[:, g]
            blocks = _block_cost(unit.blocks, prices, world.of_units("mw")[:, g] - unit.min_mw)
            cost[:, g] += world.of_units("on")[:, g] * (at_minimum + blocks)
        return cost

    def _starts(self, world: World) -> Array:
        past, units = History(world), self.given.case.units
        cost: Array = past.stops * each(units, "shutdown_cost")
        for hour, g in np.argwhere(past.starts):
            kinds = units[g].start_costs
            reached = [kind.cost for kind in kinds if kind.hours_off <= past.hours_so[hour, g]]
            cost[hour, g] += max(reached, default=kinds[0].cost if kinds else 0)
        return cost

    @cached_property
    def _breakers(self) -> Array:
        cost: Array = operations(self.world) * self.given.scenario.switching.cost_per_operation
        return cost

    def _services(self, offered: bool) -> Array:
        """By hour and device, the cost of shifter steps and flowgate blocks."""
        given, devices = self.given, self.world.devices
        cost = np.zeros_like(devices["mw"])
        for d, shifter in enumerate(given.case.shifters, len(given.pfcs)):
            true = np.tile(each(shifter.steps, "price_per_mwh"), (len(cost), 1))
            prices = given.offered("shifter", shifter.id)[..., 0] if offered else true
            step = np.abs(devices["step"][:, d]).astype(int)
            cost[:, d] = np.abs(devices["mw"][:, d]) * prices[np.arange(len(cost)), step - 1]
        for d, gate in enumerate(given.case.flowgates, len(given.pfcs) + len(given.case.shifters)):
            offer = given.offered("flowgate", gate.id) if offered else None
            cost[:, d] = _block_cost(gate.blocks, offer, devices["mw"][:, d])
        return cost

    @cached_property
    def _charges(self) -> Array:
        """By hour and device, for changing step, and for reserved blocks that an outage used."""
        world, given, case = self.world, self.given, self.given.case
        step = world.devices["step"]
        per_change, per_use = np.zeros((2, len(given.devices)))
        per_change[given.devices.find([s.id for s in case.shifters])] = each(
            case.shifters, "change_cost"
        )
        per_use[given.devices.find([g.id for g in case.flowgates])] = each(
            case.flowgates, "use_price_per_mwh"
        )
        reserved = world.devices["mw"] * (given.device_form == "contingency")
        used = np.zeros_like(reserved)
        fails = world.line_fails[1:] & reserved[:-1].any(axis=1, keepdims=True)
        for hour, lost in np.argwhere(fails):
            grid = Grid(given.wiring, world.of_lines("closed")[hour])
            rest = grid.without(lost) or grid
            flows = rest.flows(world.injection_mw[[hour]], world.pushed_mw[[hour]])[0]
            over = (np.abs(flows) - given.emergency_mw * given.rating_share[hour])[
                given.device_line
            ]
            used[hour] = np.clip(over, used[hour], reserved[hour])
        charges: Array = (step != hour_before(step)) * per_change + used * per_use
        return charges

    @cached_property
    def _capital(self) -> Array:
        """By month and PFC: the annuity on its modules."""
        given, terms = self.given, self.given.scenario.devices
        rate, years = terms.pfc_return, terms.pfc_life_years
        annuity = rate + rate / ((1 + rate) ** years - 1) if rate else 1 / years
        years_passed = np.bincount(given.month_of)[:, None] / HOURS_PER_YEAR
        cost: Array = given.built["modules"] * each(given.case.pfcs, "module_cost") * annuity
        cost *= years_passed
        return cost
