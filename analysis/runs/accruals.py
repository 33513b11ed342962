"""A month's books as a table, and back: all that settling it under any rule needs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from analysis.runs.physical import Columns, text
from market.consistency import ISO
from market.settlement.books import Books
from market.settlement.closing import MonthBooks
from market.settlement.sheets import Sheet


def accruals_table(month: str, books: Books, agents: Sequence[str]) -> Columns:
    """What belongs to no agent, such as a constraint's rent, stands under the ISO."""
    iso = np.array(agents) == ISO
    sheets: dict[str, Sheet] = {
        "cash": books.cash,
        "costs": books.costs,
        "by_constraint": {
            name: owed + iso * books.rent_by_constraint[name]
            for name, owed in books.by_constraint.items()
        },
        "deficits": {
            cause: 0 * iso + books.outage_deficits if cause == "outage" else iso * amount
            for cause, amount in books.deficits.items()
        },
        "totals": {"load_mwh": books.load_mwh, "rent_for_ftrs": iso * books.rent_for_ftrs},
        "balancing": {"balancing": iso * books.balancing},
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
        sheets: dict[str, Sheet] = defaultdict(dict)
        rows = table.loc[table["month"] == month, ["sheet", "heading", "agent", "amount"]]
        for name, heading, agent, amount in rows.itertuples(index=False):
            sheets[name].setdefault(heading, np.zeros(len(at)))[at[agent]] = amount
        totals, by_constraint, iso = (
            sheets["totals"],
            sheets["by_constraint"],
            np.array(agents) == ISO,
        )
        return Books(
            totals["load_mwh"],
            sheets["cash"],
            sheets["costs"],
            by_constraint={name: entries * ~iso for name, entries in by_constraint.items()},
            rent_by_constraint={name: entries[at[ISO]] for name, entries in by_constraint.items()},
            deficits={cause: float(parts.sum()) for cause, parts in sheets["deficits"].items()},
            outage_deficits=sheets["deficits"].get("outage", 0.0),
            rent_for_ftrs=float(np.sum(totals.get("rent_for_ftrs", 0.0))),
            targets=targets.tolist(),
            balancing=float(np.sum(sheets["balancing"].get("balancing", 0.0))),
        )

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
