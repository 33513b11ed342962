"""Small integer programs, for tests of the solvers themselves."""

import numpy as np
import pyomo.environ as pyo

from market.solver import Program, Rows, SolverSettings
from market.solver.matrices import Matrices


def knapsack(solver="highs", **settings):
    """Worth 9, 8 and 5 for weights 6, 4 and 3 within 8: the last two, and a sixth of the first."""
    m = pyo.ConcreteModel()
    m.take = pyo.Var(range(3), domain=pyo.Binary)
    m.weight = pyo.Constraint(expr=6 * m.take[0] + 4 * m.take[1] + 3 * m.take[2] <= 8)
    m.loss = pyo.Objective(expr=-9 * m.take[0] - 8 * m.take[1] - 5 * m.take[2])
    return Program(m, SolverSettings(solver, **settings))


def covering(seed, items=60, needs=4, spread=60):
    """Cover half of each need. With many needs and little spread in price, no proof ever ends."""
    rng = np.random.default_rng(seed)
    gives = rng.integers(10, 100, (needs, items)).astype(float)
    return Matrices(
        cost=gives.mean(axis=0) + rng.uniform(0, spread, items),
        lower=np.zeros(items),
        upper=np.ones(items),
        is_integer=np.ones(items, dtype=bool),
        rows=Rows.from_dense(gives, np.arange(items)),
        row_lower=gives.sum(axis=1) / 2,
        row_upper=np.full(needs, np.inf),
    )
