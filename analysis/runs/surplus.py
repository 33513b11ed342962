"""The hours' surpluses as tables, by cause and by constraint, and their sums by month."""

from collections.abc import Sequence
from math import nan

import numpy as np
import pandas as pd

from analysis.runs.physical import Columns, text
from market.settlement.accrual import OTHER_CONSTRAINTS
from market.settlement.hour import SettledHour
from market.settlement.surplus import SURPLUS_CAUSES, Surplus

BY_CAUSE, BY_CONSTRAINT = "surplus_by_cause", "surplus_by_constraint"
SURPLUS_COLUMNS = ("surplus", *(f"surplus_{cause}" for cause in SURPLUS_CAUSES))
MONTHS_SURPLUS_COLUMNS = (*SURPLUS_COLUMNS, "surplus_balancing")
"""The fund takes on balancing congestion only as the month closes, so no hour has that cause."""


def surplus_tables(hours: Sequence[SettledHour], times: pd.DatetimeIndex) -> dict[str, Columns]:
    split = {hour.hour: hour.surplus for hour in hours if hour.surplus}
    return {BY_CAUSE: _by_cause(split, times), BY_CONSTRAINT: _by_constraint(split, times)}


def _by_cause(split: dict[int, Surplus], times: pd.DatetimeIndex) -> Columns:
    amounts = np.array([(own.amount, *own.by_cause.values()) for own in split.values()])
    return {
        **_when(list(split), times),
        **dict(zip(SURPLUS_COLUMNS, amounts.T, strict=True)),
        "has_added_slack": np.array([own.has_added_slack for own in split.values()]),
    }


def _by_constraint(split: dict[int, Surplus], times: pd.DatetimeIndex) -> Columns:
    rows: list[tuple[int, str, str, float, float, float, float]] = []
    for hour, own in split.items():
        rows += [
            (hour, k.constraint, k.line, k.shadow_price, k.limit_mw, k.rights_mw, k.amount)
            for k in own.by_constraint
        ]
        rows.append((hour, OTHER_CONSTRAINTS, "", nan, nan, nan, own.on_no_constraint))
    numbers, constraints, lines, *amounts = zip(*rows, strict=True)
    names = "shadow_price", "limit_mw", "rights_mw", "surplus"
    return {
        **_when(numbers, times),
        "constraint": text(constraints),
        "line": text(lines),
        **dict(zip(names, np.array(amounts, dtype=float), strict=True)),
    }


def _when(hours: Sequence[int], times: pd.DatetimeIndex) -> Columns:
    numbers = np.array(hours, dtype=np.int64)
    return {"hour": numbers, "month": text(times[numbers].strftime("%Y-%m").tolist())}


def with_surplus(months: pd.DataFrame, by_cause: pd.DataFrame) -> pd.DataFrame:
    """A run that an earlier release began lacks its first hours' causes, and so gets none."""
    if by_cause["hour"].min() > 0:
        return months
    months = months.join(by_cause.groupby("month")[list(SURPLUS_COLUMNS)].sum(), on="month")
    return months.assign(surplus=months["surplus"] + months["surplus_balancing"])
