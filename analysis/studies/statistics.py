"""Estimates with confidence intervals. The replication is the unit that is independent."""

from collections.abc import Callable
from math import inf, nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from market.arrays import Floats

LEAST_IN_TAIL = 5


class Estimate(NamedTuple):
    """What cannot be estimated is NaN: all of it without data, the interval with one sample."""

    value: float = nan
    low: float = nan
    high: float = nan


def mean_of(samples: Floats, confidence: float) -> Estimate:
    """With Student's t interval."""
    if (n := len(samples)) < 2:
        return Estimate(*samples.tolist())
    return _around(float(samples.mean()), float(samples.std(ddof=1)) / sqrt(n), n, confidence)


def chance_of(shares: Floats, confidence: float) -> Estimate:
    """With Wilson's interval, so that seeing no shortfall does not prove that there is none.

    A replication counts as one trial, as its months hang together. That errs on the wide side.
    """
    if (n := len(shares)) < 2:
        return Estimate(*shares.tolist())
    p, z = float(shares.mean()), float(ndtri((1 + confidence) / 2))
    centre, half = p + z**2 / (2 * n), z * sqrt(p * (1 - p) / n + z**2 / (4 * n**2))
    scale = 1 + z**2 / n
    return Estimate(p, max((centre - half) / scale, 0.0), min((centre + half) / scale, 1.0))


def tail_mean(samples: Floats, share: float) -> float:
    """CVaR: the mean of the largest `share` of the samples, the last of them counted in part."""
    size, worst_first = share * samples.size, np.sort(samples, axis=None)[::-1]
    return float(np.clip(size - np.arange(samples.size), 0, 1) @ worst_first / size)


def has_tail(samples: int, share: float) -> bool:
    return round(samples * share, 9) >= LEAST_IN_TAIL


def jackknife(rows: Floats, statistic: Callable[[Floats], float], confidence: float) -> Estimate:
    """The interval comes from leaving out one row at a time."""
    if (n := len(rows)) < 2:
        return Estimate(statistic(rows))
    without_each = [statistic(np.delete(rows, i, axis=0)) for i in range(n)]
    return _around(statistic(rows), sqrt((n - 1) * np.var(without_each)), n, confidence)


def clipped(estimate: Estimate, least: float = -inf, most: float = inf) -> Estimate:
    """With its interval kept to the values that the measure can take."""
    low, high = np.clip(estimate[1:], least, most).tolist()
    return Estimate(estimate.value, low, high)


def _around(value: float, standard_error: float, n: int, confidence: float) -> Estimate:
    half = float(stdtrit(n - 1, (1 + confidence) / 2)) * standard_error
    return Estimate(value, value - half, value + half)
