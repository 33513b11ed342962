"""A study's saving, or its shortfall, against how often breakers are worked."""

from collections.abc import Iterator
from itertools import count

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from analysis.charts.study_intervals import arm_label, scale
from analysis.charts.theme import (
    DASHES,
    GREY,
    INK,
    MARKERS,
    NAVY,
    RUST,
    TEAL,
    legend,
    say_instead,
    themed,
)
from analysis.studies.estimates import measure_named
from analysis.studies.folder import Study
from analysis.studies.operations import LIMITS, by_operations
from analysis.wording import listed
from market.cents import HALF_CENT

_COLOURS = (NAVY, RUST, TEAL, GREY)
_LINE_POINTS, _LINE_SHARE = 10, 0.05
"""The height of a line of text, in points and as a share of the axes'."""


def against_operations_data(study: Study, measure: str = "saving") -> pd.DataFrame:
    """The arms that differ only in their operating limits, the busiest first."""
    measure_named(measure)
    return by_operations(study, measure)


def against_operations(study: Study, measure: str = "saving", ax: Axes | None = None) -> Axes:
    """A measure against breaker operations a day, with a curve for each kind of limit."""
    table, kind = against_operations_data(study, measure), measure_named(measure)
    with themed(ax) as ax:
        if table.empty:
            return say_instead(ax, "No two arms differ only in their operating limits.")
        if not kind.is_share and table["mean"].abs().max() < HALF_CENT:
            rates = table["operations_a_day"]
            span = f"from {rates.max():,.1f} breaker operations a day down to {rates.min():,.1f}"
            return say_instead(ax, f"{kind.label} was $0 in every arm, {span}.")
        x, y = "operations_a_day", "mean"
        free = table.sort_values(list(LIMITS)).head(1)
        ax.vlines(table[x], table["low"], table["high"], color=GREY, linewidth=0.6, alpha=0.5)
        ax.plot(free[x], free[y], "o", color=INK, zorder=4, label=arm_label(free["arm"].iloc[0]))
        named = []
        for n, (name, own) in enumerate(_curves(table, free)):
            colour, curve = _COLOURS[n % len(_COLOURS)], pd.concat([free, own])
            style = DASHES[n % len(DASHES)] + MARKERS[1 + n % (len(MARKERS) - 1)]
            ax.plot(
                curve[x],
                curve[y],
                style,
                color=colour,
                linewidth=1.2,
                markevery=slice(1, None),
                label=name,
            )
            named += [(arm, at, value, colour) for arm, at, value in own[["arm", x, y]].to_numpy()]
        ax.axhline(0, color=INK, linewidth=0.8)
        low, high = min(table[y].min(), 0), max(table[y].max(), 0.001 if kind.is_share else 1)
        ax.set_ylim(low - 0.1 * (high - low), high + 0.25 * (high - low))
        ax.set_xlim(0, max(1.08 * table[x].max(), 1))
        _name_points(ax, named)
        ax.set_xlabel("Breaker operations a day")
        scale(ax.yaxis, kind.is_share, kind.label + (" (%)" if kind.is_share else r" (\$)"))
        legend(ax)
        return ax


def _curves(table: pd.DataFrame, free: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The other arms, by which of their limits differ from the freest arm's."""
    others = table.drop(free.index).sort_values(list(LIMITS))
    differs = others[list(LIMITS)] != free[list(LIMITS)].iloc[0]
    names = [listed([LIMITS[key] for key in LIMITS if row[key]]) for _, row in differs.iterrows()]
    for name, own in others.groupby(pd.Series(names, others.index), sort=False):
        yield f"With {name}", own


def _name_points(ax: Axes, points: list[tuple[str, float, float, str]]) -> None:
    """On the nearest line above or below each point that has no other name or point in the way."""
    markers = [ax.transLimits.transform((x, y)) for _, x, y, _ in points]
    names: list[tuple[float, float]] = []

    def is_free(across: float, up: float) -> bool:
        return not any(
            abs(across - a) < reach and abs(up - b) < _LINE_SHARE * height
            for others, reach, height in ((names, 0.13, 0.9), (markers, 0.07, 0.7))
            for a, b in others
        )

    for (arm, x, y, colour), (across, up) in zip(points, markers, strict=True):
        tries = (side * lines for lines in count(1) for side in (1, -1))
        lines = next(lines for lines in tries if is_free(across, up + _LINE_SHARE * lines))
        names.append((across, up + _LINE_SHARE * lines))
        ax.annotate(
            arm_label(arm),
            (x, y),
            (0, _LINE_POINTS * lines),
            textcoords="offset points",
            ha="center",
            va="center",
            size=7.5,
            path_effects=[withStroke(linewidth=3, foreground="white")],
            color=colour,
        )
