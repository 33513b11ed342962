"""A whole solution from a relaxation, by rounding a few columns at a time and solving again."""

from collections.abc import Callable

import numpy as np

from market.arrays import Floats
from market.solver.matrices import Matrices, Solution

WHOLE = 1e-6
SURELY_UP = 0.8
LIKELY_UP = 0.7
STEPS_BETWEEN_CHECKS = 10


def dive(
    problem: Matrices,
    solve: Callable[[Floats, Floats], Solution],
    add_broken_rows: Callable[[Floats], bool],
) -> Solution:
    """`solve` takes column bounds. Those columns go first that are nearest below a whole number.

    They are rounded up, which in a commitment is the safe way. In doubt, both ways are tried.
    """
    lower, upper = problem.lower, problem.upper
    solution, steps = solve(lower, upper), 0
    while solution.found:
        x, steps = solution.x, steps + 1
        fractions = (x - np.floor(x + WHOLE)) * problem.is_integer
        largest = fractions.max()
        if (largest <= WHOLE or steps % STEPS_BETWEEN_CHECKS == 0) and add_broken_rows(x):
            solution = solve(lower, upper)
            continue
        if largest <= WHOLE:
            break
        chosen = fractions >= max(min(largest - 1e-9, SURELY_UP), WHOLE)
        raised, lowered = np.where(chosen, np.ceil(x), lower), np.where(chosen, np.floor(x), upper)
        solution = solve(raised, upper)
        in_doubt = largest <= LIKELY_UP or not solution.found
        if in_doubt and (other := solve(lower, lowered)).objective < solution.objective:
            solution, upper = other, lowered
        else:
            lower = raised
    return solution
