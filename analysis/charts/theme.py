"""The one look of every chart: colours, type, and how money and names are written."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MaxNLocator

from analysis.wording import money

Size = tuple[float, float]
"""Width and height in inches."""

SIZE: Size = (7.5, 3.8)
DPI = 200
LONGEST_NAME = 28

INK, GREY, PALE = "#222222", "#767676", "#dddddd"
NAVY, BLUE, SKY, TEAL = "#12355b", "#1f6fb2", "#a6d4f2", "#35a48c"
WINE, RUST, AMBER, SAND = "#7a1f4f", "#c8501e", "#eea62b", "#f3e6a2"

PALETTE = (BLUE, AMBER, NAVY, SKY, RUST, SAND, WINE, TEAL)
"""Neighbours differ in lightness as well as hue, so that they stay apart in greyscale."""
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = ("-", "--", "-.", ":")

ROLE_COLOURS = {
    "load": BLUE,
    "generator": AMBER,
    "ftr_holder": WINE,
    "transmission_owner": TEAL,
    "pfc_owner": SKY,
    "virtual_trader": RUST,
    "iso": PALE,
}

FONT = "DejaVu Sans"
"""Matplotlib ships it, so that a chart is the same on every machine."""
_CJK_FONTS = [
    name
    for name in ("Arial Unicode MS", "Microsoft YaHei", "WenQuanYi Micro Hei", "Noto Sans CJK JP")
    if any(font.name == name for font in fontManager.ttflist)
]
"""Those installed, for the characters that DejaVu Sans lacks. The last is not TrueType."""

_TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
"""Journals refuse matplotlib's default, Type 3."""
_SCREEN_DPI = 110

_RC: dict[Any, Any] = {
    **_TRUETYPE,
    **sns.axes_style("whitegrid"),
    **sns.plotting_context("paper"),
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 11,
    "axes.titlepad": 9,
    "axes.labelsize": 9,
    "axes.linewidth": 0.7,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.title_fontsize": 8.5,
    "lines.linewidth": 1.6,
    "image.cmap": "cividis",
    "font.family": [FONT, *_CJK_FONTS[:1]],
    "font.size": 8.5,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "text.usetex": False,
    "text.parse_math": True,
    "savefig.dpi": DPI,
    "svg.hashsalt": "ftrsim",
}


class _OwnFigure(Figure):
    """It is saved and shown long after the theme's block has ended, and is unknown to pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with mpl.rc_context(_TRUETYPE):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png", dpi=_SCREEN_DPI)
        return image.getvalue()


@contextmanager
def theme() -> Iterator[None]:
    """Apply the theme within a block, and leave the user's own settings as they were."""
    with mpl.rc_context(_RC):
        yield


@contextmanager
def themed(ax: Axes | None, size: Size = SIZE) -> Iterator[Axes]:
    """The axes to draw on, under the theme: the caller's, or those of a new figure."""
    with theme():
        yield _OwnFigure(figsize=size, layout="constrained").add_subplot() if ax is None else ax


def safe(text: str) -> str:
    """Text as matplotlib must be given it, so that `$` starts no formula."""
    return text.replace("$", r"\$")


def label(name: str) -> str:
    """A name from a user's file: safe, on one line, and cut in the middle if it is long."""
    name = " ".join("".join(c if c.isprintable() else " " for c in name).split())
    half = LONGEST_NAME // 2
    return safe(name if len(name) <= LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}")


def money_label(amount: float, digits: int = 3) -> str:
    return safe(money(amount, digits)).replace("-", "−")


def money_axis(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda amount, _: money_label(amount, digits=6)))


def legend(ax: Axes, handles: Sequence[Artist] | None = None, title: str | None = None) -> None:
    """To the right of the axes, where it hides no data."""
    ax.legend(
        handles=handles, title=title, loc="upper left", bbox_to_anchor=(1.01, 1), alignment="left"
    )


def say_instead(ax: Axes, message: str) -> Axes:
    """For a chart with nothing to show: say why, rather than draw empty axes."""
    ax.set_axis_off()
    ax.text(0.5, 0.5, safe(message), ha="center", va="center", color=GREY, transform=ax.transAxes)
    return ax
