"""Small integer programs, for tests of the solvers themselves."""

import numpy as np

from market.problem import SolverSettings
from market.solver import Model, Program, Rows
from market.solver.matrices import Matrices


def knapsack(solver="highs", **settings):
    """Worth 9, 8 and 5 for weights 6, 4 and 3 within 8: the last two, and a sixth of the first."""
    take = (m := Model()).variable(3, binary=True)
    m.require(6 * take[0] + 4 * take[1] + 3 * take[2] <= 8)
    program = Program(m, SolverSettings(solver, **settings))
    program.cost[take.at] = -9, -8, -5
    return program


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
