"""A study's estimates as points with their intervals, an arm to a row."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from analysis.charts.bars import name_rows, role_names
from analysis.charts.theme import (
    GREY,
    INK,
    MARKERS,
    NAVY,
    PALE,
    ROLE_COLOURS,
    label,
    legend,
    money_axis,
    safe,
    say_instead,
    themed,
)
from analysis.studies.estimates import DIFFERENCE, LEVEL, measure_named
from analysis.studies.folder import Study
from analysis.studies.hedges import HEDGED
from analysis.studies.recorder import ROLES
from analysis.studies.tables import (
    other_arms,
    plan_gaps,
    same_dispatch,
    same_plans,
)
from analysis.wording import words
from market.arrays import Floats
from market.cents import HALF_CENT
from scenarios.study_schema import JOINT

_COSTS = ("production_cost", "total_cost")
_ROW_SHARE = 0.7


def paired_differences_data(study: Study, measure: str) -> pd.DataFrame:
    """A cost on other plans has the wider of the two arms' gaps beside it, in dollars."""
    table = _estimates(study, [measure], paired=True)
    if measure in _COSTS:
        gaps = plan_gaps(study)["gap_cost"]
        gaps = gaps.clip(lower=gaps[study.manifest["reference"]])
        table["solver_gap"] = (
            table["arm"].map(gaps.drop([*{*same_dispatch(study), *same_plans(study)}])).fillna(0.0)
        )
    return table


def paired_differences(study: Study, measure: str, ax: Axes | None = None) -> Axes:
    """Each arm's mean difference from the reference arm in one measure, with its interval."""
    table, is_share = paired_differences_data(study, measure), measure_named(measure).is_share
    with themed(ax) as ax:
        if table.empty:
            return say_instead(ax, "There is no pair of arms with enough runs to compare.")
        _draw(ax, study, table, {measure: ("Difference", NAVY)})
        if "solver_gap" in table and (gap := table["solver_gap"]).max() >= HALF_CENT:
            ax.barh(range(len(gap)), 2 * gap, 0.6, left=-gap, color=PALE, label="Solver's gap")
        if len(ax.get_legend_handles_labels()[1]) > 1:
            legend(ax)
        unit = "percentage points" if is_share else "$"
        scale(ax.xaxis, is_share, f"Difference from {_reference(study)} ({safe(unit)})", "")
        return with_room(ax, is_share)


def outcomes_by_role_data(study: Study, kind: str, paired: bool = False) -> pd.DataFrame:
    """`kind` is `gain`, `profit` or `borne`. A role with nothing in any arm is left out."""
    table = _estimates(study, [f"{kind}_{role}" for role in ROLES], paired)
    size = table["value"].abs().groupby(table["measure"]).transform("max")
    return table[size >= HALF_CENT].reset_index(drop=True)


def outcomes_by_role(study: Study, kind: str, paired: bool = False, ax: Axes | None = None) -> Axes:
    """Each role's gain, net position or part of the shortfall, or its paired difference."""
    table = outcomes_by_role_data(study, kind, paired)
    with themed(ax) as ax:
        if table.empty:
            return say_instead(ax, "This was zero for every role, in every arm.")
        _draw(ax, study, table, _role_series(kind + "_{}"))
        title = f"Difference from {_reference(study)}" if paired else "Mean of a replication"
        scale(ax.xaxis, False, rf"{title} (\$)")
        legend(ax)
        return with_room(ax, False)


def hedge_effectiveness_data(study: Study) -> pd.DataFrame:
    return _estimates(study, [f"{kind}_hedge_effectiveness" for kind in HEDGED], paired=False)


def hedge_effectiveness(study: Study, ax: Axes | None = None) -> Axes:
    """The share of the variance of hedgers' daily bills that their FTRs removed."""
    table = hedge_effectiveness_data(study)
    with themed(ax) as ax:
        if table.empty:
            return say_instead(ax, "There was no hedger whose bill varied from day to day.")
        _draw(ax, study, table, _role_series("{}_hedge_effectiveness"))
        scale(ax.xaxis, True, "Variance of the daily bill removed by FTRs (%)")
        legend(ax)
        return with_room(ax, True)


