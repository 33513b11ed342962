"""Among the optimal solutions of a linear program, the one in which tied columns are most even."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.solver.highs import Highs
from market.solver.matrices import Matrices, Rows, Solution

DUST = 1e-7


class Ties(NamedTuple):
    """Columns that share with the others of their group, in proportion to their sizes."""

    columns: Ints
    size: Floats
    group: Ints


def costless(problem: Matrices, duals: Floats) -> Bools:
    """The columns that may move without raising the cost."""
    is_unbounded = (problem.lower == -inf) & (problem.upper == inf)
    is_level = (np.abs(problem.reduced_costs(duals)) < DUST) | is_unbounded
    may_move: Bools = is_level & (problem.lower < problem.upper)
    return may_move


def level(
    problem: Matrices,
    solved: Solution,
    is_free: Bools,
    ties: Ties,
    add_broken: Callable[[Floats], bool],
) -> Floats:
    """In each group, make the largest share of its size least, then the next largest, and so on."""
    while add_broken(
        x := _level(_cheapest_moves(problem, solved, is_free), is_free, solved.x, *ties)
    ):
        pass
    return x


def _cheapest_moves(problem: Matrices, solved: Solution, is_free: Bools) -> Matrices:
    """The changes to the free columns that cost nothing: every priced row stays as it is."""
    x, duals = solved.x, solved.duals
    activity, rows = problem.rows.times(x), problem.rows.only(is_free)
    is_priced = np.abs(np.pad(duals, (0, len(rows) - len(duals)))) > DUST
    used = np.diff(rows.starts) > 0
    return Matrices(
        cost=np.zeros(is_free.sum()),
        lower=np.minimum(problem.lower - x, 0)[is_free],
        upper=np.maximum(problem.upper - x, 0)[is_free],
        is_integer=np.zeros(is_free.sum(), dtype=bool),
        rows=Rows(np.append(0, rows.starts[1:][used]), rows.columns, rows.values),
        row_lower=np.where(is_priced, 0, np.minimum(problem.row_lower - activity, 0))[used],
        row_upper=np.where(is_priced, 0, np.maximum(problem.row_upper - activity, 0))[used],
        rare_columns=np.zeros(is_free.sum(), dtype=bool) if problem.is_large else None,
    )


def _level(
    moves: Matrices, is_free: Bools, x: Floats, tied: Ints, size: Floats, group: Ints
) -> Floats:
    count, groups, at = len(moves.cost), group.max() + 1, (np.cumsum(is_free) - 1)[tied]
    shares = Rows.from_dense(
        np.column_stack([np.ones(len(at)), -size]), np.column_stack([at, count + group])
    )
    problem = Matrices(
        cost=np.append(moves.cost, np.bincount(group, size)),
        lower=np.append(moves.lower, np.zeros(groups)),
        upper=np.append(moves.upper, np.full(groups, inf)),
        is_integer=np.zeros(count + groups, dtype=bool),
        rows=moves.rows + shares,
        row_lower=np.append(moves.row_lower, np.full(len(at), -inf)),
        row_upper=np.append(moves.row_upper, -x[tied]),
    )
    highs = Highs(moves.is_large)
    is_open, move = np.ones(len(at), dtype=bool), np.zeros(count)
    while is_open.any() and (solution := highs.solve_lp(problem)).found:
        move, is_fullest = solution.x[:count], np.abs(solution.duals[-len(at) :]) > DUST
        is_stuck = np.abs(problem.reduced_costs(solution.duals)[at]) > DUST
        is_settled = is_fullest | is_stuck | (solution.x[count + group] < DUST)
        if not (is_settled := is_settled & is_open).any():
            break
        problem.lower[at[is_settled]] = problem.upper[at[is_settled]] = move[at[is_settled]]
        problem.row_upper[-len(at) :][is_settled] = inf
        is_open &= ~is_settled
        highs.stay_feasible()
    levelled = x.copy()
    levelled[is_free] += move
    return levelled
