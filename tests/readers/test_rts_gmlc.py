import json

import pandas as pd
import pytest

from scenarios.cases import load_case
from scenarios.readers import write_case
from tests.readers.public_formats import RTS_GMLC, write_files
from tests.readers.samples import assert_same, by_id, cost_per_h, only_problem


@pytest.fixture(scope="module")
def rts(data):
    return load_case(data / "rts-gmlc")


def test_a_tiny_system_by_hand(tmp_path):
    case = load_case(write_files(tmp_path, RTS_GMLC))
    coal, river = case.units
    assert coal.min_output_cost_per_h == 40 * (12 * 2 + 1)
    assert [(block.mw, block.price_per_mwh) for block in coal.blocks] == [(60, 9 * 2 + 1)]
    assert [(s.hours_off, s.cost) for s in coal.start_costs] == [(0, 207), (5, 407), (10, 607)]
    assert (coal.min_down_hours, coal.ramp_up_mw_per_h, coal.reserves) == (3, 30, ("Reg",))
    assert (river.min_profile, river.max_profile, river.reserves) == ("river", "river", ())
    # The hour from 02:00 is period 3, and bus 1 has a quarter of its area's load.
    hour = case.profiles.loc["2021-03-01 02:00"]
    assert case.buses[0].load_mw * hour[case.buses[0].load_profile] == 3 * 5 / 4
    assert (hour["river"], hour["Reg"]) == (3 * 2, 2)
    assert (case.reserves[0].direction, case.reserves[0].response_minutes) == ("down", 5)


def test_any_of_three_folders_names_it(tmp_path):
    expected = load_case(write_files(tmp_path / "RTS_Data", RTS_GMLC))
    assert_same(load_case(tmp_path), expected)
    assert_same(load_case(tmp_path / "RTS_Data/SourceData"), expected)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (
            "SourceData/branch.csv",
            "A,1,2",
            "A,1,3",
            "branch.csv, row 2, column To Bus: there is no",
        ),
        ("SourceData/gen.csv", "12000", "x", "gen.csv, row 2, column HR_avg_0"),
        ("SourceData/timeseries_pointers.csv", "load.csv", "lost.csv", "row 2, column Data File"),
        ("series/river.csv", "river", "lake", "river.csv, row 1: no column river"),
        ("series/river.csv", "1,5,10", "1,5,-10", "river.csv, row 6, column river: -10 MW"),
        ("series/load.csv", "2021,3,1,5,25\n", "", "load.csv, row 6, column Period: a gap"),
    ],
)
def test_a_fault_is_placed(tmp_path, file, old, new, words):
    files = RTS_GMLC | {file: RTS_GMLC[file].replace(old, new)}
    assert words in only_problem(write_files(tmp_path, files))


def test_a_load_series_that_is_not_in_mw_is_refused(tmp_path):
    files = RTS_GMLC | {"series/load.csv": "Year,Month,Day,Period,7\n2021,3,1,1,0.6\n"}
    assert "must be in MW" in only_problem(write_files(tmp_path, files))


def test_the_published_system(rts):
    # Of the 158 rows of gen.csv, three are condensers and two are storage.
    counts = [len(table) for table in (rts.buses, rts.lines, rts.units, rts.reserves, rts.profiles)]
    assert counts == [73, 120, 153, 7, 366 * 24]
    units, stores = by_id(rts.units), by_id(rts.storage)
    assert {unit.id for unit in rts.units if unit.must_run} == {"121_NUCLEAR_1"}
    assert {unit.max_mw for unit in rts.units if unit.fast_start} == {20, 55}
    assert (units["309_WIND_1"].min_profile, units["320_PV_1"].min_profile) == (None, None)
    assert units["308_RTPV_1"].min_profile == units["308_RTPV_1"].max_profile
    assert [name for name in units["309_WIND_1"].reserves if "Spin" in name] == ["Spin_Up_R3"]
    battery, solar = stores["313_STORAGE_1"], stores["212_CSP_1"]
    assert (battery.charge_mw, battery.energy_mwh, battery.round_trip_efficiency) == (50, 150, 0.85)
    assert (solar.charge_mw, solar.energy_mwh, solar.inflow_profile in rts.profiles) == (
        0,
        1200,
        True,
    )
    assert [(link.min_mw, link.max_mw) for link in rts.links] == [(-100, 100)]
    assert (rts.lines[0].emergency_rating_mw, rts.lines[0].owner) == (200, "grid-1")


def test_it_agrees_with_the_pglib_uc_instance_that_was_made_from_it(rts, data):
    instance = json.loads((data / "pglib-uc/2020-07-06.json").read_text())
    units, hours = by_id(rts.units), rts.profiles.loc["2020-07-06":"2020-07-07"]
    load_mw = sum(bus.load_mw * hours[bus.load_profile] for bus in rts.buses)
    assert load_mw.tolist() == pytest.approx(instance["demand"], abs=0.01)
    for name, plant in instance["renewable_generators"].items():
        if name in units:
            available_mw = hours[units[name].max_profile].tolist()
            assert available_mw == pytest.approx(plant["power_output_maximum"])
    for name, plant in instance["thermal_generators"].items():
        unit, starts = units[name], plant["startup"]
        assert unit.min_up_hours == plant["time_up_minimum"]
        assert [max(s.hours_off, unit.min_down_hours) for s in unit.start_costs] == [
            start["lag"] for start in starts
        ]
        costs = [start.cost for start in unit.start_costs]
        assert costs == pytest.approx([start["cost"] for start in starts], abs=0.01)


def test_its_costs_and_lines_are_those_of_its_matpower_copy(rts, data):
    copy = load_case(data / "rts-gmlc/RTS_GMLC.m")
    names = pd.read_csv(data / "rts-gmlc/SourceData/gen.csv")["GEN UID"]
    copies = dict(zip(names, copy.units, strict=True))
    for unit in (unit for unit in rts.units if unit.fuel in ("coal", "ng", "oil")):
        for mw in (unit.min_mw, unit.max_mw):
            assert cost_per_h(unit, mw) == pytest.approx(cost_per_h(copies[unit.id], mw), abs=0.01)
    assert [(x.from_bus, x.to_bus, x.reactance_pu, x.tap, x.rating_mw) for x in rts.lines] == [
        (x.from_bus, x.to_bus, x.reactance_pu, x.tap, x.rating_mw) for x in copy.lines
    ]


@pytest.mark.long
def test_its_whole_year_round_trips(rts, tmp_path):
    write_case(rts, tmp_path)
    assert_same(load_case(tmp_path), rts, ignore=())
