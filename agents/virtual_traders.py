"""Virtual traders buy or sell in the day-ahead market, and reverse the trade in real time."""

from typing import NamedTuple, Self

import mesa
import numpy as np

from agents.participants import Participant
from agents.strategies.virtual import TradedDay, TradingDay, VirtualBid, VirtualStrategy
from market.arrays import Floats
from market.errors import InputError

SIGNS = {"sell": 1, "buy": -1}


class VirtualOrder(NamedTuple):
    """A bid that has been checked, by hour. Its `mw` are positive to sell, and negative to buy."""

    trader: str
    bus: int
    mw: Floats
    price_per_mwh: Floats


class VirtualTrader(Participant[VirtualStrategy]):
    """Its `twin` trades in the benchmark, and learns from the prices there alone."""

    STREAM = "VirtualTrader"

    def __init__(self, model: mesa.Model, name: str, strategy: VirtualStrategy, seed: int) -> None:
        super().__init__(model, name, strategy, seed)
        self.twin = super().imagined(seed)

    def imagined(self, seed: int) -> Self:
        other = super().imagined(seed)
        other.twin = Participant.imagined(self.twin, seed)
        return other

    def bid(self, day: TradingDay, hour: int, cap: float) -> list[VirtualOrder]:
        return [self._checked(bid, day, cap) for bid in self.strategy.bid(day, self.draws(hour))]

    def learn(self, past: TradedDay) -> None:
        self.strategy.learn(past)

    def _checked(self, bid: VirtualBid, day: TradingDay, cap: float) -> VirtualOrder:
        """Nobody may pay more than the cap to buy, or to sell."""
        who, hours = f"the strategy of {self.name}", len(day.times)
        if bid.side not in SIGNS:
            raise InputError(f"{who} gave a bid the side {bid.side!r}: it must be buy or sell")
        if bid.bus not in day.forecast.buses:
            raise InputError(f"{who} bid at {bid.bus!r}, which is no bus")
        try:
            mw, price = (
                np.broadcast_to(np.array(given, dtype=float), hours)
                for given in (bid.mw, bid.price_per_mwh)
            )
        except (TypeError, ValueError):
            raise InputError(
                f"{who} must give a bid's MW and price as one number, or one for each of the "
                f"day's {hours} hours"
            ) from None
        if not (np.isfinite([mw, price]).all() and (mw >= 0).all()):
            raise InputError(f"{who} must bid finite prices, and finite MW from 0 up")
        sign = SIGNS[bid.side]
        capped = np.maximum(price, -cap) if bid.side == "sell" else np.minimum(price, cap)
        return VirtualOrder(self.name, day.forecast.buses[bid.bus], sign * mw, capped)
