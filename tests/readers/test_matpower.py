from math import inf, radians

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import lil_array

from scenarios.cases import load_case
from scenarios.readers import write_case
from tests.readers.samples import MATPOWER, assert_same, cost_per_h, only_problem, problems_of

GEN_2 = "20 0 0 0 0 1 100 1 100 0;"
COST_2 = "1 0   0  3 0  0   50 1500 100 3500;"


@pytest.fixture
def edited(tmp_path):
    def write(*changes, tail=""):
        text = MATPOWER
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "three.m").write_text(text + tail)
        return tmp_path / "three.m"

    return write


def test_the_dc_conventions(edited):
    case = load_case(edited())
    assert [(b.id, b.load_mw, b.shunt_mw, b.zone) for b in case.buses] == [
        ("10", 0, 0, "1"),
        ("20", 50, 2, "1"),
        ("35", 150, 0, "2"),
    ]
    assert [
        (x.id, x.rating_mw, x.post_outage_rating_mw, x.tap, x.shift_deg) for x in case.lines
    ] == [
        ("1", 100, 120, 1, 0),
        ("2", 90, 95, 1.05, 3),
        ("3", inf, inf, 1, 0),
    ]
    angles = [(line.min_angle_deg, line.max_angle_deg) for line in case.lines]
    assert angles == [(-inf, inf), (-30, 30), (-inf, inf)]
    first, second = case.units
    assert (first.min_output_cost_per_h, first.start_costs[0].cost) == (100 + 20 * 20, 500)
    assert first.shutdown_cost == 40
    assert [(b.mw, b.price_per_mwh) for b in second.blocks] == [(50, 30), (50, 40)]


def test_a_single_zero_is_an_angle_limit(edited):
    line = load_case(edited(("-30  30", "0 360"))).lines[1]
    assert (line.min_angle_deg, line.max_angle_deg) == (0, inf)


@pytest.mark.parametrize(
    "change",
    [
        (GEN_2, "20, 0, 0, Inf, -Inf, 1, 100, 1, 100, 0,"),
        (GEN_2, "20 0 0 0 0 ... it's ] continued\n 1 100 1 1e2 0 % it's; a comment ]"),
        (GEN_2, "20 0 0 0 -1 1 100 +1 (150 - 50) 2*0;"),
        (GEN_2, "20 0 0 0 0 1 100 1 1.0D+2 .0"),
        ("300 20;\n", "300 20; "),
        ("mpc.bus = [", "% mpc.bus = [1 2 3];\n%{\nmpc.baseMVA = 5;\n%}\nmpc.bus=["),
        ("mpc.gen =", "mpc.gentype = {'a % ]'; 'it''s'; \"}\"};\nmpc.gen ="),
        (COST_2, f"{COST_2} 2 0 0 2 9 9 0 0 0 0; 2 0 0 2 9 9 0 0 0 0"),
        ("2 20 100 0  0", "2 20 100 7  7"),
        ("0.9;", "0.9 17.5 0 0 0;"),
        ("mpc", "grid"),
        ("function mpc = three\n", ""),
        ("\n", "\r"),
        ("3500;\n];\n", "3500;\n];\nend\n"),
    ],
)
def test_other_spellings_give_the_same_case(edited, change):
    expected = load_case(edited())
    assert_same(load_case(edited(change)), expected)


def test_a_unit_conversion_is_evaluated(edited):
    tail = """
    [PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
        VA, BASE_KV] = idx_bus;
    [F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
    volts = mpc.bus(1, BASE_KV) * 1e3;
    watts = mpc.baseMVA * 1e6;
    mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / watts);
    mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
    """
    case = load_case(edited(tail=tail))
    assert case.lines[0].reactance_pu == pytest.approx(0.1 / (230**2 / 100))
    assert [bus.load_mw for bus in case.buses] == [0, 0.05, 0.15]


@pytest.mark.parametrize(
    ("tail", "loads_mw"),
    [
        ("define_constants; mpc.bus(end, PD) = -2^2;", [0, 50, -4]),
        ("mpc.bus(1:2, 3) = [1 -2];", [1, -2, 150]),
        ("mpc.bus(1:2, 3) = [1 - 2];", [-1, -1, 150]),
        ("mpc.bus(:, 3) = [1 2 3]' .* mpc.bus(:, 3);", [0, 100, 450]),
        ("old = mpc.bus; old(:, 3) = 0;", [0, 50, 150]),
        ("mpc.bus(2, 3) = 2^-1 * sqrt(16) / 4 * 2;", [0, 1, 150]),
        ("mpc.bus = [mpc.bus; 40 1 7 0 0 0 2 1 0 230 1 1.1 0.9];", [0, 50, 150, 7]),
        ("return\nmpc.bus(:, 3) = 0;", [0, 50, 150]),
    ],
)
def test_statements_follow_matlabs_rules(edited, tail, loads_mw):
    assert [bus.load_mw for bus in load_case(edited(tail=tail)).buses] == loads_mw


