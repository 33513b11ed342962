"""Runs with planned outages, and what the audit makes of true and false tables."""

from pathlib import Path

import pytest

import sim
from market.case import Ftr
from scenarios.cases import load_case
from scenarios.readers import write_ftrs
from tests.audit.doctor import change, copy_of, one_check, restate
from tests.audit.sample import sample_case, simulate
from tests.support.scenarios import assert_same_tables, audited

OF_SAMPLE = """kind,id,start,end,remaining_mw
line,ac,2021-01-31 10:00,2021-01-31 16:00,45
line,ab2,2021-01-31 14:00,2021-01-31 18:00,
line,bd,2021-01-31 20:00,2021-02-01 03:00,
unit,gas,2021-01-31 13:00,2021-01-31 14:00,
unit,gas,2021-02-01 09:00,2021-02-01,25
unit,coal,2021-01-31 05:00,2021-01-31 09:00,120
unit,wind,2021-01-31 02:00,2021-01-31 05:00,10
"""


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planned")
    (folder / "outages.csv").write_text(OF_SAMPLE)
    keys = {"load.noise": 0.02, "renewables.noise": 0.1, "switching.max_open": 1}
    # The derated line stays closed, so that its limit binds.
    keys["switching.lines"] = [line.id for line in sample_case().lines if line.id != "ac"]
    return simulate(folder, sample_case(), keys | {"outages.planned": folder / "outages.csv"})


def test_a_market_with_one_of_everything_passes_the_audit(sample):
    checks = sim.audit(sample)
    assert checks["passed"].all(), checks[~checks["passed"]].to_string()
    gas = sample.table("dispatch").query("unit == 'gas'").set_index("hour")
    assert gas["on"][[12, 13]].tolist() == [True, False]


def replan(old, new):
    def doctor(folder):
        path = folder / "inputs" / "outages.csv"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    return doctor


@pytest.mark.parametrize(
    ("check", "words", "doctor"),
    [
        (
            "availability",
            "by plan, yet available",
            change("flows", "~available and line == 'ab2'", available=True),
        ),
        (
            "availability",
            "by plan, yet available",
            replan("13:00,2021-01-31 14", "12:00,2021-01-31 14"),
        ),
        ("availability", "cannot fail", replan("2021-01-31 18:00", "2021-01-31 17:00")),
        (
            "availability",
            "max_mw",
            change("dispatch", "unit == 'coal' and hour == 5", max_mw=350.0),
        ),
        ("availability", "max_mw", replan("05:00,10", "05:00,9")),
        ("line limits", "passes its rating", replan(",45", ",20")),
        ("post-outage limits", "emergency rating", replan(",45", ",40")),
        ("prices and congestion", "line ac", replan(",45", ",50")),
        ("ramps", "down too fast", restate("units", "coal", ramp_down_mw_per_h=1.0)),
    ],
)
def test_a_falsehood_is_caught(sample, tmp_path, check, words, doctor):
    doctor(folder := copy_of(sample, tmp_path))
    passed, detail = one_check(folder, check)
    assert not passed
    assert words in detail


@pytest.mark.long
def test_a_planned_outage_surprises_no_plan_and_needs_no_forced_ones(planned):
    """With A-B out, an hour costs 18,000 in place of 19,000."""
    settings = planned("line,A-B,2021-01-01 06:00,2021-01-01 10:00,")
    run = audited("hedman-3bus", "run", switching__max_open=0, **settings)
    assert not run.setup.scenario.outages.enabled
    assert run.summary["production_cost"] == pytest.approx(4 * 18_000 + 20 * 19_000)
    assert run.table("plans")["hour"].tolist() == [0]


@pytest.mark.long
def test_a_deficit_from_a_derating_is_laid_to_outages_and_the_lines_owner(planned):
    """200 MW of rights are owed 50 each, and with the weaker line halved 100 MW get through."""
    write_ftrs([Ftr(holder="fund", source="1", sink="2", mw=200)], "ftrs.csv")
    line = load_case("pfc-2bus").lines[1]
    settings = planned(f"line,{line.id},2021-01-01 06:00,2021-01-01 08:00,{line.rating_mw / 2}")
    keys = {"ftr__portfolio": "ftrs.csv", "ftr__funding": "owner_pays", "devices__from_case": False}
    run = audited("pfc-2bus", "run", **keys, **settings)
    assert run.summary["shortfall_outage"] == run.summary["shortfall"]
    assert run.summary["shortfall"] == pytest.approx(2 * 100 * 50)
    borne = run.table("who_pays").set_index(["rule", "agent"])["shortfall_borne"]
    assert borne["owner_pays", line.owner] == pytest.approx(2 * 100 * 50)


@pytest.mark.long
def test_a_run_that_breaks_off_before_an_outage_resumes_to_the_same_tables(planned):
    settings = planned("unit,A,2021-01-02 03:00,2021-01-02,", "line,A-C,2021-01-01,2021-01-09,40")
    keys = {"settings": settings | {"days": 2}, "with_report": False}

    def stop(hour, _):
        if hour == 25:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sim.run("hedman-3bus", "broken", progress=stop, **keys)
    resumed = sim.run("hedman-3bus", "broken", resume=True, **keys)
    Path("outages.csv").unlink()
    assert_same_tables(resumed, sim.run("broken/inputs", "again", with_report=False))


@pytest.mark.long
@pytest.mark.parametrize("design", ["flow_based", "atc"])
def test_a_zonal_market_knows_them_too(planned, design):
    case = load_case("three-zone")
    first, second = sorted(case.units, key=lambda unit: unit.blocks[0].price_per_mwh)[:2]
    weak, out = case.lines[:2]
    settings = planned(
        f"unit,{first.id},2021-01-04 09:00,2021-01-04 11:00,",
        f"unit,{second.id},2021-01-04 10:00,2021-01-04 20:00,{second.max_mw * 0.6}",
        f"line,{weak.id},2021-01-04 08:00,2021-01-04 19:00,{weak.rating_mw / 2}",
        f"line,{out.id},2021-01-04 15:00,2021-01-04 21:00,",
    )
    keys = {"days": 1, "switching__max_open": 0, "market__lookahead_hours": 0}
    run = audited("three-zone", "run", market__design=design, **keys, **settings)
    scheduled = run.table("scheduled_dispatch").set_index(["unit", "hour"])["mw"]
    assert scheduled[first.id, 9] == 0 < scheduled[first.id, 8]
