"""Whole runs under a zonal design. Each ends with the audit."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest

import sim
from analysis.runs.zonal_findings import zonal_caveats, zonal_findings
from market.case import Bus, Pfc, Storage
from market.errors import InputError
from scenarios.builtin.offers import flowgate_on, shifter_on
from scenarios.cases import load_case
from scenarios.readers import write_case
from tests.zonal.grids import pocket

pytestmark = pytest.mark.filterwarnings("ignore::market.errors.InputWarning")

FLAT_DAY = {
    "days": 1,
    "market.design": "flow_based",
    "market.security": "none",
    "market.lookahead_hours": 0,
    "switching.max_open": 0,
    "load.shape": "flat",
    "load.noise": 0.0,
}


def audited(scenario, folder, settings, **options):
    run = sim.run(scenario, folder, settings=settings, **{"with_report": False} | options)
    checks = sim.audit(run)
    assert checks["passed"].all(), checks[~checks["passed"]].to_string()
    return run


def run_case(case, folder, settings, **options):
    write_case(case, folder / "case")
    return audited(folder / "case", folder / "run", FLAT_DAY | settings, **options)


def received(run, item):
    ledger = run.table("ledger").query("item == @item")
    got, paid = (ledger.groupby(side)["amount"].sum() for side in ("payee", "payer"))
    return got.sub(paid, fill_value=0).drop("iso").to_dict()


@pytest.fixture(scope="module")
def pocket_run(tmp_path_factory):
    return run_case(pocket(), tmp_path_factory.mktemp("pocket"), {})


def test_energy_settles_at_zonal_prices_and_load_pays_for_redispatch(pocket_run):
    """Each hour a is scheduled for 100 MW at $10, and 40 of them move to b, which costs $70."""
    prices = pocket_run.table("prices").groupby("bus")["lmp"].mean()
    assert prices.to_dict() == pytest.approx({"A": 10, "B": 10, "C": 50})
    energy = {"gen:a": 24 * 100 * 10, "gen:c": 24 * 50 * 50, "load:C": -24 * 150 * 50}
    assert received(pocket_run, "energy") == pytest.approx(energy)
    redispatch = {"gen:a": -24 * 40 * 10, "gen:b": 24 * 40 * 70, "load:C": -24 * 40 * 60}
    assert received(pocket_run, "redispatch") == pytest.approx(redispatch)
    expected = {"congestion_rent": 100 * 40, "redispatch_cost": 40 * 60, "redispatch_mwh": 40}
    assert {key: pocket_run.summary[key] / 24 for key in expected} == pytest.approx(expected)
    assert "Redispatch cost load $57.6k" in " ".join(zonal_findings(pocket_run))


@pytest.mark.long
def test_a_zonal_run_has_a_report(pocket_run):
    assert "$96k" in sim.report(pocket_run).read_text("utf-8")  # 24 hours of 100 MW × $40 in rent.


def test_rights_are_between_zones_and_fill_the_border(pocket_run):
    rights = pocket_run.table("ftrs")
    assert (rights["source_zone"] != rights["sink_zone"]).all()
    eastward = rights["mw"].where(rights["sink_zone"] == "east", -rights["mw"])
    assert eastward.sum() == pytest.approx(100)
    assert pocket_run.summary["ftr_paid"] == pytest.approx(24 * 100 * 40)


@pytest.mark.long
@pytest.mark.parametrize(("kind", "verdict"), [("obligation", "passes"), ("option", "fails")])
def test_only_an_obligation_relieves_a_border(tmp_path, kind, verdict):
    (tmp_path / "ftrs.csv").write_text(f"holder,source,sink,mw,kind\nh,A,C,130,\nk,C,B,40,{kind}\n")
    run = run_case(pocket(), tmp_path, {"ftr.portfolio": str(tmp_path / "ftrs.csv")})
    assert f"portfolio {verdict} the SFT between zones" in " ".join(run.manifest["notes"])
    detail = sim.audit(run).set_index("check").loc["FTR awards", "detail"]
    assert f"portfolio {verdict}" in detail
    assert run.summary["shortfall_portfolio"] == pytest.approx(24 * 30 * 40 * (kind == "option"))


@pytest.mark.long
def test_a_slow_unit_that_the_market_left_off_makes_a_deviation(tmp_path, solver):
    settings = {"solver.name": solver}
    run = run_case(pocket(min_mw=20, no_load=100), tmp_path, settings)
    assert run.summary["deviation_mwh"] == pytest.approx(24 * 2 * 40)
    assert run.summary["production_cost"] == pytest.approx(24 * (60 * 10 + 90 * 50))
    assert "1,920.0 MWh" in " ".join(zonal_caveats(run))


@pytest.mark.long
def test_load_that_redispatch_sheds_gets_its_price_back(tmp_path):
    case = pocket(min_mw=20, no_load=100)
    case = replace(
        case, units=case.units[:2], buses=(*case.buses[:2], Bus(id="C", zone="east", load_mw=90))
    )
    run = run_case(case, tmp_path, {})
    assert run.summary["shed_mwh"] == pytest.approx(24 * 30)
    assert received(run, "energy")["load:C"] + received(run, "redispatch")[
        "load:C"
    ] == pytest.approx(-24 * 60 * 10)


@pytest.mark.long
@pytest.mark.parametrize(
    "design",
    [
        "flow_based_proactive",
        "flow_based",
        "atc",
    ],
)
def test_the_built_in_case_with_switching(tmp_path, design):
    settings = {"days": 1, "market.design": design, "market.lookahead_hours": 0}
    run = audited("three-zone", tmp_path / "run", settings)
    zone_of = {bus.id: bus.zone for bus in run.setup.case.buses}
    ends = run.table("constraints", benchmark=True)["line"].str.split("-")
    assert any(zone_of[a] == zone_of[b] for a, b in ends)
    assert run.summary["redispatch_cost"] > 0
    assert run.table("winners_losers")["gain"].sum() == pytest.approx(run.summary["saving"])
    assert run.summary["saving"] > 0
    assert sim.audit(sim.settle(run, "make_whole", tmp_path / "settled", with_report=False))[
        "passed"
    ].all()


@pytest.mark.long
@pytest.mark.parametrize("design", ["flow_based_proactive", "atc"])
def test_devices_storage_outages_and_mark_ups(tmp_path, design):
    case = load_case("three-zone")
    often = {"hours_to_failure": 60, "repair_hours": 5}
    case = replace(
        case,
        units=tuple(unit.model_copy(update=often) for unit in case.units),
        lines=tuple(line.model_copy(update={"failures_per_year": 20}) for line in case.lines),
        storage=(Storage(id="battery", bus="S3", discharge_mw=50, charge_mw=50, energy_mwh=200),),
        pfcs=(Pfc(id="pfc", line="N1-N4", owner="merchant", min_change=-0.2, max_change=0.2),),
        flowgates=(flowgate_on(case.lines[2], "contingency"),),
        shifters=(shifter_on("W2-W3"),),
    )
    settings = {
        "start": "2021-01-31",
        "days": 2,
        "market.design": design,
        "market.security": "n-1",
        "switching.max_open": 1,
        "switching.cost_per_operation": 20,
        "load.noise": 0.02,
        "agents.generators.strategy": "fixed_markup",
        "agents.generators.markup": 0.2,
    }
    hours = run_case(case, tmp_path, settings).table("hours")
    assert hours["lines_out"].any()
    assert hours["units_out"].any()


@pytest.mark.long
@pytest.mark.parametrize("design", ["flow_based", "atc"])
def test_a_resumed_run_gives_the_same_tables(tmp_path, design):
    def interrupt(done, _):
        if done == 30:
            raise KeyboardInterrupt

    write_case(pocket(), tmp_path / "case")
    settings = FLAT_DAY | {
        "days": 2,
        "load.shape": "rts",
        "load.noise": 0.05,
        "market.design": design,
    }
    whole = audited(tmp_path / "case", tmp_path / "whole", settings)
    with pytest.raises(KeyboardInterrupt):
        audited(tmp_path / "case", tmp_path / "broken", settings, progress=interrupt)
    resumed = audited(tmp_path / "case", tmp_path / "broken", settings, resume=True)
    for table in ("zones", "borders", "scheduled_dispatch", "dispatch", "ledger"):
        pd.testing.assert_frame_equal(resumed.table(table), whole.table(table), check_exact=True)


@pytest.mark.parametrize(
    ("table", "where", "column", "change", "check"),
    [
        ("prices", "bus == 'B'", "lmp", 5, "zonal schedule"),
        ("zones", "zone == 'west'", "net_position_mw", 5, "zonal schedule"),
        ("zones", "zone == 'west'", "deviation_mw", 5, "redispatch"),
        ("scheduled_dispatch", "unit == 'a'", "mw", 5, "zonal schedule"),
        ("scheduled_prices", "bus != 'C'", "lmp", 5, "zonal prices"),
        ("hours", "hour == 3", "redispatch_cost", 5, "redispatch"),
        ("ledger", "item == 'redispatch'", "amount", 5, "ledger"),
        ("borders", "to_zone == 'east'", "capacity_mw", -5, "FTR awards"),
    ],
)
def test_the_audit_catches_a_doctored_table(
    pocket_run, tmp_path, table, where, column, change, check
):
    folder = shutil.copytree(pocket_run.folder, tmp_path / "run")
    (part,) = (folder / table).glob("*.parquet")
    rows = pd.read_parquet(part)
    rows.loc[rows.eval(where), column] += change
    rows.to_parquet(part)
    assert not sim.audit(folder).set_index("check").loc[check, "passed"]


@pytest.mark.parametrize(
    ("scenario", "settings", "cause"),
    [
        (
            "hedman-3bus",
            {"market.design": "atc"},
            "market.design.*no zone is given for bus A, B, C",
        ),
        ("three-zone", {"market.design": "zonal"}, "market.design"),
        ("three-zone", {"switching.adequacy": 1}, "switching.adequacy: this is for the nodal"),
        ("three-zone", {"switching.plan": "exact"}, "switching.plan: this is for the nodal"),
    ],
)
def test_bad_input(tmp_path, scenario, settings, cause):
    with pytest.raises(InputError, match=cause):
        sim.run(scenario, tmp_path / "run", settings=settings)
    assert not (tmp_path / "run").exists()
