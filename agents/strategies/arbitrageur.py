"""The default virtual trader."""

import numpy as np
from numpy.random import Generator
from pydantic import Field

from agents.strategies.virtual import TradedDay, TradingDay, VirtualBid, VirtualStrategy

LIKE_HOURS = 5
ROOM = 4.0
"""What a great many traders would bid at a bus in all, as a multiple of a bus's mean load."""


class Arbitrageur(VirtualStrategy):
    """It buys below the real-time price that it expects at a bus, and sells above it.

    It expects real time to depart from the ISO's forecast as it did in the past hours whose
    forecast was most like this one's. Large bids would move prices by its errors. So it bids less
    the more those hours differ, from this one and from each other.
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
        forecast, past = day.forecast.lmp, np.array(self.forecasts)
        unlikeness = np.array([np.abs(past - lmp).mean(axis=1) for lmp in forecast]).round(6)
        like = np.argsort(unlikeness, axis=1, kind="stable")[:, :LIKE_HOURS]
        premiums = np.array(self.premiums)[like]
        # A median, so that one hour at a penalty price is not taken for the rule.
        premium = np.median(premiums, axis=1)
        doubt = np.take_along_axis(unlikeness, like, axis=1).mean(axis=1)
        doubt += np.abs(premiums - premium[:, None]).mean()
        mw = self._limit_mw(day) / (1 + doubt / self.doubt_per_mwh)
        expected, margin = forecast + premium, self.margin_per_mwh
        return [
            bid
            for bus, b in day.forecast.buses.items()
            for bid in (
                VirtualBid("buy", bus, mw, expected[:, b] - margin),
                VirtualBid("sell", bus, mw, expected[:, b] + margin),
            )
        ]

    def learn(self, past: TradedDay) -> None:
        forecast, hours = past.day.forecast.lmp, 24 * self.memory_days
        self.forecasts = [*forecast[::-1].tolist(), *self.forecasts][:hours]
        self.premiums = [*(past.real_time.lmp - forecast)[::-1].tolist(), *self.premiums][:hours]

    def _limit_mw(self, day: TradingDay) -> float:
        """Unless it is given, each of n traders takes 1/(n + 1) of the room, as Cournot's would."""
        room_mw = ROOM * float(np.maximum(day.load_mw, 0).mean())
        return room_mw / (day.traders + 1) if self.max_mw is None else self.max_mw
