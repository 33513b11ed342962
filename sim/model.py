"""The Mesa model. One step is one hour."""

import mesa
import pandas as pd

from agents.iso.dispatcher import Dispatcher, DispatchRules
from agents.iso.operator import Iso, Terms
from agents.iso.treasurer import MoneyRules, Treasurer
from agents.iso.zonal import ZonalDispatcher, ZonalTreasurer
from agents.population import Population, ftr_holders
from analysis.runs.journal import Journal, MonthEntry
from market.money.accounts import Accounts
from market.problem import Conditions
from market.solver import require_solver
from market.system import System
from scenarios import rules
from scenarios.setup import Setup
from scenarios.weather import Weather
from sim.strategies import ScenarioStrategies


class MarketModel(mesa.Model):  # type: ignore[misc]
    """What happens is noted in `journal`, for whoever runs the model to take away."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(rng=setup.scenario.seed)
        try:
            self._populate(setup)
        finally:
            # Mesa 3.3 numbers agents in a table by model, which would keep every model alive.
            getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def _populate(self, setup: Setup) -> None:
        scenario, system = setup.scenario, System(setup.case)
        require_solver(scenario.solver.name)
        self.setup, self.weather, self.journal = setup, Weather(setup), Journal()
        self.hour = 0
        self.months = setup.times[: setup.hours].strftime("%Y-%m")

        ftr, self._strategies = scenario.ftr, ScenarioStrategies(scenario.agents, setup.base)
        holders = []
        if setup.portfolio is None:
            holders = ftr_holders(
                setup.case, ftr.load_hedgers, ftr.generator_hedgers, ftr.speculators
            )
        self.population = Population(self, system, holders, self._strategies, scenario.seed)
        self._strategies.require_all_used()
        names = [holder.id for holder in holders] + [
            right.holder for right in setup.portfolio or ()
        ]
        self.iso = Iso(
            self,
            self.population,
            _dispatcher(system, setup),
            _treasurer(system, Accounts(setup.case, names), setup),
            Terms(scenario.market.offer_cap, rules.capital_recovery(scenario)),
        )

    def notes(self) -> tuple[str, ...]:
        """What the user should know of the inputs, with the SFT's verdict on a portfolio."""
        if self.setup.portfolio is None:
            return self.setup.notes
        return *self.setup.notes, self.iso.treasurer.portfolio_verdict(self._month_forecast(0))

    def step(self) -> None:
        hour, iso, journal, market = self.hour, self.iso, self.journal, self.setup.scenario.market
        month, now = self.months[hour], self.weather.actual(hour)
        horizon = market.plan_every_hours + market.lookahead_hours

        if hour == 0 or self.months[hour - 1] != month:
            iso.open_month(hour, int((self.months == month).sum()), self._month_forecast(hour))
        if hour % market.plan_every_hours == 0 or iso.dispatcher.is_surprised(hour, now):
            journal.note_plan(hour, *iso.plan(hour, self.weather.forecast(hour, horizon)))
        journal.hours.append(iso.clear_hour(hour, now, self.weather.lines_failing_after(hour)))

        self.hour += 1
        self.running = self.hour < self.setup.hours
        if self.is_between_days:
            iso.close_day()
        if not self.running or self.months[self.hour] != month:
            books, _ = iso.close_month()
            closed = iso.treasurer.month
            journal.months.append(
                MonthEntry(month, closed.register, books, iso.bulletin.modules, closed.border_mw)
            )

    def _month_forecast(self, hour: int) -> Conditions:
        """A plan's horizon, and at least a day. Today's outages say little of a whole month."""
        market = self.setup.scenario.market
        return self.weather.expected(
            hour, max(market.plan_every_hours + market.lookahead_hours, 24)
        )

    @property
    def is_between_days(self) -> bool:
        return self.hour % 24 == 0 or not self.running

    def roster(self) -> pd.DataFrame:
        """Every account, in the order of the books."""
        holders = {agent.name: agent.holder for agent in self.population.holders}
        rows = [
            {
                "agent": name,
                "role": str(role),
                "kind": holders[name].kind if name in holders else str(role),
                "hedges": (holders[name].hedges or "") if name in holders else "",
                "strategy": self._strategies.chosen.get(name, ""),
            }
            for name, role in self.iso.treasurer.accounts.roles.items()
        ]
        return pd.DataFrame(rows)


def _dispatcher(system: System, setup: Setup) -> Dispatcher:
    scenario = setup.scenario
    dispatch = DispatchRules(
        clearing=rules.clearing_rules(scenario),
        switching=rules.switching_rules(scenario, setup.case),
        plan_switching=scenario.switching.plan,
        plan_gap=scenario.solver.gap,
        capacity_margin=scenario.market.capacity_margin or 0.0,
    )
    if scenario.market.is_zonal:
        return ZonalDispatcher(system, dispatch, rules.zonal_rules(scenario))
    return Dispatcher(system, dispatch)


def _treasurer(system: System, accounts: Accounts, setup: Setup) -> Treasurer:
    scenario = setup.scenario
    money = MoneyRules(
        funding=rules.funding_options(scenario),
        portfolio=setup.portfolio,
        capacity_share=scenario.ftr.capacity_share,
        cost_per_operation=scenario.switching.cost_per_operation,
        adequacy=scenario.switching.adequacy,
        adequacy_window=scenario.switching.adequacy_window,
    )
    kind = ZonalTreasurer if scenario.market.is_zonal else Treasurer
    return kind(system, accounts, rules.clearing_rules(scenario), money)
