"""The ISO as an agent: it takes bids and offers, clears, settles, and publishes the results."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import mesa
import numpy as np
import pandas as pd

from agents.iso.counterfactuals import Counterfactuals
from agents.iso.dispatcher import Dispatcher
from agents.iso.samples import published, published_prices
from agents.iso.settlement import Settlement
from agents.iso.trial import foreseen
from agents.participants import EnergyOffer, Load, PfcMonth, ServiceOffer
from agents.strategies.base import Outlook
from market.arrays import Bools, Floats
from market.case import Ftr, Pfc
from market.clearing.hourly import PlanReport
from market.errors import InputError
from market.ftr.auction import FtrBid
from market.ftr.contracts import Contract
from market.ftr.holdings import Register
from market.problem import Conditions, Offers
from market.settlement.closing import MonthBooks
from market.settlement.contracts import sized_contracts
from market.settlement.hour import SettledHour
from market.settlement.surplus import split_surplus
from market.stages.design import Offering
from market.system import System, total_by

HOURS_PER_YEAR = 8760


@dataclass
class Bulletin:
    """What the ISO has made public."""

    modules: list[int]
    lmp: list[Floats] = field(default_factory=list)
    load_mwh: Floats | float = 0.0
    payout_ratio: float | None = None


class Iso(mesa.Agent):  # type: ignore[misc]
    """`capital_recovery` is a year's annuity on one dollar of a PFC's capital cost.

    `times` has the start of each hour of the run.
    """

    def __init__(
        self,
        model: mesa.Model,
        dispatcher: Dispatcher,
        settlement: Settlement,
        counterfactuals: Counterfactuals,
        capital_recovery: float,
        times: pd.DatetimeIndex,
    ) -> None:
        super().__init__(model)
        self.dispatcher, self.settlement, self.times = dispatcher, settlement, times
        self.case, self._capital_recovery = settlement.system.case, capital_recovery
        self.bulletin = Bulletin([pfc.modules for pfc in self.case.pfcs])
        self._counterfactuals = counterfactuals

    def pfcs_for(self, hours: int) -> list[PfcMonth]:
        """Each PFC's modules, and what one costs over so many hours."""
        return [
            PfcMonth(pfc, modules, self._module_cost(pfc, hours))
            for pfc, modules in zip(self.case.pfcs, self.bulletin.modules, strict=True)
        ]

    def build(self, modules: Mapping[str, int]) -> None:
        """A month begins, with so many modules at each PFC."""
        self.bulletin = Bulletin([modules[pfc.id] for pfc in self.case.pfcs])
        self.install_modules()

    def contracts(self, outlook: Outlook, offering: Offering, hub: str) -> tuple[Contract, ...]:
        """Sized on the outlook, and at its mean price at the hub."""
        weights = outlook.samples.weights
        price = float(weights @ outlook.samples.with_switching.prices.at(hub))
        hours = [hour.actual.dispatch for hour in offering.sample_hours]
        return sized_contracts(self.case, hours, weights, hub, price)

    def open_month(
        self,
        outlook: Outlook,
        offering: Offering,
        bids: Sequence[FtrBid],
        nominations: Mapping[str, Ftr],
        bid_anew: Callable[[Outlook], list[FtrBid]] | None,
    ) -> None:
        """The auction clears, and PFC owners' nominations come on top.

        `bids` stand as they are. `bid_anew` gives those that wait for trial auctions, if any do.
        """

        def clear(latest: list[FtrBid]) -> Register:
            return replace(
                self.settlement.allocate([*bids, *latest], offering),
                pfc_paths=[nominations[pfc.id] for pfc in self.case.pfcs],
                expected_lmp=outlook.prices.lmp.mean(axis=0),
                contracts=outlook.contracts,
            )

        self.settlement.open_month(
            foreseen(self.settlement, outlook, offering.sample_hours, bid_anew, clear)
            if bid_anew
            else clear([])
        )

    def install_modules(self) -> None:
        pfcs = tuple(map(Pfc.with_modules, self.case.pfcs, self.bulletin.modules))
        if pfcs != self.settlement.system.case.pfcs:
            system = System(replace(self.case, pfcs=pfcs))
            self.dispatcher.use(system)
            self.settlement.use(system)

    def offers(
        self,
        energy: Sequence[EnergyOffer],
        services: Sequence[ServiceOffer],
        fuel_index: Floats,
        cap: float,
    ) -> Offers:
        offers = replace(Offers.at_cost(self.case), fuel_index=fuel_index, cap=cap)
        for blocks, first_price, last_price in energy:
            offers.block_price[blocks], offers.block_end_price[blocks] = first_price, last_price
        for blocks, block_price, steps, step_price in services:
            offers.flowgate_price[blocks], offers.step_price[steps] = block_price, step_price
        return offers

    def plan(self, hour: int, forecast: Conditions, offers: Offers) -> list[PlanReport]:
        """With a day-ahead market, a plan that is made after midnight serves real time only."""
        bears_on_ftrs = hour % 24 == 0 or not self.settlement.design.day_ahead
        may_harm_ftrs = bears_on_ftrs and self.dispatcher.rules.plan_switching != "static"
        adequacy = self.settlement.adequacy(self.times[hour]) if may_harm_ftrs else None
        return self.dispatcher.plan(hour, forecast, offers, adequacy)

    def clear_hour(
        self, hour: int, now: Conditions, failing_lines: Bools
    ) -> tuple[SettledHour, SettledHour]:
        time = self.times[hour]
        cleared = self.dispatcher.clear(hour, now, self.settlement.adequacy(time))
        self.bulletin.lmp.append(cleared.actual.for_ftrs.lmp[0])
        self.bulletin.load_mwh = self.bulletin.load_mwh + cleared.actual.dispatch.demand_mw[0]
        actual, benchmark = self.settlement.settle_hour(hour, time, cleared, failing_lines)
        holdings = self.settlement.holdings
        steps = self._counterfactuals.steps(cleared, holdings.register.grid)
        return replace(actual, surplus=split_surplus(holdings, steps, time)), benchmark

    def close_day(self) -> dict[str, float]:
        """Returns each account's profit over the day."""
        self.dispatcher.forget()
        self._counterfactuals.forget()
        return self._by_name(self.settlement.close_day())

    def close_month(self) -> tuple[MonthBooks, dict[str, float], dict[str, float]]:
        """Returns the books, each account's profit, and each PFC's income."""
        built = self.pfcs_for(len(self.bulletin.lmp))
        books, closed = self.settlement.close_month(
            np.array([pfc.cost_per_module * pfc.modules for pfc in built])
        )
        self.bulletin.payout_ratio, income = (
            closed.actual.payout_ratio,
            self.settlement.pfc_income(closed),
        )
        by_pfc = dict(zip((pfc.id for pfc in self.case.pfcs), income.tolist(), strict=True))
        return books, self._by_name(closed.actual.profit), by_pfc

    def _by_name(self, amounts: Floats) -> dict[str, float]:
        return dict(zip(self.settlement.accounts.at, amounts.tolist(), strict=True))

    def _module_cost(self, pfc: Pfc, hours: int) -> float:
        return pfc.module_cost * self._capital_recovery * hours / HOURS_PER_YEAR

    def outlook(self, offering: Offering) -> Outlook:
        system, seen, forecast = self.settlement.system, self.bulletin, offering.forecast
        if seen.lmp:
            lmp, load_mw = np.array(seen.lmp), np.divide(seen.load_mwh, len(seen.lmp))
        else:
            lmp, load_mw = (self.dispatcher.forecast_lmp(forecast), forecast.demand_mw.mean(axis=0))
        sample, funding = offering.sample, self.settlement.money.funding
        buses, in_service = system.network.bus_at, [unit.in_service for unit in self.case.units]
        capacity_mw = total_by(system.fleet.bus, system.fleet.max_mw * in_service, len(buses))
        return Outlook(
            hours=len(offering.times),
            prices=published_prices(system, lmp),
            payout_ratio=seen.payout_ratio,
            capacity_mw=dict(zip(buses, capacity_mw.tolist(), strict=True)),
            load_mw=dict(zip(buses, load_mw.tolist(), strict=True)),
            _simulate=cache(lambda: published(system, sample(), funding)) if sample else None,
        )


def as_bid(conditions: Conditions, loads: Iterable[Load]) -> Conditions:
    """With the demand that the loads choose, given what they need."""
    demand_mw = conditions.demand_mw.copy()
    for load in loads:
        demand_mw[:, load.bus] = load.demand(conditions.demand_mw[:, load.bus].copy())
    if not np.isfinite(demand_mw).all():
        raise InputError("a load's strategy gave a demand that is not finite")
    return replace(conditions, demand_mw=demand_mw)
