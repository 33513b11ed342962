"""What a month's auction sold, and what its bidders thought that worth."""

from collections.abc import Sequence

import numpy as np

from market.case import Ftr
from market.ftr.auction import Auction, Award, FtrBid


def sold_mw(awards: Sequence[Award]) -> float:
    """Counterflow counts like any other right."""
    return sum(own.right.sign * own.right.mw for own in awards if own.origin == "auction")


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
