"""The stored planned outages, laid out by hour."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from analysis.audit.breaches import Array, Axis
from market.case import PlannedOutage


def left_mw(outages: Iterable[PlannedOutage], parts: Axis, times: pd.DatetimeIndex) -> Array:
    """By hour, of each line or of each unit: 0 while it is out, and infinite while it is whole."""
    left, ends = np.full((len(times), len(parts)), np.inf), times + pd.Timedelta(hours=1)
    for outage in (outage for outage in outages if outage.kind == parts.kind):
        start, end = pd.Timestamp(outage.start), pd.Timestamp(outage.end)
        cells = (ends > start) & (times < end), parts.ids.get_loc(outage.id)
        left[cells] = np.minimum(left[cells], outage.remaining_mw)
    return left
