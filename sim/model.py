"""The Mesa model. One step is one hour."""

from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import mesa
import pandas as pd

from agents.iso.cache import DispatchCache
from agents.iso.counterfactuals import Counterfactuals
from agents.iso.day_ahead import DayAhead
from agents.iso.dispatcher import Dispatcher, DispatchRules
from agents.iso.operator import Iso, as_bid
from agents.iso.settlement import MoneyRules, Settlement
from agents.participants import (
    FtrHolder,
    Generator,
    Load,
    Participant,
    PfcOwner,
    Seller,
    TransmissionOwner,
)
from agents.population import add_virtual_traders, ftr_holders, populate
from agents.strategies.base import Outlook
from agents.strategies.contract_hedger import ContractHedger
from agents.strategies.valuation import OutlookBidder
from agents.virtual_traders import VirtualTrader
from analysis.runs.journal import Journal, MonthEntry
from analysis.runs.settlement import firms
from market.errors import InputError
from market.ftr.auction import FtrBid
from market.ftr.months import bids_for_month
from market.ftr.sft import SftGrid
from market.problem import Conditions
from market.settlement.accounts import Accounts
from market.solver import require_solver
from market.stages.design import Offering, SampleHour
from market.system import System
from scenarios import rules
from scenarios.setup import ScenarioSource, Setup, load_setup
from scenarios.weather import Weather
from sim.notices import warn_of_inputs
from sim.outlook import sample_hours, weighted
from sim.strategies import ScenarioStrategies

REPORTERS = {
    "time": lambda model: model.setup.times[model.latest.hour],
    "load_mw": lambda model: float(model.latest.outcome.dispatch.demand_mw.sum()),
    "production_cost": lambda model: model.latest.production_cost,
    "benchmark_cost": lambda model: model.journal.hours[-1][1].production_cost,
    "congestion_rent": lambda model: model.latest.congestion_rent,
    "balancing_congestion": lambda model: model.latest.balancing.congestion,
    "ftr_target": lambda model: model.latest.ftr_target,
    "lines_opened": lambda model: len(model.latest.outcome.dispatch.opened[0]),
    "shed_mw": lambda model: float(model.latest.outcome.dispatch.shed_mw.sum()),
    "penalty": lambda model: model.latest.outcome.dispatch.penalty,
    "status": lambda model: str(model.latest.outcome.choice.status),
}


