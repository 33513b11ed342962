"""Day-ahead against real-time prices: through the run, and by bus."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.charts.bars import money_scale, name_rows, write_amount
from analysis.charts.prices import bus_values, load_weighted, price_axis
from analysis.charts.theme import BLUE, INK, label, legend, money_label, say_instead, themed
from analysis.charts.timeline import HOUR, by_period, days, period_name, time_axis, times
from analysis.runs.folder import Run
from analysis.runs.ftr_money import has_day_ahead

MOST_BUSES = 15
_TABLES = {"day_ahead": "day_ahead_prices", "real_time": "prices"}
_ONE_SETTLEMENT = "This run has one settlement, and so no day-ahead prices."


def prices_by_market_data(run: Run) -> pd.DataFrame:
    """`time`, and the `day_ahead` and `real_time` prices, both weighted by real-time load."""
    if not has_day_ahead(run):
        return pd.DataFrame(columns=["time", *_TABLES])
    prices = {market: load_weighted(run, table=table) for market, table in _TABLES.items()}
    return by_period(run, pd.DataFrame(prices)).reset_index()


def prices_by_market(run: Run, ax: Axes | None = None) -> Axes:
    """The load-weighted price of each market through the run."""
    prices = prices_by_market_data(run)
    with themed(ax) as ax:
        if prices.empty:
            return say_instead(ax, _ONE_SETTLEMENT)
        edges = days([*prices["time"], times(run)[-1] + HOUR])
        width = 1.6 if len(prices) <= 200 else 0.8
        ax.stairs(
            prices["real_time"], edges, baseline=None, color=BLUE, lw=width, label="Real time"
        )
        ax.stairs(
            prices["day_ahead"],
            edges,
            baseline=None,
            color=INK,
            lw=0.7 * width,
            ls="--",
            label="Day-ahead",
        )
        time_axis(ax, run)
        price_axis(ax, prices[list(_TABLES)].to_numpy())
        legend(ax, title=f"Load-weighted,\n{period_name(run)}")
        return ax


def day_ahead_gap_by_bus_data(run: Run) -> pd.DataFrame:
    """Each `bus`, its mean price in each market, and the `gap`: day-ahead less real time."""
    if not has_day_ahead(run):
        return pd.DataFrame(columns=["bus", *_TABLES, "gap"])
    means = {market: bus_values(run, "lmp", table=name).mean() for market, name in _TABLES.items()}
    table = pd.DataFrame(means).assign(gap=means["day_ahead"] - means["real_time"])
    return table.rename_axis("bus").reset_index()


def day_ahead_gap_by_bus(run: Run, ax: Axes | None = None) -> Axes:
    """The fifteen buses at which the two markets' mean prices differ most."""
    buses = day_ahead_gap_by_bus_data(run)
    with themed(ax, (7.5, 4.2)) as ax:
        if buses.empty:
            return say_instead(ax, _ONE_SETTLEMENT)
        widest = np.argsort(-buses["gap"].abs().to_numpy(), kind="stable")[:MOST_BUSES]
        shown = buses.iloc[widest].sort_values("gap", ascending=False, kind="stable")
        ax.barh(range(len(shown)), shown["gap"], 0.7, color=BLUE)
        for row, gap in enumerate(shown["gap"]):
            write_amount(ax, row, gap, gap)
        prices = shown[["bus", *_TABLES]].to_numpy()
        name_rows(
            ax, [f"{label(bus)} ({money_label(a)}, {money_label(b)})" for bus, a, b in prices]
        )
        money_scale(ax, shown["gap"], r"Mean day-ahead price less mean real-time price (\$/MWh)")
        among = f"\nThe widest {len(shown)} of {len(buses):,}" * (len(shown) < len(buses))
        ax.set_ylabel(f"Bus (day-ahead, real time){among}")
        return ax
