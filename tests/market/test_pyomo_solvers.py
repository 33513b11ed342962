"""Other solvers get our gap and time limit, and are credited with no more than they claim."""

import shutil
from importlib.util import find_spec
from math import inf

import numpy as np
import pyomo.environ as pyo
import pytest

import sim
from market.solver import Rows, Status
from market.solver.matrices import MipOptions
from market.solver.program import new_backend
from tests.conftest import missing
from tests.support.programs import covering, knapsack

NAMES = {
    "highspy": ["appsi_highs"],
    "glpsol": ["glpk"],
    "gurobipy": ["gurobi", "gurobi_direct", "gurobi_persistent", "appsi_gurobi"],
    "cplex": ["cplex_direct", "cplex_persistent", "appsi_cplex"],
    "xpress": ["xpress", "xpress_direct", "xpress_persistent"],
    "pyscipopt": ["scip_direct", "scip_persistent"],
}


@pytest.fixture(
    params=[(needs, name) for needs, names in NAMES.items() for name in names],
    ids=lambda param: param[1],
)
def name(request):
    needs, name = request.param
    if not (find_spec(needs) or shutil.which(needs)):
        missing(f"{needs} is not installed (the extra `solvers`, and Debian's glpk-utils)")
    return name


def test_optimum_dual_and_infeasibility(name):
    program = knapsack(name, time_limit_s=1e300)
    relaxed, whole = program.solve_lp(), program.solve_mip(0)
    assert (relaxed.objective, relaxed.duals[0]) == pytest.approx((-8 - 5 - 9 / 6, -9 / 6))
    assert (whole.objective, whole.bound) == pytest.approx((-13, -13))
    all_three = Rows.from_dense(np.ones((1, 3)), np.arange(3))
    program.add_rows(all_three, np.array([2.5]), np.array([inf]))
    assert program.solve_lp().status is program.solve_mip(0).status is Status.INFEASIBLE


def test_a_hard_program_ends_at_the_gap_or_at_the_time_limit(name):
    hard, backend = covering(0, items=150, needs=25, spread=3), new_backend(name)
    near = backend.solve_mip(hard, MipOptions(0.05, 60))
    assert near.status is Status.OPTIMAL
    assert 1e-3 < 1 - near.bound / near.objective <= 0.05 + 1e-9
    stopped = backend.solve_mip(hard, MipOptions(0, 0.05))
    assert stopped.status is Status.TIME_LIMIT
    assert stopped.bound < min(stopped.objective, near.objective)


def test_hedmans_three_buses(name):
    found = sim.clear("hedman-3bus", switch=1, solver=name)
    assert (found.status, found.cost) == ("optimal", pytest.approx(18_000))
    ours = sim.clear("hedman-3bus", switch=1).tables["prices"]["lmp"]
    assert list(found.tables["prices"]["lmp"]) == pytest.approx(list(ours))


def test_a_row_without_entries_can_make_a_program_infeasible():
    program = knapsack("appsi_highs")
    program.add_rows(Rows.from_dense(np.zeros((1, 3)), np.arange(3)), np.ones(1), np.array([inf]))
    assert program.solve_lp().status is Status.INFEASIBLE


@pytest.fixture
def disguised(monkeypatch):
    """HiGHS under any name, deaf to options and silent on its bound. Yields what it was asked."""
    factory, asked = pyo.SolverFactory, []

    class Disguised:
        def __init__(self, name):
            self.name = name

        def available(self, exception_flag):
            return True

        def solve(self, model, load_solutions, options):
            asked.append(options)
            if self.name == "unlicensed":
                raise RuntimeError("Model too large for size-limited license")
            if self.name == "continuous":
                pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
            results = factory("appsi_highs").solve(model, load_solutions=load_solutions)
            results.problem.lower_bound = None
            return results

    monkeypatch.setattr(pyo, "SolverFactory", Disguised)
    return asked


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cplex", {"mip_tolerances_mipgap": 0.1, "timelimit": 7.5}),
        ("scip", {"limits/gap": 0.1, "limits/time": 7.5}),
        ("glpk", {"mipgap": 0.1, "tmlim": 8}),
    ],
)
def test_a_solver_that_states_no_bound_is_credited_with_the_gap(disguised, name, options):
    found = knapsack(name, time_limit_s=7.5).solve_mip(0.1)
    assert disguised == [options]
    assert (found.objective, found.bound) == pytest.approx((-13, -13 - 1.3))


def test_an_unknown_solver_is_warned_of_and_proves_only_what_is_infeasible(disguised):
    with pytest.warns(sim.InputWarning, match="abacus: .* gap or a time limit"):
        sim.clear("hedman-3bus", solver="abacus")
    assert knapsack("abacus").solve_mip(0.1).bound == -inf
    assert knapsack("abacus").solve_mip(0.1, cutoff=-13.5).status is Status.INFEASIBLE


@pytest.mark.parametrize(
    ("name", "words"), [("unlicensed", "size-limited license"), ("continuous", "fractional")]
)
def test_a_solver_that_cannot_do_the_job_is_a_solver_error(disguised, name, words):
    with pytest.raises(sim.SolverError, match=words):
        knapsack(name).solve_mip(0)
