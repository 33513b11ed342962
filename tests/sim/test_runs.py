"""Whole runs. Each ends with the audit."""

from dataclasses import replace

import pandas as pd
import pytest

import sim
from benchmarks.measure import PORTFOLIOS
from market.case import Ftr
from scenarios.readers import write_case, write_ftrs
from tests.support.grids import random_grid
from tests.support.scenarios import assert_same_tables, audited, small_case

AT_COST = {"agents__generators__strategy": "at_cost"}


@pytest.mark.long
def test_a_day_of_three_buses_by_hand(tmp_path, solver):
    """Switching moves 20 MW from B to A at unchanged prices, so the whole saving goes into rent."""
    run = audited("hedman-3bus", tmp_path / "run", solver__name=solver)
    expected = {
        "hours": 24,
        "production_cost": 24 * 18_000,
        "benchmark_cost": 24 * 19_000,
        "congestion_rent": 24 * 22_000,
    }
    assert {name: run.summary[name] for name in expected} == pytest.approx(expected)
    assert run.table("winners_losers")["gain"].sum() == pytest.approx(24 * 1_000)


def test_the_owner_of_the_two_bus_pfc_earns_a_thousand_an_hour(tmp_path):
    profit = (
        audited("pfc-2bus", tmp_path / "run").table("winners_losers").set_index("role")["profit"]
    )
    assert profit["pfc_owner"] == pytest.approx(24 * 1_000)


@pytest.mark.parametrize(
    ("name", "profit"), [("flowgate-2bus", 1_000 - 600), ("shifter-2bus", 750 - 300)]
)
def test_the_transmission_owner_earns_its_payment_less_its_wear(tmp_path, name, profit):
    profits = audited(name, tmp_path / "run").table("winners_losers").set_index("role")["profit"]
    assert profits["transmission_owner"] == pytest.approx(24 * profit)


def test_a_regulated_pfc_idles_and_load_pays_its_annuity(tmp_path):
    pfc = {
        "id": "p",
        "line": "1",
        "owner": "utility",
        "min_change": 0,
        "max_change": 0.2,
        "module_cost": 876_000,
        "regulated": True,
    }
    run = audited(
        "pfc-2bus",
        tmp_path / "run",
        devices={"from_case": False, "pfcs": [pfc], "pfc_return": 0, "pfc_life_years": 10},
    )
    paid = run.table("ledger").query("payee == 'utility'").set_index("item")["amount"]
    assert (run.summary["production_cost"], dict(paid)) == (
        pytest.approx(240_000),
        {"regulated_return": pytest.approx(240)},
    )


@pytest.mark.long
def test_every_role_is_in_the_ledger_across_a_months_end(small, tmp_path, solver):
    run = audited(small, tmp_path / "run", solver__name=solver, start="2021-01-31", days=2)
    ledger, roles = run.table("ledger"), run.table("agents").set_index("agent")["role"]
    assert set(ledger["month"]) == {"2021-01", "2021-02"}
    assert set(roles[pd.concat([ledger["payer"], ledger["payee"]])]) == set(roles)
    assert len(set(roles)) == 6
    carried = run.summary["carried_balance"] - run.summary["benchmark_carried_balance"]
    assert run.table("winners_losers")["gain"].sum() + carried == pytest.approx(
        run.summary["saving"], abs=1e-4
    )


@pytest.mark.long
def test_one_seed_gives_one_run_and_one_weather_whatever_the_policy(small, tmp_path):
    first, again = (audited(small, tmp_path / name, days=2, **AT_COST) for name in "ab")
    assert_same_tables(first, again)
    static = audited(
        small,
        tmp_path / "static",
        days=2,
        switching__max_open=0,
        ftr__funding="load_uplift",
        **AT_COST,
    )
    for table, column in (("prices", "load_mw"), ("dispatch", "available"), ("flows", "available")):
        assert first.table(table)[column].equals(static.table(table)[column])
    assert not first.table("dispatch")["available"].all()
    assert static.summary["saving"] == 0
    assert static.summary["production_cost"] == pytest.approx(
        first.summary["benchmark_cost"], rel=0.01
    )
    other = audited(small, tmp_path / "other", days=1, seed=4)
    assert not other.table("prices")["load_mw"].equals(first.table("prices")["load_mw"][:120])


@pytest.mark.long
def test_the_stored_inputs_give_the_same_run(small, tmp_path):
    first = audited(small, tmp_path / "first", days=1, load__scale=1.1)
    assert_same_tables(
        first, audited(first.folder / "inputs" / "scenario.toml", tmp_path / "again")
    )


