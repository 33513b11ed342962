"""One day of the day-ahead market: the ISO takes virtual bids, clears, and publishes the result."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from agents.iso.dispatcher import NO_BIDS, AdequacyAfter, Dispatcher, Trading
from agents.iso.samples import published_prices
from agents.strategies.base import Prices
from agents.strategies.virtual import TradedDay, TradingDay
from agents.virtual_traders import VirtualOrder, VirtualTrader
from market.clearing.hourly import PlanReport
from market.clearing.result import Clearing
from market.network.limits import TOLERANCE_MW
from market.problem import Conditions, VirtualBids
from market.settlement.virtuals import virtual_profits
from market.stages.design import Outcome


class DayAhead:
    """For the `times` from `hour` on. The `forecast` goes on as far as a plan of that day looks.

    What comes in pairs is of the market, and of the benchmark.
    """

    def __init__(
        self,
        dispatcher: Dispatcher,
        traders: Iterable[VirtualTrader],
        hour: int,
        times: pd.DatetimeIndex,
        forecast: Conditions,
    ) -> None:
        self._dispatcher, self._system = dispatcher, dispatcher.system
        self._hour, self._times, self._forecast = hour, times, forecast
        self._traders = (own := list(traders)), [trader.twin for trader in own]
        self._days: list[TradingDay] = []

    def clear(
        self, cap: float, adequacy: AdequacyAfter = lambda earlier: None, repairs: bool = True
    ) -> list[PlanReport]:
        """Where there are traders, a first clearing without them gives their forecast of prices."""
        schedule = partial(self._dispatcher.schedule, self._hour, self._forecast, adequacy)
        bids = [NO_BIDS] * len(self._times)
        if self._traders[0]:
            hours = schedule(bids, repairs=False).hours.values()
            self._days = [
                self._trading_day([hour.actual.dispatch for hour in hours]),
                self._trading_day([hour.benchmark.dispatch for hour in hours]),
            ]
            market, benchmark = (
                self._by_hour([order for own in traders for order in own.bid(day, self._hour, cap)])
                for traders, day in zip(self._traders, self._days, strict=True)
            )
            opened = [hour.actual.dispatch.opened[0] for hour in hours]
            bids = list(map(Trading, market, benchmark, opened))
        self._dispatcher.adopt(scheduled := schedule(bids, repairs))
        return scheduled.plans

    def publish(self, hours: Sequence[tuple[Outcome, Outcome]]) -> None:
        """The day is over, and the traders learn from it."""
        for world, day in enumerate(self._days):
            outcomes = [pair[world] for pair in hours]
            day_ahead = self._prices([outcome.for_ftrs for outcome in outcomes])
            real_time = self._prices([outcome.dispatch for outcome in outcomes])
            profits = [virtual_profits(outcome) for outcome in outcomes]
            for trader in self._traders[world]:
                profit = sum(by_name.get(trader.name, 0.0) for by_name in profits)
                trader.learn(TradedDay(day, day_ahead, real_time, profit))

    def _prices(self, hours: Sequence[Clearing]) -> Prices:
        return published_prices(self._system, np.vstack([hour.lmp for hour in hours]))

    def _trading_day(self, hours: Sequence[Clearing]) -> TradingDay:
        times, load_mw = self._times.to_pydatetime(), np.vstack([h.demand_mw for h in hours])
        return TradingDay(tuple(times), self._prices(hours), load_mw, len(self._traders[0]))

    def _by_hour(self, orders: Sequence[VirtualOrder]) -> list[VirtualBids | None]:
        """A bus that is cut off from all load has no price to trade at."""
        hours: list[VirtualBids | None] = [None] * len(self._times)
        if not orders:
            return hours
        traders, bus, mw, price = (np.array(column) for column in zip(*orders, strict=True))
        for t in range(len(hours)):
            island = self._system.topology(self._forecast.line_available[t]).island
            load_mw = np.bincount(island, np.maximum(self._forecast.demand_mw[t], 0))[island[bus]]
            if (taken := (np.abs(mw[:, t]) > TOLERANCE_MW) & (load_mw > TOLERANCE_MW)).any():
                names = tuple(traders[taken].tolist())
                hours[t] = VirtualBids(names, bus[taken], mw[taken, t], price[taken, t])
        return hours
