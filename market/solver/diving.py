"""A whole solution from a relaxation, by rounding a few columns at a time and solving again."""

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from market.arrays import Bools, Floats
from market.solver.matrices import Matrices, Solution

WHOLE = 1e-6
# These thresholds bear on speed alone: a poor dive only leaves more to branching.
SLIVER, LIKELY_UP, SURELY_UP = 0.15, 0.7, 0.8
SMALL_RISE, LARGE_RISE = 0.0005, 0.01
MOST_LARGE_RISES = 3
STEPS_BETWEEN_CHECKS = 10

Bounds = tuple[Floats, Floats]
Rule = Callable[[Floats, Floats], Bools]
"""From the columns' costs and fractional parts, those to round next."""


def dive(
    problem: Matrices,
    solve: Callable[[Floats, Floats], Solution],
    add_broken_rows: Callable[[Floats], bool],
    rule: Rule,
) -> Solution:
    """`solve` takes column bounds. Each step tries its ways in turn, until one costs little."""
    lower, upper = problem.lower, problem.upper
    solution, steps, large_rises = solve(lower, upper), 0, 0
    while solution.found:
        x, steps = solution.x, steps + 1
        fractions = (x - np.floor(x + WHOLE)) * problem.is_integer
        is_whole = fractions.max() <= WHOLE
        if (is_whole or steps % STEPS_BETWEEN_CHECKS == 0) and add_broken_rows(x):
            solution = solve(lower, upper)
            continue
        if is_whole:
            break
        before, rise = solution.objective, inf
        tried: list[tuple[Solution, Bounds]] = []
        for bounds, worth_trying_above in _ways(
            problem, x, rule(problem.cost, fractions), (lower, upper)
        ):
            is_second_thought = len(tried) == 2
            if rise <= worth_trying_above or (
                is_second_thought and large_rises == MOST_LARGE_RISES
            ):
                break
            large_rises += is_second_thought
            tried.append((solve(*bounds), bounds))
            solution, best = min(tried, key=lambda way: way[0].objective)
            rise = (solution.objective - before) / max(abs(before), 1)
        lower, upper = best
    return solution


def _ways(
    problem: Matrices, x: Floats, chosen: Bools, now: Bounds
) -> Iterator[tuple[Bounds, float]]:
    """New bounds, each with the relative rise in cost above which it is worth a try."""
    lower, upper = now
    up = np.where(chosen, np.ceil(x), lower), upper
    down = lower, np.where(chosen, np.floor(x), upper)
    fraction = (x[chosen] % 1).max()
    first, second = (down, up) if fraction <= SLIVER else (up, down)
    yield first, -inf
    yield second, LARGE_RISE if fraction > LIKELY_UP else SMALL_RISE
    # Both ways are dear, most likely because cheaper units were ruled out earlier.
    is_cheaper = problem.cost < problem.cost[chosen].max()
    yield (lower, np.where(is_cheaper, problem.upper, down[1])), LARGE_RISE


def surest_first(cost: Floats, fractions: Floats) -> Bools:
    """Those nearly whole; else slivers of the dearest unit, while others can still replace them."""
    largest, slivers = fractions.max(), (fractions > WHOLE) & (fractions <= SLIVER)
    chosen: Bools = fractions >= max(min(largest - 1e-9, SURELY_UP), WHOLE)
    if largest < SURELY_UP and slivers.any():
        chosen = slivers & (cost == cost[slivers].max())
    return chosen


def dearest_first(cost: Floats, fractions: Floats) -> Bools:
    """The one whose rounding moves the most money, and those that are just like it."""
    at_stake = (np.abs(cost) + 1) * np.minimum(fractions, 1 - fractions) * (fractions > WHOLE)
    first = at_stake.argmax()
    chosen: Bools = (cost == cost[first]) & (np.abs(fractions - fractions[first]) < 1e-9)
    return chosen
