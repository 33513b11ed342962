"""Solver trouble has a plain outcome, and warm models stay true."""

import os
import shutil
import stat
import sys
from dataclasses import replace
from math import inf

import highspy
import numpy as np
import pytest

import sim
from market.case import Bus, Link
from market.problem import SolverSettings
from market.solver import Model, Program, Rows, Status, cbc
from market.solver.matrices import MipOptions
from market.solver.pooling import Pool
from market.solver.reduction import Reduction
from tests.support.grids import cleared, posed, random_grid, rules_for
from tests.support.programs import covering, knapsack

needs_shell = pytest.mark.skipif(
    sys.platform == "win32", reason="the stand-in for CBC is a shell script"
)


@pytest.mark.parametrize(
    "name", ["highs", pytest.param("cbc", marks=pytest.mark.cbc), "appsi_highs"]
)
def test_every_route_gives_the_same_optimum_and_the_same_sign_of_dual(name):
    program = knapsack(name)
    relaxed = program.solve_lp()
    assert (relaxed.objective, relaxed.duals[0]) == pytest.approx((-8 - 5 - 9 / 6, -9 / 6))
    assert program.solve_mip(0).objective == pytest.approx(-13)
    program.add_rows(
        Rows.from_dense(np.ones((1, 3)), np.arange(3)), np.array([2.5]), np.array([inf])
    )
    assert program.solve_lp().status is Status.INFEASIBLE
    assert program.solve_mip(0).status is Status.INFEASIBLE


def test_another_pyomo_solver_clears_a_market():
    assert sim.clear("hedman-3bus", switch=1, solver="appsi_highs").cost == pytest.approx(18_000)


