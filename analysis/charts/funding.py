"""How far rent covered the FTRs, and who pays when it does not."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from analysis.charts.bars import ROLES, money_scale, name_rows, role_legend, write_amount
from analysis.charts.theme import (
    BLUE,
    GREY,
    INK,
    ROLE_COLOURS,
    RUST,
    WINE,
    legend,
    money_axis,
    money_label,
    say_instead,
    themed,
)
from analysis.charts.timeline import (
    HOUR,
    MOST_MONTH_LABELS,
    days,
    month_axis,
    period_hours,
    time_axis,
    times,
)
from analysis.runs.folder import Run
from analysis.runs.ftr_money import balancing, fund_bears_balancing, market_rent
from analysis.wording import heading, money, percent
from market.cents import HALF_CENT

_WIDE_ENOUGH_FOR_A_LABEL = 0.13


def ftr_funding_data(run: Run) -> pd.DataFrame:
    """`rent` and `target` from the month's start up to `time`, with the month's `payout_ratio`."""
    hours = run.table("hours")
    rent = market_rent(hours) + balancing(hours) * fund_bears_balancing(run)
    amounts = pd.DataFrame({"rent": rent, "target": hours["ftr_target"]})
    table = amounts.groupby(hours["month"]).cumsum()
    table.insert(0, "time", hours["time"] + HOUR)
    table.insert(1, "month", hours["month"])
    table["payout_ratio"] = hours["month"].map(
        run.table("months").set_index("month")["payout_ratio"]
    )
    ends_period = (hours["hour"] + 1) % period_hours(run) == 0
    ends_month = hours["month"] != hours["month"].shift(-1)
    has_money = bool(amounts.abs().to_numpy().max() >= HALF_CENT)
    return table[(ends_period | ends_month) & has_money].reset_index(drop=True)


def ftr_funding(run: Run, ax: Axes | None = None) -> Axes:
    """Cumulative rent against FTR target within each month, under its payout ratio."""
    table = ftr_funding_data(run)
    with themed(ax) as ax:
        if table.empty:
            return say_instead(
                ax, "Nothing was congested: there was no rent, and no FTR was owed anything."
            )
        months, start = table.groupby("month"), times(run)[0]
        totals = run.table("months").set_index("month")
        for key, month in months:
            edges = days([start, *month["time"]])
            rent, target = (np.append(0, month[name]) for name in ("rent", "target"))
            handles = [
                *ax.plot(edges, rent, color=BLUE, label="Rent for FTRs"),
                *ax.plot(edges, target, "--", color=WINE, label="FTR target"),
                ax.fill_between(
                    edges,
                    rent,
                    np.maximum(rent, target),
                    color=RUST,
                    alpha=0.35,
                    lw=0,
                    label="Shortfall so far",
                ),
            ]
            if len(months) <= MOST_MONTH_LABELS and len(run.table("ftrs")):
                _write_payout(ax, edges[[0, -1]].mean(), totals.loc[[key]], len(months))
            start = month["time"].iloc[-1]
        time_axis(ax, run)
        money_axis(ax.yaxis)
        low, *_, high = sorted([0.0, *table["rent"], *table["target"]])
        ax.set_ylim(1.05 * low, high + 0.16 * max(high - low, 1.0))
        ax.set_ylabel(r"Sum since the month began (\$)")
        legend(ax, handles if (table["target"] - table["rent"]).max() >= HALF_CENT else handles[:2])
        return ax


def _write_payout(ax: Axes, day: float, month: pd.DataFrame, months: int) -> None:
    """With its base, where that is not the target that is drawn."""
    ratio, owed, target = month[["payout_ratio", "positive_target", "ftr_target"]].iloc[0]
    text = f"Payout ratio {percent(ratio)}"
    if months > 3:
        text = f"paid\n{ratio:.1%}".replace("100.0", "100")
    elif percent(ratio) != "100%" and owed - target >= HALF_CENT:
        base = "in positive targets" if months == 1 else "positive"
        text += f"\nof {money_label(owed)} {base}"
    size = 8.5 if months <= 6 else 7
    ax.text(day, 0.99, text, ha="center", va="top", size=size, transform=ax.get_xaxis_transform())


def payout_by_month_data(run: Run) -> pd.DataFrame:
    months = run.table("months")[["month", "funded_ratio", "payout_ratio"]]
    return months if len(run.table("ftrs")) else months.iloc[:0]


def payout_by_month(run: Run, ax: Axes | None = None) -> Axes:
    """The share of positive targets that each month's rent covered, and that holders were paid."""
    months = payout_by_month_data(run)
    with themed(ax) as ax:
        if months.empty:
            return say_instead(ax, "No FTRs were held.")
        ax.axhline(1, color=GREY, linewidth=0.8)
        ax.plot(months["funded_ratio"].to_numpy(), "o-", color=BLUE, label="Covered by rent")
        ax.plot(
            months["payout_ratio"].to_numpy(),
            "s--",
            color=WINE,
            ms=8,
            mfc="none",
            label="Paid to holders",
        )
        month_axis(ax, months["month"])
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.set_ylabel("Share of positive FTR targets (%)")
        legend(ax)
        return ax


