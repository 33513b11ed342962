import json
from math import inf

import pytest

from scenarios.cases import load_case
from tests.readers.public_formats import PGLIB_UC
from tests.readers.samples import by_id, cost_per_h, only_problem

TEXT = json.dumps(PGLIB_UC)


def test_a_tiny_instance_by_hand(tmp_path):
    (tmp_path / "uc.json").write_text(TEXT)
    case = load_case(tmp_path / "uc.json")
    coal, wind = case.units
    assert (case.buses[0].load_mw * case.profiles["demand"]).tolist() == [80, 100]
    assert (coal.min_output_cost_per_h, coal.blocks[0].price_per_mwh) == (1000, 1200 / 60)
    assert [(start.hours_off, start.cost) for start in coal.start_costs] == [(3, 200), (8, 500)]
    # A start is held by the ramp limit, 40 + 10, before the start-up limit of 60.
    assert (coal.first_hour_limit_mw, coal.last_hour_limit_mw) == (50, 45)
    assert (coal.initial_on, coal.initial_hours) == (False, 6)
    assert case.profiles[[wind.min_profile, wind.max_profile]].iloc[1].tolist() == [5, 20]
    assert (case.reserves[0].response_minutes, wind.reserves) == (inf, ())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[80, 100]", "[80]", "demand: 1 values, but time_periods is 2"),
        ("[80, 100]", "[80, NaN]", "demand.1: Input should be a finite number"),
        ("[80, 100]", "[80, 100", "line 1, column"),
        ('"must_run": 0, ', "", "thermal_generators.coal.must_run: Field required"),
        ('"must_run": 0', '"must_run": 0, "must_run": 1', "'must_run' comes twice"),
        ('"ramp_up_limit": 10', '"ramp_up_limit": -1', "coal, ramp_up_limit: -1.0 should be"),
        ("[0, 5]", "[0, 25]", "the minimum of unit 'wind', is above its maximum"),
        ("wind", "\\ud800", "is not valid text"),
        (TEXT, "[]", "not a PGLib-UC instance"),
    ],
    ids=range(9),
)
def test_a_fault_is_placed(tmp_path, old, new, words):
    (tmp_path / "uc.json").write_text(TEXT.replace(old, new))
    assert words in only_problem(tmp_path / "uc.json")


@pytest.mark.parametrize("file", ["2020-06-09.json", "2014-09-01_reserves_3.json"])
def test_published_cost_points_are_met(data, file):
    path = data / "pglib-uc" / file
    units = by_id(load_case(path).units)
    for name, plant in json.loads(path.read_text())["thermal_generators"].items():
        for point in plant["piecewise_production"]:
            assert cost_per_h(units[name], point["mw"]) == pytest.approx(point["cost"], abs=1e-4)