def another_tool_solves(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addConstr((x := highs.addVariable(0, 5)) <= 2)
    highs.maximize(x)
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def test_other_users_of_highs_may_take_turns_with_us_on_any_number_of_threads():
    program = knapsack()
    for threads in (2, 3, 1, 4):
        assert program.solve_lp().objective == pytest.approx(-14.5)
        assert another_tool_solves(threads)
        assert program.solve_mip(0).objective == pytest.approx(-13)
        assert another_tool_solves(threads + 1)
    assert sim.clear("hedman-3bus", switch=1).cost == pytest.approx(18_000)


def test_fixing_and_freeing_integers_leaves_the_warm_model_true():
    program = knapsack()
    for _ in range(2):
        assert program.solve_lp().objective == pytest.approx(-14.5)
        with program.trial():
            program.fix(np.arange(3), [1, 0, 0])
            assert program.solve_lp().objective == pytest.approx(-9)
        assert program.solve_mip(0).objective == pytest.approx(-13)


@pytest.mark.parametrize("seed", range(5))
def test_a_warm_engine_equals_a_new_one(seed):
    case, rules = random_grid(seed), rules_for(n_minus_1=True)
    engine, problem = posed(case, rules)
    (static,) = engine.static(problem)
    for line in static.openable(keep_redundancy=True):
        warm = engine.clear(problem, [static.opening(line)])
        new = cleared(case, rules, out=[case.lines[line].id])
        assert warm.objective == pytest.approx(new.objective)
        assert warm.lmp == pytest.approx(new.lmp, abs=1e-6)


def random_program(seed):
    """Three copies of one block of columns, each with its own bounds, and rows that join them."""
    rng, m = np.random.default_rng(seed), Model()
    own, shared, cost = rng.integers(-3, 4, (4, 5)), rng.integers(0, 4, (2, 5)), rng.normal(size=5)
    x = m.variable(3, 5, upper=rng.integers(0, 3, (3, 5)))
    for copy in range(3):
        for row in own[own.any(axis=1)]:
            m.require(
                sum(int(a) * x[copy, j] for j, a in enumerate(row)) <= int(rng.integers(0, 3))
            )
    m.require(*(sum(int(row[j]) * x[copy, j] for copy, j in x) <= 4 for row in shared))
    program = Program(m, SolverSettings())
    program.cost[x.at] = cost
    return program


@pytest.mark.parametrize("seed", range(25))
def test_a_reduction_loses_nothing_and_a_pool_only_relaxes(seed):
    program = random_program(seed)
    optimum = program.solve_lp().objective
    assert Reduction(program, len(program.rows)).screen(program).objective == pytest.approx(
        optimum, abs=1e-9
    )
    pool = Pool(program, np.zeros(15, dtype=int))
    assert pool.of_column.max() + 1 == 5
    assert pool.screen().objective <= optimum + 1e-9


def test_a_missing_solver_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(sim.InputError, match="apt-get install coinor-cbc"):
        sim.clear("hedman-3bus", solver="cbc")
    with pytest.raises(sim.InputError, match="no such solver"):
        sim.clear("hedman-3bus", solver="abacus")


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """Puts a script in CBC's place."""

    def install(script):
        path = tmp_path / "cbc"
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(path.stat().st_mode | stat.S_IEXEC)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    return install


@needs_shell
def test_a_crash_of_cbc_is_a_solver_error(stand_in):
    stand_in("echo out of luck; kill -SEGV $$")
    with pytest.raises(sim.SolverError, match=r"CBC failed.*out of luck"):
        sim.clear("hedman-3bus", solver="cbc")


@needs_shell
def test_cbc_is_stopped_when_it_overruns_its_limit(stand_in, monkeypatch):
    stand_in("exec sleep 60")
    monkeypatch.setattr(cbc, "OVERRUN_ALLOWED_S", 0.1)
    stopped = knapsack("cbc", time_limit_s=0.1).solve_mip(0)
    assert (stopped.status, stopped.found) == (Status.TIME_LIMIT, False)


@pytest.mark.cbc
def test_a_restart_of_cbc_that_stops_at_the_gap_proves_no_more_than_that(monkeypatch):
    logs, run = [], cbc._run
    monkeypatch.setattr(cbc, "_run", lambda *given: logs.append(run(*given)) or logs[-1])
    found = cbc.Cbc().solve_mip(covering(12), MipOptions(0.004, 60))
    _, restarted, rest = logs[0].partition("restarting search")
    gap = float(rest.partition("integer gap of ")[2].split()[0]) if "gap of" in rest else 0
    assert restarted
    assert found.objective * (1 - 0.004) <= found.bound <= found.objective - gap + 1e-9


@needs_shell
@pytest.mark.cbc
@pytest.mark.parametrize(
    ("lines", "status", "bound"),
    [
        ("Cbc0001I Search completed - best objective -13", "optimal", -13),
        ("Cbc0011I Exiting as integer gap of 0.75 less than 1e-07 or 10%", "optimal", -13.75),
        ("Cbc0020I Exiting on maximum time", "time_limit", -inf),
        (
            "Cbc0020I Exiting on maximum time\n"
            "Cbc0005I Partial search - best objective -13 (best possible -14.25), took 9\n"
            "Lower bound:   -13.000",
            "time_limit",
            -14.25,
        ),
    ],
)
def test_how_a_restarted_search_ended_outweighs_cbcs_verdict(stand_in, lines, status, bound):
    restart = "Cbc0044I Reduced cost fixing - 1 rows, 2 columns - restarting search"
    stand_in(f'echo "{restart}\n{lines}"; {shutil.which("cbc")} "$@" >/dev/null')
    found = knapsack("cbc").solve_mip(0)
    assert (found.status, found.objective, found.bound) == (status, -13, pytest.approx(bound))


def test_a_time_limit_may_be_as_long_as_one_likes(solver):
    assert knapsack(solver, time_limit_s=1e300).solve_mip(0).objective == pytest.approx(-13)


def test_a_commitment_that_hits_its_time_limit_is_flagged_with_its_gap(solver):
    found = sim.clear(
        "dts-24bus",
        solver=solver,
        gap=0,
        settings={"solver.time_limit_s": 0.001, "devices.from_case": False},
    )
    assert found.status == "time_limit"
    assert found.bound < found.cost
    assert any("not proven" in note for note in found.notes)


def test_a_time_limit_without_a_solution_is_a_solver_error(monkeypatch):
    proposals = "market.clearing.heuristics.clusters.Clusters.proposals"
    monkeypatch.setattr(proposals, lambda *_: iter(()))
    with pytest.raises(sim.SolverError, match=r"raise solver\.time_limit_s"):
        sim.clear("dts-24bus", settings={"solver.time_limit_s": 0.001})


def test_a_case_with_no_dispatch_at_all_is_a_solver_error(solver):
    case = random_grid(0)
    link = Link(id="dc", from_bus="empty", to_bus="b0", min_mw=10, max_mw=20)
    with pytest.raises(sim.SolverError, match="HVDC minimum"):
        cleared(
            replace(case, buses=(*case.buses, Bus(id="empty")), links=(link,)),
            rules_for(solver=solver),
        )
