"""What a month's auction sold, and what its bidders thought that worth."""

from collections.abc import Container, Sequence

import numpy as np

from market.case import Ftr
from market.ftr.auction import Auction, Award, FtrBid
from market.ftr.holdings import Register


def auction_figures(
    bids: Sequence[FtrBid], register: Register, hedgers: Container[str]
) -> dict[str, float]:
    """Those that a run gives as a mean over its months. Counterflow counts like any other right."""
    sold = [award.right for award in register.awards if award.origin == "auction"]
    return {
        "sold_mw": sum(right.sign * right.mw for right in sold),
        "hedge_bid_mw": sum(bid.right.mw for bid in bids if bid.right.holder in hedgers),
        "hedge_sold_mw": sum(right.mw for right in sold if right.holder in hedgers),
        "auction_topologies": len(register.grid.topologies),
        "trial_gap": register.trial_gaps[-1] if register.trial_gaps else 0.0,
    }


def bid_value(bids: Sequence[FtrBid], awards: Sequence[Award]) -> float:
    """The area under the awarded bids: what they paid, and what lay above their prices."""
    sold = [award for award in awards if award.origin == "auction"]
    price_of = {_product(award.right): award.price_per_mw for award in sold}
    taken = [bid for bid in bids if _product(bid.right) in price_of]
    prices = [price_of[_product(bid.right)] for bid in taken]
    above = Auction(taken, np.array(list(map(_mw_above, taken, prices))), np.array(prices))
    paid = sum(award.right.sign * award.right.mw * award.price_per_mw for award in sold)
    return paid + above.value - above.revenue


def _product(right: Ftr) -> Ftr:
    return right.model_copy(update={"mw": 0.0, "price_per_mw": 0.0})


def _mw_above(bid: FtrBid, price_per_mw: float) -> float:
    margin = max(bid.right.sign * (bid.price_per_mw - price_per_mw), 0.0)
    return bid.right.mw * (min(margin / bid.fall_per_mw, 1.0) if bid.fall_per_mw else margin > 0)
