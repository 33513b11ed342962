"""Which hours a series covers, when its load peaks, and which hours a run leaves out."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from market.case import Case
from scenarios.load_shape import rts_load_shape


def outline(case: Case, times: pd.DatetimeIndex, is_shaped: bool = False) -> dict[str, Any]:
    """`first_hour`, `last_hour`, `peak_hour` and `peak_load_mw`, without noise."""
    by_profile: dict[str | None, float] = defaultdict(float)
    for bus in case.buses:
        by_profile[bus.load_profile] += bus.load_mw
    shape = rts_load_shape(times) if is_shaped else np.ones(len(times))
    load_mw = by_profile.pop(None, 0.0) * shape + sum(bus.shunt_mw for bus in case.buses)
    if case.profiles is not None:
        for name, mw in by_profile.items():
            load_mw += mw * case.profiles[name].loc[times].to_numpy()
    return {
        "first_hour": times[0],
        "last_hour": times[-1],
        "peak_hour": times[int(load_mw.argmax())],
        "peak_load_mw": float(load_mw.max()),
    }


def left_out(case: Case, first: pd.Timestamp, hours: int) -> Iterator[str]:
    """How many hours of the case's series lie outside those from `first`, if any do."""
    if case.profiles is None or not (count := len(case.profiles) - hours):
        return
    before, end = int((case.profiles.index < first).sum()), first + pd.Timedelta(hours=hours)
    parts = [
        f"{number:,} {side} {edge:%Y-%m-%d %H:%M}"
        for number, side, edge in ((before, "before", first), (count - before, "from", end))
        if number
    ]
    are = "hour is" if count == 1 else "hours are"
    yield f"{count:,} {are} left out of the series' {len(case.profiles):,}: {' and '.join(parts)}."
