"""Horizontal bars of money: named rows, with their amounts written beside them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from analysis.charts.theme import GREY, INK, ROLE_COLOURS, legend, money_axis, money_label
from analysis.wording import heading
from market.cents import HALF_CENT

ROLES = tuple(role for role in ROLE_COLOURS if role != "iso")
_LABEL_ROOM = 0.22


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Rows 0, 1, 2 and so on, from the top down."""
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.yaxis.grid(False)
    ax.spines["left"].set_visible(False)


def money_scale(ax: Axes, ends: Iterable[float], title: str) -> None:
    """An axis that holds 0 and the bars' ends, with room for the amounts beyond them."""
    low, *_, high = sorted([0.0, *ends])
    room = _LABEL_ROOM * max(high - low, 1.0)
    ax.set_xlim(low - room * (low <= -HALF_CENT), max(high + room, 1.0))
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.set_xlabel(title)
    money_axis(ax.xaxis)


def write_amount(ax: Axes, row: float, end: float, amount: float, to_right: bool = False) -> None:
    """Beyond the bar's end: a loss to the left, unless it is asked for to the right."""
    is_loss = round(amount, 2) < 0 and not to_right
    ax.annotate(
        money_label(amount),
        (end, row),
        xytext=(-4 if is_loss else 4, 0),
        textcoords="offset points",
        ha="right" if is_loss else "left",
        va="center",
        bbox={"boxstyle": "square,pad=0.1", "fc": "white", "ec": "none"},
    )


def steps_to_total(steps: Mapping[str, float], name: str, total: float) -> pd.DataFrame:
    """Each `step` with its `amount`, `start` and `end`, and then the total that they make up."""
    table = pd.DataFrame({"step": [*steps, name], "amount": [*steps.values(), total]})
    table["end"] = [*np.cumsum(list(steps.values())), total]
    table.insert(2, "start", table["end"] - table["amount"])
    return table


def waterfall(ax: Axes, steps: pd.DataFrame, colours: Sequence[str]) -> None:
    """From `steps_to_total`. Each bar starts where the one above ends, and a loss is hatched."""
    rows = np.arange(len(steps))
    bars = ax.barh(rows, steps["amount"], 0.6, left=steps["start"], color=colours, linewidth=0)
    ax.vlines(steps["end"].iloc[:-1], rows[:-1] - 0.3, rows[1:] + 0.3, colors=GREY, lw=0.7)
    for row, (bar, amount) in enumerate(zip(bars, steps["amount"], strict=True)):
        if amount < 0:
            bar.set(hatch="////", edgecolor="white")
        write_amount(ax, row, max(steps["start"][row], steps["end"][row]), amount, to_right=True)


def role_names(roles: Iterable[str]) -> list[str]:
    return [f"{heading(role)}s" for role in roles]


def role_legend(ax: Axes, present: Iterable[str]) -> None:
    roles = sorted(set(present) & set(ROLES), key=ROLES.index)
    pairs = zip(roles, role_names(roles), strict=True)
    legend(ax, [Patch(color=ROLE_COLOURS[role], label=name) for role, name in pairs])
