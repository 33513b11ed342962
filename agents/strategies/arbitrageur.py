"""The default virtual trader."""

import numpy as np
from numpy.random import Generator
from pydantic import Field

from agents.strategies.virtual import TradedDay, TradingDay, VirtualBid, VirtualStrategy
from market.arrays import Floats

LIKE_HOURS = 5
ROOM = 4.0
"""What a great many traders would bid at a bus in all, as a multiple of a bus's mean load."""


class Arbitrageur(VirtualStrategy):
    """It buys below the real-time price that it expects at a bus, and sells above it.

    It expects real time to depart from the ISO's forecast as it did in the past hours whose
    forecast was most like this one's. It bids its whole limit only where those hours agree, and
    half of it when they differ by `doubt_per_mwh`: large bids would move prices by its errors.
    """

    max_mw: float | None = Field(default=None, ge=0)
    margin_per_mwh: float = Field(default=0.1, gt=0)
    doubt_per_mwh: float = Field(default=0.03, gt=0)
    memory_days: int = Field(default=7, ge=1)
    forecasts: list[list[float]] = Field(default_factory=list)
    premiums: list[list[float]] = Field(default_factory=list)
    """Each is by hour, the latest first, and by bus. A premium is real time less the forecast."""

    def bid(self, day: TradingDay, rng: Generator) -> list[VirtualBid]:
        if not self.forecasts:
            return []
        premiums = self._in_like_hours(day.forecast.lmp)
        # A median, so that one hour at a penalty price is not taken for the rule.
        premium = np.median(premiums, axis=1)
        expected, doubt = day.forecast.lmp + premium, np.abs(premiums - premium[:, None]).mean()
        mw = self._limit_mw(day) / (1 + float(doubt) / self.doubt_per_mwh)
        return [
            VirtualBid(side, bus, mw, expected[:, b] + sign * self.margin_per_mwh)
            for bus, b in day.forecast.buses.items()
            for side, sign in (("buy", -1), ("sell", 1))
        ]

    def learn(self, past: TradedDay) -> None:
        forecast, hours = past.day.forecast.lmp, 24 * self.memory_days
        self.forecasts = [*forecast[::-1].tolist(), *self.forecasts][:hours]
        self.premiums = [*(past.real_time.lmp - forecast)[::-1].tolist(), *self.premiums][:hours]

    def _in_like_hours(self, forecast: Floats) -> Floats:
        """The premiums by hour of the day, like hour and bus. A tie goes to the latest."""
        past = np.array(self.forecasts)
        unlikeness = np.array([np.abs(past - lmp).mean(axis=1) for lmp in forecast]).round(6)
        like = np.argsort(unlikeness, axis=1, kind="stable")[:, :LIKE_HOURS]
        premiums: Floats = np.array(self.premiums)[like]
        return premiums

    def _limit_mw(self, day: TradingDay) -> float:
        """Unless it is given, each of n traders takes 1/(n + 1) of the room, as Cournot's would."""
        room_mw = ROOM * float(np.maximum(day.load_mw, 0).mean())
        return room_mw / (day.traders + 1) if self.max_mw is None else self.max_mw
