"""Horizontal bars of money: named rows, with their amounts written beside them."""

from collections.abc import Iterable, Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from analysis.charts.theme import INK, ROLE_COLOURS, legend, money_axis, money_label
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


def role_names(roles: Iterable[str]) -> list[str]:
    return [f"{heading(role)}s" for role in roles]


def role_legend(ax: Axes, present: Iterable[str]) -> None:
    roles = sorted(set(present) & set(ROLES), key=ROLES.index)
    pairs = zip(roles, role_names(roles), strict=True)
    legend(ax, [Patch(color=ROLE_COLOURS[role], label=name) for role, name in pairs])
