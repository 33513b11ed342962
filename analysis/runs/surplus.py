"""The hours' surpluses as tables, by cause and by constraint, and their sums by month."""

from collections.abc import Sequence
from math import nan

import numpy as np
import pandas as pd

from analysis.runs.physical import Columns, text
from market.settlement.accrual import OTHER_CONSTRAINTS
from market.settlement.hour import SettledHour
from market.settlement.surplus import SURPLUS_CAUSES

BY_CAUSE, BY_CONSTRAINT = "surplus_by_cause", "surplus_by_constraint"
SURPLUS_COLUMNS = ("surplus", *(f"surplus_{cause}" for cause in SURPLUS_CAUSES))
MONTHS_SURPLUS_COLUMNS = (*SURPLUS_COLUMNS, "surplus_balancing")
"""The fund takes on balancing congestion only as the month closes, so no hour has that cause."""


def surplus_tables(hours: Sequence[SettledHour], times: pd.DatetimeIndex) -> dict[str, Columns]:
    def table(numbers: Sequence[int], names: Sequence[str], rows: Sequence[object]) -> Columns:
        amounts = np.array(rows, dtype=float).T
        return {
            "hour": np.array(numbers, dtype=np.int64),
            "month": text(times[list(numbers)].strftime("%Y-%m").tolist()),
            **dict(zip(names, amounts, strict=True)),
        }

    split = {hour.hour: hour.surplus for hour in hours if hour.surplus}
    numbers, labels, rows = [], [], []
    for hour, own in split.items():
        for part in own.by_constraint:
            labels.append((part.constraint, part.line))
            rows.append((part.shadow_price, part.limit_mw, part.rights_mw, part.amount))
        labels.append((OTHER_CONSTRAINTS, ""))
        rows.append((nan, nan, nan, own.on_no_constraint))
        numbers += [hour] * (len(own.by_constraint) + 1)
    by_constraint = table(numbers, ("shadow_price", "limit_mw", "rights_mw", "surplus"), rows)
    constraints, lines = text(labels).T  # type: ignore[arg-type]
    by_cause = [(own.amount, *own.by_cause.values()) for own in split.values()]
    return {
        BY_CAUSE: table(list(split), SURPLUS_COLUMNS, by_cause),
        BY_CONSTRAINT: {"hour": by_constraint["hour"], "month": by_constraint["month"]}
        | {"constraint": constraints, "line": lines}
        | by_constraint,
    }


def with_surplus(months: pd.DataFrame, by_cause: pd.DataFrame) -> pd.DataFrame:
    """A run that an earlier release began lacks its first hours' causes, and so gets none."""
    if by_cause["hour"].min() > 0:
        return months
    months = months.join(by_cause.groupby("month")[list(SURPLUS_COLUMNS)].sum(), on="month")
    return months.assign(surplus=months["surplus"] + months["surplus_balancing"])
