"""The audit of two settlements passes a true run, and catches each kind of false table."""

import pytest

from analysis.audit import audit_run
from analysis.runs.folder import Run
from tests.audit.conftest import SETTINGS
from tests.audit.doctor import change, copy_of, in_summary, one_check, plus, respell, rewrite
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


@pytest.mark.long
def test_a_true_run_passes(run):
    assert not faults(run)


@pytest.mark.long
def test_so_does_one_with_every_slack_and_an_island(tmp_path):
    settings = TWO | {"days": 2, "seed": 2, "market.security": "none", "ftr.balancing": "fund"}
    settings |= {"switching.adequacy": 1, "switching.adequacy_window": "month"}
    portfolio = [{"holder": "fund", "source": "a", "sink": "c", "mw": 500}]
    run = simulate(tmp_path, stressed_case(), settings, portfolio)
    assert run.summary["day_ahead_slack_hours"] > 0
    assert not faults(run)


CLEARED, LEFT = "mw > 1 and side == 'sell'", "mw == 0 and side == 'sell'"
GAS_AT = "unit == 'gas' and hour == {}".format


def as_in_real_time(table, column):
    def doctor(folder):
        real = Run(folder).table(table)[column]
        rewrite(f"day_ahead_{table}", lambda own: own.assign(**{column: real}))(folder)

    return doctor


def closed_within_a_hold(folder):
    respell("min_hold_hours = 1", "min_hold_hours = 4")(folder)
    change("day_ahead_flows", "hour == 2 and available", every=True, closed=True)(folder)


def paid_to(agent, item):
    is_party = f"(payer == '{agent}' or payee == '{agent}')"
    return change("ledger", f"{is_party} and item == '{item}'", amount=plus(0.02))


# The check, words of its detail, and the falsehood.
FALSEHOODS = [
    ("day-ahead tables", "no row", rewrite("day_ahead_flows", lambda table: table[1:])),
    ("day-ahead load", "off its input", as_in_real_time("prices", "load_mw")),
    ("day-ahead availability", "max_mw", as_in_real_time("dispatch", "max_mw")),
    ("day-ahead forecast", "was not known", as_in_real_time("flows", "available")),
    ("day-ahead forecast", "was known", change("flows", "hour == 0", available=False)),
    ("day-ahead plans", "no plan", rewrite("plans", lambda table: table.query("world == 'both'"))),
    ("day-ahead bus balance", "balance", change("day_ahead_dispatch", GAS_AT(12), mw=plus(1))),
    ("day-ahead bus balance", "balance", change("virtual_trades", CLEARED, mw=0.0)),
    ("day-ahead power flow", "a flow", change("day_ahead_flows", "hour == 3", mw=plus(1))),
    ("day-ahead switching", "more than 0", respell("day_ahead = true", "day_ahead = false")),
    ("day-ahead breakers", "hold time", closed_within_a_hold),
    ("day-ahead devices", "steady's MW", change("day_ahead_devices", "device == 'steady'", mw=9.0)),
    ("day-ahead ramps", "too fast", change("day_ahead_dispatch", GAS_AT(12), mw=plus(90))),
    ("day-ahead reserves", "headroom", change("day_ahead_reserve_awards", "mw > 0", mw=plus(500))),
    ("day-ahead storage", "balance", change("day_ahead_storage", "hour == 5", stored_mwh=15.5)),
    ("day-ahead storage", "(hour 24", change("storage", "hour == 23", stored_mwh=plus(1))),
    ("day-ahead prices and units", "offer", change("day_ahead_prices", "hour == 1", lmp=9.0)),
    (
        "day-ahead prices and congestion",
        "against the shadow prices",
        change("day_ahead_constraints", "shadow_price > 0", shadow_price=plus(1)),
    ),
    ("day-ahead virtual trades", "worse price", change("virtual_trades", CLEARED, bid_price=900.0)),
    ("day-ahead virtual trades", "better price", change("virtual_trades", LEFT, bid_price=-900.0)),
    ("day-ahead virtual trades", "the cap", change("virtual_trades", CLEARED, bid_price=-1001.0)),
    ("day-ahead virtual trades", "out of range", change("virtual_trades", CLEARED, bid_mw=0.5)),
    ("day-ahead virtual trades", "no virtual", change("virtual_trades", LEFT, trader="load:c")),
    ("day-ahead hourly totals", "penalty", change("day_ahead_hours", "hour == 1", penalty=plus(1))),
    (
        "day-ahead in the hours' table",
        "better than it was",
        change("day_ahead_hours", "hour == 1", status="time_limit"),
    ),
    (
        "day-ahead in the hours' table",
        "are not flagged",
        change("day_ahead_hours", "hour == 1", has_rule_prices=False),
    ),
    (
        "benchmark: day-ahead bus balance",
        "balance",
        change("benchmark/virtual_trades", CLEARED, mw=0.0),
    ),
    ("FTR targets", "a target", as_in_real_time("prices", "lmp")),
    ("hourly totals", "day_ahead_rent", change("hours", "hour == 1", day_ahead_rent=plus(0.02))),
    ("hourly totals", "balancing_con", change("hours", "hour == 1", balancing_congestion=0.02)),
    ("hourly totals", "day-ahead payment", change("day_ahead_devices", "hour == 1", payment=1.0)),
    ("ledger", "energy", paid_to("virtual:1", "energy")),
    ("ledger", "balancing", paid_to("load:c", "balancing")),
    ("ledger", "balancing", respell('balancing = "load"', 'balancing = "fund"')),
    ("accruals", "under balancing", change("accruals", "sheet == 'balancing'", amount=plus(1))),
    ("months", "shortfall_balancing", change("months", "month > ''", shortfall_balancing=1.0)),
    ("months", "surplus_balancing", change("months", "month > ''", surplus_balancing=1.0)),
    ("summary", "balancing_congestion", in_summary("balancing_congestion", plus(0.02))),
    ("summary", "day_ahead_slack_hours", in_summary("day_ahead_slack_hours", plus(1))),
]


@pytest.mark.parametrize(("check", "words", "doctor"), FALSEHOODS)
def test_a_false_table_is_caught(run, tmp_path, check, words, doctor):
    doctor(folder := copy_of(run, tmp_path))
    passed, detail = one_check(folder, check)
    assert not passed
    assert words in detail
