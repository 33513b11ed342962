"""Several measures of a study side by side: an arm to a row, and a measure to a panel."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from analysis.charts.study_intervals import arm_rows, hollow, scale, with_room
from analysis.charts.theme import GREY, INK, MARKERS, NAVY, RUST, TEAL, safe, say_instead, themed

_COLOURS = (NAVY, RUST, TEAL)
_ROW_SHARE, _STRIP_INCHES = 0.6, 0.1


def panels(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """`table` has rows of `analysis.studies.trade_off.points`. The panels share out the axes."""
    arms, titles, names = (table[key].unique().tolist() for key in ("arm", "panel", "series"))
    styles = dict(zip(names, zip(MARKERS, _COLOURS, strict=False), strict=False))
    with themed(ax) as ax:
        if table.empty:
            return say_instead(ax, "There is no arm with enough runs to show.")
        for title, panel in zip(titles, _split(ax, len(titles)), strict=True):
            shown = table[table["panel"] == title].groupby("series", sort=False)
            for place, (name, own) in enumerate(shown):
                shift = _ROW_SHARE * ((place + 0.5) / len(shown) - 0.5)
                _draw(panel, own, np.array(own["arm"].map(arms.index)) + shift, *styles[name])
            arm_rows(panel, arms)
            panel.tick_params(labelleft=title == titles[0])
            panel.axvline(0, color=INK, linewidth=0.8)
            scale(panel.xaxis, is_share := title.endswith("(%)"), safe(title))
            panel.xaxis.set_major_locator(MaxNLocator(12 // len(titles), steps=[1, 2, 5, 10]))
            panel.tick_params(axis="x", labelsize=7.5)
            with_room(panel, is_share)
        keys = [
            Line2D([], [], marker=marker, color=colour, label=safe(name))
            for name, (marker, colour) in styles.items()
            if len(styles) > 1
        ]
        if table["low"].isna().any():
            keys.append(Line2D([], [], ls="", marker="o", c=GREY, mfc="w", label="No interval"))
        if keys:
            ax.legend(handles=keys, ncols=len(keys), loc="center left", borderaxespad=0)
        return ax


def _split(ax: Axes, count: int) -> list[Axes]:
    """The axes become a strip above the panels, for the title and the legend."""
    whole, inches = ax.get_subplotspec(), ax.figure.bbox.height / ax.figure.dpi
    assert whole, "the axes are a subplot"
    places = whole.subgridspec(2, count, height_ratios=[_STRIP_INCHES, inches], hspace=0)
    ax.set_subplotspec(places[0, :])
    ax.set(xticks=[], yticks=[], frame_on=False)
    return [ax.figure.add_subplot(places[1, n]) for n in range(count)]


def _draw(ax: Axes, own: pd.DataFrame, rows: np.ndarray, marker: str, colour: str) -> None:
    values, is_bare = own["value"].to_numpy(), own["low"].isna().to_numpy()
    ax.hlines(rows, own["low"], own["high"], color=colour, linewidth=1.8, zorder=3)
    ax.plot(values, rows, marker, color=colour, mec=INK, mew=0.5, zorder=4)
    hollow(ax, values[is_bare], rows[is_bare], marker, colour)
