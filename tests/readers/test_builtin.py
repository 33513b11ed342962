import pytest

from market.consistency import find_problems
from market.errors import InputError
from scenarios.builtin import BUILTIN_CASES
from scenarios.cases import load_case
from tests.readers.samples import MATPOWER, by_id, cost_per_h, only_problem


@pytest.mark.parametrize("name", BUILTIN_CASES)
def test_each_is_consistent_and_knows_its_name(name):
    case = load_case(name)
    assert case.name == name
    assert find_problems(case) == []


def test_an_unknown_name_suggests_the_nearest():
    assert "Did you mean hedman-3bus?" in only_problem("headman3bus")


def test_a_relative_path_starts_from_the_base(tmp_path):
    (tmp_path / "three.m").write_text(MATPOWER)
    assert load_case("three.m", base=tmp_path).name == "three"


@pytest.mark.parametrize("source", ["", "a\0b", "x" * 5000])
def test_an_impossible_path_is_bad_input(source):
    with pytest.raises(InputError):
        load_case(source)


def test_a_folder_without_tables_is_told_the_formats(tmp_path):
    assert "MATPOWER" in only_problem(tmp_path)


def test_the_24_bus_grid_has_the_loads_and_costs_of_the_pglib_copy(data):
    ours, theirs = load_case("dts-24bus"), load_case(data / "pglib-opf/pglib_opf_case24_ieee_rts.m")
    assert [(b.id, b.load_mw, b.zone) for b in ours.buses] == [
        (b.id, b.load_mw, b.zone) for b in theirs.buses
    ]
    for line, other in zip(ours.lines, theirs.lines, strict=True):
        cut = 1 if line.id == "7-8" else 0.7
        assert (line.from_bus, line.to_bus, line.tap) == (other.from_bus, other.to_bus, other.tap)
        assert line.reactance_pu == other.reactance_pu
        assert line.rating_mw == pytest.approx(cut * other.rating_mw)
        assert line.emergency_rating_mw == pytest.approx(cut * other.emergency_rating_mw)
    for unit, other in zip(ours.units, [u for u in theirs.units if u.max_mw], strict=True):
        assert (unit.bus, unit.max_mw) == (other.bus, other.max_mw)
        full_cost = cost_per_h(other, other.max_mw)
        assert cost_per_h(unit, unit.max_mw) == pytest.approx(full_cost, abs=0.01)


def test_the_24_bus_day_has_the_published_totals():
    case = load_case("dts-24bus")
    assert sum(bus.load_mw for bus in case.buses) * case.profiles["load"].max() == 2850
    assert sum(unit.max_mw for unit in case.units) == 3405
    assert len(case.profiles) == 24
    assert {gate.line for gate in case.flowgates} == {line.id for line in case.lines} - {"7-8"}
    assert not by_id(case.units)["22_U50_1"].has_commitment


def test_the_six_bus_hours_are_the_papers_table_1():
    case = load_case("dts-6bus")
    load_mw = sum(bus.load_mw for bus in case.buses) * case.profiles["load"]
    assert load_mw.tolist() == pytest.approx([180, 190, 200, 240, 248, 246])
    assert cost_per_h(by_id(case.units)["G1"], 200) == pytest.approx(176.9 + 13.5 * 200)
    assert all(unit.first_hour_limit_mw == unit.min_mw for unit in case.units)
