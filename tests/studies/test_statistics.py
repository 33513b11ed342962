from math import ceil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.studies.estimates import CVAR, Method, estimate
from analysis.studies.hedges import MonthSoFar, daily_bills, hedge_figures
from analysis.studies.statistics import chance_of, jackknife, mean_of, tail_mean


def estimates(costs, shortfalls=None):
    """`costs` has a list for each arm, and `shortfalls` an array by replication and month."""
    results = pd.DataFrame(
        {"arm": arm, "replication": n, "status": "failed" if np.isnan(x) else "ok", "saving": x}
        for arm, own in costs.items()
        for n, x in enumerate(own)
    )
    rows = [
        (arm, n, month, True, x)
        for arm, own in (shortfalls or {}).items()
        for (n, month), x in np.ndenumerate(own)
    ]
    months = pd.DataFrame(rows, columns=["arm", "replication", "month", "is_measured", "shortfall"])
    table = estimate(results, months.astype({"is_measured": bool}), Method("a", 0.9, 0.1))
    return table.set_index(["measure", "arm"])


def test_differences_are_paired_as_in_scipy():
    rng = np.random.default_rng(0)
    a = rng.normal(1000, 100, 12)
    b = a + rng.normal(5, 1, 12)
    row = estimates({"a": a, "b": b}).loc["saving", "b"]
    paired, alone = stats.ttest_rel(b, a), stats.ttest_1samp(b, 0)
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(
        tuple(paired.confidence_interval(0.9))
    )
    assert (row["low"], row["high"]) == pytest.approx(tuple(alone.confidence_interval(0.9)))


def test_a_failed_run_is_counted_and_takes_only_its_own_pair():
    table = estimates({"a": [1, 2, np.nan, 4], "b": [11, np.nan, 30, 16]}).loc["saving"]
    assert table["failed"].tolist() == [1, 1]
    assert table.loc["b", ["replications", "mean", "pairs", "difference"]].tolist() == [
        3,
        19,
        2,
        11,
    ]


def test_one_replication_gives_no_interval():
    assert mean_of(np.array([3.0]), 0.95) == pytest.approx((3, np.nan, np.nan), nan_ok=True)


@pytest.mark.parametrize("hits", [0, 3, 10])
def test_a_chance_has_clopper_and_pearsons_interval(hits):
    expected = stats.binomtest(hits, 10).proportion_ci(0.95, "exact")
    assert chance_of(1.0 * (np.arange(10) < hits), 0.95)[1:] == pytest.approx(tuple(expected))


def test_cvar_counts_the_last_sample_in_part():
    assert tail_mean(np.arange(1.0, 11), 0.25) == pytest.approx((10 + 9 + 8 / 2) / 2.5)


def test_the_jackknife_of_a_mean_is_students_interval():
    samples = np.random.default_rng(1).exponential(size=9)
    expected = stats.ttest_1samp(samples, 0).confidence_interval(0.95)
    assert jackknife(samples, np.mean, 0.95)[1:] == pytest.approx(tuple(expected))


@pytest.mark.long
def test_the_tail_is_withheld_until_it_holds_five_months():
    def tail(replications):
        months = np.arange(2.0 * replications).reshape(-1, 2)
        costs = dict.fromkeys("ab", np.zeros(replications))
        return estimates(costs, {"a": months, "b": months + 7}).loc[CVAR, "b"]

    assert tail(24)[["mean", "low", "difference"]].isna().all()
    assert tail(25)["mean"] == pytest.approx(np.mean([45, 46, 47, 48, 49]) + 7)
    assert tail(25)["difference"] == pytest.approx(7)
    # The five worst months lie in three replications of two months, and an interval needs ten.
    assert np.isnan(tail(25)["low"])
    assert tail(25)["months_needed"] == 2 * ceil(25 * 10 / 3)
    assert tail(100)["low"] < np.mean(np.arange(180, 200)) + 7 < tail(100)["high"]


@pytest.mark.parametrize(("payout_ratio", "effectiveness"), [(1, 1), (0.5, 0.75), (0, 0)])
def test_derating_spoils_a_perfect_hedge(payout_ratio, effectiveness):
    """The bill is $100 and the day's target, so a cut of c leaves c² of its variance."""
    targets, price = np.array([10.0, 30.0, 50.0]), 60.0
    days = [
        MonthSoFar(np.array([bill, 0]), np.array([0, target]), np.array([0, price]))
        for bill, target in zip((100 + targets).cumsum(), targets.cumsum(), strict=True)
    ]
    profit = np.array([0, payout_ratio * targets.sum() - price])
    agents = pd.DataFrame(
        {"agent": ["l", "h"], "kind": ["load", "load_hedger"], "hedges": ["", "l"]}
    )
    figures = hedge_figures(*daily_bills(days, profit), agents)
    assert figures["load_variance_unhedged"] == pytest.approx(400)
    assert figures["load_hedge_effectiveness"] == pytest.approx(effectiveness)
    assert np.isnan(figures["generator_hedge_effectiveness"])
