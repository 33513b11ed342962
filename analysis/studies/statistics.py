"""Estimates with confidence intervals. The replication is the unit that is independent.

Student's t is far too sure of amounts that are mostly nothing and sometimes large, as a sample that
lacks the largest has both a low mean and a low spread. Such amounts get no interval until they have
been seen often enough, and then one that allows for a replication beyond any that was seen.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, inf, nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from market.arrays import Floats
from market.cents import HALF_CENT

LEAST_IN_TAIL = 5
"""The months that a CVaR needs in its tail."""
LEAST_EVENTS = 10
"""The replications in which a rare amount must have arisen, for it to get an interval."""
REACH = 2.0
"""The unseen replication lies this many times as far beyond the extreme as that from the median."""


class Estimate(NamedTuple):
    """What cannot be estimated is NaN: all of it without data, the interval with too little."""

    value: float = nan
    low: float = nan
    high: float = nan


@dataclass(frozen=True)
class Amount:
    """What is known of a measure beforehand.

    `quiet` is its value when nothing happens, if it comes of rare events. Values within `dust` of
    each other are the same.
    """

    least: float = -inf
    most: float = inf
    quiet: float | None = None
    dust: float = HALF_CENT

    @property
    def of_differences(self) -> "Amount":
        span = self.most - self.least
        return Amount(-span, span, None if self.quiet is None else 0.0, self.dust)


ANY = Amount()
SHORTFALL = Amount(least=0, quiet=0)


def mean_of(samples: Floats, confidence: float, amount: Amount = ANY) -> Estimate:
    """With Student's t interval, which is widened or withheld for rare or skewed amounts."""
    if (n := len(samples)) < 2:
        return Estimate(*samples.tolist())
    if replications_needed(samples, amount) > n:
        return Estimate(float(samples.mean()))
    estimate = _around(float(samples.mean()), float(samples.std(ddof=1)) / sqrt(n), n, confidence)
    if _quiet_value(samples, amount) is not None or _is_skewed(samples):
        estimate = _widened(estimate, *_allowing_for_unseen(samples, confidence, amount))
    return clipped(estimate, amount.least, amount.most)


def replications_needed(samples: Floats, amount: Amount = ANY) -> int:
    """For an interval, if events go on at the rate seen. With none seen, it takes more still."""
    if (quiet := _quiet_value(samples, amount)) is None:
        return 2
    events = int((np.abs(samples - quiet) >= amount.dust).sum())
    return max(ceil(LEAST_EVENTS * len(samples) / max(events, 1)), LEAST_EVENTS)


def chance_of(shares: Floats, confidence: float, least: float = 0.0) -> Estimate:
    """The mean of shares from `least` to 1. Seeing no shortfall does not prove that there is none.

    Of shares that are all 0 or 1, this is Clopper and Pearson's interval.
    """
    if len(shares) < 2:
        return Estimate(*shares.tolist())
    low, high = -_upper(-shares, -least, confidence), _upper(shares, 1.0, confidence)
    return Estimate(float(shares.mean()), low + 0.0, high)


def tail_mean(samples: Floats, share: float) -> float:
    """CVaR: the mean of the largest `share` of the samples, the last of them counted in part."""
    samples = samples[~np.isnan(samples)]
    size, worst_first = share * samples.size, np.sort(samples, axis=None)[::-1]
    return float(np.clip(size - np.arange(samples.size), 0, 1) @ worst_first / size)


def has_tail(samples: int, share: float) -> bool:
    return round(samples * share, 9) >= LEAST_IN_TAIL


def tail_of(
    months: Floats, share: float, confidence: float, less: Floats | None = None
) -> tuple[Estimate, int]:
    """The CVaR of a row of months for each replication, `less` that of another arm's same rows.

    Also the replications that its interval needs. A CVaR is the tail's threshold plus the mean
    excess over it, divided by `share` (Rockafellar and Uryasev), and that excess is a rare amount.
    A month that a replication does not have is NaN.
    """
    arms = [(1, months)] if less is None else [(1, months), (-1, less)]
    count = min(int(np.isfinite(rows).sum()) for _, rows in arms)
    if not has_tail(count, share):
        fewest = count / max(len(months), 1)
        return Estimate(), ceil(round(LEAST_EVENTS / share / min(fewest or 1, 1 / share), 9))
    threshold, excess = 0.0, np.zeros(len(months))
    for sign, rows in arms:
        seen = np.sort(rows[np.isfinite(rows)])[::-1]
        own = float(seen[min(int(share * seen.size + 1e-9), seen.size - 1)])
        threshold += sign * own
        excess += sign * np.fmax(rows - own, 0).sum(axis=1) / (seen.size / len(rows)) / share
    amount = SHORTFALL if less is None else SHORTFALL.of_differences
    if (needed := replications_needed(excess, amount)) > len(months):
        return Estimate(threshold + float(excess.mean())), needed
    estimate = jackknife(
        np.arange(len(months)),
        lambda kept: sum(sign * tail_mean(rows[kept], share) for sign, rows in arms),
        confidence,
    )
    low, high = _allowing_for_unseen(excess, confidence, amount)
    return clipped(_widened(estimate, threshold + low, threshold + high), amount.least), needed


