"""The load shape of the IEEE Reliability Test System (1979): week × day × hour, in percent."""

import numpy as np
import pandas as pd

from market.arrays import Floats

# fmt: off
_WEEKS = np.array([
    86.2, 90, 87.8, 83.4, 88, 84.1, 83.2, 80.6, 74, 73.7, 71.5, 72.7, 70.4,
    75, 72.1, 80, 75.4, 83.7, 87, 88, 85.6, 81.1, 90, 88.7, 89.6, 86.1,
    75.5, 81.6, 80.1, 88, 72.2, 77.6, 80, 72.9, 72.6, 70.5, 78, 69.5, 72.4,
    72.4, 74.3, 74.4, 80, 88.1, 88.5, 90.9, 94, 89, 94.2, 97, 100, 95.2,
])
_MONDAY_TO_SUNDAY = np.array([93, 100, 98, 96, 94, 77, 75])
# Winter, summer, then spring and autumn; in each, a weekday and then the weekend.
_HOURS = np.array([
    67, 63, 60, 59, 59, 60, 74, 86, 95, 96, 96, 95,
    95, 95, 93, 94, 99, 100, 100, 96, 91, 83, 73, 63,

    78, 72, 68, 66, 64, 65, 66, 70, 80, 88, 90, 91,
    90, 88, 87, 87, 91, 100, 99, 97, 94, 92, 87, 81,

    64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100,
    99, 100, 100, 97, 96, 96, 93, 92, 92, 93, 87, 72,

    74, 70, 66, 65, 64, 62, 62, 66, 81, 86, 91, 93,
    93, 92, 91, 91, 92, 94, 95, 95, 100, 93, 88, 80,

    63, 62, 60, 58, 59, 65, 72, 85, 95, 99, 100, 99,
    93, 92, 90, 88, 90, 92, 96, 98, 96, 90, 80, 70,

    75, 73, 69, 66, 65, 65, 68, 74, 83, 89, 92, 94,
    91, 90, 90, 86, 85, 88, 92, 100, 97, 95, 90, 85,
]).reshape(3, 2, 24)
# fmt: on


def rts_load_shape(times: pd.DatetimeIndex) -> Floats:
    """Load as a share of the year's peak. Weeks are ISO weeks, with week 53 as week 52."""
    week = np.minimum(times.isocalendar()["week"].to_numpy(dtype=int), 52)
    day, hour = times.day_of_week.to_numpy(), times.hour.to_numpy()
    season = np.select([(week <= 8) | (week >= 44), (week >= 18) & (week <= 30)], [0, 1], 2)
    percent = (
        _WEEKS[week - 1] * _MONDAY_TO_SUNDAY[day] * _HOURS[season, (day >= 5).astype(int), hour]
    )
    return np.asarray(percent / 100**3, dtype=float)
