"""What a stored run's FTRs cost, were owed and were paid, and why rent differed from that."""

from typing import Any

import pandas as pd

from analysis.runs.folder import Run
from analysis.runs.surplus import BY_CONSTRAINT
from market.consistency import ISO
from market.settlement.accrual import OTHER_CONSTRAINTS
from market.settlement.closing import BALANCING
from market.settlement.surplus import SURPLUS_CAUSES

UNSWITCHED = "without_switching"
"""Stands for the causes before switching, in a folder that does not tell them apart."""


def has_day_ahead(run: Run) -> bool:
    return run.setup.scenario.market.settlement == "two"


def fund_bears_balancing(run: Run) -> bool:
    return has_day_ahead(run) and run.setup.scenario.ftr.balancing == "fund"


def balancing(hours: pd.DataFrame) -> "pd.Series[float]":
    """By hour, balancing congestion less what real time paid for transmission services."""
    if "balancing_congestion" not in hours:
        return pd.Series(0.0, index=hours.index)
    return hours["balancing_congestion"] - hours["balancing_service_payments"]


def market_rent(hours: pd.DataFrame) -> "pd.Series[float]":
    """By hour, the rent of the market that settles FTRs, less its transmission services."""
    return hours["congestion_rent"] - hours["service_payments"] - balancing(hours)


def surplus_parts(run: Run) -> dict[str, float]:
    """The run's surplus by signed cause, in their order."""
    summary = run.summary
    if "surplus" in summary:
        causes = [*SURPLUS_CAUSES, *[BALANCING] * fund_bears_balancing(run)]
        return {cause: summary[f"surplus_{cause}"] for cause in causes}
    switched, static = (
        float((market_rent(hours) - hours["ftr_target"]).sum())
        for hours in (run.table("hours"), run.table("hours", benchmark=True))
    )
    return {UNSWITCHED: static, "switching": switched - static}


def constraint_surpluses(run: Run) -> pd.DataFrame:
    """Each limit that had a price, over the run, the most short first.

    `limit_mw` and `rights_mw` are means over the `hours` in which it bound, by shadow price.
    """
    numbers = ["hours", "shadow_price", "limit_mw", "rights_mw", "surplus"]
    if "surplus" not in run.summary:
        return pd.DataFrame(columns=["constraint", "line", *numbers]).astype({"surplus": float})
    rows = run.table(BY_CONSTRAINT)
    rows = rows[rows["constraint"] != OTHER_CONSTRAINTS]
    weighted = {mw: rows[mw] * rows["shadow_price"] for mw in ("limit_mw", "rights_mw")}
    sums = rows.assign(hours=1, **weighted).groupby(["constraint", "line"])[numbers].sum()
    means = {mw: sums[mw] / sums["shadow_price"] for mw in weighted}
    table = sums.assign(shadow_price=sums["shadow_price"] / sums["hours"], **means)
    return table.reset_index().sort_values("surplus", kind="stable", ignore_index=True)


def limit_in_words(run: Run, constraint: str, line: str) -> tuple[str, str, str]:
    """The buses from and to which it limits flow, and `after LINE` or else its kind."""
    side, _, state = constraint.removeprefix(f"{line} ").partition(" ")
    own = next(each for each in run.setup.case.lines if each.id == line)
    start, end = (own.from_bus, own.to_bus) if side == "forward" else (own.to_bus, own.from_bus)
    return start, end, state


def paid_rights(run: Run) -> pd.DataFrame:
    """The table `ftrs`, with each right's `cost` and what it was `paid`, both negative if sold.

    A holder's `derating` in a month, and its `repayment`, are shared among its positive targets.
    """
    rights, ledger = run.table("ftrs"), run.table("ledger")
    # Folders from the first release have only rights that were bought for all hours.
    all_hours = rights["month"].map(run.table("hours")["month"].value_counts())
    plain: dict[str, Any] = {"side": "buy", "class": "24h", "hours": all_hours}
    rights = rights.assign(**{name: plain[name] for name in plain if name not in rights})
    accounts = pd.MultiIndex.from_frame(rights[["month", "holder"]])
    positive = rights["target"].clip(lower=0)
    share = positive / positive.groupby([rights["month"], rights["holder"]]).transform("sum")
    moves = {
        item: ledger_by_holder(ledger, item).reindex(accounts, fill_value=0).to_numpy()
        * share.fillna(0)
        + 0.0
        for item in ("derating", "repayment")
    }
    cost = rights["mw"] * rights["price"]
    return rights.assign(
        cost=cost.where(rights["side"] != "sell", -cost) + 0.0,
        paid=rights["target"] + moves["derating"] + moves["repayment"],
        **moves,
    )


def ledger_by_holder(ledger: pd.DataFrame, item: str) -> "pd.Series[float]":
    """By `month` and `holder`, what each agent received of an item. A payment is negative."""
    rows = ledger[ledger["item"] == item]
    is_received = rows["payer"] == ISO
    holder = rows["payee"].where(is_received, rows["payer"]).rename("holder")
    return rows["amount"].where(is_received, -rows["amount"]).groupby([rows["month"], holder]).sum()
