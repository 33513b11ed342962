"""Two runs against each other."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.charts.bars import (
    money_scale,
    name_rows,
    role_names,
    steps_to_total,
    waterfall,
    write_amount,
)
from analysis.charts.gains import biggest_each_way
from analysis.charts.theme import (
    INK,
    NAVY,
    PALE,
    ROLE_COLOURS,
    SKY,
    legend,
    money_axis,
    money_label,
    say_instead,
    themed,
)
from analysis.charts.timeline import HOUR, MOST_POINTS, days, time_axis_between
from analysis.comparison.differences import Differences
from analysis.comparison.tables import SIDES
from market.cents import HALF_CENT

_FUNDING = {
    "rent_for_ftrs": "Rent for FTRs",
    "ftr_target": "FTR target",
    "shortfall": "Shortfall",
    "ftr_paid": "Paid to holders",
    "auction_revenue": "Paid by holders\nfor their rights",
}
_NOBODY = "Every firm's position is the same in both runs."
_POSITION = r"Position in B less that in A (\$)"
_GAP_WITHIN_SIGHT = 20
"""A band that is so many times wider than the line would flatten it."""


def cost_difference_data(differences: Differences) -> pd.DataFrame:
    """B's production cost less A's, summed up to `time` over the hours that both have."""
    hours = differences.tables["hours"]
    sums = pd.DataFrame({"time": hours["time"] + HOUR, "difference": hours["difference"].cumsum()})
    step = max(-(-len(sums) // MOST_POINTS), 1)
    return sums.iloc[::-step].iloc[::-1].reset_index(drop=True)


def cost_difference(differences: Differences, ax: Axes | None = None) -> Axes:
    """When the difference arose, and what the plans' gaps leave open of it."""
    sums, hours = cost_difference_data(differences), differences.tables["hours"]
    with themed(ax) as ax:
        if hours.empty:
            return say_instead(ax, "The runs have no hour in common.")
        if hours["difference"].abs().max() < HALF_CENT:
            return say_instead(ax, "Every hour that both runs have costs the same in each.")
        start, end = hours["time"].iloc[0], sums["time"].iloc[-1]
        amounts, gap = np.append(0, sums["difference"]), differences.gaps.of_unshared
        total = f"B less A, which\nends at {money_label(amounts[-1])}"
        ax.plot(days([start, *sums["time"]]), amounts, color=NAVY, label=total)
        ax.axhline(0, color=INK, linewidth=0.8)
        is_whole = len(hours) == max(differences.total("hours")[:2])
        if is_whole and HALF_CENT <= gap < np.inf:
            seen = ax.get_ylim()
            band = f"The plans' gaps over\nthe run: ±{money_label(gap)}"
            ax.axhspan(-gap, gap, color=PALE, alpha=0.6, linewidth=0, label=band)
            if gap > _GAP_WITHIN_SIGHT * np.abs(amounts).max():
                ax.set_ylim(seen)
        time_axis_between(ax, start, end)
        ax.set_ylabel(r"Difference in cost so far (\$)")
        money_axis(ax.yaxis)
        legend(ax)
        return ax


def funding_difference_data(differences: Differences) -> pd.DataFrame:
    totals = differences.tables["totals"].set_index("quantity")
    return totals.loc[list(_FUNDING), SIDES].reset_index()


def funding_difference(differences: Differences, ax: Axes | None = None) -> Axes:
    """Each run's rent, target, shortfall and payments."""
    table = funding_difference_data(differences)
    with themed(ax) as ax:
        if table[["a", "b"]].abs().to_numpy().max() < HALF_CENT:
            return say_instead(ax, "Neither run had any rent, and no FTR was owed anything.")
        for side, colour, shift in (("a", SKY, -0.19), ("b", NAVY, 0.19)):
            rows = np.arange(len(table)) + shift
            ax.barh(rows, table[side], 0.36, color=colour, label=f"Run {side.upper()}")
            for row, amount in zip(rows, table[side], strict=True):
                write_amount(ax, row, amount, amount)
        name_rows(ax, list(_FUNDING.values()))
        money_scale(ax, [*table["a"], *table["b"]], r"Over the run (\$)")
        legend(ax)
        return ax


def role_differences_data(differences: Differences) -> pd.DataFrame:
    """The steps, then the fall in cost that they add up to, each with its `start` and `end`."""
    roles = differences.tables["roles"]
    steps = dict(zip(roles["role"], roles["difference"], strict=True))
    steps["iso"] = differences.total("carried_balance")[2]
    steps = {step: amount for step, amount in steps.items() if abs(amount) >= HALF_CENT}
    saved = -sum(differences.total(cost)[2] for cost in ("production_cost", "capital"))
    table = steps_to_total(steps, "saving", saved + 0.0)
    return table if steps else table.iloc[:0]


def role_differences(differences: Differences, ax: Axes | None = None) -> Axes:
    """What each role gains in B, and beneath them the fall in true cost that they make up."""
    steps = role_differences_data(differences)
    with themed(ax) as ax:
        if steps.empty:
            return say_instead(ax, "Each role as a whole has the same position in both runs.")
        parts = steps["step"].iloc[:-1]
        waterfall(ax, steps, [*parts.map(ROLE_COLOURS), INK])
        names = ["ISO's carried balance" if p == "iso" else role_names([p])[0] for p in parts]
        name_rows(ax, [*names, "All together:\nwhat B saves in cost"])
        has_loss = (steps["amount"] <= -HALF_CENT).any()
        money_scale(ax, steps["end"], _POSITION + "; a hatched bar is a loss" * bool(has_loss))
        return ax


def firm_differences_data(differences: Differences) -> pd.DataFrame:
    """Each firm whose position differs, the most improved first."""
    firms = differences.tables["firms"][["firm", "role", *SIDES]]
    return firms[firms["difference"].abs() >= HALF_CENT].reset_index(drop=True)


def firm_differences(differences: Differences, ax: Axes | None = None) -> Axes:
    """The ten firms that gain most in B, and the ten that lose most."""
    firms = firm_differences_data(differences)
    with themed(ax, (7.5, 5.0)) as ax:
        if firms.empty:
            return say_instead(ax, _NOBODY)
        return biggest_each_way(ax, firms.rename(columns={"difference": "gain"}), "firm", _POSITION)
