"""A financial trader who buys and sells the congestion that the outlook shows."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
from numpy.random import Generator
from pydantic import Field

from agents.strategies.base import Holder, Outlook
from agents.strategies.valuation import OutlookBidder
from market.case import Ftr
from market.ftr.auction import FtrBid

BUSES_EACH_END = 2
LEAST_SPREAD_PER_MWH = 1e-3


class Trader(OutlookBidder):
    """Bids both ways on the paths that most load each of the outlook's dearest `constraints`.

    Its stake is its `capital`, or else the month's expected rent. Risk sizes its positions: the
    system's mean load, for which it bids on each path, is only a bound.
    """

    constraints: int = Field(default=10, ge=1, le=1000)
    margin: float = Field(default=0.1, ge=0, lt=1)
    capital: float | None = Field(default=None, gt=0)

    def bid(self, holder: Holder, outlook: Outlook, rng: Generator) -> list[FtrBid]:
        expected, weights = outlook.samples.with_switching, outlook.samples.weights
        dearest = sorted(expected.congestion.values(), key=lambda own: -np.ptp([*own.values()]))
        paths = {path for by_bus in dearest[: self.constraints] for path in _loading(by_bus)}
        mw = sum(max(float(weights @ load), 0) for load in expected.load_mw.values())
        rights = [
            Ftr(holder=holder.id, source=source, sink=sink, mw=mw)
            for source, sink in sorted(paths | {path[::-1] for path in paths})
        ]
        stake = self.capital or outlook.hours * abs(float(weights @ expected.rent))
        return self.curves(rights, outlook, stake, margin=self.margin)


def _loading(price_at: Mapping[str, float]) -> Iterator[tuple[str, str]]:
    """From the buses whose prices a constraint lowers most, to those that it raises most."""
    least, width = min(price_at.values()), np.ptp([*price_at.values()])
    if width > LEAST_SPREAD_PER_MWH:
        # Buses that the constraint cannot tell apart go by name, and not by rounding errors.
        place = {bus: round((price - least) / width, 6) for bus, price in price_at.items()}
        ranked = sorted(place, key=lambda bus: (place[bus], bus))
        ends = product(ranked[:BUSES_EACH_END], ranked[-BUSES_EACH_END:])
        yield from ((source, sink) for source, sink in ends if place[source] < place[sink])
