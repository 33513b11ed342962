"""What a study keeps of each run for a comparison of remedies, and the studies that make it."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from analysis.studies.auctions import bid_value
from analysis.studies.statistics import ratio_of
from analysis.studies.trade_off import remedies_table, trade_off
from benchmarks.finding import Sample, monthly_risk, revenue_per_dollar_paid
from market.case import Ftr
from market.ftr.auction import Award, FtrBid
from market.stages import nodal
from scenarios.study import load_study
from sim.studies.replication import run_job, sharing_groups
from tests.studies.test_replication import clearings, job_of, shared_and_alone

FINDING = Path(__file__).parents[2] / "docs" / "finding"
THREE_BUSES = {
    "format_version": 2,
    "base": "hedman-3bus",
    "scenario": {"days": 2, "load.scale": 0.85, "load.noise": 0.03, "ftr.outlook_days": 1},
}
TWO = {"market.settlement": "two", "market.virtual_traders": 2}


@pytest.mark.long
def test_the_further_studies_have_the_builtins_arms_and_other_months():
    first, further = load_study("remedies"), load_study(FINDING / "further_months.toml")
    other = load_study(FINDING / "rts_gmlc.toml", {"scenario.case": "rts24"})
    assert not first.notes
    assert len(sharing_groups(first.arms)) == 1
    scenarios = {arm.name: arm.setup.scenario for arm in first.arms}
    for plan, own in ((further, {"seed"}), (other, {"start", "solver"})):
        for arm in plan.arms:
            expected = scenarios[arm.name].model_dump(exclude=own)
            assert arm.setup.scenario.model_dump(exclude=own) == expected
    months = [
        plan.arms[0].in_replication(n + 1).setup.scenario
        for plan in (first, further)
        for n in range(plan.keys.replications)
    ]
    assert len({own.seed for own in months}) == 120
    assert pd.Series([own.start for own in months]).value_counts().tolist() == [10] * 12


def test_bid_value_is_the_area_under_what_was_awarded():
    def right(holder, mw):
        return Ftr(holder=holder, source="A", sink="B", mw=mw)

    # At $6: half of a bid that falls from $10 to $2, all of one at $9, and 5 MW of one at $6.
    bids = [FtrBid(right("H", 40), 10, 2), FtrBid(right("H", 10), 9), FtrBid(right("J", 30), 6)]
    bids += [FtrBid(right("J", 10), 5), FtrBid(right("K", 10), 1)]
    awards = [Award(right("H", 30), 6), Award(right("J", 5), 6), Award(right("P", 7), origin="pfc")]
    assert bid_value(bids, awards) == pytest.approx(20 * 8 + 10 * 9 + 5 * 6)


@pytest.mark.long
def test_a_runs_bid_value_is_its_last_auctions_and_its_firms_share_out_the_rent(monkeypatch):
    auctions, clear = [], nodal.clear_auction
    monkeypatch.setattr(
        nodal, "clear_auction", lambda *given: auctions.append(clear(*given)) or auctions[-1]
    )
    [run] = run_job(job_of(THREE_BUSES))
    figures, firms = run.figures, pd.DataFrame(run.firms)
    assert figures["bid_value"] == pytest.approx(auctions[-1].value, rel=1e-5)
    assert figures["sold_mw"] == pytest.approx(auctions[-1].mw.sum())
    assert figures["shortfall"] > 0
    assert not firms["firm"].str.startswith("hedger").any()
    sums = firms[["borne", "ftr_income", "gain", "profit"]].sum().tolist()
    wanted = [figures[name] for name in ("shortfall", "congestion_rent", "saving")]
    assert sums == pytest.approx([*wanted, -figures["production_cost"]], abs=0.005 * len(firms))
    is_hedge = [bid.right.holder.startswith("hedger") for bid in auctions[-1].bids]
    assert 0 < figures["hedge_sold_mw"] == pytest.approx(auctions[-1].mw[is_hedge].sum())
    hedgers = figures["profit_ftr_holder"] - figures["firm_profit_ftr_holder"]
    assert firms["hedge_income"].sum() == pytest.approx(hedgers, abs=0.005 * len(firms))
    traders = firms[firms["firm"].str.startswith("speculator")]
    assert figures["firm_profit_ftr_holder"] == pytest.approx(traders["ftr_income"].sum(), abs=0.02)


@pytest.mark.long
def test_a_hedge_is_as_if_funded_only_where_it_is_paid_in_full():
    arms = {"cut": {}, "paid": {"ftr.funding": "load_uplift"}}
    # The only load is then away from the hub, and its price moves from day to day.
    keys = {"ftr.contract_hub": "A", "load.scale": 0.7, "load.noise": 0.15}
    study = THREE_BUSES | {"arms": arms, "scenario": THREE_BUSES["scenario"] | keys}
    cut, paid = (run.figures for run in run_job(job_of(study)))
    assert cut["payout_ratio"] < paid["payout_ratio"] == 1
    assert paid["load_variance_if_funded"] == pytest.approx(paid["load_variance_hedged"])
    assert cut["load_variance_if_funded"] < cut["load_variance_hedged"]


@pytest.mark.long
def test_two_settlements_share_the_benchmark_wherever_lines_open(monkeypatch):
    arms = {"one": {}, "both": TWO, "real_time": TWO | {"switching.day_ahead": False}}
    job = job_of(THREE_BUSES | {"arms": arms}, **{"scenario.days": 1, "format_version": 1})
    job = replace(job, arms=job.arms[1:])
    asked = clearings(monkeypatch)
    run_job(replace(job, arms=job.arms[:1]))
    alone = len(asked)
    run_job(job)
    # Its own are the market's day-ahead hours: once for the traders' forecast, and once with them.
    assert len(asked) == 2 * alone + 2 * 24
    shared_and_alone(job)


def test_a_ratio_is_of_sums_and_its_interval_leaves_out_each_replication():
    parts, wholes = np.array([1, 3, 2, 9.0]), np.array([2, 4, 4, np.nan])
    # Without each: 5/8, 3/6 and 4/6. Student's t for two degrees of freedom is 4.303.
    half = 4.303 * np.sqrt(2 * np.var([5 / 8, 3 / 6, 4 / 6]))
    assert ratio_of(parts, wholes, 0.95) == pytest.approx((0.6, 0.6 - half, 0.6 + half), abs=1e-4)
    assert np.isnan(ratio_of(parts, np.zeros(4), 0.95).value)
    assert ratio_of(parts, np.array([5, 0, 0, 0]), 0.95) == pytest.approx(
        (3, np.nan, np.nan), nan_ok=True
    )


def made_up(arms, count, seed):
    """In replication n, an arm with the factor k saves $kn, and its load firms net $k × seed."""
    rows = [
        {"arm": arm, "replication": n, "seed": 100 * seed + n, "saving": k * n, "shortfall": k}
        | {"firm_profit_load": k * seed + 1000 * (n % 12), "auction_revenue": k}
        for arm, k in arms.items()
        for n in range(1, count + 1)
    ]
    table = pd.DataFrame(rows).assign(status="ok", is_measured=True, profit_ftr_holder=1.0)
    manifest = {"reference": "derate", "confidence": 0.95, "tail_share": 0.5}
    manifest |= {"replications": count, "arms": {arm: {"case": "grid"} for arm in arms}}
    return SimpleNamespace(manifest=manifest, results=table, months=table)


def test_the_finding_pools_the_arms_that_all_studies_have_by_calendar_month():
    arms = {"derate": 4.0, "held_back": 3.0, "wide_derate": 1.0}
    first, further = made_up(arms | {"own_dispatch": 2.0}, 5, 1), made_up(arms, 5, 2)
    pooled = Sample([first, further])
    assert pooled.name == "grid, 10 months"
    shown = trade_off(pooled).groupby("arm")["value"].agg(list).to_dict()
    assert shown == {"derate": [1, 4, 4], "held_back": [0.75, 3, 3]}
    row = remedies_table(pooled).set_index("Arm").loc["held_back"]
    assert (row["Saving kept"], row["Load firms, net"][:6]) == ("75%", "-$1.50")
    assert monthly_risk(pooled, "load")["held_back"].value == pytest.approx(3 / 4)
    wide = Sample([first, further], is_wide=True)
    assert revenue_per_dollar_paid(wide) == {"derate": (0.5, 0.5, 0.5)}
    with pytest.raises(SystemExit, match="share a seed"):
        Sample([first, first])
