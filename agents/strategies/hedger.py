"""A load or a generator that buys FTRs against its own congestion risk."""

from numpy.random import Generator
from pydantic import Field

from agents.strategies.base import FtrStrategy, Holder, Outlook
from market.case import Ftr
from market.ftr.auction import FtrBid

COUNTERPARTS = 3


class Hedger(FtrStrategy):
    """A load bids from the largest generating buses to its own; a generator, to the largest loads.

    It pays the expected spread, and a premium of `risk_aversion` times the spread's deviation.
    """

    hedged_share: float = Field(default=1.0, ge=0)
    risk_aversion: float = Field(default=0.1, ge=0)

    def bid(self, holder: Holder, outlook: Outlook, rng: Generator) -> list[FtrBid]:
        if holder.bus is None:
            return []
        is_load = holder.kind == "load_hedger"
        sizes = outlook.capacity_mw if is_load else outlook.load_mw
        others = [bus for bus, mw in sizes.items() if mw > 0 and bus != holder.bus]
        others = sorted(others, key=lambda bus: (-sizes[bus], bus))[:COUNTERPARTS]
        exposed_mw = max(outlook.load_mw[holder.bus], 0) if is_load else holder.capacity_mw
        bids = []
        for other in others:
            source, sink = (other, holder.bus) if is_load else (holder.bus, other)
            spread = outlook.prices.spread(source, sink)
            mw = self.hedged_share * exposed_mw * sizes[other] / sum(sizes[bus] for bus in others)
            worth = spread.mean() + self.risk_aversion * spread.std()
            right = Ftr(holder=holder.id, source=source, sink=sink, mw=mw)
            bids.append(FtrBid(right, outlook.hours * float(worth)))
        return bids