def scale(axis: Axis, is_share: bool, title: str, suffix: str = "%") -> None:
    axis.set_label_text(title)
    if not is_share:
        money_axis(axis)
        return
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(
        FuncFormatter(lambda x, _: f"{round(100 * x, 6) + 0.0:g}{suffix}".replace("-", "−"))
    )


def hollow(ax: Axes, x: Floats, y: Floats, marker: str, colour: str) -> None:
    """Over a point whose interval is withheld, which would else look the surest of all."""
    if len(x):
        ax.plot(x, y, marker, color=colour, mfc="white", mew=1.1, zorder=5)


def explain_hollow(ax: Axes) -> None:
    ax.plot([], [], "o", color=GREY, mfc="white", mew=1.1, label="Hollow: no interval")


def arm_label(arm: str) -> str:
    return label(words(arm))


def arm_rows(ax: Axes, arms: Sequence[str]) -> None:
    """A grid's arm has a line for each of its settings."""
    name_rows(ax, ["\n".join(map(arm_label, arm.split(JOINT))) for arm in arms])
    for row in range(1, len(arms)):
        ax.axhline(row - 0.5, color=PALE, linewidth=0.5)


def _estimates(study: Study, measures: Sequence[str], paired: bool) -> pd.DataFrame:
    for measure in measures:
        measure_named(measure)
    table = study.estimates[study.estimates["measure"].isin(measures)]
    if paired:
        table = table[table["arm"].isin(other_arms(study))]
    columns = [*(DIFFERENCE if paired else LEVEL), "pairs" if paired else "replications"]
    table = table[["arm", "measure", *columns]]
    table = table.set_axis(["arm", "measure", "value", "low", "high", "replications"], axis=1)
    return table.dropna(subset="value").reset_index(drop=True)


def _role_series(pattern: str) -> dict[str, tuple[str, str]]:
    names = zip(ROLES, role_names(ROLES), strict=True)
    return {pattern.format(role): (name, ROLE_COLOURS[role]) for role, name in names}


def _draw(
    ax: Axes, study: Study, table: pd.DataFrame, series: Mapping[str, tuple[str, str]]
) -> None:
    """`series` has a name and a colour for each measure. Its place there gives it a marker.

    A point that rests on fewer than the study's replications says on how many.
    """
    replications = study.manifest["replications"]
    arms, shown = table["arm"].unique().tolist(), table["measure"].unique().tolist()
    for place, measure in enumerate(shown):
        own, (name, colour) = table[table["measure"] == measure], series[measure]
        shift = _ROW_SHARE * ((place + 0.5) / len(shown) - 0.5)
        rows = np.array([arms.index(arm) for arm in own["arm"]]) + shift
        ax.hlines(rows, own["low"], own["high"], color=colour, linewidth=1.8, zorder=3)
        marker = MARKERS[list(series).index(measure)]
        ax.plot(own["value"], rows, marker, color=colour, mec=INK, mew=0.5, label=name, zorder=4)
        is_bare = own["low"].isna().to_numpy()
        hollow(ax, own["value"].to_numpy()[is_bare], rows[is_bare], marker, colour)
        for value, row, count in zip(own["value"], rows, own["replications"], strict=True):
            if count < replications:
                style: dict[str, Any] = {"textcoords": "offset points", "size": 7, "color": GREY}
                ax.annotate(f"n = {count:.0f}", (value, row), (5, 2), **style)
    if table["low"].isna().any():
        explain_hollow(ax)
    arm_rows(ax, arms)
    ax.axvline(0, color=INK, linewidth=0.8)


def with_room(ax: Axes, is_share: bool) -> Axes:
    """When all is zero, the axis must not magnify rounding."""
    (low, high), least = ax.dataLim.intervalx, 0.001 if is_share else 1.0
    low, high = min(low, 0), max(high, 0)
    room = max(0.05 * (high - low), least)
    ax.set_xlim(low - room, high + room)
    return ax


def _reference(study: Study) -> str:
    return arm_label(study.manifest["reference"])
