"""Two settlements on cases that can be worked out by hand."""

from dataclasses import replace
from math import inf

import pytest

import sim
from analysis.studies.findings import caveats
from market.case import Reserve
from market.clearing.prices import lowest_prices
from market.settlement.funding import FUNDING_RULES
from scenarios.readers import write_case
from scenarios.settings import with_overrides
from tests.settlements.three_buses import (
    CLOSING_THE_GAP,
    REAL_TIME_ONLY,
    holding_120_mw,
    hourly,
    trading,
)
from tests.support.grids import one_bus, unit
from tests.support.scenarios import audited

RENTS = ("day_ahead_rent", "balancing_congestion", "congestion_rent")


def per_hour(run, *keys):
    return [run.summary[key] / run.summary["hours"] for key in keys]


def first_hour(run, table, column):
    return run.table(table).query("hour == 0")[column].tolist()


@pytest.mark.long
def test_switching_in_real_time_alone_leaves_the_iso_its_saving(tmp_path, solver):
    run = audited("hedman-3bus", tmp_path, **REAL_TIME_ONLY, solver__name=solver)
    assert per_hour(run, *RENTS) == pytest.approx([12_000, 500, 12_500])
    assert first_hour(run, "day_ahead_prices", "lmp") == pytest.approx([50, 100, 150])
    assert first_hour(run, "day_ahead_dispatch", "mw") == pytest.approx([70, 100, 0])
    assert first_hour(run, "day_ahead_flows", "mw") == pytest.approx([-10, 80, 90])
    assert first_hour(run, "prices", "lmp") == pytest.approx([50, 100, 100])
    assert hourly(run, "balancing")["load:C"] == pytest.approx(500)


def test_one_settlement_has_no_balancing_congestion(tmp_path):
    run = audited("hedman-3bus", tmp_path, format_version=1, load__scale=0.85)
    assert per_hour(run, *RENTS) == pytest.approx([4000, 0, 4000])
    assert not run.has_table("day_ahead_prices")


@pytest.fixture(scope="module")
def borne_by_load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("load")
    keys = REAL_TIME_ONLY | CLOSING_THE_GAP | holding_120_mw(folder)
    return audited("hedman-3bus", folder / "run", **keys)


def test_load_bears_balancing_congestion_and_rights_are_paid_day_ahead_prices(borne_by_load):
    """120 MW from $50 to $101 are due 6,120 of the 7,060."""
    found = per_hour(borne_by_load, *RENTS, "ftr_paid", "surplus", "surplus_balancing", "shortfall")
    assert found == pytest.approx([7060, -3000, 4060, 6120, 940, 0, 0], abs=1e-6)
    assert hourly(borne_by_load)["load:C"] == pytest.approx(-170 * 101 - 3000 + 940)
    assert hourly(borne_by_load)["virtual:1"] == pytest.approx(70 + 40)


@pytest.mark.parametrize("rule", FUNDING_RULES)
def test_in_the_fund_it_is_a_shortfall_with_a_cause_of_its_own(borne_by_load, tmp_path, rule):
    run = sim.settle(borne_by_load, rule, tmp_path, balancing="fund", with_report=False)
    assert sim.audit(run)["passed"].all()
    keys = ("surplus", "surplus_balancing", "shortfall", "shortfall_balancing", "ftr_paid")
    # By constraint, A-C owes 4,240 and earns as much. A-B's surplus covers its own share.
    paid = 6120 - {"derate": 2060, "derate_by_constraint": 3000 * 4240 / 6120}.get(rule, 0)
    assert per_hour(run, *keys) == pytest.approx([-2060, -3000, 2060, 2060, paid])
    assert "balancing" not in set(run.table("ledger")["item"])


@pytest.mark.long
def test_balancing_answers_only_for_what_it_adds_to_a_shortfall(tmp_path):
    """150 MW are due 7,650, which is 590 more than the day-ahead rent."""
    (tmp_path / "ftrs.csv").write_text("holder,source,sink,mw\nfund,A,C,150\n")
    keys = {"ftr.portfolio": tmp_path / "ftrs.csv", "ftr.balancing": "fund"}
    run = audited("hedman-3bus", tmp_path / "run", **REAL_TIME_ONLY | CLOSING_THE_GAP | keys)
    found = per_hour(run, "shortfall", "shortfall_portfolio", "shortfall_balancing")
    assert found == pytest.approx([3590, 590, 3000])


@pytest.mark.long
def test_adequacy_holds_back_the_day_ahead_market_alone(tmp_path):
    """With A-B open, 120 MW would be due 6,000 of a rent of 4,000."""
    keys = REAL_TIME_ONLY | {"switching.day_ahead": True, "switching.adequacy": 1}
    run = audited("hedman-3bus", tmp_path / "run", **keys | holding_120_mw(tmp_path))
    assert set(run.table("day_ahead_hours")["lines_opened"]) == {0}
    found = per_hour(run, "saving", "left_on_table", "shortfall", "ftr_target")
    assert found == pytest.approx([500, 500, 0, 12_000], abs=1e-6)


