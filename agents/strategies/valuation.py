"""What a right is worth to a bidder who reads the outlook and dislikes risk."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from agents.strategies.base import FtrStrategy, Outlook, Samples
from market.arrays import Floats
from market.case import Ftr
from market.ftr.auction import FtrBid


class OutlookBidder(FtrStrategy):
    """Maximises mean − `risk_aversion` × variance / (2 × stake) of its month's profit.

    It has no memory, as it is asked again after each trial auction.
    """

    risk_aversion: float = Field(default=2.0, ge=0)

    def curves(
        self,
        rights: Sequence[Ftr],
        outlook: Outlook,
        stake: float,
        exposed_mw: Floats | None = None,
        margin: float = 0.0,
    ) -> list[FtrBid]:
        """`exposed_mw` is, for each right's path, the MW on which it already pays congestion.

        A bid cannot depend on other awards. So its price falls as if the bidder got as many MW of
        each of these rights that moves with it, and none of those that move against it.
        """
        if not rights:
            return []
        prices = outlook.samples.with_switching.prices
        spreads = np.array([prices.spread(right.source, right.sink) for right in rights])
        paid = outlook.hours * spreads @ outlook.samples.weights
        paid += [outlook.adjustment(right) for right in rights]
        risk = self.risk_aversion / max(stake, 1.0) * monthly_covariance(spreads, outlook)
        first = paid - margin * np.abs(paid) + (0 if exposed_mw is None else risk @ exposed_mw)
        last = first - np.maximum(risk, 0).sum(axis=1) * [right.mw for right in rights]
        return list(map(FtrBid, rights, first.tolist(), last.tolist()))


def monthly_covariance(spreads: Floats, outlook: Outlook) -> Floats:
    """Of the month's payouts for one MW on each path, whose sample spreads are the rows.

    Days are taken as independent. The month's own days add 1/N of a day's variance, and not knowing
    the mean from D sample days adds 1/D.
    """
    days = len({time.date() for time in outlook.samples.times})
    of_a_day = daily_covariance(spreads, outlook.samples)
    return outlook.hours**2 * of_a_day * (24 / outlook.hours + 1 / days)


def daily_covariance(spreads: Floats, samples: Samples) -> Floats:
    """Of the rows' daily means. A lone sample day has its hours stand for days."""
    dates, day_of = np.unique([time.date() for time in samples.times], return_inverse=True)
    seen, weights = spreads, samples.weights
    if len(dates) > 1:
        seen = np.array([spreads[:, day_of == day].mean(axis=1) for day in range(len(dates))]).T
        weights = np.bincount(day_of, weights).astype(float)
    # Measured from the first, so that a spread that never moves has no variance at all.
    deviations = (moved := seen - seen[:, :1]) - (moved @ weights)[:, None]
    covariance: Floats = deviations * weights @ deviations.T / (1 - weights @ weights or 1)
    return covariance
