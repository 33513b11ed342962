"""A month's books as a table, and back: all that settling it under any rule needs."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from analysis.runs.physical import Columns, text
from market.money.books import Books, Sheet
from market.money.closing import MonthBooks

SHEETS = ("cash", "costs", "by_constraint", "deficits")


def accruals_table(month: str, books: Books, agents: Sequence[str]) -> Columns:
    sheets: dict[str, Sheet] = {name: getattr(books, name) for name in SHEETS}
    sheets["totals"] = {
        "load_mwh": books.load_mwh,
        "rent_for_ftrs": books.rent_for_ftrs * np.eye(1, len(agents))[0],
    }
    rows = [
        (name, heading, agents[i], amounts[i])
        for name, sheet in sheets.items()
        for heading, amounts in sheet.items()
        for i in np.flatnonzero(amounts).tolist()
    ]
    return {
        "month": text([month] * len(rows)),
        "sheet": text([row[0] for row in rows]),
        "heading": text([row[1] for row in rows]),
        "agent": text([row[2] for row in rows]),
        "amount": np.array([row[3] for row in rows], dtype=float),
    }


def read_books(
    accruals: pd.DataFrame,
    benchmark_accruals: pd.DataFrame,
    ftrs: pd.DataFrame,
    agents: Sequence[str],
) -> Iterator[tuple[str, MonthBooks]]:
    at = {name: i for i, name in enumerate(agents)}

    def books(table: pd.DataFrame, month: str, targets: "pd.Series[float]") -> Books:
        sheets: dict[str, Sheet] = {name: {} for name in (*SHEETS, "totals")}
        rows = table.loc[table["month"] == month, ["sheet", "heading", "agent", "amount"]]
        for name, heading, agent, amount in rows.itertuples(index=False):
            sheets[name].setdefault(heading, np.zeros(len(at)))[at[agent]] = amount
        totals = sheets.pop("totals")
        rent = float(totals.get("rent_for_ftrs", np.zeros(1))[0])
        return Books(totals["load_mwh"], **sheets, rent_for_ftrs=rent, targets=targets.tolist())

    for month in accruals["month"].unique():
        rights = ftrs[ftrs["month"] == month]
        yield (
            month,
            MonthBooks(
                books(accruals, month, rights["target"]),
                books(benchmark_accruals, month, rights["benchmark_target"]),
                [at[holder] for holder in rights["holder"]],
            ),
        )
