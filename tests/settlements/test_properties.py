"""What must hold of two settlements on any grid."""

from datetime import date

import pandas as pd
import pytest

import sim
from market.settlement.funding import FUNDING_RULES
from scenarios.readers import write_case
from tests.sim.test_never_lose_a_run import stop_at
from tests.studies.conftest import write_study
from tests.studies.test_replication import job_of, shared_and_alone
from tests.support.scenarios import assert_same_tables, audited, small_case

TWO = {"market.settlement": "two"}
PLANNED = "kind,id,start,end,remaining_mw\n" + (
    "line,l1,2021-01-31 20:00,2021-02-01 03:00,\nunit,coal,2021-02-01 00:00,2021-02-01 09:00,50\n"
)
VARIANTS = (
    {"switching.min_hold_hours": 5, "switching.cost_per_operation": 2, "ftr.outlook_days": 1},
    {"market.plan_every_hours": 7, "agents.generators.strategy": "fixed_markup"},
    {"market.plan_every_hours": 48, "switching.plan": "alternate", "market.security": "none"},
    {"agents.generators.strategy": "roth_erev", "ftr.balancing": "fund", "ftr.carry_over": True},
)


def small(folder, seed):
    """Commitment, ramps, reserves, a store and each kind of device, over the end of a month."""
    write_case(small_case(seed), folder / "case")
    (folder / "planned.csv").write_text(PLANNED)
    keys = {"case": str(folder / "case"), "start": date(2021, 1, 31), "days": 2, "seed": seed}
    keys |= {"market.lookahead_hours": 4, "outages.planned": str(folder / "planned.csv")}
    return keys | {"switching.max_open": 1, "ftr.speculators": 1}


@pytest.mark.long
@pytest.mark.parametrize("seed", range(12))
def test_with_perfect_forecasts_two_settlements_pay_what_one_does(tmp_path, seed):
    scenario = small(tmp_path, seed) | VARIANTS[seed % len(VARIANTS)]
    scenario |= {"ftr.funding": list(FUNDING_RULES)[seed % len(FUNDING_RULES)]}
    scenario |= {"load.noise": 0, "outages.enabled": False}
    one = sim.run(scenario, tmp_path / "one", with_report=False)
    two = audited(scenario, tmp_path / "two", **TWO)
    if seed < 2:  # Not every random grid is congested.
        assert one.summary["switched_hours"]
        assert one.summary["ftr_target"]
    assert two.summary["balancing_congestion"] == pytest.approx(0, abs=0.005)
    for is_benchmark in (False, True):
        ours, theirs = (
            run.table("ledger", benchmark=is_benchmark).set_index(
                ["month", "payer", "payee", "item"]
            )
            for run in (one, two)
        )
        assert ours.sub(theirs, fill_value=0)["amount"].abs().max() < 0.005


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    folder = tmp_path_factory.mktemp("eventful")
    scenario = small(folder, 1) | {"days": 3, "load.noise": 0.05, "switching.min_hold_hours": 4}
    scenario |= TWO | {"market.virtual_traders": 2, "ftr.balancing": "fund"}
    return scenario, audited(scenario, folder / "run")


@pytest.mark.long
def test_the_second_settlement_and_its_traders_leave_real_time_as_it_was(eventful, tmp_path):
    scenario, two = eventful
    single = {"market.settlement": "single", "market.virtual_traders": 0}
    one = sim.run(scenario | single, tmp_path, with_report=False)
    assert two.table("virtual_trades")["mw"].any()
    assert two.table("hours")["lines_out"].sum() > two.table("day_ahead_hours")["lines_out"].sum()
    for table in ("prices", "dispatch", "flows", "storage", "reserve_awards"):
        pd.testing.assert_frame_equal(one.table(table), two.table(table), check_exact=True)


@pytest.mark.long
def test_a_run_that_is_resumed_ends_the_same(eventful, tmp_path):
    scenario, unbroken = eventful
    for hour in (30, 48):
        with pytest.raises(KeyboardInterrupt):
            sim.run(scenario, tmp_path, resume=True, progress=stop_at(hour))
    assert_same_tables(unbroken, sim.run(scenario, tmp_path, resume=True, with_report=False))


@pytest.mark.long
def test_arms_share_what_they_can_and_no_figure_changes(tmp_path):
    keys = {"scenario.days": 2, "scenario.switching.max_open": 1}
    keys |= {"arms.uplift.market.settlement": "two", "arms.late.market.settlement": "two"}
    keys |= {"arms.late.switching.day_ahead": False, "arms.late.market.virtual_traders": 1}
    job = job_of(write_study(tmp_path), **keys)
    runs = shared_and_alone(job)
    assert {run.dispatch_of for run in runs.values()} == {"derate"}
    assert runs["derate"].figures["balancing_congestion"] == 0
    own = runs["uplift"].figures
    assert own["balancing_congestion"]
    assert own["day_ahead_rent"] + own["balancing_congestion"] == pytest.approx(
        own["congestion_rent"]
    )
