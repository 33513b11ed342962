"""A trader who buys FTRs for less than it expects them to pay."""

import numpy as np
from numpy.random import Generator
from pydantic import Field

from agents.strategies.base import Holder, Outlook
from agents.strategies.beliefs import LearningBidder
from market.arrays import Floats
from market.case import Ftr
from market.ftr.auction import FtrBid

DOUBT_LEFT = 0.1
"""The share of its doubt that remains once it has seen a real month."""
LEAST_SPREAD_PER_MWH = 1e-6


class Speculator(LearningBidder):
    """Bids on `paths` random pairs of buses, from the cheaper to the dearer, less a `margin`.

    Congestion that it has not seen would raise prices where load exceeds generation, so it adds
    `doubt` times the mean price there. Its bids cost at most `budget` dollars a month even if all
    clear at their own price; without a budget, at most the whole system's energy bill.
    """

    paths: int = Field(default=100, ge=1, le=10_000)
    margin: float = Field(default=0.1, ge=0, lt=1)
    doubt: float = Field(default=0.15, ge=0, le=1)
    budget: float | None = Field(default=None, ge=0)

    def bid(self, holder: Holder, outlook: Outlook, rng: Generator) -> list[FtrBid]:
        self.learn_payout(outlook)
        buses = sorted(outlook.prices.buses)
        load_mw = np.maximum([outlook.load_mw[bus] for bus in buses], 0)
        price = self._expected_prices(buses, load_mw, outlook)
        drawn = rng.integers(len(buses), size=(self.paths, 2)).tolist()
        pairs = sorted({(a, b) if price[a] < price[b] else (b, a) for a, b in drawn})
        worth = {
            (buses[a], buses[b]): outlook.hours * float(price[b] - price[a]) * (1 - self.margin)
            for a, b in pairs
            if price[b] - price[a] > LEAST_SPREAD_PER_MWH
        }
        energy_bill = outlook.hours * float(np.abs(price) @ load_mw)
        budget = energy_bill if self.budget is None else self.budget
        if not (worth and budget):
            return []
        # Derating lowers its prices, and does not tempt it to ask for more MW.
        mw = budget / sum(worth.values())
        return [
            FtrBid(Ftr(holder=holder.id, source=source, sink=sink, mw=mw), self.after_derating(own))
            for (source, sink), own in worth.items()
        ]

    def _expected_prices(self, buses: list[str], load_mw: Floats, outlook: Outlook) -> Floats:
        seen = {bus: float(outlook.prices.at(bus).mean()) for bus in buses}
        price = np.array([self.expect(f"price at {bus}", seen[bus], outlook) for bus in buses])
        imports = load_mw > [outlook.capacity_mw[bus] for bus in buses]
        doubt = self.doubt * (1 if outlook.payout_ratio is None else DOUBT_LEFT)
        raised: Floats = price + doubt * np.abs(price).mean() * imports
        return raised
