"""Prices by bus and hour, and their duration curve."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator, PercentFormatter

from analysis.charts.theme import (
    BLUE,
    INK,
    RUST,
    SKY,
    label,
    legend,
    money_axis,
    money_label,
    themed,
)
from analysis.charts.timeline import (
    HOUR,
    MOST_POINTS,
    by_period,
    days,
    period_hours,
    period_name,
    time_axis,
)
from analysis.runs.folder import Run
from market.arrays import Floats

MOST_BUS_LABELS = 25
_SPIKE = 8
"""Prices beyond this many times the usual ones would flatten the rest on a linear scale."""


def bus_values(
    run: Run, column: str, *, benchmark: bool = False, table: str = "prices"
) -> pd.DataFrame:
    """A column of `prices` by hour (rows) and bus (columns, in the case's order)."""
    prices = run.table(table, benchmark=benchmark)
    by_hour = prices[column].to_numpy().reshape(len(run.table("hours")), -1)
    return pd.DataFrame(by_hour, columns=prices["bus"].iloc[: by_hour.shape[1]].tolist())


def price_scale(prices: Floats) -> Normalize:
    """Colours for the bulk of the prices, so that a few penalty prices do not take them all."""
    least, lower, upper, most = np.percentile(prices, [1, 10, 90, 99], method="nearest")
    reach = 3 * max(upper - lower, abs(upper), 1.0)
    # Each end goes as far as it can without being a spike: to the extreme, or the last percent.
    low = next((x for x in (prices.min(), least) if x >= lower - reach), lower - reach / 6)
    high = next((x for x in (prices.max(), most) if x <= upper + reach), upper + reach / 6)
    margin = 0 if high - low >= 0.1 else max(0.1 * abs(high), 1.0)
    return Normalize(low - margin, high + margin)


def price_bar(ax: Axes, colours: ScalarMappable, title: str) -> None:
    """Prices beyond the scale have a colour of their own, which its pointed end shows."""
    colours.set_cmap(colours.get_cmap().with_extremes(under="black", over=RUST))
    shares = colours.norm(prices := np.asarray(colours.get_array()))
    below, above = np.nanmin(shares) < -1e-3, np.nanmax(shares) > 1 + 1e-3
    ends: Literal["both", "min", "max", "neither"]
    ends = "both" if below and above else "min" if below else "max" if above else "neither"
    bar = ax.figure.colorbar(colours, cax=ax.inset_axes((1.025, 0.05, 0.025, 0.9)), extend=ends)
    extremes = f"\nlowest {money_label(prices.min())}, highest {money_label(prices.max())}"
    bar.set_label(title + extremes * (ends != "neither"))
    bar.ax.tick_params(length=2)
    money_axis(bar.ax.yaxis)
    bar.ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def prices_by_bus_data(run: Run) -> pd.DataFrame:
    """`time`, and a column `lmp:BUS` for each bus."""
    return by_period(run, bus_values(run, "lmp")).add_prefix("lmp:").reset_index()


def prices_by_bus(run: Run, ax: Axes | None = None) -> Axes:
    """A heat map of the price at each bus through the run."""
    prices = prices_by_bus_data(run).set_index("time")
    with themed(ax, (7.5, 4.6)) as ax:
        start, end = days([prices.index[0], prices.index[-1] + period_hours(run) * HOUR])
        values, buses = prices.to_numpy().T, len(prices.columns)
        extent = (start, end, buses - 0.5, -0.5)
        image = ax.imshow(
            values, norm=price_scale(values), aspect="auto", interpolation="nearest", extent=extent
        )
        image.set_interpolation_stage("data")
        step = -(-buses // MOST_BUS_LABELS)
        names = [label(column.removeprefix("lmp:")) for column in prices.columns[::step]]
        ax.set_yticks(range(0, buses, step), names)
        ax.set_ylabel("Bus" if step == 1 else f"Bus (1 in {step} of the {buses:,} is named)")
        ax.grid(False)
        time_axis(ax, run)
        ax.tick_params(bottom=True, left=True, length=2)
        price_bar(ax, image, rf"Price, {period_name(run)} (\$/MWh)")
        return ax


def price_duration_data(run: Run) -> pd.DataFrame:
    """Each series sorted apart: the price that is reached in at least `share_of_hours`."""
    lmp = bus_values(run, "lmp").to_numpy()
    series = {
        "load_weighted": load_weighted(run),
        "benchmark_load_weighted": load_weighted(run, benchmark=True),
        "highest_bus": lmp.max(axis=1),
        "lowest_bus": lmp.min(axis=1),
    }
    ranks = np.unique(np.linspace(0, len(lmp) - 1, MOST_POINTS).round().astype(int))
    falling = {name: np.sort(prices)[::-1][ranks] for name, prices in series.items()}
    return pd.DataFrame({"share_of_hours": (ranks + 1) / len(lmp)} | falling)


def load_weighted(run: Run, benchmark: bool = False, table: str = "prices") -> Floats:
    """In an hour without load, every bus counts alike."""
    load = bus_values(run, "load_mw", benchmark=benchmark).to_numpy().clip(min=0)
    weights = np.where(load.any(axis=1, keepdims=True), load, 1.0)
    lmp = bus_values(run, "lmp", benchmark=benchmark, table=table)
    return np.asarray(np.average(lmp, 1, weights))


def price_duration(run: Run, ax: Axes | None = None) -> Axes:
    """How often the load-weighted price reached each level, with and without switching."""
    curves = price_duration_data(run)
    with themed(ax) as ax:
        steps = pd.concat([curves.head(1).assign(share_of_hours=0.0), curves])
        share, band = steps["share_of_hours"], (steps["lowest_bus"], steps["highest_bus"])
        ax.step(share, steps["load_weighted"], color=BLUE, label="Load-weighted,\nwith switching")
        ax.step(
            share,
            steps["benchmark_load_weighted"],
            "--",
            color=INK,
            lw=1.1,
            label="Load-weighted,\nbenchmark",
        )
        ax.fill_between(
            share,
            *band,
            step="pre",
            color=SKY,
            alpha=0.6,
            lw=0,
            label="Lowest to highest\nbus, with switching",
        )
        ax.set(xlim=(0, 1), xlabel="Share of hours with at least this price (%)")
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        price_axis(ax, curves.drop(columns="share_of_hours").to_numpy())
        legend(ax)
        return ax


def price_axis(ax: Axes, prices: Floats) -> None:
    usual = max(float(np.median(np.abs(prices).max(axis=1))), 1.0)
    if np.abs(prices).max() <= _SPIKE * usual:
        ax.set_ylim(min(1.05 * prices.min(), 0), max(1.05 * prices.max(), 1))
        ax.set_ylabel(r"Price (\$/MWh)")
        money_axis(ax.yaxis)
        return
    linear = 10 ** np.ceil(np.log10(usual))
    ax.set_yscale("symlog", linthresh=linear, linscale=2)
    ax.set_ylim(min(1.3 * prices.min(), 0), max(1.3 * prices.max(), linear))
    ax.set_ylabel(rf"Price (\$/MWh; logarithmic beyond ±{money_label(linear)})")
    ticks = [sign * linear * size for sign in (-1, 1) for size in (0.5, *10.0 ** np.arange(8))]
    low, high = ax.get_ylim()
    # Within a decade of the linear part there would be no tick, and a spike could not be read.
    ticks += [x * linear for x in (-5, -2, 2, 5) if (high if x > 0 else -low) < 10 * linear]
    ax.set_yticks([tick for tick in sorted([0, *ticks]) if low <= tick <= high])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda price, _: money_label(price)))
