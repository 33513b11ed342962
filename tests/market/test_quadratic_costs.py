"""Quadratic costs, against arithmetic and against PYPOWER's quadratic program."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pypower.api import ppoption, rundcopf
from scipy.optimize import brentq

import sim
from market.case import Block, StartCost, Unit
from scenarios.readers.matpower.script import read_struct
from tests.support.grids import cleared, one_bus, posed, random_grid, rules_for, switched

TABLES = ("bus", "gen", "branch", "gencost")


def two_buses(first=(0.1, 10, 0), second=(0.1, 30, 0)):
    return {
        "bus": [[n, kind, mw, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9] for n, kind, mw in TWO],
        "gen": [[n, 0, 0, 0, 0, 1, 100, 1, 4000, 0] for n in (1, 2)],
        "branch": [[1, 2, 0, 0.1, 0, 111, 0, 0, 0, 0, 1, -360, 360]],
        "gencost": [[2, 0, 0, len(cost), *cost] for cost in (first, second)],
    }


TWO = ((1, 3, 0), (2, 1, 170))


def meshed(seed, buses=12):
    """Curves from nearly flat to steep, some straight, and units far larger than the load."""
    rng = np.random.default_rng(seed)
    ends = [(b, (b + 1) % buses) for b in range(buses)]
    ends += [rng.choice(buses, 2, replace=False) for _ in range(buses // 2)]
    squares = 10 ** rng.uniform(-4, 0.5, buses) * (rng.random(buses) < 0.8)
    return {
        "bus": [
            [b + 1, 1 if b else 3, rng.uniform(20, 120), 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9]
            for b in range(buses)
        ],
        "gen": [
            [b + 1, 0, 0, 0, 0, 1, 100, 1, rng.uniform(150, 3000), rng.choice([0, 10])]
            for b in range(buses)
        ],
        "branch": [
            [
                a + 1,
                b + 1,
                0,
                rng.uniform(0.02, 0.4),
                0,
                rng.uniform(20, 90),
                *[0] * 4,
                1,
                -360,
                360,
            ]
            for a, b in ends
        ],
        "gencost": [[2, 0, 0, 3, square, rng.uniform(-5, 60), 0] for square in squares],
    }


def written(tables, folder):
    lines = ["function mpc = mine", "mpc.version = '2';", "mpc.baseMVA = 100;"]
    for name, rows in tables.items():
        lines += [
            f"mpc.{name} = [",
            *(" ".join(repr(float(x)) for x in r) + ";" for r in rows),
            "];",
        ]
    (path := folder / "mine.m").write_text("\n".join(lines))
    return path


def by_pypower(tables):
    case = {name: np.array(tables[name], dtype=float) for name in TABLES}
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, 21 - case["gen"].shape[1])))
    exact = dict.fromkeys(("PDIPM_GRADTOL", "PDIPM_COMPTOL", "PDIPM_COSTTOL"), 1e-9)
    own_solver = 200  # or PYPOWER takes CPLEX where that is installed, and fails to set it up
    options = ppoption(VERBOSE=0, OUT_ALL=0, OPF_ALG_DC=own_solver, **exact)
    found = rundcopf({"version": "2", "baseMVA": 100.0, **case}, options)
    assert found["success"]
    return found["f"], found["bus"][:, 13]


def prices(found):
    return found.tables["prices"]["lmp"].to_numpy()


def test_a_wide_curve_keeps_its_congestion(tmp_path, solver):
    """The line is full at 111 MW: 10 + 0.2 × 111 at one end, and 30 + 0.2 × 59 at the other."""
    found = sim.clear(written(two_buses(), tmp_path), solver=solver)
    assert prices(found) == pytest.approx([32.2, 41.8], abs=1e-4)
    assert found.cost == pytest.approx(0.1 * 111**2 + 1110 + 0.1 * 59**2 + 30 * 59, abs=1e-3)


def test_a_cubic_cost_is_within_its_stated_error(tmp_path):
    """Blocks are 8 MW wide, so their error is 6 × 0.0001 × 8² / 8."""
    with pytest.warns(sim.InputWarning, match="within 0.0048 ./MWh"):
        found = sim.clear(written(two_buses((1e-4, 0.05, 10, 0), (0, 0.1, 30, 0)), tmp_path))
    assert prices(found) == pytest.approx([3e-4 * 111**2 + 11.1 + 10, 41.8], abs=0.0048)


@pytest.mark.parametrize("seed", range(12))
def test_prices_equal_pypowers_on_random_grids(tmp_path, solver, seed):
    cost, lmp = by_pypower(tables := meshed(seed))
    found = sim.clear(written(tables, tmp_path), solver=solver)
    assert np.ptp(lmp) > 1
    assert prices(found) == pytest.approx(lmp, abs=0.005)
    assert found.cost == pytest.approx(cost, abs=0.005)


@pytest.mark.parametrize("name", ["24_ieee_rts", pytest.param("500_goc", marks=pytest.mark.long)])
def test_prices_equal_pypowers_on_public_grids(data, solver, name):
    path = data / f"pglib-opf/pglib_opf_case{name}.m"
    _, lmp = by_pypower(read_struct(path).fields)
    assert prices(sim.clear(path, solver=solver)) == pytest.approx(lmp, abs=0.005)


@pytest.mark.long
def test_a_mark_up_holds_all_along_the_curve_and_the_audit_agrees(tmp_path):
    keys = {"days": 1, "load.shape": "flat", "load.noise": 0, "market.security": "none"}
    keys |= {"agents.generators.strategy": "fixed_markup", "agents.generators.markup": 0.25}
    run = sim.run(
        written(two_buses(), tmp_path), tmp_path / "run", settings=keys, with_report=False
    )
    assert run.table("prices")["lmp"].tolist() == pytest.approx(24 * [40.25, 52.25], abs=1e-4)
    true_cost = 0.1 * 111**2 + 1110 + 0.1 * 59**2 + 30 * 59
    assert run.summary["production_cost"] == pytest.approx(24 * true_cost, abs=0.005)
    assert sim.audit(run)["passed"].all()


def test_commitment_is_proved_against_enumeration(solver):
    """For each set of running units, the price at which their outputs meet the load."""
    data = [(0.05, 10, 900), (0.08, 12, 500), (0.2, 8, 300), (0.03, 25, 650)]
    units = [
        Unit(
            id=f"u{n}",
            bus="1",
            max_mw=2000,
            min_output_cost_per_h=fixed,
            blocks=(Block(mw=2000, price_per_mwh=b, end_price_per_mwh=b + 4000 * a),),
            start_costs=(StartCost(cost=0),),
        )
        for n, (a, b, fixed) in enumerate(data)
    ]

    def cost(on, load):
        a, b, fixed = np.array(data)[np.array(on)].T
        price = brentq(lambda p: (np.maximum(p - b, 0) / 2 / a).sum() - load, 0, 1e4)
        mw = np.maximum(price - b, 0) / 2 / a
        return (a * mw**2 + b * mw + fixed).sum()

    loads = [90, 230, 410]
    least = sum(
        min(cost(on, mw) for on in product((False, True), repeat=4) if any(on)) for mw in loads
    )
    found = cleared(one_bus(units, loads), rules_for(solver=solver))
    assert (found.objective, found.bound) == pytest.approx((least, least), abs=0.005)


@pytest.mark.long
@pytest.mark.parametrize(("seed", "buses", "chords"), [(0, 5, 4), (1, 5, 4), (2, 9, 7), (3, 9, 7)])
def test_switching_is_proved_against_enumeration(seed, buses, chords):
    """The larger grids are sieved by dual bounds, and the smaller proved by the MILP."""
    case, rules = random_grid(seed, buses, chords), rules_for()
    rising = [
        u.blocks[0].model_copy(update={"end_price_per_mwh": u.blocks[0].price_per_mwh + 90})
        for u in case.units
    ]
    units = (u.model_copy(update={"blocks": (b,)}) for u, b in zip(case.units, rising, strict=True))
    case = replace(case, units=tuple(units))
    budget = 2 if buses == 5 else 3
    found = switched(case, rules, budget, "exact")
    assert found.status == "optimal"
    assert found.cost == pytest.approx(enumerated(case, rules, budget), abs=0.02)


def enumerated(case, rules, budget):
    engine, problem = posed(case, rules)
    costs, level = [], [engine.static(problem)[0]]
    for _ in range(budget + 1):
        costs += [engine.relax(problem, [topology]).solution.objective for topology in level]
        level = [
            parent.opening(k)
            for parent in level
            for k in parent.openable(False)
            if k > max(parent.opened, default=-1)
        ]
    return min(costs)
