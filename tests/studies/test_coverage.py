"""How often the 95% intervals hold the truth, on amounts that are mostly nothing."""

from math import sqrt

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.studies.estimates import CVAR, MEASURES, Method, estimate
from analysis.studies.statistics import SHORTFALL, chance_of, mean_of, tail_of

TRIALS = 200
TAIL = 0.1
SIZES = {
    "exponential": stats.expon(scale=1e5),
    "lognormal": stats.lognorm(1.4, scale=1e5),
    # The method's constants were settled without the rest.
    "pareto": stats.pareto(2.5, scale=1e5),
    "weibull": stats.weibull_min(0.6, scale=1e5),
    "gamma": stats.gamma(0.4, scale=1e6),
    "uniform": stats.uniform(9e4, 2e4),
}
STUDIES = [(0.03, 20), (0.25, 40), (0.08, 160), (0.7, 16)]
"""The chance of a shortfall, and the replications."""


def draw(rng, size, chance, *shape):
    return size.rvs((TRIALS, *shape), random_state=rng) * (rng.random((TRIALS, *shape)) < chance)


def assert_covers(estimates, truth, must_be_given):
    """Of the intervals given, no more may miss than 5% and three standard errors of that count."""
    _, low, high = np.array(estimates).T
    given = int((~np.isnan(low)).sum())
    assert ((low > truth) | (high < truth)).sum() <= 0.05 * given + 3 * sqrt(0.05 * 0.95 * given)
    assert not (low == high).any()
    assert given >= TRIALS / 2 * must_be_given


@pytest.mark.parametrize(("chance", "n"), STUDIES)
@pytest.mark.parametrize("name", SIZES)
def test_means_of_shortfalls_and_of_their_differences(name, chance, n):
    rng, size, is_enough = np.random.default_rng(0), SIZES[name], chance * n > 10
    own, other, truth = draw(rng, size, chance, n), draw(rng, size, chance, n), chance * size.mean()
    assert_covers([mean_of(x, 0.95, SHORTFALL) for x in own], truth, is_enough)
    paired = [mean_of(x, 0.95, SHORTFALL.of_differences) for x in own - 0.3 * other]
    assert_covers(paired, 0.7 * truth, is_enough)
    # As a net position is, of which nobody has said that it is rare.
    assert_covers([mean_of(5e6 - x, 0.95) for x in own], 5e6 - truth, is_enough)


@pytest.mark.parametrize(("chance", "n", "months"), [(0.06, 20, 12), (0.5, 25, 6), (0.05, 30, 2)])
@pytest.mark.parametrize("name", ["lognormal", "pareto", "weibull"])
def test_the_cvar_and_its_differences(name, chance, n, months):
    rng, size = np.random.default_rng(0), SIZES[name]
    own, other = (draw(rng, size, chance, n, months) for _ in range(2))
    threshold = size.isf(min(TAIL / chance, 1))
    beyond = size.mean() - size.expect(ub=threshold)
    truth, is_enough = chance * beyond / TAIL, n * months > 100
    assert_covers([tail_of(x, TAIL, 0.95)[0] for x in own], truth, is_enough)
    paired = [tail_of(x, TAIL, 0.95, 0.4 * y)[0] for x, y in zip(own, other, strict=True)]
    assert_covers(paired, 0.6 * truth, is_enough)


@pytest.mark.parametrize(("chance", "n"), STUDIES)
def test_payout_ratios(chance, n):
    cut = stats.beta(0.5, 6)
    ratios = 1 - draw(np.random.default_rng(0), cut, chance, n)
    means = [mean_of(x, 0.95, MEASURES["payout_ratio"].amount) for x in ratios]
    assert_covers(means, 1 - chance * cut.mean(), chance * n > 10)


@pytest.mark.parametrize(("chance", "n"), [*STUDIES, (0.017, 10), (0.4, 3)])
@pytest.mark.parametrize("months", [1, 6])
def test_chances_and_their_differences_when_months_hang_together(chance, n, months):
    rng = np.random.default_rng(0)
    own, other = (
        rng.binomial(months, rng.beta(p, 1 - p, (TRIALS, n))) / months for p in (chance, chance / 4)
    )
    assert_covers([chance_of(x, 0.95) for x in own], chance, True)
    assert_covers([chance_of(x, 0.95, -1) for x in own - other], 0.75 * chance, True)


def test_an_interval_of_many_replications_is_not_much_wider_than_students():
    samples = draw(np.random.default_rng(0), SIZES["exponential"], 0.3, 2000)[0]
    _, low, high = mean_of(samples, 0.95, SHORTFALL)
    assert high - low < 1.5 * 2 * 1.96 * stats.sem(samples)


@pytest.mark.parametrize(("events", "months_needed"), [(0, 1200), (4, 300)])
def test_a_withheld_interval_says_how_many_months_it_needs(events, months_needed):
    """Sixty replications of two months. Ten events at four in 120 months take 300 months."""
    shortfall = 1e5 * (np.arange(60) < events)
    own = pd.DataFrame({"replication": range(60), "status": "ok", "shortfall": shortfall})
    results = pd.concat([own.assign(arm="a", shortfall=0.0), own.assign(arm="b")])
    months = pd.concat([results.assign(month=1), results.assign(month=2, shortfall=0.0)])
    table = estimate(results, months.assign(is_measured=True), Method("a", 0.95, TAIL))
    for measure in ("shortfall", CVAR):
        row = table.set_index(["measure", "arm"]).loc[measure, "b"]
        assert row[["low", "high", "difference_low", "difference_high"]].isna().all()
        assert row[["months_needed", "difference_months_needed"]].tolist() == [months_needed] * 2


def test_a_steady_shortfall_with_a_rare_one_on_top():
    size = SIZES["lognormal"]
    samples = 5e4 + draw(np.random.default_rng(0), size, 0.05, 30)
    assert_covers([mean_of(x, 0.95, SHORTFALL) for x in samples], 5e4 + 0.05 * size.mean(), False)