class MarketModel(mesa.Model):  # type: ignore[misc]
    """A scenario, to be stepped while it is `running`. Its `datacollector` has a row an hour.

    `journal` has all that has happened so far today, for whoever writes the run's tables.
    """

    running: bool

    def __init__(
        self,
        scenario: ScenarioSource | Setup,
        settings: Mapping[str, Any] | None = None,
        *,
        _cache: DispatchCache | None = None,
    ) -> None:
        setup = scenario if isinstance(scenario, Setup) else load_setup(scenario, settings)
        super().__init__(rng=setup.scenario.seed)
        require_solver(setup.scenario.solver.name)
        self.setup, self.weather, self.journal = setup, Weather(setup), Journal()
        self.hour, self.months = 0, setup.times[: setup.hours].strftime("%Y-%m")
        self._strategies = ScenarioStrategies(setup.scenario, setup.base)
        try:
            self.iso = self._add_agents(_cache)
        finally:
            # Mesa 3.3 numbers agents in a table by model, which would keep every model alive.
            getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self.participants, self.sellers, self.generators, self.transmission_owners = (
            self.agents.select(agent_type=role)
            for role in (Participant, Seller, Generator, TransmissionOwner)
        )
        self.loads, self.pfc_owners, self.ftr_holders, self.virtual_traders = (
            self.agents.select(agent_type=role)
            for role in (Load, PfcOwner, FtrHolder, VirtualTrader)
        )
        self._day_ahead: DayAhead | None = None
        self.datacollector = mesa.DataCollector(model_reporters=REPORTERS)
        if setup is not scenario:
            warn_of_inputs(self.notes())

    def step(self) -> None:
        if not self.running:
            raise InputError(f"the scenario's {self.hour} hours have all been simulated")
        hour, iso = self.hour, self.iso
        month, now = self.months[hour], self.weather.actual(hour)
        if hour % 24 == 0:
            self.journal = Journal()
        if hour == 0 or self.months[hour - 1] != month:
            self._open_month(month)

        self.plan_if_due(now)
        if hour % 24 == 0 and iso.settlement.design.day_ahead:
            self._clear_day_ahead()
        settled = iso.clear_hour(
            hour, as_bid(now, self.loads), self.weather.lines_failing_after(hour)
        )
        self.journal.hours.append(settled)
        self.latest = settled[0]
        self.datacollector.collect(self)

        self.hour += 1
        self.running = self.hour < self.setup.hours
        if self.is_between_days:
            self.sellers.do("learn", iso.close_day())
            if self._day_ahead:
                self._day_ahead.publish([(a.outcome, b.outcome) for a, b in self.journal.hours])
        if not self.running or self.months[self.hour] != month:
            self._close_month(month)

    def plan_if_due(self, now: Conditions) -> bool:
        """On schedule, or after a failure: sellers offer, and the ISO commits units."""
        hour, iso, market = self.hour, self.iso, self.setup.scenario.market
        if hour % market.plan_every_hours and not iso.dispatcher.is_surprised(hour, now):
            return False
        cap, fuel_index = market.offer_cap, now.fuel_index.ravel()
        offers = iso.offers(
            self.generators.map("offer", hour, cap, fuel_index),
            self.transmission_owners.map("offer", hour, cap),
            fuel_index,
            cap,
        )
        forecast = as_bid(self.weather.forecast(hour, market.plan_hours), self.loads)
        self.journal.note_plan(hour, offers, iso.plan(hour, forecast, offers))
        return True

    def _clear_day_ahead(self) -> None:
        hour, iso, market = self.hour, self.iso, self.setup.scenario.market
        times = self.setup.times[hour : min(hour + 24, self.setup.hours)]
        forecast = as_bid(self.weather.forecast(hour, 24 + market.plan_hours), self.loads)
        self._day_ahead = DayAhead(iso.dispatcher, self.virtual_traders, hour, times, forecast)
        adequacy = partial(iso.settlement.adequacy, times[0])
        self.journal.plans += self._day_ahead.clear(market.offer_cap, adequacy)

    def _open_month(self, month: str) -> None:
        times = self.setup.times[: self.setup.hours][self.months == month]
        hours, offering = len(times), self._offering(self.hour, times)
        if (ftr := self.setup.scenario.ftr).outlook_days:
            sample = cache(partial(self._sample, range(self.hour, self.hour + hours)))
            offering = replace(offering, sample=sample, topologies=ftr.auction_topologies)
        outlook = self.iso.outlook(offering)
        self.iso.build(ChainMap(*self.pfc_owners.map("build", self.iso.pfcs_for(hours), outlook)))
        is_hedged = any(isinstance(own.strategy, ContractHedger) for own in self.ftr_holders)
        if is_hedged or ftr.auction_revenue == "arr":
            contracts = self.iso.contracts(outlook, offering, ftr.contract_hub)
            outlook = replace(outlook, contracts=contracts if is_hedged else ())
            if ftr.auction_revenue == "arr":
                legs = [contract.leg(contract.party) for contract in contracts if contract.mw > 0]
                offering = replace(offering, nominated=legs)

        def bids(holders: Iterable[FtrHolder], shown: Outlook) -> list[FtrBid]:
            return [bid for holder in holders for bid in holder.bid(shown, self.hour)]

        waiting = [own for own in self.ftr_holders if isinstance(own.strategy, OutlookBidder)]
        standing = bids((own for own in self.ftr_holders if own not in waiting), outlook)
        standing += bids_for_month(self.setup.bids, times)
        nominations = ChainMap(*self.pfc_owners.map("nominate", outlook))
        self.journal.ftr_bids = standing

        def bid_anew(shown: Outlook) -> list[FtrBid]:
            self.journal.ftr_bids = standing + (latest := bids(waiting, shown))
            return latest

        self.iso.open_month(outlook, offering, standing, nominations, bid_anew if waiting else None)

    def _close_month(self, month: str) -> None:
        iso, hours = self.iso, int((self.months == month).sum())
        books, profits, pfc_income = iso.close_month()
        self.ftr_holders.do("learn", profits)
        self.pfc_owners.do("learn", iso.pfcs_for(hours), pfc_income, hours)
        entry = MonthEntry(month, iso.settlement.month.register, books, iso.bulletin.modules)
        self.journal.months.append(entry)

    def _sample(self, month: range) -> list[SampleHour]:
        agents = self.generators, self.transmission_owners, self.loads, self.virtual_traders
        hours = sample_hours(self.setup, self.weather, self.iso, agents, month)
        timed = [SampleHour(self.setup.times[t], own.actual, own.benchmark) for t, own in hours]
        return weighted(timed, len(month[::24]))

    def _offering(self, hour: int, times: pd.DatetimeIndex) -> Offering:
        """The forecast is for a plan's horizon, and at least a day, with nothing failed."""
        horizon = max(self.setup.scenario.market.plan_hours, 24)
        return Offering(times, self.auction_grid(hour), self.weather.expected(hour, horizon))

    def auction_grid(self, hour: int) -> SftGrid:
        """Of the month that this hour opens."""
        known = self.weather.auction_grid(hour)
        return SftGrid(known.line_available[0], known.line_rating_share[0])

    @property
    def is_between_days(self) -> bool:
        return self.hour % 24 == 0 or not self.running

    def notes(self) -> tuple[str, ...]:
        """What the user should know of the inputs, with the SFT's verdict on a portfolio."""
        notes = *self.setup.notes, *self._strategies.notes
        if self.setup.portfolio is None:
            return notes
        offering = self._offering(0, self.setup.times[: self.setup.hours])
        return *notes, self.iso.settlement.portfolio_verdict(offering)

    def roster(self) -> pd.DataFrame:
        """Every account, in the order of the books."""
        holders = {agent.name: agent.holder for agent in self.ftr_holders}
        rows = [
            {
                "agent": name,
                "role": str(role),
                "kind": holders[name].kind if name in holders else str(role),
                "hedges": (holders[name].hedges or "") if name in holders else "",
                "strategy": self._strategies.chosen.get(name, ""),
            }
            for name, role in self.iso.settlement.accounts.roles.items()
        ]
        return pd.DataFrame(rows).assign(firm=firms)

    def _add_agents(self, shared: DispatchCache | None) -> Iso:
        setup, scenario, system = self.setup, self.setup.scenario, System(self.setup.case)
        ftr, switching, holders = scenario.ftr, scenario.switching, []
        if setup.portfolio is None:
            counts = ftr.load_hedgers, ftr.generator_hedgers, ftr.speculators
            holders = ftr_holders(setup.case, *counts, units_fail=scenario.outages.enabled)
        populate(self, system, holders, self._strategies, scenario.seed)
        count = scenario.market.virtual_traders
        traders = add_virtual_traders(self, count, self._strategies, scenario.seed)
        self._strategies.require_all_used()
        names = [*(holder.id for holder in holders), *setup.holders]
        design, clearing = rules.design(scenario), rules.clearing_rules(scenario)
        dispatch = DispatchRules(
            design,
            clearing,
            rules.switching_rules(scenario, setup.case),
            plan_switching=switching.plan,
            plan_gap=scenario.solver.gap,
            capacity_margin=scenario.market.capacity_margin or 0.0,
            plan_every_hours=scenario.market.plan_every_hours,
            plan_hours=scenario.market.plan_hours,
        )
        money = MoneyRules(
            funding=rules.funding_options(scenario),
            portfolio=setup.portfolio,
            capacity_share=ftr.capacity_share,
            cost_per_operation=switching.cost_per_operation,
            adequacy=switching.adequacy,
            adequacy_window=switching.adequacy_window,
        )
        accounts = Accounts(setup.case, names, traders)
        settlement = Settlement(system, accounts, design, clearing, money)
        dispatcher = Dispatcher(system, dispatch, shared)
        counterfactuals = Counterfactuals(system, design, clearing, shared)
        recovery = rules.capital_recovery(scenario)
        return Iso(self, dispatcher, settlement, counterfactuals, recovery, setup.times)
