"""Each right's statement by month, which adds up to the ledger."""

import pandas as pd

from analysis.runs.folder import Run
from analysis.runs.ftr_money import ledger_by_holder, paid_rights
from analysis.runs.settlement import firms
from market.cents import HALF_CENT, dollars
from market.errors import InputError

AMOUNTS = ("cost", "target", "derating", "repayment", "paid", "profit")
_ACCOUNT = ["month", "holder"]
_TERMS = ("source", "sink", "kind", "side", "class", "start", "end", "origin", "device")
_LEDGER_ITEMS = {
    "cost": ("ftr_auction", -1),
    "target": ("ftr_target", 1),
    "derating": ("derating", 1),
    "repayment": ("repayment", 1),
}


def statement(run: Run) -> pd.DataFrame:
    """Amounts are not rounded, so that any sum of them is the ledger's to the cent."""
    rights, ledger = paid_rights(run), run.table("ledger")
    # A holder may be repaid an earlier cut in a month in which no right of its own is due anything.
    arrears = _unexplained(rights, ledger, "repayment").rename("repayment").reset_index()
    if len(arrears):
        arrears = arrears.assign(cost=0.0, target=0.0, derating=0.0, paid=arrears["repayment"])
        rights = pd.concat([rights, arrears.assign(origin="earlier cuts")])
    for column, (item, _) in _LEDGER_ITEMS.items():
        if len(rest := _unexplained(rights, ledger, column)):
            (month, holder), amount = rest.index[0], rest.iloc[0]
            raise InputError(
                f"{run.folder}: the rights of {holder} in {month} differ from the ledger's {item} "
                f"by {dollars(abs(amount))}. Check the run with `ftrsim audit`"
            )
    agents = run.table("agents")
    table = rights.assign(
        firm=rights["holder"].map(dict(zip(agents["agent"], firms(agents), strict=True))),
        price_per_mw=rights["price"],
        profit=rights["paid"] - rights["cost"],
    )
    columns = [*_ACCOUNT, "firm", *_TERMS, "directions", "mw", "hours", "price_per_mw", *AMOUNTS]
    table = table.reindex(columns=columns).astype({"hours": "Int64"})
    return table.sort_values(_ACCOUNT, kind="stable", ignore_index=True)


def _unexplained(rights: pd.DataFrame, ledger: pd.DataFrame, column: str) -> "pd.Series[float]":
    """By month and holder, what the ledger has beyond the rights."""
    item, sign = _LEDGER_ITEMS[column]
    stated = rights.groupby(_ACCOUNT)[column].sum()
    rest = (sign * ledger_by_holder(ledger, item)).sub(stated, fill_value=0)
    return rest[rest.abs() >= HALF_CENT / 100]
