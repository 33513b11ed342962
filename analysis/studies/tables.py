"""A study's estimates, written out for a reader."""

from collections.abc import Callable, Sequence
from math import isnan

import pandas as pd

from analysis.studies.estimates import CVAR, DIFFERENCE, LEVEL, MEASURES, by_replication
from analysis.studies.folder import Study
from analysis.studies.statistics import Estimate
from analysis.wording import money, percent

HEADLINE_MEASURES = ("saving", "payout_ratio", "shortfall", "auction_revenue")


def of_measure(study: Study, measure: str) -> pd.DataFrame:
    """The rows of `study.estimates` for one measure, by arm."""
    return study.estimates[study.estimates["measure"] == measure].set_index("arm")


def level(study: Study, measure: str, arm: str) -> Estimate:
    return Estimate(*of_measure(study, measure)[LEVEL].T[arm])


def difference(study: Study, measure: str, arm: str) -> Estimate:
    return Estimate(*of_measure(study, measure)[DIFFERENCE].T[arm])


def written(measure: str, estimate: Estimate, is_difference: bool = False) -> str:
    """Such as `$1.2M ($900k to $1.5M)`. A difference of shares is in percentage points."""
    amount, figure = MEASURES[measure].amount, _number(measure, is_difference)
    if isnan(estimate.value):
        return "withheld" if measure == CVAR else "none"
    if isnan(estimate.low):
        # A cost or a gain of nothing at all is mostly so by design, unlike a shortfall of nothing.
        is_nothing = amount.quiet is None and abs(estimate.value) < amount.dust
        return figure(estimate.value) + " (no interval)" * (not is_nothing)
    if figure(estimate.low) == figure(estimate.high):
        return figure(estimate.value)
    return f"{figure(estimate.value)} ({figure(estimate.low)} to {figure(estimate.high)})"


def _number(measure: str, is_difference: bool = False) -> Callable[[float], str]:
    is_share = MEASURES[measure].is_share

    def number(value: float) -> str:
        if not is_difference:
            return percent(value) if is_share else money(value)
        text = f"{round(100 * value, 2) + 0.0:g} pp" if is_share else money(value)
        return text if text.startswith("-") or text in ("$0", "0 pp") else f"+{text}"

    return number


def means_table(study: Study, measures: Sequence[str], with_intervals: bool = True) -> pd.DataFrame:
    def cell(measure: str, arm: str) -> str:
        mean = level(study, measure, arm)
        is_bare = not (with_intervals or isnan(mean.value))
        return _number(measure)(mean.value) if is_bare else written(measure, mean)

    arms = list(study.manifest["arms"])
    cells = {MEASURES[m].label: [cell(m, arm) for arm in arms] for m in measures}
    return pd.DataFrame({"Arm": arms, **cells})


def differences_table(study: Study, measures: Sequence[str]) -> pd.DataFrame:
    arms = other_arms(study)
    cells = {
        MEASURES[m].label: [written(m, difference(study, m, arm), True) for arm in arms]
        for m in measures
    }
    return pd.DataFrame({"Arm": arms, **cells})


def other_arms(study: Study) -> list[str]:
    return [arm for arm in study.manifest["arms"] if arm != study.manifest["reference"]]


def plan_gaps(study: Study) -> pd.DataFrame:
    """By arm, its plans' mean `gap`, and that share of its production cost as `gap_cost`."""
    results = study.results.reindex(columns=["arm", "mean_plan_gap", "production_cost"])
    gap = results["mean_plan_gap"]
    table = pd.DataFrame({"gap": gap, "gap_cost": gap * results["production_cost"].abs()})
    return table.groupby(results["arm"], sort=False).mean()


def cost_measure(study: Study) -> str:
    """Capital is left out where there is none."""
    has_capital = study.results.reindex(columns=["capital_cost"])["capital_cost"].gt(0).any()
    return "total_cost" if has_capital else "production_cost"


def same_dispatch(study: Study) -> list[str]:
    """The arms that cost exactly what the reference arm did, in every replication."""
    return _alike(study, cost_measure(study))


def same_plans(study: Study) -> list[str]:
    """The arms that shared all the reference arm's plans, as their gaps show to the last bit."""
    has_gap = plan_gaps(study)["gap"] > 0
    return [arm for arm in _alike(study, "mean_plan_gap") if has_gap[arm]]


def _alike(study: Study, column: str) -> list[str]:
    values = by_replication(study.results, column)
    apart = values.sub(values[study.manifest["reference"]], axis=0).abs().max()
    return [arm for arm in other_arms(study) if apart[arm] == 0]
