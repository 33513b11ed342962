"""What a virtual trader sees, and how it bids."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from numpy.random import Generator

from agents.strategies.base import Prices, Strategy
from market.arrays import Floats


@dataclass(frozen=True)
class TradingDay:
    """The hours of a day-ahead market, and how many virtual `traders` it has.

    `forecast` has the prices that it would have without them. `load_mw` is by hour and bus.
    """

    times: tuple[datetime, ...]
    forecast: Prices
    load_mw: Floats
    traders: int


@dataclass(frozen=True)
class TradedDay:
    """How a day went. `profit` is the trader's own."""

    day: TradingDay
    day_ahead: Prices
    real_time: Prices
    profit: float


@dataclass(frozen=True)
class VirtualBid:
    """To buy day-ahead at this price or less, or to sell at it or more.

    `mw` and `price_per_mwh` are each one number for the day, or one for every hour.
    """

    side: Literal["buy", "sell"]
    bus: str
    mw: float | Floats
    price_per_mwh: float | Floats


class VirtualStrategy(Strategy):
    """This one stays out of the market."""

    def bid(self, day: TradingDay, rng: Generator) -> list[VirtualBid]:
        return []

    def learn(self, past: TradedDay) -> None:
        """Called as each day ends."""
