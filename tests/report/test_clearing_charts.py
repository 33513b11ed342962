"""The SFT regions and the bounds of a proof."""

from dataclasses import replace
from itertools import combinations, product
from math import inf

import numpy as np
import pandas as pd
import pytest

import sim
from analysis import charts
from market.case import Bus, Case, Ftr, Line
from market.errors import InputError
from market.ftr.sft import Sft
from market.system import System
from scenarios.builtin.small import hedman_3bus, pfc_3bus
from scenarios.rules import clearing_rules
from scenarios.schema import Scenario
from tests.report.markets import unit

# Hedman, Oren and O'Neill (2011), (1a)-(9): each (p, q, r) is |p·FTR_AC + q·FTR_BC| ≤ r.
PAPER = {
    "all closed": [(1, -1, 180), (1, 2, 300), (2, 1, 240)],
    "A-B open": [(1, 0, 80), (0, 1, 100)],
    "A-C open": [(1, 0, 60), (1, 1, 100)],
    "B-C open": [(0, 1, 60), (1, 1, 80)],
}


def vertices(inequalities, signs):
    """Every crossing of two boundaries that breaks no inequality, and has no negative amount."""
    rows = [(s * p * signs[0], s * q * signs[1], r) for p, q, r in inequalities for s in (1, -1)]
    rows = np.array([*rows, (-1, 0, 0), (0, -1, 0)], dtype=float)
    pairs = [
        pair
        for pair in map(np.array, combinations(rows, 2))
        if abs(np.linalg.det(pair[:, :2])) > 1e-9
    ]
    points = [np.linalg.solve(pair[:, :2], pair[:, 2]) for pair in pairs]
    return {tuple(p.round(5)) for p in points if (rows[:, :2] @ p <= rows[:, 2] + 1e-9).all()}


def regions(table):
    groups = table.groupby("topology", sort=False)
    return {name: rows[["a_mw", "b_mw"]].to_numpy() for name, rows in groups}


@pytest.mark.parametrize("signs", list(product((1, -1), repeat=2)))
def test_the_papers_regions_in_each_quadrant(signs):
    table = charts.sft_regions_data("hedman-3bus", ("A", "C")[:: signs[0]], ("B", "C")[:: signs[1]])
    found = {name: set(map(tuple, points.round(5))) for name, points in regions(table).items()}
    assert found == {name: vertices(rows, signs) for name, rows in PAPER.items()}
    assert not table["is_clipped"].any()


def test_figure_2_as_drawn():
    closed, a_b_open, *_ = charts.sft_regions(hedman_3bus(), ("A", "C"), ("B", "C")).patches
    assert closed.get_xy()[:-1].tolist() == [[0, 0], [120, 0], [60, 120], [0, 150]]
    assert a_b_open.get_xy()[:-1].tolist() == [[0, 0], [80, 0], [80, 100], [0, 100]]


def mesh(seed, size=6):
    """Every bus joined to every other, with one fixed phase shift and one angle limit."""
    rng = np.random.default_rng(seed)
    lines = [
        Line(
            id=f"{i}-{j}",
            from_bus=str(i),
            to_bus=str(j),
            reactance_pu=rng.uniform(0.05, 0.3),
            rating_mw=(mw := rng.uniform(50, 100)),
            emergency_rating_mw=1.1 * mw,
            shift_deg=1.5 * ((i, j) == (0, 2)),
            max_angle_deg=3 if (i, j) == (0, 1) else inf,
        )
        for i, j in combinations(range(size), 2)
    ]
    return Case(
        "mesh", tuple(Bus(id=str(i)) for i in range(size)), tuple(lines), (unit("g", "0", 1),)
    )


@pytest.mark.parametrize(("seed", "security"), list(product(range(2), ("none", "n-1"))))
def test_vertices_lie_on_the_edge_of_the_auctions_sft(seed, security):
    case, paths = mesh(seed), (("0", "1"), ("2", "3"))
    found = regions(charts.sft_regions_data(case, *paths, lines=["0-3"], security=security))
    without = replace(case, lines=tuple(line for line in case.lines if line.id != "0-3"))
    rules = clearing_rules(Scenario(case="mesh", market={"security": security}))

    def passes(grid, amounts):
        rights = [
            Ftr(holder="h", source=a, sink=b, mw=mw)
            for (a, b), mw in zip(paths, amounts, strict=True)
        ]
        return Sft(System(grid), rules, rights).excess_mw() == {}

    for grid, name in ((case, "all closed"), (without, "0-3 open")):
        for vertex in found[name][1:]:
            assert passes(grid, 0.999 * vertex)
            assert not passes(grid, 1.01 * vertex)


def test_a_large_grid_shows_only_the_lines_named():
    paths = ("0", "1"), ("2", "3")
    assert list(regions(charts.sft_regions_data(mesh(0), *paths))) == ["all closed"]
    assert "Name lines" in charts.sft_regions(mesh(0), *paths).texts[0].get_text()
    named = charts.sft_regions_data(mesh(0), *paths, 2, lines=["0-1", "4-5"])
    assert list(regions(named)) == ["all closed", "0-1 open", "4-5 open", "0-1, 4-5 open"]


def test_a_region_without_a_bound_is_clipped_and_says_so():
    """Line 1-3 alone is limited, to 150 MW. With 2-3 open it carries all of one path only."""
    arguments = pfc_3bus(), ("1", "3"), ("2", "1")
    table = charts.sft_regions_data(*arguments)
    strip = table[table["topology"] == "2-3 open"]
    assert strip["a_mw"].tolist() == [0, 150, 150, 0]
    assert strip["is_clipped"].tolist() == [False, False, True, True]
    ax = charts.sft_regions(*arguments)
    assert ax.get_ylim()[1] < strip["b_mw"].max()
    assert "no bound" in ax.texts[0].get_text()


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        (("A", "D"), {}, "has no bus 'D'"),
        (("A", "A"), {}, "two buses"),
        (("A", "C"), {"lines": ["C-D"]}, "has no line 'C-D'"),
        (("A", "C"), {"lines": ["A-B"], "security": "n-1"}, "'A-B' cannot be opened"),
        (("A", "C"), {"security": "n-2"}, "none or n-1"),
    ],
)
def test_impossible_requests(path, options, message):
    with pytest.raises(InputError, match=message):
        charts.sft_regions("hedman-3bus", path, ("B", "C"), **options)


def test_bounds_start_once_they_are_finite():
    log = pd.DataFrame(
        {
            "iteration": [1, 2, 3, 4],
            "lower_bound": [-inf, -1e9, 90, 100],
            "upper_bound": [inf, 120, 120, 100],
            "cut": ["feasibility", "optimality", "adequacy", "none"],
        }
    )
    ax = charts.bounds_by_iteration(log)
    upper, lower, cuts = ax.lines
    np.testing.assert_array_equal(upper.get_ydata(), [np.nan, 120, 120, 100])
    np.testing.assert_array_equal(lower.get_ydata(), [np.nan, -1e9, 90, 100])
    assert list(cuts.get_xdata()) == [3]
    assert -100 < ax.get_ylim()[0] < 90
    assert "below the chart" in ax.get_xlabel()


def test_bounds_of_a_real_proof_meet_at_the_papers_cost():
    def chart(method):
        cleared = sim.clear("hedman-3bus", switch=1, method=method)
        return charts.bounds_by_iteration(cleared.tables["iterations"])

    assert [line.get_ydata()[-1] for line in chart("benders").lines] == pytest.approx([18_000] * 2)
    with pytest.warns(UserWarning, match="heuristic"):
        assert "no bounds" in chart("search").texts[0].get_text()