@pytest.mark.parametrize(
    "tail",
    [
        "mpc = scale_load(2, mpc);",
        "if true, mpc.bus(:, 3) = 0; end",
        "for k = 1:3\n mpc.bus(k, 3) = 0;\nend",
        "mpc.branch(2, :) = [];",
        "mpc.bus(mpc.bus(:, 3) > 60, 3) = 0;",
        "mpc.bus(9, 3) = 1;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 3);",
        "mpc.bus(:, PD) = 0;",
        "disp('hello')",
        "x = 1:1e12;",
        "x = " + "(" * 500 + "1" + ")" * 500,
    ],
    ids=lambda tail: tail[:30],
)
def test_any_other_statement_is_refused_with_its_line(edited, tail):
    assert "three.m, line 22: cannot evaluate" in only_problem(edited(tail=tail))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ((GEN_2, "20 0 0 0 0 1 100 1 100;"), "line 11: this row has 9 columns"),
        ((GEN_2, "21 0 0 0 0 1 100 1 100 0;"), "line 11 (gen row 2), column 1 (GEN_BUS): there is"),
        ((GEN_2, "20 0 0 0 0 1 100 1 NaN 0;"), "(gen row 2), column 9 (PMAX): NaN"),
        ((GEN_2, "20 0 0 0 0 1 100 1 10 50;"), "column 10 (PMIN): 50 is above PMAX"),
        (
            (COST_2, "1 0 0 3 0 0 50 3000 100 3500;"),
            "(gencost row 2): the cost curve is not convex",
        ),
        ((COST_2, "1 0 0 4 0 0 50 1500 100 3500;"), "NCOST calls for 8 figures"),
        ((COST_2, ""), "mpc.gencost has 1 rows, but mpc.gen has 2"),
        (("mpc.gencost", "mpc.costs"), "there is no matrix mpc.gencost"),
        (("function mpc", "function [baseMVA, bus]"), "version 2"),
        (("3500;\n];", "3500;"), "line 18: this [ is never closed"),
    ],
)
def test_a_fault_is_placed(edited, change, words):
    assert words in only_problem(edited(change))


def test_faults_are_reported_together(edited):
    changes = ((GEN_2, "21 0 0 0 0 1 100 1 100 0;"), ("0.1 0 100", "0.1 0 -100"))
    assert len(problems_of(edited(*changes))) == 2


def test_an_isolated_bus_stays_without_load_lines_or_units(edited):
    case = load_case(edited(("20 2  50", "20 4  50")))
    assert (case.buses[1].load_mw, case.buses[1].shunt_mw) == (0, 0)
    assert [line.in_service for line in case.lines] == [False, True, False]
    assert [unit.in_service for unit in case.units] == [True, False]
    assert "50 MW of load left out" in " ".join(case.notes)


def test_what_is_replaced_or_left_out_is_noted(edited):
    tail = "mpc.dcline = [10 35 1 0 0 0 0 1 1 -40 60 0 0 0 0 1 0.01];\nmpc.if.lims = [1 -5 5];"
    case = load_case(edited(("0 0.4 0", "0 0 0"), ("1 300 20", "1 Inf 20"), tail=tail))
    assert [(x.id, x.min_mw, x.max_mw) for x in case.links] == [("dc1", -40, 60)]
    assert case.units[0].max_mw == 2 * (50 + 2 + 150)
    for words in ("Zero reactance", "losses of DC lines", "mpc.if", "infinite max_mw"):
        assert words in " ".join(case.notes)


def test_a_dispatchable_load_bids_its_value(edited):
    changes = ((GEN_2, "20 0 0 0 0 1 100 1 0 -30;"), (COST_2, "1 0 0 2 -30 -3000 0 0 0 0;"))
    load = load_case(edited(*changes)).units[1]
    assert (load.min_mw, load.max_mw, load.min_output_cost_per_h) == (-30, 0, -3000)
    assert load.blocks[0].price_per_mwh == 100


@pytest.mark.parametrize(
    ("limits", "blocks", "first_cost"),
    [("120 -10", [(60, 30), (70, 40)], -300), ("80 60", [(20, 40)], 1900), ("0 0", [], 0)],
)
def test_points_are_cut_or_extended_to_the_range(edited, limits, blocks, first_cost):
    unit = load_case(edited((GEN_2, f"20 0 0 0 0 1 100 1 {limits};"))).units[1]
    assert [(block.mw, block.price_per_mwh) for block in unit.blocks] == blocks
    assert unit.min_output_cost_per_h == first_cost


