"""A proof without branching: list every topology, and strike out those that cannot win."""

from collections.abc import Iterable, Iterator
from math import comb, inf

import numpy as np

from market.arrays import Floats, Ints
from market.clearing.engine import Engine
from market.switching.candidates import Candidates, Schedule
from market.switching.dual_bound import DualBounds

MOST_TOPOLOGIES = 3_000_000
ROUNDING = 1e-9


def topology_count(candidates: Candidates) -> int:
    lines = len(candidates.switchable(candidates.grids[0]))
    return sum(comb(lines, size) for size in range(min(candidates.rules.max_open, lines) + 1))


def has_dual_bounds(engine: Engine) -> bool:
    """An extension adds to the model what the bounds know nothing of."""
    return engine.hours == 1 and not (engine.extension or engine.system.network.devices)


def can_sieve(candidates: Candidates) -> bool:
    return has_dual_bounds(candidates.engine) and topology_count(candidates) <= MOST_TOPOLOGIES


class Sieve:
    """Each relaxation that is solved raises the bounds of all topologies that are left."""

    def __init__(self, candidates: Candidates, lines: Iterable[int] | None = None) -> None:
        lines = candidates.switchable(candidates.grids[0]) if lines is None else lines
        in_order, scuc = (
            np.array(sorted(lines), dtype=np.int64),
            candidates.engine.scuc(candidates.problem),
        )
        self._candidates, self._duals = candidates, DualBounds(scuc, candidates.grids[0], in_order)
        held = list(candidates.holds.open[0])
        self._left = [
            sets[len(held) - np.isin(sets, held).sum(axis=1) <= candidates.most_missed]
            for sets in self._every_set(in_order)
        ]
        self._bounds = [np.full(len(sets), -inf) for sets in self._left]
        self._least_struck = inf
        self._rng = np.random.default_rng(0)
        self._all_closed = candidates.charge((frozenset(),))
        self._by_line = np.zeros(candidates.engine.system.network.line_count)
        self._by_line[in_order] = [
            candidates.charge((frozenset({line}),)) - self._all_closed for line in in_order.tolist()
        ]
        self._learn(frozenset())
        self._learn(candidates.best.clearing.opened[0])

    @property
    def bound(self) -> float:
        """On the score of every topology that has not been evaluated."""
        left = (float(bounds.min(initial=inf)) for bounds in self._bounds)
        return min([self._least_struck, *left])

    def try_next(self) -> Schedule | None:
        """Settle one topology. Returns it if it had to be cleared.

        A typical one strikes out far more than the one with the lowest bound, so it is drawn.
        """
        size, candidates = int(np.argmax([len(sets) for sets in self._left])), self._candidates
        at = self._rng.integers(len(self._left[size]))
        opened = frozenset(self._left[size][at].tolist())
        self._left[size] = np.delete(self._left[size], at, axis=0)
        self._bounds[size] = np.delete(self._bounds[size], at)
        if self._learn(opened) < candidates.score_to_beat and (opened,) not in candidates.seen:
            candidates.evaluate((opened,))
            return (opened,)
        return None

    def _learn(self, opened: frozenset[int]) -> float:
        """Returns a bound on the topology's own score."""
        candidates = self._candidates
        topology = candidates.topology(0, opened)
        if topology is None:
            return inf
        if candidates.score_to_beat == inf:
            return -inf
        relaxed = candidates.engine.relax(candidates.problem, [topology])
        if (solution := relaxed.solution).found:
            for size, costs in enumerate(self._duals.of(relaxed, self._left)):
                scores = costs - ROUNDING * np.abs(costs) + self._charges(self._left[size])
                bounds = np.fmax(self._bounds[size], scores)
                may_win = bounds < candidates.cutoff
                self._least_struck = float(bounds[~may_win].min(initial=self._least_struck))
                self._left[size], self._bounds[size] = self._left[size][may_win], bounds[may_win]
        return solution.objective + candidates.charge((opened,))

    def _charges(self, sets: Ints) -> Floats:
        """`Candidates.charge` for each row."""
        charges: Floats = self._all_closed + self._by_line[sets].sum(axis=1)
        return charges

    def _every_set(self, lines: Ints) -> Iterator[Ints]:
        """For each number of lines, a row for each set of them that islands no bus."""
        sets = np.zeros((1, 0), dtype=np.int64)
        for _ in range(min(self._candidates.rules.max_open, len(lines))):
            parent, line = np.nonzero(lines > sets.max(axis=1, initial=-1)[:, None])
            sets = np.column_stack([sets[parent], lines[line]])
            sets = sets[self._duals.is_solvable(sets)]
            yield sets