@pytest.mark.long
@pytest.mark.parametrize(
    "settings",
    [
        {"market__plan_every_hours": 1, "market__lookahead_hours": 3},
        {"market__plan_every_hours": 5, "market__lookahead_hours": 0},
        {"switching__plan": "alternate", "switching__adequacy": 1},
        {
            "switching__plan": "exact",
            "switching__max_open": 1,
            "market__plan_every_hours": 3,
            "market__lookahead_hours": 0,
            "market__security": "none",
        },
        {"switching__cost_per_operation": 30, "switching__max_open_angle_deg": 4},
        {"switching__lines": ["l5", "l6"], "devices__pfc_directions": "exact"},
        {"switching__adequacy": 1, "switching__adequacy_window": "month"},
        {"market__security": "none", "market__corrective_minutes": 30, "switching__max_open": 1},
        {"load__scale": 8},
    ],
    ids=lambda settings: ",".join(settings),
)
def test_each_option_audits_clean(small, tmp_path, settings):
    assert audited(small, tmp_path / "run", days=1, **settings).summary["hours"] == 24


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_without_switching_outages_or_devices_no_hour_is_underfunded(tmp_path, seed):
    write_case(small_case(seed).without_devices(), tmp_path / "case")
    run = audited(
        tmp_path / "case",
        tmp_path / "run",
        days=1,
        switching__max_open=0,
        outages__enabled=False,
        load__noise=0.1,
    )
    assert (run.summary["underfunded_hours"], run.summary["ftr_target"] > 0) == (0, True)


@pytest.mark.long
@pytest.mark.parametrize("method", ["search", "exact", "benders"])
def test_adequacy_in_every_hour_of_a_run(data, tmp_path, method):
    """The hour of the reference, 24 times: adequacy costs 16,479.74 in place of 14,991.25."""
    keys = {
        "days": 1,
        "load": {"shape": "flat", "noise": 0},
        "market__security": "none",
        "ftr__portfolio": PORTFOLIOS / "case5_pjm.csv",
    }
    keys |= {"switching__max_open": 2, "switching__method": method}
    case = data / "pglib-opf/pglib_opf_case5_pjm.m"
    free, adequate = (
        audited(case, tmp_path / "free", **keys).summary,
        audited(case, tmp_path / "kept", switching__adequacy=1, **keys).summary,
    )
    assert (free["underfunded_hours"], adequate["underfunded_hours"]) == (24, 0)
    assert (free["shortfall_switching"], free["ftr_paid"]) == pytest.approx(
        (24 * (19_048.75 - 18_468.75), 24 * 18_468.75), abs=0.12
    )
    assert adequate["production_cost"] == pytest.approx(24 * 16_479.74, abs=0.12)
    assert adequate["left_on_table"] == pytest.approx(24 * (16_479.74 - 14_991.25), abs=0.24)


@pytest.mark.long
def test_spending_the_months_surplus_costs_no_more_and_leaves_no_shortfall(data, tmp_path):
    keys = {
        "days": 1,
        "load": {"shape": "flat", "noise": 0},
        "market__security": "none",
        "ftr__portfolio": PORTFOLIOS / "case5_pjm.csv",
    }
    keys |= {"switching": {"max_open": 2, "adequacy": 1, "adequacy_window": "month"}}
    summary = audited(data / "pglib-opf/pglib_opf_case5_pjm.m", tmp_path / "run", **keys).summary
    assert 24 * 14_991.25 < summary["production_cost"] < 24 * 16_479.74 - 1
    assert (summary["underfunded_hours"] > 0, summary["shortfall"]) == (True, 0)


@pytest.mark.long
def test_a_portfolio_that_fails_the_sft_is_run_reported_and_blamed(tmp_path):
    write_ftrs([Ftr(holder="h", source="A", sink="C", mw=160)], tmp_path / "ftrs.csv")
    with pytest.warns(sim.InputWarning, match="fails the SFT.*A-C"):
        run = audited("hedman-3bus", tmp_path / "run", ftr__portfolio=tmp_path / "ftrs.csv")
    assert run.summary["shortfall_portfolio"] == pytest.approx(24 * (160 * 150 - 22_000))


@pytest.mark.long
def test_a_run_on_the_datas_last_day_shortens_its_look_ahead(tmp_path):
    case = random_grid(0)
    shape = pd.DataFrame({"load": 0.8}, pd.date_range("2020-02-28", periods=48, freq="h"))
    buses = tuple(bus.model_copy(update={"load_profile": "load"}) for bus in case.buses)
    write_case(replace(case, buses=buses, profiles=shape), tmp_path / "case")
    assert list(audited(tmp_path / "case", tmp_path / "run").table("plans")["hours"]) == [36, 24]
    with pytest.raises(sim.InputError, match="go past the data"):
        sim.run(tmp_path / "case", tmp_path / "long", settings={"days": 3})


@pytest.mark.long
@pytest.mark.parametrize("name", ["pglib_opf_case14_ieee.m", "pglib_opf_case30_ieee.m"])
def test_a_matpower_case_alone_is_a_scenario(data, tmp_path, name):
    assert audited(data / "pglib-opf" / name, tmp_path / "run", days=1).summary["hours"] == 24


@pytest.mark.long
def test_a_day_of_rts24(tmp_path):
    summary = audited("rts24", tmp_path / "run", days=1).summary
    assert summary["saving"] > 0
    assert summary["plan_gap"] <= 0.02
