"""What every method shares: which topologies are allowed, and which of two is better."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from market.arrays import Floats
from market.cents import HALF_CENT
from market.clearing.commit import EXACT
from market.clearing.engine import Engine, no_dispatch
from market.clearing.result import Clearing
from market.network.topology import Topology
from market.problem import Problem

PARENTS_KEPT = 6

Method = Literal["search", "exact", "benders"]
Schedule = tuple[frozenset[int], ...]
"""The lines opened in each hour."""


@dataclass(frozen=True)
class SwitchingRules:
    """Without `searches`, only hints and the proof propose topologies.

    With `bounds_search`, an answer of `search` is given the bound of a grid without Kirchhoff's
    voltage law, which no topology can beat.
    """

    max_open: int = 0
    method: Method = "search"
    lines: frozenset[int] | None = None
    cost_per_operation: float = 0.0
    gap: float = 1e-7
    time_limit_s: float = 600.0
    benders_master: Literal["strengthened", "paper"] = "strengthened"
    searches: bool = True
    bounds_search: bool = False


@dataclass(frozen=True)
class Adequacy:
    """The test (16) of Hedman, Oren and O'Neill: rent must cover `delta` × the FTRs' target.

    With a `surplus`, the hours share their rent and may spend it; without, each stands alone.
    """

    delta: float
    target: Callable[[Clearing], Floats]
    surplus: float | None = None

    def shortfall(self, clearing: Clearing) -> float:
        short = self.delta * self.target(clearing) - clearing.rent_for_ftrs
        if self.surplus is not None:
            short = short.sum() - self.surplus
        return float(np.sum(short * (short > HALF_CENT)))


@dataclass(frozen=True)
class Candidate:
    """`cost` is the clearing's objective plus the cost of operating breakers.

    `score` adds what each operation must save beyond its cost, which nobody pays.
    """

    clearing: Clearing
    cost: float
    score: float
    shortfall: float

    def beats(self, other: "Candidate") -> bool:
        if abs(self.shortfall - other.shortfall) > HALF_CENT:
            return self.shortfall < other.shortfall
        return self.score < other.score


class Candidates:
    """The schedules on which one problem has been cleared, and the best of them.

    No topology may lean harder on slacks than the static grid does. Otherwise a saving could be
    bought with an overload, or adequacy with the huge rent that shedding load brings.
    """

    def __init__(
        self,
        engine: Engine,
        problem: Problem,
        rules: SwitchingRules,
        adequacy: Adequacy | None = None,
        gap: float = EXACT,
    ) -> None:
        self.engine, self.rules, self.adequacy, self.gap = engine, rules, adequacy, gap
        self.problem, self.grids = problem, engine.static(problem)
        """For each hour, the grid before any line is opened."""
        self.previous = frozenset(k for k in problem.state.opened if self.grids[0].closed[k])
        hours = len(self.grids)
        self.tie_break: Floats = HALF_CENT * (2 - np.arange(1, hours + 1) / hours)
        """By hour, what an operation must save. It falls, so that none is made before its time."""
        self._parents: dict[tuple[Topology, frozenset[int]], tuple[Topology | None, set[int]]] = {}
        if (static := engine.clear(problem, gap=gap)) is None:
            raise no_dispatch(engine.system)
        self.static = self._candidate(static)
        self.best = self.cheapest = self.static
        self.seen: dict[Schedule, Candidate | None] = {self.static.clearing.opened: self.static}

    @property
    def score_to_beat(self) -> float:
        """While nothing adequate is known, a dearer topology may still be the better one."""
        return np.inf if self.best.shortfall else self.best.score

    @property
    def cutoff(self) -> float:
        """A proof need not look at what is within the gap of the score to beat."""
        score = self.score_to_beat
        return score - max(self.rules.gap, self.gap) * abs(score) if score < np.inf else np.inf

    @property
    def unchanged(self) -> Schedule:
        """The schedule that operates no breaker."""
        schedule, opened = [], self.previous
        for grid in self.grids:
            schedule.append(opened := frozenset(k for k in opened if grid.closed[k]))
        return tuple(schedule)

    def evaluate(self, schedule: Schedule) -> Candidate | None:
        """None if the schedule is not allowed, or has no dispatch."""
        if schedule not in self.seen:
            self.seen[schedule] = candidate = self._evaluate(schedule)
            if candidate and candidate.beats(self.best):
                self.best = candidate
            if candidate and candidate.score < self.cheapest.score:
                self.cheapest = candidate
        return self.seen[schedule]

    def switchable(self, topology: Topology) -> list[int]:
        security = self.engine.rules.security
        lines = topology.openable(
            keep_redundancy=security.n_minus_1 or bool(security.corrective_minutes)
        )
        return lines if self.rules.lines is None else [k for k in lines if k in self.rules.lines]

    def topology(self, hour: int, opened: frozenset[int]) -> Topology | None:
        """None if the budget, the list of lines or the grid's connectivity forbids it."""
        if len(opened) > self.rules.max_open:
            return None
        static = self.grids[hour]
        if not opened:
            return static
        last = next((k for k in opened if (static, opened - {k}) in self._parents), max(opened))
        key = (static, opened - {last})
        if key not in self._parents:
            parent = self.topology(hour, key[1])
            # Factors are large, so only the few topologies that are being built on are kept.
            if len(self._parents) >= PARENTS_KEPT:
                del self._parents[next(iter(self._parents))]
            self._parents[key] = parent, set(self.switchable(parent) if parent else ())
        parent, switchable = self._parents[key]
        return parent.opening(last) if parent and last in switchable else None

    def topologies(self, schedule: Schedule) -> list[Topology]:
        """Those of its hours that are allowed."""
        return [t for hour, opened in enumerate(schedule) if (t := self.topology(hour, opened))]

    def every_topology(self, parent: Topology) -> Iterator[Topology]:
        """All that are allowed and open further lines, each once."""
        if len(parent.opened) < self.rules.max_open:
            for line in self.switchable(parent):
                if line > max(parent.opened, default=-1):
                    yield (child := parent.opening(line))
                    yield from self.every_topology(child)

    def operations(self, schedule: Schedule) -> list[int]:
        """How many in each hour. An open line that goes out is not operated."""
        steps = zip((self.previous, *schedule), schedule, self.grids, strict=False)
        return [sum(int(grid.closed[k]) for k in before ^ after) for before, after, grid in steps]

    def operation_cost(self, schedule: Schedule) -> float:
        return self.rules.cost_per_operation * sum(self.operations(schedule))

    def charge(self, schedule: Schedule) -> float:
        """What a schedule adds to the clearing's objective to make its score."""
        return self.operation_cost(schedule) + float(self.tie_break @ self.operations(schedule))

    def _evaluate(self, schedule: Schedule) -> Candidate | None:
        if len(topologies := self.topologies(schedule)) < len(schedule):
            return None
        start = self.best.clearing.columns if self.gap > EXACT else None
        clearing = self.engine.clear(self.problem, topologies, self.gap, start)
        if clearing is None or clearing.penalty > self.static.clearing.penalty + HALF_CENT:
            return None
        return self._candidate(clearing)

    def _candidate(self, clearing: Clearing) -> Candidate:
        shortfall = self.adequacy.shortfall(clearing) if self.adequacy else 0.0
        cost = clearing.objective + self.operation_cost(clearing.opened)
        score = clearing.objective + self.charge(clearing.opened)
        return Candidate(clearing, cost, score, shortfall)