def on_one_bus(folder, units, load_mw, **keys):
    write_case(one_bus(units, [load_mw] * 24), folder / "case")
    scenario = {"case": str(folder / "case"), "market.settlement": "two", "switching.max_open": 0}
    return audited(scenario, folder / "run", **keys)


def test_make_whole_counts_both_markets(tmp_path):
    """The lumpy unit makes 30 MW for $1,300. It sold 100 MW at $32, and buys 70 back at $30."""
    units = [unit("base", "1", 100, 10), unit("lumpy", "1", 100, 30, 20, min_output_cost_per_h=1e3)]
    run = on_one_bus(tmp_path, units, 130, **trading(("buy", "1", 200, 32)))
    assert per_hour(run, "make_whole") == pytest.approx([1300 - 3200 + 2100])


@pytest.mark.long
def test_a_unit_that_fails_buys_its_schedule_back_at_its_own_expense(tmp_path):
    fails = {"hours_to_failure": 4, "repair_hours": 1e4, "initial_on": True}
    frail = unit("frail", "1", 100, 10, 20, min_output_cost_per_h=200, **fails)
    run = on_one_bus(tmp_path, [frail, unit("spare", "1", 100, 100)], 50)
    hours_out = run.table("hours")["units_out"].sum()
    assert hours_out
    assert not run.table("day_ahead_hours")["units_out"].any()
    assert 24 * hourly(run)["gen:frail"] == pytest.approx(-50 * (100 - 10) * hours_out)


@pytest.mark.long
def test_day_ahead_prices_that_the_rule_cannot_bound_are_flagged(tmp_path, monkeypatch):
    def unbounded_a_day_ahead(scuc, solution):
        prices = lowest_prices(scuc, solution)
        return replace(prices, objective=inf) if scuc.rules.virtual_steps else prices

    monkeypatch.setattr("market.clearing.engine.lowest_prices", unbounded_a_day_ahead)
    run = audited("hedman-3bus", tmp_path, **REAL_TIME_ONLY | CLOSING_THE_GAP)
    assert run.summary["solver_price_hours"] == 24


@pytest.mark.long
def test_a_study_warns_of_penalties_that_only_the_day_ahead_market_paid(tmp_path):
    """A trader outbids the reserve for the last 30 MW. Real time has 50 MW to spare."""
    case = one_bus([unit("base", "1", 100, 10, reserves=("spin",))], [50] * 24)
    write_case(replace(case, reserves=(Reserve(id="spin", requirement_mw=30),)), tmp_path / "case")
    keys = {"case": str(tmp_path / "case"), "market.settlement": "two", "switching.max_open": 0}
    keys |= {"penalties.reserve_shortage": 100} | trading(("buy", "1", 50, 500))
    plan = {"replications": 1, "scenario": with_overrides({}, keys), "arms": {"only": {}}}
    told = " ".join(caveats(sim.study(plan, tmp_path / "out", workers=1, with_report=False)))
    assert "day-ahead prices, on which FTRs settle, in 24 of 24 hours" in told
    assert "benchmark's day-ahead prices in 24 of 24 hours" in told
    assert "Load was shed" not in told


def test_a_flowgate_that_real_time_needs_is_paid_out_of_balancing_congestion(tmp_path):
    """A day ahead, a trader's 100 MW leave 150 to import and the lines free, at $30.

    In real time 220 MW flow for a spread of $50, of which 10 MW of blocks are paid $100 each.
    """
    keys = {"market.settlement": "two", "format_version": 1} | trading(("sell", "2", 100, 0))
    run = audited("flowgate-2bus", tmp_path, **keys)
    assert per_hour(run, *RENTS, "service_payments") == pytest.approx([0, 3500, 3500, 1000])
    ledger = run.table("ledger").set_index("item")["amount"]
    assert ledger["balancing"] == pytest.approx(24 * 2500)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"market.virtual_traders": 1}, 'virtual_traders: .* Set market.settlement = "two"'),
        (REAL_TIME_ONLY | {"switching.plan": "alternate"}, "switching.plan: .* Use static"),
        (
            {"case": "three-zone", "market.design": "atc", "market.settlement": "two"},
            "for the nodal",
        ),
    ],
)
def test_keys_that_cannot_go_together_are_refused(keys, words):
    with pytest.raises(sim.InputError, match=words):
        sim.MarketModel({"case": "hedman-3bus"} | keys)


def test_keys_that_do_nothing_under_one_settlement_get_a_note():
    keys = {"ftr.balancing": "fund", "switching.day_ahead": False}
    assert sum("no effect" in note for note in sim.MarketModel("hedman-3bus", keys).notes()) == 2


@pytest.mark.parametrize(("traders", "notes"), [(0, 1), (1, 0)])
def test_so_does_a_strategy_that_no_trader_follows(traders, notes):
    model = sim.MarketModel("hedman-3bus", REAL_TIME_ONLY | trading(traders=traders))
    assert sum("market.virtual_traders is 0" in note for note in model.notes()) == notes
