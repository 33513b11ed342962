"""The ISO as an agent: it asks the participants, clears, settles, and tells them how they did."""

from dataclasses import dataclass, field, replace

import mesa
import numpy as np

from agents.iso.dispatcher import Dispatcher
from agents.iso.treasurer import Treasurer
from agents.population import Population
from agents.strategies.base import Outlook, Prices
from market.arrays import Bools, Floats
from market.case import Pfc
from market.errors import InputError
from market.money.closing import ClosedMonth, MonthBooks
from market.outcome import PlanReport, SettledHour
from market.problem import Conditions, Offers
from market.system import System, total_by

HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Terms:
    """`capital_recovery` is a year's annuity on one dollar of a PFC's capital cost."""

    offer_cap: float
    capital_recovery: float


@dataclass
class Bulletin:
    """What the ISO has made public."""

    modules: list[int]
    lmp: list[Floats] = field(default_factory=list)
    load_mwh: Floats | float = 0.0
    payout_ratio: float | None = None


class Iso(mesa.Agent):  # type: ignore[misc]
    def __init__(
        self,
        model: mesa.Model,
        population: Population,
        dispatcher: Dispatcher,
        treasurer: Treasurer,
        terms: Terms,
    ) -> None:
        super().__init__(model)
        self.population, self.terms = population, terms
        self.dispatcher, self.treasurer = dispatcher, treasurer
        self.case = treasurer.system.case
        self.bulletin = Bulletin([pfc.modules for pfc in self.case.pfcs])

    def open_month(self, hour: int, hours: int, forecast: Conditions) -> None:
        """PFC owners build, holders bid, the auction clears, and PFC owners nominate."""
        outlook, owners = self._outlook(hours, forecast), self.population.pfc_owners
        modules = [
            owners[pfc.owner].modules(pfc, installed, self._module_cost(pfc, hours), outlook)
            for pfc, installed in zip(self.case.pfcs, self.bulletin.modules, strict=True)
        ]
        self.install(modules)
        bids = [bid for holder in self.population.holders for bid in holder.bid(outlook, hour)]
        paths = [owners[pfc.owner].nominate(self.case, pfc, outlook) for pfc in self.case.pfcs]
        self.treasurer.open_month(bids, paths, outlook.prices.lmp.mean(axis=0), forecast)
        self.bulletin = Bulletin(modules)

    def install(self, modules: list[int]) -> None:
        pfcs = tuple(
            pfc.with_modules(count) for pfc, count in zip(self.case.pfcs, modules, strict=True)
        )
        if pfcs != self.treasurer.system.case.pfcs:
            system = System(replace(self.case, pfcs=pfcs))
            self.dispatcher.use(system)
            self.treasurer.use(system)

    def plan(self, hour: int, forecast: Conditions) -> tuple[Offers, list[PlanReport]]:
        offers = Offers.at_cost(self.case)
        for seller in self.population.sellers:
            seller.offer(offers, hour, self.terms.offer_cap)
        return offers, self.dispatcher.plan(
            hour, self._as_bid(forecast), offers, self.treasurer.adequacy()
        )

    def clear_hour(
        self, hour: int, now: Conditions, failing_lines: Bools
    ) -> tuple[SettledHour, SettledHour]:
        cleared = self.dispatcher.clear(hour, self._as_bid(now), self.treasurer.adequacy())
        actual = cleared.actual
        self.bulletin.lmp.append(actual.clearing.lmp[0])
        self.bulletin.load_mwh = self.bulletin.load_mwh + actual.clearing.demand_mw[0]
        return self.treasurer.settle_hour(hour, cleared, failing_lines)

    def close_day(self) -> None:
        profit, at = self.treasurer.close_day(), self.treasurer.accounts.at
        for seller in self.population.sellers:
            seller.learn(float(profit[at[seller.name]]))
        self.dispatcher.forget()

    def close_month(self) -> tuple[MonthBooks, ClosedMonth]:
        hours, pfcs, modules = len(self.bulletin.lmp), self.case.pfcs, self.bulletin.modules
        capital = np.array([self._module_cost(pfc, hours) for pfc in pfcs]) * modules
        books, closed = self.treasurer.close_month(capital)
        self.bulletin.payout_ratio, profit = closed.actual.payout_ratio, closed.actual.profit
        for holder in self.population.holders:
            holder.learn(float(profit[self.treasurer.accounts.at[holder.name]]))
        for pfc, installed, income in zip(
            pfcs, modules, self.treasurer.pfc_income(closed), strict=True
        ):
            self.population.pfc_owners[pfc.owner].learn(pfc, installed, float(income), hours)
        return books, closed

    def _module_cost(self, pfc: Pfc, hours: int) -> float:
        return pfc.module_cost * self.terms.capital_recovery * hours / HOURS_PER_YEAR

    def _as_bid(self, conditions: Conditions) -> Conditions:
        demand_mw = conditions.demand_mw.copy()
        for load in self.population.loads:
            load.demand(demand_mw)
        if not np.isfinite(demand_mw).all():
            raise InputError("a load's strategy gave a demand that is not finite")
        return replace(conditions, demand_mw=demand_mw)

    def _outlook(self, hours: int, forecast: Conditions) -> Outlook:
        system, seen = self.treasurer.system, self.bulletin
        if seen.lmp:
            lmp, load_mw = np.array(seen.lmp), np.divide(seen.load_mwh, len(seen.lmp))
        else:
            lmp, load_mw = (
                self.dispatcher.forecast_prices(forecast),
                forecast.demand_mw.mean(axis=0),
            )
        buses, in_service = system.network.bus_at, [unit.in_service for unit in self.case.units]
        capacity_mw = total_by(system.fleet.bus, system.fleet.max_mw * in_service, len(buses))
        return Outlook(
            hours=hours,
            prices=Prices(buses, lmp),
            payout_ratio=seen.payout_ratio,
            capacity_mw=dict(zip(buses, capacity_mw.tolist(), strict=True)),
            load_mw=dict(zip(buses, load_mw.tolist(), strict=True)),
        )
