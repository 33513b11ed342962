"""How the bounds of `exact` and `benders` closed."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analysis.charts.theme import BLUE, INK, RUST, legend, money_axis, say_instead, themed

_BOUNDS = {
    "upper_bound": ("Best topology found\n(upper bound)", INK, "-", "o"),
    "lower_bound": ("Lower bound", BLUE, "--", "^"),
}


def bounds_by_iteration_data(iterations: pd.DataFrame) -> pd.DataFrame:
    """The log, with bounds that are infinite left empty."""
    bounds = iterations[list(_BOUNDS)].astype(float)
    return iterations[["iteration", "cut"]].join(bounds.where(np.isfinite(bounds)))


def bounds_by_iteration(iterations: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Both bounds on cost, from `Cleared.tables["iterations"]`. Each starts once it is finite."""
    log = bounds_by_iteration_data(iterations)
    with themed(ax) as ax:
        if log[list(_BOUNDS)].isna().all(axis=None):
            return say_instead(ax, "There are no bounds to show: only exact and benders log them.")
        for column, (name, colour, dashes, marker) in _BOUNDS.items():
            is_sparse = log[column].count() <= 40
            name += "" if log[column].count() else ": none"
            ax.step(
                log["iteration"],
                log[column],
                where="post",
                c=colour,
                ls=dashes,
                marker=marker if is_sparse else "",
                label=name,
            )
        if len(cuts := log.loc[log["cut"] == "adequacy", "iteration"]):
            rug = ax.get_xaxis_transform()
            ax.plot(
                cuts,
                [0.025] * len(cuts),
                "|",
                c=RUST,
                ms=9,
                mew=1.2,
                transform=rug,
                label="Topology cut off as\nrevenue inadequate",
            )
        is_cut = _cost_axis(ax, log)
        ax.set(xlim=(log["iteration"].min() - 0.5, log["iteration"].max() + 0.5))
        ax.set_xlabel("Iteration" + " (early lower bounds lie below the chart)" * is_cut)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        legend(ax)
        return ax


def _cost_axis(ax: Axes, log: pd.DataFrame) -> bool:
    """Returns whether early lower bounds are left out, as they would flatten all the rest."""
    bounds = log[list(_BOUNDS)]
    lowest, high = bounds.min().min(), bounds.max().max()
    low = max(lowest, bounds.ffill().iloc[-1].min() - abs(high))
    room = max(0.12 * (high - low), 0.005 * abs(high), 0.1)
    ax.set(ylim=(low - room, high + room), ylabel=r"Cost (\$)")
    money_axis(ax.yaxis)
    return bool(lowest < low - room)