def ratio_of(parts: Floats, wholes: Floats, confidence: float) -> Estimate:
    """Of their sums, over the replications that have both. The whole must be more than nothing.

    There is no interval if it is so only thanks to one replication.
    """
    pairs = np.column_stack([parts, wholes])[np.isfinite(parts + wholes)]
    part, whole = pairs.sum(axis=0).tolist()
    if whole < HALF_CENT:
        return Estimate()
    if whole - pairs[:, 1].max() < HALF_CENT:
        return Estimate(part / whole)
    return jackknife(pairs, lambda kept: float(kept[:, 0].sum() / kept[:, 1].sum()), confidence)


def jackknife(
    rows: np.ndarray, statistic: Callable[[np.ndarray], float], confidence: float
) -> Estimate:
    """The interval comes from leaving out one row at a time."""
    if (n := len(rows)) < 2:
        return Estimate(statistic(rows))
    without_each = [statistic(np.delete(rows, i, axis=0)) for i in range(n)]
    return _around(statistic(rows), sqrt((n - 1) * np.var(without_each)), n, confidence)


def clipped(estimate: Estimate, least: float = -inf, most: float = inf) -> Estimate:
    """With its interval kept to the values that the measure can take."""
    low, high = np.clip(estimate[1:], least, most).tolist()
    return Estimate(estimate.value, low, high)


def _quiet_value(samples: Floats, amount: Amount) -> float | None:
    """Any measure counts as rare if it is ever zero, or is the same in half the replications."""
    if not len(samples):
        return amount.quiet
    middle = float(np.sort(samples)[len(samples) // 2])
    if (np.abs(samples - middle) < amount.dust).sum() >= max(len(samples) / 2, 2):
        return middle
    if amount.quiet is None and (np.abs(samples) < amount.dust).any():
        return 0.0
    return amount.quiet


def _is_skewed(samples: Floats) -> bool:
    """By more than two standard errors of a normal sample's skewness."""
    n, apart = len(samples), samples - samples.mean()
    error = sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))
    return n > 2 and bool(abs((apart**3).mean()) > 2 * error * (apart**2).mean() ** 1.5)


def _allowing_for_unseen(samples: Floats, confidence: float, amount: Amount) -> tuple[float, float]:
    least, middle, most = np.quantile(samples, [0, 0.5, 1]).tolist()
    floor, ceiling = least - REACH * (middle - least), most + REACH * (most - middle)
    if amount.quiet is not None:
        floor, ceiling = min(floor, amount.quiet), max(ceiling, amount.quiet)
    return (
        -_upper(-samples, -max(floor, amount.least), confidence),
        _upper(samples, min(ceiling, amount.most), confidence),
    )


def _upper(samples: Floats, ceiling: float, confidence: float) -> float:
    """Gaffke's bound on a mean: add one sample at the ceiling, and weight them all at random.

    The weights are a flat Dirichlet's. A beta with the weighted mean's two moments stands for it.
    """
    least = float(samples.min())
    if ceiling <= least:
        return least
    scaled = (np.append(samples, ceiling) - least) / (ceiling - least)
    mean, variance = scaled.mean(), scaled.var() / (len(scaled) + 1)
    size = mean * (1 - mean) / variance - 1
    share = betaincinv(mean * size, (1 - mean) * size, (1 + confidence) / 2)
    return least + (ceiling - least) * float(share)


def _widened(estimate: Estimate, low: float, high: float) -> Estimate:
    return Estimate(estimate.value, min(estimate.low, low), max(estimate.high, high))


def _around(value: float, standard_error: float, n: int, confidence: float) -> Estimate:
    half = float(stdtrit(n - 1, (1 + confidence) / 2)) * standard_error
    return Estimate(value, value - half, value + half)
