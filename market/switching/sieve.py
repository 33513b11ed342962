"""A proof without branching: list every topology, and strike out those that cannot win."""

from collections.abc import Iterable, Iterator
from math import comb, inf

import numpy as np

from market.arrays import Floats, Ints
from market.cents import HALF_CENT
from market.clearing.engine import Engine
from market.switching.dual_bound import DualBounds
from market.switching.judge import Judge, Schedule

MOST_TOPOLOGIES = 3_000_000
ROUNDING = 1e-9


def topology_count(judge: Judge) -> int:
    lines = len(judge.switchable(judge.engine.static[0]))
    return sum(comb(lines, size) for size in range(min(judge.rules.max_open, lines) + 1))


def has_dual_bounds(engine: Engine) -> bool:
    """A subclass may have added to the model what the bounds know nothing of."""
    return type(engine) is Engine and engine.hours == 1 and not engine.system.network.devices


def can_sieve(judge: Judge) -> bool:
    return has_dual_bounds(judge.engine) and topology_count(judge) <= MOST_TOPOLOGIES


class Sieve:
    """Each relaxation that is solved raises the bounds of all topologies that are left."""

    def __init__(self, judge: Judge, lines: Iterable[int] | None = None) -> None:
        self._judge, self._duals = judge, DualBounds(judge.engine)
        lines = judge.switchable(judge.engine.static[0]) if lines is None else lines
        self._left = list(self._every_set(np.array(sorted(lines), dtype=np.int64)))
        self._bounds = [np.full(len(sets), -inf) for sets in self._left]
        self._least_struck = inf
        self._rng = np.random.default_rng(0)
        self._rewards = np.zeros(judge.engine.system.network.line_count)
        self._rewards[list(judge.previous)] = 2 * judge.rules.cost_per_operation
        self._learn(frozenset())
        self._learn(judge.best.clearing.opened[0])

    @property
    def bound(self) -> float:
        """On the score of every topology that the judge has not seen."""
        left = (float(bounds.min(initial=inf)) for bounds in self._bounds)
        return min([self._least_struck, *left])

    def try_next(self) -> Schedule | None:
        """Settle one topology. Returns it if the judge had to clear it.

        A typical one strikes out far more than the one with the lowest bound, so it is drawn.
        """
        size, judge = int(np.argmax([len(sets) for sets in self._left])), self._judge
        at = self._rng.integers(len(self._left[size]))
        opened = frozenset(self._left[size][at].tolist())
        self._left[size] = np.delete(self._left[size], at, axis=0)
        self._bounds[size] = np.delete(self._bounds[size], at)
        if self._learn(opened) < judge.score_to_beat and (opened,) not in judge.verdicts:
            judge.assess((opened,))
            return (opened,)
        return None

    def _learn(self, opened: frozenset[int]) -> float:
        """Returns a bound on the topology's own score."""
        judge = self._judge
        topology = judge.topology(0, opened)
        if topology is None:
            return inf
        if judge.score_to_beat == inf:
            return -inf
        solution = judge.engine.relax([topology], np.zeros((1, 0), dtype=np.int64))
        if solution.found:
            for size, costs in enumerate(self._duals.of(solution, self._left)):
                scores = costs - ROUNDING * np.abs(costs) + self._charges(self._left[size])
                bounds = np.fmax(self._bounds[size], scores)
                may_win = bounds < judge.cutoff
                self._least_struck = float(bounds[~may_win].min(initial=self._least_struck))
                self._left[size], self._bounds[size] = self._left[size][may_win], bounds[may_win]
        return solution.objective + judge.charge((opened,))

    def _charges(self, sets: Ints) -> Floats:
        """`Judge.charge` for each row."""
        per_operation, size = self._judge.rules.cost_per_operation, sets.shape[1]
        most = size * HALF_CENT + (size + len(self._judge.previous)) * per_operation
        charges: Floats = most - self._rewards[sets].sum(axis=1)
        return charges

    def _every_set(self, lines: Ints) -> Iterator[Ints]:
        """For each number of lines, a row for each set of them that islands no bus."""
        sets = np.zeros((1, 0), dtype=np.int64)
        for _ in range(min(self._judge.rules.max_open, len(lines))):
            parent, line = np.nonzero(lines > sets.max(axis=1, initial=-1)[:, None])
            sets = np.column_stack([sets[parent], lines[line]])
            sets = sets[self._duals.is_solvable(sets)]
            yield sets
