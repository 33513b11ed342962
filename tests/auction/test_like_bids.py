"""Many hedgers with one price and different sizes, as when a single constraint binds."""

from itertools import product

import numpy as np
import pytest

from market.case import Ftr
from market.ftr.auction import FtrBid, clear_auction
from market.problem import Rules, Security
from market.system import System
from scenarios.builtin import rts24

SYSTEM = System(rts24.build())
PLANTS = [("23", 272), ("13", 100), ("13", 99), ("13", 96), ("15", 138), ("16", 138), ("23", 138)]


def bids(seed):
    rng, hub = np.random.default_rng(seed), "hub:load"
    rows = [
        (hub, bus.id, bus.load_mw * 2 / 3, *((1250, 215) if bus.id in ("7", "8") else (-11, -25)))
        for bus in SYSTEM.case.buses
        if bus.load_mw
    ]
    rows += [(bus, hub, mw, 38, 25) for bus, mw in PLANTS]
    for near, far in 3 * list(product(("1", "10"), ("7", "8"))):
        rows += [(near, far, 1900, 216, -760_000), (far, near, 1900, -264, -760_000)]
    return [
        FtrBid(Ftr(holder="H", source=source, sink=sink, mw=mw), first * rng.normal(1, 0.01), last)
        for source, sink, mw, first, last in rows
    ]


@pytest.mark.parametrize("seed", [35, 49])
def test_each_gets_the_mw_at_which_its_curve_meets_the_price(seed):
    """With these, moving all tangents in every round went in circles."""
    auction = clear_auction(SYSTEM, Rules(Security(n_minus_1=True)), bids(seed))
    for bid, mw, price in zip(auction.bids, auction.mw, auction.price_per_mw, strict=True):
        share = np.clip((bid.price_per_mw - price) / bid.fall_per_mw, 0, 1)
        assert mw == pytest.approx(share * bid.right.mw, abs=0.01)
