"""The `search` heuristic for one hour: a beam of openings, then swaps, screened by relaxation."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations
from math import inf

import numpy as np

from market.cents import HALF_CENT
from market.clearing.engine import Relaxation
from market.clearing.pfcs import working
from market.network.topology import Topology
from market.switching.candidates import Candidates, Schedule
from market.switching.exchanges import exchange_lines
from market.switching.ranking import influence, likely_savings
from market.switching.redispatch import Redispatch
from market.switching.sieve import Sieve, has_dual_bounds
from market.switching.ties import undo_idle_operations

BEAM_WIDTH = 2
SHORTLIST = 7
FIRST_SHORTLIST = 30
"""For the first line, where no earlier hour has shown what works."""
FINALISTS = 2
FINALISTS_FOR_A_HOLD = 10
ADEQUACY_SHORTLIST = 40
ADEQUACY_TRIALS = 60
RUINOUS = 1e-3
"""On a large grid, a line whose opening has added this share of the cost is not tried again."""
HIGH_STAKES = 0.05
"""The share of the static cost that must have been saved already for a sieve to be worth it."""
NEARBY_LINES, MOST_OPEN_FOR_SIEVE, SIEVE_TRIALS = 90, 3, 100
MANY_OPEN = 8
"""With a budget of this many lines, MILPs take the place of the sieve."""
FRUITLESS_STEPS = 3
"""Where MILPs are to follow, the beam stops once so many further lines have saved nothing."""

Lines = frozenset[int]


@dataclass(frozen=True)
class Estimate:
    """A topology's relaxed score, and the relief that each further opening brings, best first.

    Without `relief`, screening stopped early, and the score is at least this.
    """

    score: float
    relief: dict[int, float] | None = None


def search(candidates: Candidates) -> None:
    """Evaluate the topologies that look best."""
    searcher = _Searcher(candidates)
    searcher.grow_beam()
    searcher.swap()
    searcher.look_elsewhere()
    searcher.evaluate_finalists()
    if candidates.misses_too_much:
        return
    searcher.sieve_nearby()
    searcher.exchange()
    if candidates.best is not candidates.cheapest or candidates.best.shortfall:
        searcher.look_for_adequacy()
    undo_idle_operations(candidates, searcher.evaluate_if_it_may_win)


class _Searcher:
    def __init__(self, candidates: Candidates) -> None:
        self.candidates, self.engine = candidates, candidates.engine
        self.flows = self.engine.scuc(candidates.problem).flows
        pfc_flow = candidates.static.clearing.columns[self.flows.pfc_angle_flow.at]
        self.directions = np.where(pfc_flow < 0, -1, 1) * working(candidates.grids)
        self.estimates: dict[Lines, Estimate] = {}
        kept, static = candidates.seen.get(candidates.unchanged), candidates.static
        self._is_guided = bool(kept and kept.cost < static.cost - HALF_CENT)
        """Whether the last hour's topology still saves something."""
        self._ruinous, is_large = set[int](), self.flows.network.is_large
        self._ruinous_rise = RUINOUS * abs(static.cost) if is_large else inf
        self._relaxed: Callable[[Topology, float], Relaxation] = self._relax_scuc
        if is_large and has_dual_bounds(self.engine):
            scuc = self.engine.scuc(candidates.problem)
            self._relaxed = Redispatch(scuc, static.clearing).relax

    def grow_beam(self, without: Lines = frozenset()) -> None:
        """Last hour's topology, if it still saves, takes a place in the beam."""
        held, width = self.candidates.holds.open[0], BEAM_WIDTH - (self._is_guided or bool(without))
        beam = list(map(Lines, combinations(sorted(held), len(held) - self.candidates.most_missed)))
        for root in beam:
            self._estimate(root)
        scores = []
        for _ in range(self.candidates.rules.max_open):
            parents, beam = beam, []
            for parent in parents:
                for line in self._shortlist(parent, without):
                    cutoff = self.estimates[beam[-1]].score if len(beam) == width else inf
                    if self._try(parent, line, cutoff):
                        beam = self._ranked({*beam, parent | {line}})[:width]
            if not beam:
                break
            scores.append(self.estimates[beam[0]].score)
            if len(scores) - np.argmin(scores) > FRUITLESS_STEPS and self._milps_pay(min(scores)):
                break
        self._estimate(self.candidates.previous)

    def swap(self) -> None:
        swapped = None
        while (ranked := self._ranked(self.estimates)) and (best := ranked[0]) != swapped:
            swapped, cutoff = best, self.estimates[best].score
            for parent in (best, *(best - {line} for line in sorted(best))):
                for line in self._shortlist(parent):
                    if self._try(parent, line, cutoff):
                        cutoff = self.estimates[parent | {line}].score

    def look_elsewhere(self) -> None:
        """Swaps never reach lines that pay only together, so grow a beam that lacks the best's.

        A small grid has few such sets, and on a large one each trial takes too long.
        """
        candidates, static = self.candidates, self.candidates.grids[0]
        best = next(iter(self._ranked(self.estimates)), Lines())
        if (
            (chosen := best - candidates.holds.open[0])
            and 1 < candidates.rules.max_open <= MOST_OPEN_FOR_SIEVE
            and len(candidates.switchable(static)) > NEARBY_LINES
            and not static.network.is_large
        ):
            self.grow_beam(without=chosen)
            self.swap()

    def evaluate_finalists(self) -> None:
        candidates = self.candidates
        for place, opened in enumerate(self._ranked(self.estimates)[:FINALISTS_FOR_A_HOLD]):
            may_win = place < FINALISTS and self.estimates[opened].score < candidates.cheapest.score
            if may_win or candidates.misses_too_much:
                candidates.evaluate((opened,))

    def _is_much_at_stake(self, cost: float) -> bool:
        """Then, among many lines, some may pay together that each do harm."""
        candidates = self.candidates
        return (
            candidates.static.cost - cost > HIGH_STAKES * abs(candidates.static.cost)
            and len(candidates.switchable(candidates.grids[0])) > NEARBY_LINES
            and not candidates.best.shortfall
        )

    def _milps_pay(self, cost: float) -> bool:
        is_many = self.candidates.rules.max_open >= MANY_OPEN
        return is_many and not self.flows.network.is_large and self._is_much_at_stake(cost)

    def exchange(self) -> None:
        if self._milps_pay(self.candidates.best.cost):
            exchange_lines(self.candidates)

    def sieve_nearby(self) -> None:
        candidates, static = self.candidates, self.candidates.grids[0]
        is_few = 1 < candidates.rules.max_open <= MOST_OPEN_FOR_SIEVE
        if is_few and self._is_much_at_stake(candidates.best.cost) and has_dual_bounds(self.engine):
            lines = candidates.switchable(static)
            pull = influence(static, (candidates.static.clearing, candidates.best.clearing))
            pull[list(candidates.holds.open[0])] = inf
            sieve = Sieve(candidates, sorted(lines, key=lambda line: -pull[line])[:NEARBY_LINES])
            for _ in range(SIEVE_TRIALS):
                if sieve.bound < candidates.cutoff:
                    sieve.try_next()

    def look_for_adequacy(self) -> None:
        """Try the neighbours of the best topology, cheapest first, for as long as that helps."""
        candidates, centre = self.candidates, None
        while centre != candidates.best.clearing.opened[0]:
            centre = candidates.best.clearing.opened[0]
            for parent in (centre, *(centre - {line} for line in sorted(centre))):
                # Adequacy may come from a line that relieves nothing.
                lines = (
                    self._reliefs(parent) if candidates.best.shortfall else self._shortlist(parent)
                )
                for line in list(lines)[:ADEQUACY_SHORTLIST]:
                    self._estimate(parent | {line}, candidates.score_to_beat)
            untried = (opened for opened in self.estimates if (opened,) not in candidates.seen)
            for opened in self._ranked(untried)[:ADEQUACY_TRIALS]:
                self.evaluate_if_it_may_win((opened,))

    def evaluate_if_it_may_win(self, schedule: Schedule) -> None:
        to_beat = self.candidates.score_to_beat
        if self._estimate(schedule[0], to_beat).score < to_beat:
            self.candidates.evaluate(schedule)

    def _ranked(self, sets: Iterable[Lines]) -> list[Lines]:
        feasible = (opened for opened in sets if self.estimates[opened].score < inf)
        return sorted(feasible, key=lambda opened: (self.estimates[opened].score, sorted(opened)))

    def _reliefs(self, parent: Lines) -> dict[int, float]:
        return (
            (self._estimate(parent).relief or {})
            if len(parent) < self.candidates.rules.max_open
            else {}
        )

    def _shortlist(self, parent: Lines, without: Lines = frozenset()) -> list[int]:
        reliefs, barred = self._reliefs(parent).items(), without | self._ruinous
        lines = [line for line, relief in reliefs if relief > 1e-6 and line not in barred]
        return lines[: SHORTLIST if parent or self._is_guided else FIRST_SHORTLIST]

    def _try(self, parent: Lines, line: int, cutoff: float) -> bool:
        """Whether one more opening beats the cutoff. A later one seldom saves twice its relief."""
        before = self.estimates[parent].score
        if parent and before - 2 * self._reliefs(parent)[line] >= cutoff:
            return False
        cutoff = min(cutoff, ruin := before + self._ruinous_rise)
        score = self._estimate(parent | {line}, cutoff).score
        if ruin <= score < inf:
            self._ruinous.add(line)
        return score < cutoff

    def _estimate(self, opened: Lines, cutoff: float = inf) -> Estimate:
        known = self.estimates.get(opened)
        if known is None or (known.relief is None and known.score < cutoff):
            self.estimates[opened] = known = self._relax(opened, cutoff)
        return known

    def _relax_scuc(self, topology: Topology, cutoff: float) -> Relaxation:
        return self.engine.relax(self.candidates.problem, [topology], self.directions, cutoff)

    def _relax(self, opened: Lines, cutoff: float) -> Estimate:
        topology = self.candidates.topology(0, opened)
        if topology is None or not self.candidates.keeps_holds((opened,)):
            return Estimate(inf)
        charge = self.candidates.charge((opened,))
        relaxed = self._relaxed(topology, cutoff - charge)
        if (solution := relaxed.solution).objective >= cutoff - charge:
            return Estimate(max(solution.objective + charge, cutoff))
        if len(opened) == self.candidates.rules.max_open:
            return Estimate(solution.objective + charge, {})
        flow, rating_mw = (
            topology.flows(solution.x[self.flows.drivers[0]]),
            self.flows.by_hour[0].rating_mw,
        )
        relief, saving = likely_savings(topology, flow, rating_mw, relaxed)
        lines = np.array(self.candidates.switchable(topology), dtype=np.int64)
        lines = lines[np.argsort(-saving[lines], kind="stable")]
        reliefs = dict(zip(lines.tolist(), relief[lines].tolist(), strict=True))
        return Estimate(solution.objective + charge, reliefs)
