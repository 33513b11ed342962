"""Auction revenue rights (ARRs): claims on the auction's revenue, along the paths of loads."""

from collections.abc import Callable, Sequence

import numpy as np

from market.arrays import Floats
from market.case import Ftr
from market.ftr.auction import Auction, Award, FtrBid


def granted(
    nominated: Sequence[Ftr], price_per_mw: Floats, clear: Callable[[Sequence[FtrBid]], Auction]
) -> list[Award]:
    """Nobody takes up a right that would cost it money. The rest are scaled back to fit the SFT.

    The cuts have the least sum of cut² / MW nominated, so a right is cut only if it loads a full
    limit, and those on one path lose the same share. Bids that fall from 1 to 0 give just that.
    """
    wanted = np.flatnonzero(price_per_mw > 0).tolist()
    fitted = clear([FtrBid(nominated[j], 1.0, 0.0) for j in wanted])
    return [
        Award(nominated[j].model_copy(update={"mw": mw}), float(price_per_mw[j]))
        for j, mw in zip(wanted, fitted.mw.tolist(), strict=True)
        if mw
    ]


def payments(rights: Sequence[Award], revenue: float) -> Floats:
    """Each right's value at the auction's prices, pro rata if the revenue does not reach."""
    value = np.array([award.right.mw * award.price_per_mw for award in rights], dtype=float)
    return value * np.clip(revenue / value.sum(), 0, 1) if rights else value
