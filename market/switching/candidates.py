"""What every method shares: which topologies are allowed, and which of two is better."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Literal

import numpy as np

from market.arrays import Floats
from market.cents import HALF_CENT
from market.clearing.commit import EXACT
from market.clearing.engine import Engine, no_dispatch
from market.clearing.result import Clearing
from market.network.topology import Topology
from market.problem import Problem
from market.switching.holds import Holds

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
    min_hold_hours: int = 1
    min_saving: float = 0.0
    looks_ahead: bool = False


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

    `score` adds what each operation must save beyond its cost, which nobody pays. `hours_missed`
    are those that it takes from lines that are held open.
    """

    clearing: Clearing
    cost: float
    score: float
    shortfall: float
    hours_missed: int

    def beats(self, other: "Candidate") -> bool:
        """Holds come first, then adequacy, then cost."""
        if self.hours_missed != other.hours_missed:
            return self.hours_missed < other.hours_missed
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
        self.holds = Holds(
            rules.min_hold_hours if rules.max_open else 1, problem.state, self.unchanged
        )
        self.most_missed = 0
        """How many hours of holds the topologies that are being looked for may miss."""
        self._parents: dict[tuple[Topology, frozenset[int]], tuple[Topology | None, set[int]]] = {}
        if (static := engine.clear(problem, gap=gap)) is None:
            raise no_dispatch(engine.system)
        self.static = self._candidate(static)
        self.best = self.cheapest = self.static
        self.seen: dict[Schedule, Candidate | None] = {self.static.clearing.opened: self.static}

    @property
    def score_to_beat(self) -> float:
        """While nothing adequate is known, a dearer topology may still be the better one."""
        return np.inf if self.best.shortfall or self.misses_too_much else self.best.score

    @property
    def misses_too_much(self) -> bool:
        """Whether nothing is known yet that keeps as many holds as are being looked for."""
        return self.best.hours_missed > self.most_missed

    @property
    def cutoff(self) -> float:
        """A proof need not look at what is within the gap of the score to beat."""
        score = self.score_to_beat
        return score - max(self.rules.gap, self.gap) * abs(score) if score < np.inf else np.inf

    @cached_property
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
            if candidate and replace(candidate, shortfall=self.cheapest.shortfall).beats(
                self.cheapest
            ):
                self.cheapest = candidate
        return self.seen[schedule]

    def openable(self, topology: Topology) -> list[int]:
        security = self.engine.rules.security
        return topology.openable(
            keep_redundancy=security.n_minus_1 or bool(security.corrective_minutes)
        )

    def switchable(self, topology: Topology) -> list[int]:
        lines = self.openable(topology)
        listed, held = self.rules.lines, self.holds.closed[-1] & self.holds.closed[0]
        return [k for k in lines if k not in held and (listed is None or k in listed)]

    def keeps_holds(self, schedule: Schedule) -> bool:
        return self.holds.hours_missed(schedule) <= self.most_missed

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

    def operated(self, schedule: Schedule) -> Schedule:
        """The lines opened or closed in each hour. An open line that goes out is not operated."""
        steps = zip((self.previous, *schedule), schedule, self.grids, strict=False)
        return tuple(
            frozenset(k for k in before ^ after if grid.closed[k]) for before, after, grid in steps
        )

    def operation_cost(self, schedule: Schedule) -> float:
        return self.rules.cost_per_operation * sum(map(len, self.operated(schedule)))

    def hurdle(self, schedule: Schedule) -> float:
        """What its openings must save: `min_saving` for each hour of a line not open all along."""
        all_along = accumulate(schedule, frozenset.intersection, initial=self.previous)
        new = (opened - old for opened, old in zip(schedule, all_along, strict=False))
        return self.rules.min_saving * sum(map(len, new))

    def charge(self, schedule: Schedule) -> float:
        """What a schedule adds to the clearing's objective to make its score."""
        each = self.rules.cost_per_operation + self.tie_break
        return float(each @ [len(k) for k in self.operated(schedule)]) + self.hurdle(schedule)

    def _evaluate(self, schedule: Schedule) -> Candidate | None:
        if not self.holds.allow(schedule, self.operated(schedule)):
            return None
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
        return Candidate(clearing, cost, score, shortfall, self.holds.hours_missed(clearing.opened))