def test_a_slightly_concave_cost_becomes_the_maximum_of_its_lines(edited):
    # The second segment, 1500 + 29.9 (p - 50), is 5 $/h above the first at p = 0.
    case = load_case(edited(("100 3500", "100 2995")))
    costs = [cost_per_h(case.units[1], mw) for mw in (0, 50, 100)]
    assert costs == pytest.approx([5, 1500, 3000])
    assert "5 $/h, on unit 2" in case.notes[-1]


@pytest.mark.parametrize("square", [0.0051, 0.5, 8])
def test_a_quadratic_cost_is_read_exactly(edited, square):
    unit = load_case(edited((COST_2, f"2 0 0 3 {square} 10 7 0 0 0;"))).units[1]
    costs = [cost_per_h(unit, mw) for mw in range(101)]
    assert costs == pytest.approx([square * mw**2 + 10 * mw + 7 for mw in range(101)])


def dc_optimal_cost(case):
    """A plain LP over angles, flows and blocks, so that the reader is tested without the market."""
    bus = {b.id: n for n, b in enumerate(case.buses)}
    lines = [line for line in case.lines if line.in_service]
    units = [unit for unit in case.units if unit.in_service]
    blocks = [(unit, block) for unit in units for block in unit.blocks]
    first_block = len(bus) + len(lines)
    matrix = lil_array((first_block, first_block + len(blocks)))
    needed = np.array([b.load_mw + b.shunt_mw for b in case.buses] + [0.0] * len(lines))
    for n, line in enumerate(lines, start=len(bus)):
        mw_per_rad = case.base_mva / (line.reactance_pu * line.tap)
        matrix[bus[line.from_bus], n], matrix[bus[line.to_bus], n], matrix[n, n] = -1, 1, 1
        matrix[n, bus[line.from_bus]], matrix[n, bus[line.to_bus]] = -mw_per_rad, mw_per_rad
        needed[n] = -mw_per_rad * radians(line.shift_deg)
    for n, (unit, _) in enumerate(blocks, start=first_block):
        matrix[bus[unit.bus], n] = 1
    for unit in units:
        needed[bus[unit.bus]] -= unit.min_mw
    bounds = [(0, 0)] + [(None, None)] * (len(bus) - 1)
    bounds += [(-x.rating_mw, x.rating_mw) for x in lines] + [(0, b.mw) for _, b in blocks]
    prices = [0] * first_block + [block.price_per_mwh for _, block in blocks]
    result = linprog(prices, A_eq=matrix, b_eq=needed, bounds=bounds)
    return result.fun + sum(unit.min_output_cost_per_h for unit in units)


@pytest.mark.parametrize(
    ("file", "pypower_cost", "tolerance"),
    [
        ("pglib-opf/pglib_opf_case5_pjm.m", 17_479.90, 0.005),
        ("pglib-opf/pglib_opf_case30_ieee.m", 7_504.44, 0.005),
        ("pglib-opf/pglib_opf_case300_ieee.m", 517_585.53, 0.005),
        ("pglib-opf/pglib_opf_case1354_pegase.m", 1_218_096.86, 0.005),
        ("blumsack118/case118Blumsack.m", 2_076.10, 0.005),
        ("rts-gmlc/RTS_GMLC.m", 225_806.07, 0.005),
    ],
)
def test_public_cases_cost_what_pypower_finds(data, file, pypower_cost, tolerance):
    assert dc_optimal_cost(load_case(data / file)) == pytest.approx(pypower_cost, abs=tolerance)


def test_fuels_and_bus_names_are_labels(edited, tmp_path):
    plain = load_case(edited())
    fuels = ["NG", *["wind"] * (len(plain.units) - 1)]
    names = "mpc.bus_name = {\n'O''DONNELL 1  ';\n'';\n\"A; B\";\n};\n"
    case = load_case(edited(tail=f"{names}mpc.genfuel = {{{', '.join(map(repr, fuels))}}};\n"))
    assert [bus.display_name for bus in case.buses] == ["O'DONNELL 1", None, "A; B"]
    assert [unit.fuel for unit in case.units[:2]] == ["ng", "wind"]
    write_case(case, tmp_path / "stored")
    assert load_case(tmp_path / "stored").buses == case.buses


def test_labels_that_do_not_fit_are_left_out(edited):
    case = load_case(edited(tail="mpc.bus_name = {'one'; 'two'};\n"))
    assert not any(bus.display_name for bus in case.buses)
    assert "mpc.bus_name is left out, as it is not a list of 3 texts." in case.notes
