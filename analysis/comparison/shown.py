"""A comparison's tables, written out for a reader."""

from collections.abc import Callable
from math import isnan

import pandas as pd

from analysis.comparison.differences import Differences
from analysis.comparison.input_findings import brief
from analysis.comparison.tables import SIDES
from analysis.wording import heading, percent, words
from market.cents import HALF_CENT, dollars

MOST_ROWS = 30
_HEADINGS = ["A", "B", "B less A"]
_LEAST_SHOWN = 1e-9


def _count(number: float) -> str:
    return f"{round(number, 1) + 0.0:,.1f}".removesuffix(".0")


def _points(change: float) -> str:
    return f"{round(100 * change, 2) + 0.0:g} pp"


_Row = tuple[str, Callable[[float], str]]
_ALWAYS: dict[str, _Row] = {
    "production_cost": ("Production cost", dollars),
    "cost_per_mwh": ("Cost per MWh of load", dollars),
    "saving": ("Saved by switching", dollars),
    "rent_for_ftrs": ("Rent for FTRs", dollars),
    "ftr_target": ("FTR target", dollars),
    "ftr_paid": ("Paid to FTRs", dollars),
    "shortfall": ("Shortfall", dollars),
    "payout_ratio": ("Positive targets paid", percent),
}
_IF_ANY: dict[str, _Row] = {
    "auction_revenue": ("Auction revenue", dollars),
    "balancing_congestion": ("Balancing congestion", dollars),
    "redispatch_cost": ("Redispatch", dollars),
    "make_whole": ("Make-whole uplift", dollars),
    "capital": ("PFCs' capital cost", dollars),
    "carried_balance": ("Held by the ISO at the end", dollars),
    "load_mwh": ("Load, MWh", _count),
    "shed_mwh": ("Load shed, MWh", _count),
    "breaker_operations": ("Breaker operations", _count),
    "slack_hours": ("Hours with penalty prices", _count),
    "plan_gap": ("Widest gap of a plan", percent),
}


def totals_as_text(found: Differences, briefly: bool = False) -> pd.DataFrame:
    rows = []
    for quantity, (label, written) in (_ALWAYS if briefly else _ALWAYS | _IF_ANY).items():
        amounts = found.total(quantity)
        if quantity in _ALWAYS or any(abs(amount) > _LEAST_SHOWN for amount in amounts):
            rows.append([label, *_cells(amounts, written)])
    return pd.DataFrame(rows, columns=["Quantity", *_HEADINGS])


def roles_as_text(found: Differences) -> pd.DataFrame:
    roles = found.tables["roles"]
    roles = roles[roles[SIDES].abs().max(axis=1) >= HALF_CENT]
    rows = [
        [f"{heading(role)}s", *_cells(own)] for role, *own in roles[["role", *SIDES]].to_numpy()
    ]
    return pd.DataFrame(rows, columns=["Role", *_HEADINGS])


def firms_as_text(firms: pd.DataFrame) -> pd.DataFrame:
    """Each with the item that did most to move it that way."""
    items = firms.drop(columns=["firm", "role", *SIDES])
    rows = []
    for row, (firm, role, *amounts) in zip(
        items.index, firms[["firm", "role", *SIDES]].to_numpy(), strict=True
    ):
        item = str((items.loc[row] * amounts[-1]).idxmax())
        rows.append([firm, words(role), *_cells(amounts), words(item)])
    return pd.DataFrame(rows, columns=["Firm", "Role", *_HEADINGS, "Mostly from"])


def inputs_as_text(found: Differences) -> pd.DataFrame:
    """Where there are too many, the parts take turns, so that each is seen."""
    changes = found.tables["inputs"]
    turns = changes.groupby("part").cumcount().sort_values(kind="stable")
    shown = changes.loc[turns.index[:MOST_ROWS].sort_values()]
    rows = [
        [f"{heading(part)}: {', '.join(filter(None, [item, field]))}", brief(a), brief(b)]
        for part, item, field, a, b in shown.to_numpy()
    ]
    return pd.DataFrame(rows, columns=["Input", "A", "B"])


def _cells(
    amounts: tuple[float, ...] | list[float], written: Callable[[float], str] = dollars
) -> list[str]:
    *sides, change = amounts
    cells = ["none" if isnan(amount) else written(amount) for amount in sides]
    if isnan(change):
        return [*cells, ""]
    of_change = _points if written is percent else written
    return [*cells, "+" * (change > 0 and of_change(change) != of_change(0)) + of_change(change)]
