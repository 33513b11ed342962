"""Two runs' cost, funding and positions, each as `a`, `b` and their `difference`."""

import pandas as pd

from analysis.comparison.weather import shared_hours
from analysis.runs.folder import Run
from analysis.runs.settlement import COST_ITEMS, GAIN_ITEMS, firms
from market.consistency import ISO
from market.settlement.accounts import Role

SIDES = ["a", "b", "difference"]
_FUNDING = ["rent_for_ftrs", "ftr_target", "ftr_paid", "shortfall", "auction_revenue"]


def totals(a: Run, b: Run) -> pd.DataFrame:
    """A `quantity` that one run lacks has no difference."""
    return _side_by_side(_totals(a), _totals(b)).rename_axis("quantity").reset_index()


def months(a: Run, b: Run) -> pd.DataFrame:
    return (
        _side_by_side(_months(a), _months(b))
        .sort_index(level=0, sort_remaining=False)
        .reset_index()
    )


def hours(a: Run, b: Run) -> pd.DataFrame:
    """Production cost, in the hours that both have."""
    cost = shared_hours(a, b, "production_cost")
    return cost.assign(difference=cost["b"] - cost["a"]).reset_index()


def positions(a: Run, b: Run) -> pd.DataFrame:
    """Each firm's profit at true cost, the most improved first, then its difference by item.

    A firm that one run lacks has no amount there, and its difference counts that as nothing.
    """
    first, second = _items(a), _items(b)
    change = second.sub(first, fill_value=0).fillna(0.0) + 0.0
    table = pd.DataFrame({"a": first.sum(axis=1), "b": second.sum(axis=1)}, change.index)
    table.insert(0, "role", change.index.map(_roles(a) | _roles(b)))
    items = [*GAIN_ITEMS, *sorted({*change} - {*GAIN_ITEMS})]
    table = table.assign(difference=change.sum(axis=1)).join(
        change[[item for item in items if item in change]]
    )
    return table.sort_values("difference", ascending=False, kind="stable").reset_index()


def by_role(of_firms: pd.DataFrame) -> pd.DataFrame:
    sums = of_firms.drop(columns="firm").groupby("role").sum()
    return sums.loc[[str(role) for role in Role if role in sums.index]].reset_index()


def _side_by_side(a: "pd.Series[float]", b: "pd.Series[float]") -> pd.DataFrame:
    table = pd.concat({"a": a, "b": b}, axis=1, sort=False).astype(float)
    return table.assign(difference=table["b"] - table["a"])


def _totals(run: Run) -> "pd.Series[float]":
    summary, by_month, costs = run.summary, run.table("months"), _costs(run)
    more = {item: costs.loc[costs["heading"] == item, "amount"].sum() for item in COST_ITEMS}
    more |= {name: by_month[name].sum() for name in ("rent_for_ftrs", "positive_target")}
    more["surplus"] = more["rent_for_ftrs"] - summary["ftr_target"]
    if summary["load_mwh"] > 0:
        more["cost_per_mwh"] = summary["production_cost"] / summary["load_mwh"]
    return pd.Series(summary | more, dtype=float)


def _months(run: Run) -> "pd.Series[float]":
    table = run.table("months").set_index("month")[[*_FUNDING, "payout_ratio"]]
    table.insert(0, "production_cost", run.table("hours").groupby("month")["production_cost"].sum())
    long = table.reset_index().melt("month", var_name="quantity")
    return long.set_index(["month", "quantity"])["value"]


def _costs(run: Run) -> pd.DataFrame:
    accruals = run.table("accruals")
    return accruals[accruals["sheet"] == "costs"]


def _roles(run: Run) -> dict[str, str]:
    agents = run.table("agents")
    return dict(zip(agents["agent"], agents["role"], strict=True))


def _items(run: Run) -> pd.DataFrame:
    """By firm, what it received under each ledger item, and its true costs as negative amounts."""
    agents, ledger, costs = run.table("agents"), run.table("ledger"), _costs(run)
    firm_of = dict(zip(agents["agent"], firms(agents), strict=True))
    entries = pd.concat(
        pd.DataFrame({"firm": table[who].map(firm_of), "item": table[item], "amount": amount})
        for table, who, item, amount in (
            (ledger, "payee", "item", ledger["amount"]),
            (ledger, "payer", "item", -ledger["amount"]),
            (costs, "agent", "heading", -costs["amount"]),
        )
    )
    names = pd.Index([firm for firm in dict.fromkeys(firm_of.values()) if firm != ISO], name="firm")
    sums = entries.pivot_table("amount", "firm", "item", aggfunc="sum")
    return sums.reindex(names).fillna(0.0).rename_axis(columns=None)
