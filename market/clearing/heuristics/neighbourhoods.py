"""Which statuses a dive may change. Counts of running units have a row for each hour.

A dive in a small neighbourhood is quick, and how well it ends is much a matter of luck. So several
small ones most often reach the gap sooner than one large one, or than branching.
"""

from collections.abc import Iterator

import numpy as np

from market.arrays import Bools, Floats
from market.problem import Offers
from market.solver.diving import WHOLE
from market.system import Fleet, total_by

# These sizes bear on speed alone: the gap is proved whatever they are.
NEAR_HOURS = 2
WINDOW_HOURS, WINDOW_STRIDE = 16, 7
PEAK_HOURS, QUICK_MIN_UP = 6, 3
SMALL_PROFIT, LOW_PRICE = 1.5e-4, 0.75


def in_doubt(relaxed: Floats) -> Bools:
    """Near in time to a status that the relaxation leaves fractional."""
    return _near(np.abs(relaxed - np.round(relaxed)) > WHOLE)


def at_the_margin(fleet: Fleet, offers: Offers, lmp: Floats, cost: float) -> Bools:
    """In one hour, units that gain or lose little at these prices, and stiff ones behind a limit.

    A unit that is all or nothing may have to give way to another, even though it profits.
    """
    price, mean_offer = lmp[fleet.bus], (offers.block_price + offers.block_end_price) / 2
    by_block = np.maximum(price[fleet.block_unit] - mean_offer, 0) * fleet.block_mw
    profit = price * fleet.min_mw - offers.min_output_cost
    profit += total_by(fleet.block_unit, by_block, len(fleet))
    is_behind_limit = (fleet.span_mw == 0) & (price < LOW_PRICE * np.median(lmp))
    is_close: Bools = is_behind_limit | (np.abs(profit) < SMALL_PROFIT * abs(cost))
    return is_close[fleet.committed]


def open_to_change(fleet: Fleet, relaxed: Floats, best: Floats) -> Bools:
    """Near a start, a stop or a departure from the relaxation; and quick units at the peak."""
    changes = np.abs(np.diff(best, axis=0, prepend=best[:1])) > WHOLE
    free = _near(changes | (np.abs(relaxed - best) > WHOLE))
    peak = np.argsort(-relaxed @ fleet.max_mw[fleet.committed], kind="stable")[:PEAK_HOURS]
    free[peak] |= fleet.min_up[fleet.committed] <= QUICK_MIN_UP
    return free


def windows(hours: int) -> Iterator[Bools]:
    """The whole horizon, then overlapping parts of it. Each is a column."""
    hour = np.arange(hours)[:, None]
    yield hour >= 0
    if hours > WINDOW_HOURS:
        for first in range(0, hours - WINDOW_HOURS + WINDOW_STRIDE, WINDOW_STRIDE):
            yield (first <= hour) & (hour < first + WINDOW_HOURS)


def _near(marked: Bools) -> Bools:
    hours = np.arange(len(marked))
    near: Bools = (np.abs(hours[:, None] - hours) <= NEAR_HOURS) @ marked
    return near
