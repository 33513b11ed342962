"""What one month has of a user's rights and bids, whose terms may be longer or shorter."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from market.case import Ftr
from market.ftr.auction import Award, FtrBid
from market.ftr.terms import term_shares


def held_for_month(portfolio: Sequence[Ftr], times: pd.DatetimeIndex) -> list[Award]:
    """Those in force in any of these hours, at the part of their price that falls on them."""
    shares = zip(portfolio, term_shares(portfolio, times).tolist(), strict=True)
    return [Award(r, share * r.price_per_mw, origin="portfolio") for r, share in shares if share]


def bids_for_month(bids: Sequence[FtrBid], times: pd.DatetimeIndex) -> list[FtrBid]:
    """The same for bids."""
    shares = term_shares([bid.right for bid in bids], times).tolist()
    return [
        replace(
            bid,
            price_per_mw=share * bid.price_per_mw,
            end_price_per_mw=bid.end_price_per_mw and share * bid.end_price_per_mw,
        )
        for bid, share in zip(bids, shares, strict=True)
        if share
    ]
