"""The reader of the CWE 2018 layout, on a made-up folder and on the real one."""

import pandas as pd
import pytest

from market.errors import InputError
from scenarios.cases import load_case
from scenarios.conditions import expected_conditions

FILES = {
    "Buses": "Bus,ZoneBus\na,X\nb,Y/Z\n",
    "Lines": "Line,LineType,FromBus,ToBus,Reactance,FlowLimitForw,FlowLimitBack\n"
    "ac,AC,a,b,0.1,100,100\ndc,DC,a,b,0.1,30,20\n",
    "Generators": "Generator,GeneratorType,BusGenerator,Capacity,VariableCost,Technology\n"
    "g,SLOW,a,200,20,Coal\ng,FAST,b,100,90,OCGT\n",
    "GeneratorsRE": "GeneratorRE,BusGeneratorRE,ReferenceValueRE,FuelGeneratorRE\n"
    "w,a,80,WIND\ns,b,50,SOLAR\n",
    "Loads": "Load,BusLoad,LoadProfile,FractionLoadProfile\nl1,a,P,0.25\nl2,b,P,0.75\n",
    "LoadProfiles2018": "utc_timestamp,cet_cest_timestamp,P\n"
    "2017-12-31T23:00:00Z,2018-01-01T00:00:00+0100,120\n"
    "2018-01-01T00:00:00Z,2018-01-01T01:00:00+0100,200\n",
    "Reserves": "Zone,ReserveValue\nY/Z,15\n",
}


def folder_of(path, **changed):
    for name, content in (FILES | changed).items():
        if content is not None:
            (path / f"{name}.csv").write_text(content)
    return path


def test_every_table_is_read(tmp_path):
    case = load_case(folder_of(tmp_path))
    assert [bus.zone for bus in case.buses] == ["X", "Y/Z"]
    assert [(k.id, k.rating_mw) for k in case.lines] == [("ac", 100)]
    assert [(k.min_mw, k.max_mw) for k in case.links] == [(-20, 30)]
    assert [(u.id, u.fast_start, u.reserves) for u in case.units[:2]] == [
        ("g", False, ()),
        ("g (2)", True, ("Y/Z",)),
    ]
    hours = expected_conditions(case, pd.date_range("2018-01-01", periods=2, freq="h"))
    assert hours.demand_mw.ravel() == pytest.approx([30, 90, 50, 150])
    assert hours.reserve_mw.ravel() == pytest.approx([15, 15])


def test_capacity_factors_come_from_the_caller_then_the_file_and_are_stated(tmp_path):
    def read(**given):
        case = load_case(tmp_path, capacity_factors=given)
        return [unit.max_mw for unit in case.units[2:]], " ".join(case.notes)

    folder_of(tmp_path)
    assert read()[0] == pytest.approx([80 * 0.25, 50 * 0.1])
    assert "solar 0.1 (assumed), wind 0.25 (assumed)" in read()[1]
    folder_of(tmp_path, CapacityFactors="Fuel,CapacityFactor\nWIND,50%\nSOLAR,0.2\n")
    assert read(Solar=0)[0] == pytest.approx([80 * 0.5, 0])
    assert "solar 0, wind 0.5." in read(Solar=0)[1]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("Lines", "100,100", "100,90", "Lines.csv, row 2, column FlowLimitBack"),
        ("Lines", "ac,AC", "ac,XY", "should be AC or DC"),
        ("Generators", "FAST", "QUICK", "Generators.csv, row 3, column GeneratorType"),
        ("Generators", "SLOW,a", "SLOW,c", "column BusGenerator: there is no bus 'c'"),
        ("GeneratorsRE", "SOLAR", "TIDAL", "a capacity factor is needed for tidal"),
        ("Loads", "l2,b", "l2,c", "Loads.csv, row 3, column BusLoad"),
        ("Loads", "b,P", "b,Q", "no column Q"),
        ("LoadProfiles2018", ",200", ",many", "LoadProfiles2018.csv, row 3, column P"),
    ],
)
def test_bad_input_is_placed(tmp_path, name, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load_case(folder_of(tmp_path, **{name: FILES[name].replace(old, new)}))


@pytest.mark.parametrize(("factors", "cause"), [({"wind": 2}, "0 to 1"), ({"wnid": 1}, "no fuel")])
def test_bad_capacity_factors(tmp_path, factors, cause):
    with pytest.raises(InputError, match=cause):
        load_case(folder_of(tmp_path), capacity_factors=factors)


def test_the_real_folder(data):
    case = load_case(data / "cwe2018")
    assert (len(case.buses), len(case.lines) + len(case.links)) == (632, 944)
    assert len({bus.zone for bus in case.buses}) == len(case.reserves) == 5
    published = pd.read_csv(data / "cwe2018" / "LoadProfiles2018.csv").filter(like="_LOAD")
    demand_mw = expected_conditions(case, case.profiles.index[[0, -1]]).demand_mw
    assert demand_mw.sum(axis=1) == pytest.approx(published.iloc[[0, -1]].sum(axis=1).to_numpy())
