"""The audit of two settlements passes a true run, and catches each kind of false table."""

import pytest

from analysis.audit import audit_run
from tests.audit.conftest import SETTINGS
from tests.audit.sample import sample_case, simulate, stressed_case

TWO = {
    "market.settlement": "two",
    "market.virtual_traders": 2,
    "agents.virtual_traders.strategy": "tests.settlements.traders:AtRandom",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("two"), sample_case(), SETTINGS | TWO)


def faults(run):
    checks = audit_run(run)
    return checks[~checks["passed"]].to_dict("records")


def test_a_true_run_passes(run):
    assert not faults(run)


def test_so_does_one_with_every_slack_and_an_island(tmp_path):
    settings = TWO | {"days": 2, "seed": 2, "market.security": "none", "ftr.balancing": "fund"}
    settings |= {"switching.adequacy": 1, "switching.adequacy_window": "month"}
    portfolio = [{"holder": "fund", "source": "a", "sink": "c", "mw": 500}]
    run = simulate(tmp_path, stressed_case(), settings, portfolio)
    assert run.summary["day_ahead_slack_hours"] > 0
    assert not faults(run)