def who_pays_data(run: Run) -> pd.DataFrame:
    """By `rule`, the part of the shortfall that each role bears."""
    paying = run.table("who_pays")
    borne = paying.groupby(["rule", "role"])["shortfall_borne"].sum().unstack()
    roles = [role for role in ROLES if role in borne and borne[role].abs().max() >= HALF_CENT]
    rules = paying["rule"].unique() if roles else []
    return borne.reindex(index=rules, columns=roles).rename_axis(columns=None).reset_index()


def who_pays(run: Run, ax: Axes | None = None) -> Axes:
    """Who would bear the shortfall under each funding rule, with behaviour held fixed."""
    borne = who_pays_data(run).set_index("rule")
    with themed(ax) as ax:
        if not has_shortfall(borne.reset_index()):
            return say_instead(ax, _without_a_shortfall(borne))
        paid, received = borne.clip(lower=0), borne.clip(upper=0)
        starts = (paid.cumsum(axis=1) - paid).where(borne >= 0, received.cumsum(axis=1) - received)
        ends = [*paid.sum(axis=1), *received.sum(axis=1)]
        least = _WIDE_ENOUGH_FOR_A_LABEL * (max(ends) - min(ends))
        totals = borne.sum(axis=1).map(money_label)
        for role in borne.columns:
            bars = ax.barh(
                range(len(borne)), borne[role], 0.65, left=starts[role], color=ROLE_COLOURS[role]
            )
            amounts = borne[role].map(money_label)
            is_labelled = (borne[role].abs() >= least) & (amounts != totals)
            ax.bar_label(
                bars,
                amounts.where(is_labelled, "").tolist(),
                label_type="center",
                color="white" if role in ("load", "ftr_holder") else INK,
            )
        used = run.manifest["scenario"]["ftr"]["funding"]
        names = {rule: heading(rule) + " (this run)" * (rule == used) for rule in borne.index}
        if "make_whole" in names and (moved := _compensation(run)) >= HALF_CENT:
            names["make_whole"] += (
                f"\n(winners also pay losers\n{money_label(moved)}, net over the run)"
            )
        name_rows(ax, list(names.values()))
        money_scale(ax, ends, r"Shortfall borne (\$)")
        for row, (end, total) in enumerate(zip(paid.sum(axis=1), borne.sum(axis=1), strict=True)):
            write_amount(ax, row, end, max(total, 0))
        role_legend(ax, borne.columns)
        return ax


def has_shortfall(borne: pd.DataFrame) -> bool:
    """From `who_pays_data`. Under `load_uplift`, load bears the shortfall and no more."""
    under_uplift = borne[borne["rule"] == "load_uplift"].drop(columns="rule")
    return bool(under_uplift.to_numpy().sum() >= HALF_CENT)


def _without_a_shortfall(borne: pd.DataFrame) -> str:
    if borne.empty:
        return "There was no shortfall, so nobody pays under any rule."
    cut = money(borne.sum(axis=1).max())
    return f"There was no shortfall. Only derating by constraint would cut holders, by {cut}."


def _compensation(run: Run) -> float:
    """`make_whole` funds the shortfall as `load_uplift` does. All else that differs is this."""
    gain = run.table("who_pays").pivot(index="agent", columns="rule", values="gain")
    return float((gain["make_whole"] - gain["load_uplift"]).clip(lower=0).sum())
