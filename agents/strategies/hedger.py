"""A load or a generator that buys FTRs against its own congestion risk."""

from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from agents.strategies.base import Holder, Outlook
from agents.strategies.beliefs import LearningBidder
from market.case import Ftr
from market.ftr.auction import FtrBid

COUNTERPARTS = 3


class Hedger(LearningBidder):
    """A load bids from the largest generating buses to its own; a generator, to the largest loads.

    It pays the expected target, and a premium of `risk_aversion` times its hourly deviation.
    """

    hedged_share: float = Field(default=1.0, ge=0)
    risk_aversion: float = Field(default=0.1, ge=0)
    kind: Literal["obligation", "option"] = "obligation"

    def bid(self, holder: Holder, outlook: Outlook, rng: Generator) -> list[FtrBid]:
        self.learn_payout(outlook)
        return [
            FtrBid(right, outlook.hours * self._worth_per_mwh(right, outlook))
            for right in self._wanted(holder, outlook)
        ]

    def _wanted(self, holder: Holder, outlook: Outlook) -> list[Ftr]:
        if holder.bus is None:
            return []
        is_load = holder.kind == "load_hedger"
        sizes = outlook.capacity_mw if is_load else outlook.load_mw
        others = [bus for bus, mw in sizes.items() if mw > 0 and bus != holder.bus]
        others = sorted(others, key=lambda bus: (-sizes[bus], bus))[:COUNTERPARTS]
        exposed_mw = max(outlook.load_mw[holder.bus], 0) if is_load else holder.capacity_mw
        return [
            Ftr(
                holder=holder.id,
                source=other if is_load else holder.bus,
                sink=holder.bus if is_load else other,
                mw=self.hedged_share * exposed_mw * sizes[other] / sum(sizes[b] for b in others),
                kind=self.kind,
            )
            for other in others
        ]

    def _worth_per_mwh(self, right: Ftr, outlook: Outlook) -> float:
        target = outlook.prices.spread(right.source, right.sink)
        if right.kind == "option":
            target = np.maximum(target, 0)
        path = f"{right.source} to {right.sink}"
        mean = self.expect(f"mean {path}", float(target.mean()), outlook)
        deviation = self.expect(f"deviation {path}", float(target.std()), outlook)
        return self.after_derating(mean + self.risk_aversion * deviation)
