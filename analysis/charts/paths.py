"""What FTRs cost at auction against what they paid, path by path."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.charts.bars import name_rows
from analysis.charts.theme import (
    BLUE,
    GREY,
    INK,
    RUST,
    SIZE,
    WINE,
    label,
    legend,
    money_axis,
    money_label,
    say_instead,
    themed,
)
from analysis.runs.folder import Run
from analysis.runs.ftr_money import paid_rights
from analysis.wording import counted
from market.cents import HALF_CENT

MOST_PATH_ROWS = 12
_PATHS_NAMED = 3
_LARGEST_AREA = 420


def price_against_payout_data(run: Run) -> pd.DataFrame:
    """By path: the `mwh` traded, their `price`, `target` and `payout` each, and holders' `profit`.

    Prices are a buyer's. The paths with the most money at stake come first.
    """
    rights = paid_rights(run)
    rights = rights[(rights["origin"] == "auction") & (rights["mw"] * rights["hours"] > 0)]
    amounts = rights[["cost", "target", "paid"]].set_axis(["price", "target", "payout"], axis=1)
    as_bought = amounts.mul(np.where(rights["side"] == "sell", -1, 1), axis=0)
    sums = (
        as_bought.assign(mwh=rights["mw"] * rights["hours"], profit=rights["paid"] - rights["cost"])
        .groupby([rights[key] for key in ("source", "sink", "kind", "class")])
        .sum()
    )
    at_stake = sums[["price", "payout"]].abs().max(axis=1).to_numpy(float)
    table = sums[["mwh"]].join(sums[amounts.columns].div(sums["mwh"], axis=0)).join(sums["profit"])
    return table.iloc[np.argsort(-at_stake, kind="stable")].reset_index()


def price_against_payout(run: Run, ax: Axes | None = None) -> Axes:
    """A few paths get a row each, and many a point each."""
    paths = price_against_payout_data(run)
    is_few = len(paths) <= MOST_PATH_ROWS
    with themed(ax, (SIZE[0], 1.4 + 0.34 * len(paths) if is_few else 5.0)) as ax:
        if paths.empty:
            return say_instead(ax, "No FTRs were sold at auction.")
        (_as_rows if is_few else _as_points)(ax, paths, run.summary["hours"])
        money_axis(ax.xaxis)
        return ax


def _names(paths: pd.DataFrame) -> list[str]:
    rows = paths[["source", "sink", "kind", "class"]].to_numpy()
    return [
        ", ".join(
            [f"{label(start)} → {label(end)}", *(w for w in sort if w not in ("obligation", "24h"))]
        )
        for start, end, *sort in rows
    ]


def _as_rows(ax: Axes, paths: pd.DataFrame, hours: float) -> None:
    rows = range(len(paths))
    ax.hlines(rows, paths["price"], paths["payout"], color=GREY, lw=1)
    ax.plot(paths["price"], rows, "|", c=INK, ms=15, mew=2, label="Auction price", zorder=3)
    ax.plot(paths["payout"], rows, "o", c=WINE, ms=7, label="Payout")
    if ((paths["target"] - paths["payout"]).abs() * paths["mwh"] >= HALF_CENT).any():
        ax.plot(paths["target"], rows, "o", c=WINE, mfc="none", ms=7, mew=1, label="Target")
    facts = zip(_names(paths), paths["mwh"] / hours, paths["profit"], strict=True)
    name_rows(ax, [f"{name}\n{mw:,.1f} MW, profit {money_label(net)}" for name, mw, net in facts])
    ax.axvline(0, color=GREY, linewidth=0.8, zorder=1)
    if paths[["price", "payout"]].abs().to_numpy().max() < HALF_CENT:
        ax.set_xlim(-1, 1)
    ax.set_xlabel(r"Price and payout (\$/MWh)")
    legend(ax)


def _as_points(ax: Axes, paths: pd.DataFrame, hours: float) -> None:
    areas = np.maximum(_LARGEST_AREA * paths["mwh"] / paths["mwh"].max(), 6)
    keys: list[Line2D] = [
        ax.axline((0, 0), slope=1, c=INK, lw=0.8, ls="--", label="Payout = price", zorder=1)
    ]
    profit = paths["profit"]
    for verb, own, colour, marker in (
        ("gained", profit >= HALF_CENT, BLUE, "o"),
        ("broke even", profit.abs() < HALF_CENT, GREY, "s"),
        ("lost", profit <= -HALF_CENT, RUST, "v"),
    ):
        if own.any():
            points = paths.loc[own, "price"], paths.loc[own, "payout"]
            ax.scatter(*points, s=areas[own], c=colour, marker=marker, alpha=0.6, linewidths=0)
            amount = f" {money_label(abs(profit[own].sum()))}" * (colour != GREY)
            text = f"Holders {verb}{amount}\non {counted(int(own.sum()), 'path')}"
            keys.append(Line2D([], [], c=colour, ls="", marker=marker, ms=7, label=text))
    ax.margins(0.08)
    _name_the_largest(ax, paths)
    largest = f"Area is by MW, up to {paths['mwh'].max() / hours:,.0f} MW"
    ax.set(xlabel=f"Auction price (\\$/MWh)\n{largest}", ylabel=r"Payout (\$/MWh)")
    money_axis(ax.yaxis)
    legend(ax, keys)


def _name_the_largest(ax: Axes, paths: pd.DataFrame) -> None:
    """By profit or loss. A name leans away from the diagonal, near which most points lie."""
    points = paths[["price", "payout"]].to_numpy()
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    places = (points - low) / (high - low)
    names, named = _names(paths), list[int]()
    for path in np.argsort(-paths["profit"].abs().to_numpy(), kind="stable")[: 2 * _PATHS_NAMED]:
        if len(named) == _PATHS_NAMED or any(abs(places[path, 1] - places[named, 1]) < 0.2):
            continue
        named.append(int(path))
        (across, up), is_above = places[path], points[path, 1] > points[path, 0]
        is_left = across > 0.7 or (is_above and across > 0.3)
        ax.annotate(
            names[path],
            points[path],
            xytext=(-30 if is_left else 30, 22 if up < 0.12 or (is_above and up < 0.88) else -22),
            textcoords="offset points",
            ha="right" if is_left else "left",
            va="center",
            arrowprops={"arrowstyle": "-", "color": GREY, "lw": 0.6},
        )
