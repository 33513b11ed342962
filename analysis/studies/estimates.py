"""For each arm and measure: its mean, and its paired difference from the reference arm."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, isnan, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.studies.hedges import HEDGED
from analysis.studies.recorder import FIRM_ROLES, ROLES
from analysis.studies.statistics import (
    ANY,
    SHORTFALL,
    Amount,
    Estimate,
    chance_of,
    mean_of,
    replications_needed,
    tail_of,
)
from analysis.wording import cause_name, heading, words
from market.arrays import Floats
from market.errors import InputError
from market.settlement.closing import SHORTFALL_CAUSES

CVAR = "shortfall_cvar"
CHANCE = "shortfall_chance"
LEVEL = ["mean", "low", "high"]
DIFFERENCE = ["difference", "difference_low", "difference_high"]
FIRMS = {"load": "Load firms", "generator": "Generating firms", "ftr_holder": "Traders"}

_SHARE = Amount(least=0, most=1, dust=1e-9)
_PAID = replace(_SHARE, quiet=1)


@dataclass(frozen=True)
class Measure:
    """In dollars, unless it is a share."""

    label: str
    is_share: bool = False
    amount: Amount = ANY


MEASURES: dict[str, Measure] = {
    "production_cost": Measure("Production cost"),
    "total_cost": Measure("Production and PFC capital cost"),
    "saving": Measure("Saving from switching"),
    "funded_ratio": Measure("Funded ratio", True, _PAID),
    "payout_ratio": Measure("Payout ratio", True, _PAID),
    "shortfall": Measure("Shortfall", amount=SHORTFALL),
    **{
        f"shortfall_{c}": Measure(f"Shortfall from {cause_name(c)}", amount=SHORTFALL)
        for c in SHORTFALL_CAUSES
    },
    "benchmark_shortfall": Measure("Shortfall without switching", amount=SHORTFALL),
    CHANCE: Measure("Chance of a shortfall in a month", True, _SHARE),
    CVAR: Measure("Tail of the monthly shortfall (CVaR)", amount=SHORTFALL),
    "auction_revenue": Measure("Auction revenue"),
    "bid_value": Measure("Bid value of the FTRs sold"),
    "day_ahead_rent": Measure("Day-ahead rent"),
    "balancing_congestion": Measure("Balancing congestion"),
    **{f"gain_{r}": Measure(f"{heading(r)}s' gain from switching") for r in ROLES},
    **{f"profit_{r}": Measure(f"{heading(r)}s' net position") for r in ROLES},
    **{f"borne_{r}": Measure(f"Shortfall borne by {words(r)}s", amount=SHORTFALL) for r in ROLES},
    **{f"firm_profit_{r}": Measure(f"{FIRMS[r]}' net position") for r in FIRM_ROLES},
    **{
        f"firm_borne_{r}": Measure(f"Shortfall borne by {FIRMS[r].lower()}", amount=SHORTFALL)
        for r in FIRM_ROLES
    },
    **{f"firm_ftr_income_{r}": Measure(f"{FIRMS[r]}' net FTR income") for r in FIRM_ROLES},
    **{
        f"{kind}_hedge_effectiveness": Measure(
            f"Hedge effectiveness, {kind}s", True, replace(_SHARE, least=-inf)
        )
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
    months_each = {arm: max(_shortfalls(months, arm).shape[1], 1) for arm in arms}
    rows = [
        {"measure": measure, "arm": arm, "failed": int(failed[arm])}
        | _row(*figures, arm == method.reference, months_each[arm])
        for measure in MEASURES
        for arm, figures in zip(arms, _by_arm(results, months, measure, method), strict=True)
    ]
    return pd.DataFrame(rows)


def by_replication(results: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A row for each replication and a column for each arm. A failed run is NaN."""
    results = results.reindex(columns=["replication", "arm", measure])
    table = results.pivot(index="replication", columns="arm", values=measure)
    return table[list(results["arm"].unique())].astype(float)


def amount_of(measure: str, table: pd.DataFrame) -> Amount:
    """Repaid arrears can take a payout ratio above 1, and what a holder bears below 0."""
    amount = MEASURES[measure].amount
    return replace(
        amount,
        least=-inf if table.lt(amount.least - amount.dust).any(axis=None) else amount.least,
        most=inf if table.gt(amount.most + amount.dust).any(axis=None) else amount.most,
    )


def mean_with_interval(
    measure: str, samples: Floats, confidence: float, amount: Amount
) -> Estimate:
    if measure == CHANCE:
        return chance_of(samples, confidence, amount.least)
    return mean_of(samples, confidence, amount)


class _Figure(NamedTuple):
    estimate: Estimate
    replications: int
    replications_needed: int


def _by_arm(
    results: pd.DataFrame, months: pd.DataFrame, measure: str, method: Method
) -> Iterator[tuple[_Figure, _Figure]]:
    """Each arm's level, and its difference from the reference arm."""
    if measure == CVAR:
        yield from (_tail(months, arm, method) for arm in results["arm"].unique())
        return

    def figure(values: "pd.Series[float]", amount: Amount) -> _Figure:
        samples = np.array(values.dropna(), dtype=np.float64)
        mean = mean_with_interval(measure, samples, method.confidence, amount)
        needed = 2 if measure == CHANCE else replications_needed(samples, amount)
        return _Figure(mean, len(samples), needed)

    table = by_replication(results, measure)
    amount = amount_of(measure, table)
    for arm in table:
        paired = table[arm] - table[method.reference]
        yield figure(table[arm], amount), figure(paired, amount.of_differences)


def _tail(months: pd.DataFrame, arm: str, method: Method) -> tuple[_Figure, _Figure]:
    def figure(rows: pd.DataFrame, less: Floats | None = None) -> _Figure:
        tail, needed = tail_of(rows.to_numpy(float), method.tail_share, method.confidence, less)
        return _Figure(tail, len(rows), needed)

    own, other = (_shortfalls(months, name) for name in (arm, method.reference))
    both = own.index.intersection(other.index)
    return figure(own), figure(own.loc[both], other.loc[both].to_numpy(float))


def _shortfalls(months: pd.DataFrame, arm: str) -> pd.DataFrame:
    """A row for each replication. One with fewer months than another ends in NaN."""
    own = months[(months["arm"] == arm) & months["is_measured"]]
    own = own.assign(place=own.groupby("replication").cumcount())
    return own.pivot(index="replication", columns="place", values="shortfall")


def _row(level: _Figure, paired: _Figure, is_reference: bool, months_each: int) -> dict[str, Any]:
    if is_reference and paired.replications > 1 and not isnan(paired.estimate.value):
        paired = paired._replace(estimate=Estimate(0.0, 0.0, 0.0))

    def months_needed(figure: _Figure) -> float:
        is_withheld = figure.replications and isnan(figure.estimate.low)
        return figure.replications_needed * months_each if is_withheld else nan

    return {
        "replications": level.replications,
        **dict(zip(LEVEL, level.estimate, strict=True)),
        "pairs": paired.replications,
        **dict(zip(DIFFERENCE, paired.estimate, strict=True)),
        "months_needed": months_needed(level),
        "difference_months_needed": nan if is_reference else months_needed(paired),
    }
