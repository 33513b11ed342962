"""A study's payout ratios, its saving against δ, and how its estimates settle."""

from math import isnan
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analysis.charts.study_intervals import arm_label, arm_rows, explain_hollow, hollow, scale
from analysis.charts.theme import (
    DASHES,
    GREY,
    INK,
    MARKERS,
    NAVY,
    PALE,
    RUST,
    WINE,
    legend,
    say_instead,
    themed,
)
from analysis.studies.estimates import (
    CVAR,
    LEVEL,
    amount_of,
    by_replication,
    mean_with_interval,
    measure_named,
)
from analysis.studies.folder import Study
from analysis.studies.tables import of_measure, other_arms
from market.arrays import Floats
from market.errors import InputError

MOST_DOTS = 300
MOST_STEPS = 60
FEWEST_TO_SETTLE = 5
_CURVE_COLOURS = (NAVY, RUST, GREY)
"""None is a role's."""


def payout_distribution_data(study: Study) -> pd.DataFrame:
    months = study.months[study.months["is_measured"]]
    return months[["arm", "replication", "month", "payout_ratio"]].reset_index(drop=True)


def payout_distribution(study: Study, ax: Axes | None = None) -> Axes:
    """Every measured month's payout ratio, by arm."""
    table = payout_distribution_data(study)
    with themed(ax) as ax:
        if table.empty:
            return say_instead(ax, "No run finished.")
        by_arm = {
            arm: own.to_numpy() for arm, own in table.groupby("arm", sort=False)["payout_ratio"]
        }
        for row, ratios in enumerate(by_arm.values()):
            _draw_box(ax, row, ratios)
            # Dots are fanned out in order, where jitter would differ from one drawing to the next.
            dots = np.sort(ratios)[:: -(-len(ratios) // MOST_DOTS)]
            rows = row + 0.2 * np.sin(2.4 * np.arange(len(dots)))
            ax.plot(dots, rows, "o", color=WINE, markersize=3.5, alpha=0.6, mew=0, zorder=3)
        arm_rows(ax, list(map(str, by_arm)))
        low, high = min(table["payout_ratio"].min(), 0.99), max(table["payout_ratio"].max(), 1)
        ax.set_xlim(low - 0.04 * (high - low), high + 0.04 * (high - low))
        title = "Share of a month's positive FTR targets that was paid (%)"
        scale(ax.xaxis, True, f"{title}\nA dot is a month; a box holds the middle half")
        return ax


def _draw_box(ax: Axes, row: int, values: Floats) -> None:
    """Not seaborn's, which passes matplotlib an argument that is to be removed."""
    least, lower, median, upper, most = np.quantile(values, [0, 0.25, 0.5, 0.75, 1])
    ax.hlines(row, least, most, color=GREY, linewidth=0.9, zorder=1)
    ax.barh(row, upper - lower, 0.6, left=lower, color=PALE, edgecolor=GREY, zorder=2)
    ax.vlines(median, row - 0.3, row + 0.3, color=INK, linewidth=1.2, zorder=2.5)


def saving_against_delta_data(study: Study) -> pd.DataFrame:
    """The first arm with adequacy, and those that differ from it only in `delta` (NaN: none)."""
    deltas, rest = dict[str, float](), dict[str, Any]()
    for name, arm in study.manifest["arms"].items():
        switching = dict(arm["scenario"]["switching"])
        delta = switching.pop("adequacy")
        deltas[name] = np.nan if delta is None else delta
        rest[name] = arm["scenario"] | {"switching": switching}
    first = next((name for name, delta in deltas.items() if not isnan(delta)), None)
    alike = [name for name in deltas if first and rest[name] == rest[first]]
    table = of_measure(study, "saving").loc[alike, LEVEL].dropna(subset="mean")
    table.insert(0, "delta", [deltas[name] for name in table.index])
    table["funded_ratio"] = of_measure(study, "funded_ratio")["mean"].reindex(table.index)
    return table.sort_values("delta").reset_index()


def saving_against_delta(study: Study, ax: Axes | None = None) -> Axes:
    """What switching saves when rent must reach δ times the FTR target."""
    table = saving_against_delta_data(study)
    free, bound = table[table["delta"].isna()].head(1), table.dropna(subset="delta")
    with themed(ax) as ax:
        if bound.empty:
            return say_instead(ax, "No arm requires revenue adequacy.")
        for mean, low, high in free[LEVEL].to_numpy():
            ax.axhline(mean, color=GREY, linestyle="--", label="Without the requirement")
            if not isnan(low):
                ax.axhspan(low, high, color=PALE, alpha=0.6, linewidth=0, zorder=0.4)
        ax.vlines(bound["delta"], bound["low"], bound["high"], color=NAVY, linewidth=1.2)
        ax.plot(bound["delta"], bound["mean"], "o-", color=NAVY, label="With it")
        if len(bare := bound[bound["low"].isna()]):
            hollow(ax, bare["delta"].to_numpy(), bare["mean"].to_numpy(), "o", NAVY)
            explain_hollow(ax)
        low, *_, high = sorted([0.0, *table[LEVEL].stack().dropna()])
        ax.set_ylim(1.05 * low, max(1.08 * high, 1.0))
        scale(ax.xaxis, True, "δ: the share of the FTR target that rent must cover (%)")
        scale(ax.yaxis, False, r"Saving from switching (\$)")
        legend(ax)
        return ax


def convergence_data(study: Study, measure: str) -> pd.DataFrame:
    """The estimate from the first replications alone, for the three arms that vary most.

    It is of the difference from the reference arm or, in a study of one arm, of the mean.
    """
    measure_named(measure)
    if measure == CVAR:
        raise InputError(f"{CVAR} pools the replications, so it has no such chart")
    table = by_replication(study.results, measure)
    amount, confidence = amount_of(measure, table), study.manifest["confidence"]
    if arms := other_arms(study):
        table = table[arms].sub(table[study.manifest["reference"]], axis=0)
        amount = amount.of_differences
    rows = []
    for arm in table.T.drop_duplicates().T.std().dropna().nlargest(len(_CURVE_COLOURS)).index:
        samples = table[arm].dropna().to_numpy()
        for n in np.unique(np.linspace(2, len(samples), MOST_STEPS).round().astype(int)):
            rows.append((arm, n, *mean_with_interval(measure, samples[:n], confidence, amount)))
    return pd.DataFrame(rows, columns=["arm", "replications", "value", "low", "high"])


def convergence(study: Study, measure: str, ax: Axes | None = None) -> Axes:
    """How an estimate and its interval settle as replications are added."""
    table, kind = convergence_data(study, measure), measure_named(measure)
    with themed(ax) as ax:
        if table.empty or table["replications"].max() < FEWEST_TO_SETTLE:
            return say_instead(ax, "It takes five replications to show how an estimate settles.")
        for n, (arm, own) in enumerate(table.groupby("arm", sort=False)):
            x, colour, dashes = own["replications"], _CURVE_COLOURS[n], DASHES[n]
            ax.fill_between(x, own["low"], own["high"], color=colour, alpha=0.08, linewidth=0)
            style = dashes + MARKERS[n]
            ax.plot(x, own["value"], style, color=colour, markevery=[-1], label=arm_label(str(arm)))
            ax.plot(x, own[["low", "high"]], dashes, color=colour, linewidth=0.5)
            last = own.tail(1)[own["low"].tail(1).isna()]
            hollow(
                ax, last["replications"].to_numpy(), last["value"].to_numpy(), MARKERS[n], colour
            )
        if table.groupby("arm").tail(1)["low"].isna().any():
            explain_hollow(ax)
        ax.axhline(0, color=INK, linewidth=0.8)
        # The first intervals are so wide that they would flatten the rest.
        later = table[table["replications"] >= FEWEST_TO_SETTLE - 1].dropna()
        low, *_, high = sorted([0.0, *table["value"], *later["low"], *later["high"]])
        room = max(0.1 * (high - low), 0.001 if kind.is_share else 1.0)
        ax.set_ylim(low - room, high + room)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_xlabel("Replications")
        what = (
            f"Difference from {arm_label(study.manifest['reference'])}"
            if other_arms(study)
            else "Mean"
        )
        scale(ax.yaxis, kind.is_share, what + (" (%)" if kind.is_share else r" (\$)"))
        legend(ax)
        return ax
