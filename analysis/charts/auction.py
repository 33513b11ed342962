"""One auction: its bids against their clearing prices, and the limits that set those prices."""

from textwrap import fill

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.auction import limit_name
from analysis.charts.bars import money_scale, name_rows, write_amount
from analysis.charts.theme import (
    AMBER,
    BLUE,
    GREY,
    INK,
    NAVY,
    SIZE,
    Size,
    label,
    legend,
    money_axis,
    safe,
    say_instead,
    themed,
)

MOST_ROWS = 15
_FILLED = {
    "full": ("Filled", BLUE),
    "none": ("Not filled", "#b0b0b0"),
    "part": ("Part filled", AMBER),
}
_PER_MW = r"\$ per MW for the term"


def rows_size(count: int) -> Size:
    """Of a chart that has a row, with a name of two lines, for each of so many things."""
    return SIZE[0], 1.3 + 0.34 * max(min(count, MOST_ROWS), 2)


def bids_and_prices_size(awards: pd.DataFrame) -> Size:
    return rows_size(len(awards)) if len(awards) <= MOST_ROWS else (SIZE[0], 5.0)


def bids_and_prices_data(awards: pd.DataFrame) -> pd.DataFrame:
    right = ["holder", "source", "sink", "kind", "side", "class"]
    numbers = ["bid_mw", "bid_first_price", "bid_last_price", "mw", "price_per_mw"]
    return awards[[*right, *numbers, "filled"]]


def bids_and_prices(awards: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """From `Auctioned.tables["awards"]`. A few bids get a row each, and many a point each."""
    bids = bids_and_prices_data(awards)
    with themed(ax, bids_and_prices_size(bids)) as ax:
        keys = _as_rows(ax, bids) if len(bids) <= MOST_ROWS else _as_points(ax, bids)
        counts = bids["filled"].value_counts()
        outcomes = [
            Line2D([], [], c=colour, ls="", marker="o", label=f"{name} ({counts[key]:,})")
            for key in ("full", "part", "none")
            if key in counts
            for name, colour in [_FILLED[key]]
        ]
        money_axis(ax.xaxis)
        legend(ax, outcomes + keys)
        return ax


def binding_constraints_data(constraints: pd.DataFrame) -> pd.DataFrame:
    names = [limit_name(row) for row in constraints.to_dict("records")]
    table = constraints.assign(constraint=names)[["constraint", "limit_mw", "shadow_price"]]
    return table.sort_values("shadow_price", ascending=False, kind="stable")


def binding_constraints(constraints: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The highest shadow prices, from `Auctioned.tables["constraints"]`."""
    limits = binding_constraints_data(constraints).head(MOST_ROWS)
    with themed(ax, rows_size(len(limits))) as ax:
        if limits.empty:
            return say_instead(ax, "No line's limit binds.")
        prices = limits["shadow_price"].tolist()
        ax.barh(range(len(prices)), prices, height=0.6, color=NAVY)
        for row, price in enumerate(prices):
            write_amount(ax, row, price, price)
        names = (name[0].upper() + name[1:] for name in limits["constraint"])
        name_rows(ax, [safe(fill(name, 48, max_lines=2, placeholder=" …")) for name in names])
        among = f" (the highest {MOST_ROWS} of {len(constraints):,})"
        money_scale(ax, prices, r"Shadow price, \$ per MW" + among * (len(constraints) > MOST_ROWS))
        return ax


def _as_rows(ax: Axes, bids: pd.DataFrame) -> list[Line2D]:
    names = []
    for row, bid in enumerate(bids.to_dict("records")):
        curve = [bid["bid_first_price"], bid["bid_last_price"]]
        ax.plot(
            curve, [row, row], c=_FILLED[bid["filled"]][1], lw=3, marker="o", markevery=[0], ms=8
        )
        sort = [word for word in (bid["kind"], bid["class"]) if word not in ("obligation", "24h")]
        names.append(
            f"{label(bid['holder'])}: {label(bid['source'])} → {label(bid['sink'])}\n"
            + ", ".join([f"{bid['side']}s {bid['mw']:,.1f} of {bid['bid_mw']:,.1f} MW", *sort])
        )
    keys = ax.plot(
        bids["price_per_mw"], range(len(bids)), "|", c=INK, ms=16, mew=1.8, label="Clearing price"
    )
    if (bids["bid_first_price"] != bids["bid_last_price"]).any():
        keys.append(Line2D([], [], c=GREY, lw=3, label="A sloped bid, from\nits first MW (dot)"))
    name_rows(ax, names)
    ax.axvline(0, color=GREY, linewidth=0.8, zorder=1)
    ax.set_xlabel(f"Bid and clearing price, {_PER_MW}")
    return keys


def _as_points(ax: Axes, bids: pd.DataFrame) -> list[Line2D]:
    is_crowd = len(bids) > 500
    for key, (_, colour) in _FILLED.items():
        for side, marker in (("buy", "o"), ("sell", "v")):
            own = bids[(bids["filled"] == key) & (bids["side"] == side)]
            ax.scatter(
                own["price_per_mw"],
                own["bid_first_price"],
                s=7 if is_crowd else 26,
                c=colour,
                marker=marker,
                alpha=0.9 if key == "part" or not is_crowd else 0.5,
                linewidths=0,
                rasterized=is_crowd,
            )
    middle = float(bids["price_per_mw"].median())
    keys: list[Line2D] = [
        ax.axline((middle, middle), slope=1, c=INK, lw=0.8, ls="--", label="Bid = clearing price")
    ]
    if (bids["side"] == "sell").any():
        keys.append(Line2D([], [], c=GREY, ls="", marker="v", label="Offer to sell"))
    ax.set(xlabel=f"Clearing price, {_PER_MW}", ylabel=r"Bid for the first MW, \$ per MW")
    money_axis(ax.yaxis)
    return keys
