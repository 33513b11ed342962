"""Coal at $30 is behind a 150 MW tie from the zone `out`, and gas at $80 is with the load."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

import sim
from analysis.report import assumptions
from scenarios.conditions import expected_conditions
from scenarios.setup import load_setup

CASE = {
    "buses": "id,load_mw,zone\nwest,0,out\neast,150,in\nport,50,in\n",
    "lines": "id,from_bus,to_bus,reactance_pu,rating_mw\ntie,west,east,0.1,150\nq,east,port,0.1,\n",
    "units": "id,bus,max_mw,price_per_mwh\ncoal,west,300,30\ngas,east,300,80\n",
}
DAY_MW = [100] * 17 + [200] + [100] * 6
DAY_COST = 23 * 100 * 30 + 150 * 30 + 50 * 80
SCENARIO = 'case = "case"\nmarket.security = "none"\nswitching.max_open = 0\n'
KEYS = 'load.series = "mw.csv"\n'


def write_series(path, start="2024-07-02", **columns):
    table = pd.DataFrame({name.replace("zone_", "zone:"): mw for name, mw in columns.items()})
    table.set_axis(pd.date_range(start, periods=len(table), freq="h", name="time")).to_csv(path)


@pytest.fixture
def here(tmp_path, monkeypatch):
    (tmp_path / "case").mkdir()
    for table, text in CASE.items():
        (tmp_path / "case" / f"{table}.csv").write_text(text)
    (tmp_path / "s.toml").write_text(SCENARIO + KEYS)
    write_series(tmp_path / "mw.csv", total=DAY_MW)
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="ignore"):
        yield tmp_path


def demand(**settings):
    setup = load_setup("s.toml", settings)
    return expected_conditions(setup.case, setup.times).demand_mw, " ".join(setup.notes)


@pytest.mark.parametrize(
    ("columns", "expected", "words"),
    [
        ({"total": 80}, [0, 60, 20], ""),
        ({"Load (MW)": 80}, [0, 60, 20], "read as total"),
        ({"zone_in": 80, "zone_out": 7}, [7, 60, 20], ""),
        ({"IN": 80, "OUT": 7, "TOTAL": 99}, [7, 60, 20], "by up to 24.0 MW"),
        ({"west": 5, "east": -6, "port": 0}, [5, -6, 0], ""),
        ({"East Load (MW)": 9, "load_port": 4, "Node west": 1}, [1, 9, 4], ""),
        ({"Bus east": 9}, [0, 9, 50], "keep the case's load (50 MW) in every hour: port"),
        ({"total": 100, "west": 20}, [20, 60, 20], "share the rest"),
        ({"zone_in": 100, "port": 30}, [0, 70, 30], "share the rest"),
        ({"east": 9, "portt": 1}, [0, 9, 50], "not used: portt. Did you mean 'port'?"),
        ({"total": 0.8}, [0, 0.6, 0.2], "shares of the peak"),
    ],
)
def test_columns_are_shared_out(here, columns, expected, words):
    write_series("mw.csv", **{name: [mw, 2 * mw] for name, mw in columns.items()})
    mw, notes = demand()
    assert mw[0] == pytest.approx(expected)
    assert words in notes
    assert demand(**{"load.scale": 1.5})[0] == pytest.approx(1.5 * mw)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"zone_up": [1, 1]}, "no zone 'up'. Its zones are in, out"),
        ({"north": [1, 1]}, "no column is a load"),
        ({"total": [1, None]}, "row 3, column total: a value is needed"),
        ({"total": [1, np.inf]}, "row 3, column total: this is not a finite"),
        ({"total": [9, 9], "port": [1, 12]}, "01:00, total is 3 MW less"),
        ({"east": [1, 1], "east_mw": [1, 1]}, "the same load"),
    ],
)
def test_a_faulty_series_is_refused(here, columns, words):
    write_series("mw.csv", **columns)
    with pytest.raises(sim.InputError, match=words):
        demand()


@pytest.mark.long
def test_a_run_needs_nothing_outside_its_folder_and_applies_the_series_once(here):
    write_series("mw.csv", total=[mw / 2 for mw in DAY_MW])
    run = sim.run("s.toml", "run", settings={"load.scale": 2}, with_report=False)
    sim.run("s.toml", "run", settings={"load.scale": 2}, with_report=False, resume=True)
    write_series("mw.csv", total=DAY_MW[::-1])
    with pytest.raises(sim.InputError, match="inputs have changed"):
        sim.run("s.toml", "run", settings={"load.scale": 2}, resume=True)
    (here / "mw.csv").unlink()
    settled = sim.settle("run", "load_uplift", "settled", with_report=False)
    again = sim.run("settled/inputs", "again", with_report=False)
    for each in (run, settled, again):
        assert each.summary["production_cost"] == pytest.approx(DAY_COST)
    assert sim.audit(settled)["passed"].all()


def test_clear_check_and_init(here, ftrsim):
    assert sim.clear("case", settings={"load.series": "mw.csv"}).cost == pytest.approx(DAY_COST)
    sim.init("s.toml", "mine")
    (here / "mw.csv").unlink()
    said = ftrsim("check", "mine")[1]
    assert "starts at 2024-07-02 00:00 and the last at 2024-07-02 23:00" in said
    assert "200.0 MW in the hour from 2024-07-02 17:00" in said
    assert sim.check("mine").dtype == np.int64


@pytest.mark.long
def test_arms_with_their_own_series_share_no_dispatch(here):
    write_series("low.csv", total=[50] * 24)
    keys = {"base": "s.toml", "replications": 1, "grid": {"load.series": ["mw.csv", "low.csv"]}}
    study = sim.study(keys, "study", workers=1, with_report=False)
    costs = pd.read_csv(study.folder / "results.csv")["production_cost"]
    assert costs.tolist() == pytest.approx([DAY_COST, 24 * 50 * 30])
    for name in ("mw.csv", "low.csv"):
        (here / name).unlink()
    shutil.rmtree("case")
    assert sim.check("study/inputs")["hours"] == 48


def test_beside_the_profiles_of_the_case(here):
    units = "id,bus,max_mw,price_per_mwh,max_profile\nwind,west,300,0,wind\n"
    (here / "case" / "units.csv").write_text(units)
    write_series("case/profiles.csv", "2024-07-01", wind=range(30))
    setup = load_setup("s.toml")
    assert setup.case.profiles["wind"].tolist() == list(range(24, 30))
    assert "left out: 18 of the load, and 24 of the profiles" in " ".join(setup.notes)
    write_series("mw.csv", "2025-01-01", total=DAY_MW)
    with pytest.raises(sim.InputError, match="no hour in common"):
        load_setup("s.toml")


def test_a_series_in_the_folder_of_the_case_is_not_called_unread(here):
    shutil.copy("mw.csv", "case/load.csv")
    assert "load.csv is not read" in demand()[1]
    assert "load.csv" not in demand(**{"load.series": "case/load.csv"})[1]


def test_a_row_of_totals_is_named(here):
    (here / "mw.csv").write_text("date,HE,east\n2024-07-02,1,5\n2024-07-02,2,5\nTotal,3,10\n")
    with pytest.raises(sim.InputError, match=r"row 4.*row of totals"):
        demand()


def test_utc_is_put_on_the_markets_clock(here):
    write_series("mw.csv", "2024-07-02 05:00Z", total=DAY_MW)
    assert demand(**{"load.time_zone": "America/Chicago"})[0].sum(axis=1) == pytest.approx(DAY_MW)
    assert "are UTC, and stay so" in demand()[1]


def test_hours_that_are_left_out_are_counted(here):
    write_series("mw.csv", "2024-07-30 21:00", total=[100] * (3 + 24 + 5))
    assert (
        "8 hours are left out of the series' 32: 3 before 2024-07-31 00:00 and "
        "5 from 2024-08-01 00:00."
    ) in demand()[1]
    cleared = sim.clear("case", hours=2, settings={"load.series": "mw.csv"})
    assert "30 hours are left out" in " ".join(cleared.notes)


def change_table(here, *rows):
    (here / "case" / "buses.csv").write_text("id,load_mw,zone\nwest,40,1\neast,150,2\nport,50,2\n")
    body = "".join(f"\t{label}\t0\t{change};\n" for label, change in rows)
    text = f"function chgtab = t\n% for the year 2016\ndefine_constants;\nchgtab = [\n{body}];\n"
    (here / "t.m").write_text(text)
    return {"load.series": "t.m"}


def test_a_change_table(here):
    keys = change_table(
        here,
        (25, "CT_TAREALOAD 1 CT_LOAD_ALL_P CT_REP 10"),
        (25, "CT_TAREALOAD 2 CT_LOAD_ALL_P CT_REP 80"),
        (26, "CT_TAREALOAD 2 CT_LOAD_FIX_PQ CT_REL 0.5"),
        (27, "CT_TAREALOAD 2 -CT_LOAD_ALL_P CT_ADD 40"),
    )
    assert demand(**keys)[0] == pytest.approx(np.array([[10, 60, 20], [40, 75, 25], [40, 180, 60]]))
    assert str(load_setup("s.toml", keys).scenario.start) == "2016-01-02"
    assert "1 January 2023" in demand(**keys, start="2023-01-02")[1]


@pytest.mark.parametrize(
    ("label", "change", "words"),
    [
        (2, "CT_TAREALOAD 7 CT_LOAD_ALL_P CT_REP 1", "line 6: case has no area 7.*ZONE"),
        (2, "CT_TBRCH 1 BR_STATUS CT_REP 0", "line 6: only changes of load"),
        (4, "CT_TAREALOAD 1 CT_LOAD_ALL_P CT_REP 1", "lacks 2, 3"),
    ],
)
def test_a_faulty_change_table(here, label, change, words):
    keys = change_table(here, (1, "CT_TAREALOAD 1 CT_LOAD_ALL_P CT_REP 1"), (label, change))
    with pytest.raises(sim.InputError, match=words):
        demand(**keys)


def test_the_report_names_the_file(here):
    scenario = load_setup("s.toml", {"load.series": str(here / "mw.csv")}).scenario
    assert assumptions.source(scenario) == "Load comes from mw.csv. "


def test_zonal_takes_it(here):
    """At 17:00, 150 MW come from coal and 50 from gas."""
    keys = {"load.series": "mw.csv"}
    found = sim.compare_designs("case", switch=0, at=["2024-07-02 17:00"], settings=keys)
    assert found.tables["designs"].set_index("design").loc["nodal", "total_cost"] == pytest.approx(
        8500
    )
