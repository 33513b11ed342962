"""A trader who buys FTRs for less than it expects them to pay."""

from numpy.random import Generator
from pydantic import Field

from agents.strategies.base import FtrStrategy, Holder, Outlook
from market.case import Ftr
from market.ftr.auction import FtrBid

PATHS_LOOKED_AT = 40


class Speculator(FtrStrategy):
    """Looks at random paths, and bids for the widest spreads, each for a share of system load."""

    paths: int = Field(default=8, ge=1, le=PATHS_LOOKED_AT)
    load_share: float = Field(default=0.1, gt=0)
    margin: float = Field(default=0.1, ge=0, lt=1)

    def bid(self, holder: Holder, outlook: Outlook, rng: Generator) -> list[FtrBid]:
        buses = sorted(outlook.prices.buses)
        pairs = {
            (buses[a], buses[b]) for a, b in rng.integers(len(buses), size=(PATHS_LOOKED_AT, 2))
        }
        worth = {pair: float(outlook.prices.spread(*pair).mean()) for pair in sorted(pairs)}
        mw = self.load_share * max(sum(outlook.load_mw.values()), 0)
        return [
            FtrBid(
                Ftr(holder=holder.id, source=source, sink=sink, mw=mw),
                outlook.hours * worth[source, sink] * (1 - 2 * self.margin * rng.random()),
            )
            for source, sink in sorted(worth, key=lambda pair: -worth[pair])[: self.paths]
            if worth[source, sink] > 1e-6
        ]
