"""For each arm and measure: its mean, and its paired difference from the reference arm."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from analysis.studies.hedges import HEDGED
from analysis.studies.recorder import ROLES
from analysis.studies.statistics import (
    Estimate,
    chance_of,
    clipped,
    has_tail,
    jackknife,
    mean_of,
    tail_mean,
)
from analysis.wording import cause_name, heading, words
from market.errors import InputError
from market.money.causes import CAUSES

CVAR = "shortfall_cvar"


@dataclass(frozen=True)
class Measure:
    """In dollars, unless it is a share. An interval of its mean stays within `least` and `most`."""

    label: str
    is_share: bool = False
    least: float = -inf
    most: float = inf


MEASURES: dict[str, Measure] = {
    "production_cost": Measure("Production cost"),
    "total_cost": Measure("Production and PFC capital cost"),
    "saving": Measure("Saving from switching"),
    "funded_ratio": Measure("Funded ratio", True, 0, 1),
    "payout_ratio": Measure("Payout ratio", True, 0, 1),
    "shortfall": Measure("Shortfall", least=0),
    **{f"shortfall_{c}": Measure(f"Shortfall from {cause_name(c)}", least=0) for c in CAUSES},
    "benchmark_shortfall": Measure("Shortfall without switching", least=0),
    "shortfall_chance": Measure("Chance of a shortfall in a month", True, 0, 1),
    CVAR: Measure("Tail of the monthly shortfall (CVaR)", least=0),
    "auction_revenue": Measure("Auction revenue"),
    **{f"gain_{r}": Measure(f"{heading(r)}s' gain from switching") for r in ROLES},
    **{f"profit_{r}": Measure(f"{heading(r)}s' net position") for r in ROLES},
    **{f"borne_{r}": Measure(f"Shortfall borne by {words(r)}s", least=0) for r in ROLES},
    **{
        f"{kind}_hedge_effectiveness": Measure(f"Hedge effectiveness, {kind}s", True, most=1)
        for kind in HEDGED
    },
}


def measure_named(name: str) -> Measure:
    if name not in MEASURES:
        raise InputError(f"There is no measure {name!r}. The measures are {', '.join(MEASURES)}")
    return MEASURES[name]


@dataclass(frozen=True)
class Method:
    reference: str
    confidence: float
    tail_share: float


def estimate(results: pd.DataFrame, months: pd.DataFrame, method: Method) -> pd.DataFrame:
    """A difference uses only the replications that both arms finished."""
    arms = results["arm"].unique().tolist()
    failed = (results["status"] != "ok").groupby(results["arm"]).sum()
    rows = [
        {"measure": measure, "arm": arm, "failed": int(failed[arm]), **figures}
        for measure in MEASURES
        for arm, figures in zip(arms, _by_arm(results, months, measure, method), strict=True)
    ]
    return pd.DataFrame(rows)


def by_replication(results: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A row for each replication and a column for each arm. A failed run is NaN."""
    results = results.reindex(columns=["replication", "arm", measure])
    table = results.pivot(index="replication", columns="arm", values=measure)
    return table[list(results["arm"].unique())].astype(float)


def _by_arm(
    results: pd.DataFrame, months: pd.DataFrame, measure: str, method: Method
) -> Iterator[dict[str, Any]]:
    if measure == CVAR:
        yield from (_tail(months, arm, method) for arm in results["arm"].unique())
        return
    table, kind = by_replication(results, measure), MEASURES[measure]
    estimator = chance_of if measure == "shortfall_chance" else mean_of
    # Repaid arrears can take a payout ratio above 1, and what a holder bears below 0.
    least = -inf if table.lt(kind.least).any(axis=None) else kind.least
    most = inf if table.gt(kind.most).any(axis=None) else kind.most
    for arm in table:
        own = table[arm].dropna().to_numpy()
        paired = (table[arm] - table[method.reference]).dropna().to_numpy()
        level = clipped(estimator(own, method.confidence), least, most)
        difference = clipped(mean_of(paired, method.confidence), least - most, most - least)
        yield _row(len(own), level, len(paired), difference)


def _tail(months: pd.DataFrame, arm: str, method: Method) -> dict[str, Any]:
    """Withheld, as NaN, when the tail holds too few months."""
    share, level, difference = method.tail_share, Estimate(), Estimate()
    own, other = (_shortfalls(months, name) for name in (arm, method.reference))
    if has_tail(own.size, share):
        level = jackknife(own.to_numpy(), lambda rows: tail_mean(rows, share), method.confidence)
    both, split = own.index.intersection(other.index), own.shape[1]
    if all(has_tail(table.loc[both].size, share) for table in (own, other)):
        difference = jackknife(
            np.hstack([own.loc[both], other.loc[both]]),
            lambda rows: tail_mean(rows[:, :split], share) - tail_mean(rows[:, split:], share),
            method.confidence,
        )
    return _row(len(own), clipped(level, least=0), len(both), difference)


def _shortfalls(months: pd.DataFrame, arm: str) -> pd.DataFrame:
    own = months[(months["arm"] == arm) & months["is_measured"]]
    return own.pivot(index="replication", columns="month", values="shortfall")


def _row(replications: int, level: Estimate, pairs: int, difference: Estimate) -> dict[str, Any]:
    return {
        "replications": replications,
        **dict(zip(("mean", "low", "high"), level, strict=True)),
        "pairs": pairs,
        **dict(zip(("difference", "difference_low", "difference_high"), difference, strict=True)),
    }
