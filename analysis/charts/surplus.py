"""Why rent differed from the FTR target: by cause, and by constraint."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from analysis.charts.bars import money_scale, name_rows, steps_to_total, waterfall, write_amount
from analysis.charts.theme import BLUE, GREY, INK, RUST, SIZE, label, say_instead, themed
from analysis.runs.folder import Run
from analysis.runs.ftr_money import UNSWITCHED, constraint_surpluses, limit_in_words, surplus_parts
from analysis.runs.funding_findings import has_funding
from analysis.wording import counted, words
from market.cents import HALF_CENT

MOST_CONSTRAINTS = 8
_LEAST_SHARE_DRAWN = 0.01
_NOTHING_OWED = "No FTR was owed anything."
_AXIS = r"Rent less FTR target (\$)"
_STEPS = {
    "auction_grid": "On the auction's grid",
    UNSWITCHED: "Without switching",
    "outage": "Line outages",
    "devices": "Devices",
    "switching": "Switching",
    "balancing": "Balancing congestion",
}


def surplus_by_cause_data(run: Run) -> pd.DataFrame:
    """The first part and each cause that acted, then the surplus, with their `start` and `end`."""
    first, *causes = parts = surplus_parts(run).items()
    steps = dict([first, *(cause for cause in causes if abs(cause[1]) >= HALF_CENT)])
    table = steps_to_total(steps, "surplus", sum(amount for _, amount in parts))
    has_any = has_funding(run) and table["amount"].abs().max() >= HALF_CENT
    return table if has_any else table.iloc[:0]


def surplus_by_cause(run: Run, ax: Axes | None = None) -> Axes:
    """What each cause added to the surplus, or took from it."""
    steps = surplus_by_cause_data(run)
    with themed(ax, (SIZE[0], 3.0)) as ax:
        if steps.empty:
            met = "Rent just met the target, and no cause added to it or took from it."
            return say_instead(ax, met if has_funding(run) else _NOTHING_OWED)
        *parts, total = steps["amount"]
        waterfall(ax, steps, [*(RUST if amount < 0 else BLUE for amount in parts), INK])
        names = [_STEPS[step] for step in steps["step"].iloc[:-1]]
        if run.setup.scenario.ftr.portfolio:
            names[0] = names[0].replace("auction's", "whole")
        name_rows(ax, [*names, _total_name(run, total)])
        has_loss = (steps["amount"] <= -HALF_CENT).any()
        money_scale(ax, steps["end"], _AXIS + "; a hatched bar is negative" * bool(has_loss))
        return ax


def short_constraints_data(run: Run) -> pd.DataFrame:
    """Every limit that had a price, with the `surplus` that it left, the most short first."""
    limits = constraint_surpluses(run)
    return limits if has_funding(run) else limits.iloc[:0]


def rows_drawn(limits: pd.DataFrame) -> int:
    """At most, for `short_constraints_data`. Without a short constraint there are none."""
    return (named := len(_named(limits))) and named + 4


def _named(limits: pd.DataFrame) -> pd.DataFrame:
    """Those of the most short whose bars can be seen beside the longest."""
    least = max(HALF_CENT, -_LEAST_SHARE_DRAWN * limits["surplus"].min())
    return limits[limits["surplus"] <= -least].head(MOST_CONSTRAINTS)


def short_constraints(run: Run, ax: Axes | None = None) -> Axes:
    """Up to eight limits that were most short, and all else that makes up the surplus."""
    limits = short_constraints_data(run)
    with themed(ax, (SIZE[0], 1.2 + 0.36 * rows_drawn(limits))) as ax:
        if (named := _named(limits)).empty:
            return say_instead(ax, _why_none(run))
        rows = [(_limit_name(run, row), row["surplus"], RUST) for row in named.to_dict("records")]
        more = limits[limits["surplus"] <= -HALF_CENT].iloc[len(named) :]
        spare = limits[limits["surplus"] >= HALF_CENT]
        parts = surplus_parts(run)
        total, balancing = sum(parts.values()), parts.get("balancing", 0.0)
        rest = [
            (f"{len(more):,} more that fell short", more["surplus"].sum(), RUST),
            (f"{counted(len(spare), 'constraint')} with room", spare["surplus"].sum(), BLUE),
            ("Devices, links and slacks", total - balancing - limits["surplus"].sum(), GREY),
            (_STEPS["balancing"], balancing, GREY),
        ]
        rows += [row for row in rest if abs(row[1]) >= HALF_CENT]
        names, amounts, colours = zip(*rows, (_total_name(run, total), total, INK), strict=True)
        ax.barh(range(len(names)), amounts, 0.6, color=colours)
        for row, amount in enumerate(amounts):
            write_amount(ax, row, max(amount, 0), amount, to_right=True)
        name_rows(ax, names)
        money_scale(ax, amounts, _AXIS)
        return ax


def _total_name(run: Run, total: float) -> str:
    name = "Shortfall" if total <= -HALF_CENT else "Surplus"
    return name + ", net over all months" * (len(run.table("months")) > 1)


def _limit_name(run: Run, limit: Mapping[Any, Any]) -> str:
    start, end, state = limit_in_words(run, limit["constraint"], limit["line"])
    lost = state.removeprefix("after ")
    kind = f", after losing {label(lost)}" if lost != state else f", {words(state)} limit"
    return (
        f"{label(limit['line'])} ({label(start)} → {label(end)}){kind * (state != 'normal')}\n"
        f"{limit['rights_mw']:,.1f} MW of rights on {limit['limit_mw']:,.1f} MW, "
        f"for {limit['hours']:,} h"
    )


def _why_none(run: Run) -> str:
    if not has_funding(run):
        return _NOTHING_OWED
    if run.setup.scenario.market.is_zonal:
        return "A zonal market puts no price on a line's limit."
    if "surplus" not in run.summary:
        return "This run is from a release that did not split the surplus by constraint."
    return "No constraint was short: over the run, the rights fitted every limit that bound."
