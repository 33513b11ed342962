"""The `search` heuristic for one hour: a beam of openings, then swaps, screened by relaxation."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from market.switching.judge import Judge
from market.switching.ranking import influence, likely_savings
from market.switching.sieve import Sieve, has_dual_bounds

BEAM_WIDTH = 2
SHORTLIST = 7
FIRST_SHORTLIST = 30
"""For the first line, where no earlier hour has shown what works."""
FINALISTS = 2
ADEQUACY_SHORTLIST = 40
ADEQUACY_TRIALS = 60
HIGH_STAKES = 0.05
"""The share of the static cost that must have been saved already for a sieve to be worth it."""
NEARBY_LINES, MOST_OPEN_FOR_SIEVE, SIEVE_TRIALS = 90, 3, 100

Lines = frozenset[int]


@dataclass(frozen=True)
class Estimate:
    """A topology's relaxed score, and the relief that each further opening brings, best first.

    Without `relief`, screening stopped early, and the score is at least this.
    """

    score: float
    relief: dict[int, float] | None = None


def search(judge: Judge) -> None:
    """Show the judge the topologies that look best."""
    searcher = _Searcher(judge)
    searcher.grow_beam()
    searcher.swap()
    searcher.show_finalists()
    searcher.sieve_nearby()
    if judge.best is not judge.cheapest or judge.best.shortfall:
        searcher.look_for_adequacy()
    searcher.close_useless_lines()


class _Searcher:
    def __init__(self, judge: Judge) -> None:
        self.judge, self.engine = judge, judge.engine
        self.directions = self.engine.flow_directions(judge.static.clearing.columns)
        self.estimates: dict[Lines, Estimate] = {}

    def grow_beam(self) -> None:
        """Last hour's topology, where there is one, takes a place in the beam."""
        beam, width = [Lines()], BEAM_WIDTH - bool(self.judge.previous)
        for _ in range(self.judge.rules.max_open):
            parents, beam = beam, []
            for parent in parents:
                for line in self._shortlist(parent):
                    cutoff = self.estimates[beam[-1]].score if len(beam) == width else inf
                    if self._try(parent, line, cutoff):
                        beam = self._ranked({*beam, parent | {line}})[:width]
            if not beam:
                break
        self._estimate(self.judge.previous)

    def swap(self) -> None:
        swapped = None
        while (best := self._ranked(self.estimates)[0]) != swapped:
            swapped, cutoff = best, self.estimates[best].score
            for parent in (best, *(best - {line} for line in sorted(best))):
                for line in self._shortlist(parent):
                    if self._try(parent, line, cutoff):
                        cutoff = self.estimates[parent | {line}].score

    def show_finalists(self) -> None:
        for opened in self._ranked(self.estimates)[:FINALISTS]:
            if self.estimates[opened].score < self.judge.cheapest.score:
                self.judge.assess((opened,))

    def sieve_nearby(self) -> None:
        """Where much is at stake on a large grid, lines may pay together that each do harm."""
        judge, static = self.judge, self.engine.static[0]
        saving, lines = judge.static.cost - judge.best.cost, judge.switchable(static)
        if (
            saving > HIGH_STAKES * abs(judge.static.cost)
            and 1 < judge.rules.max_open <= MOST_OPEN_FOR_SIEVE
            and len(lines) > NEARBY_LINES
            and not judge.best.shortfall
            and has_dual_bounds(self.engine)
        ):
            pull = influence(static, (judge.static.clearing, judge.best.clearing))
            sieve = Sieve(judge, sorted(lines, key=lambda line: -pull[line])[:NEARBY_LINES])
            for _ in range(SIEVE_TRIALS):
                if sieve.bound < judge.cutoff:
                    sieve.try_next()

    def look_for_adequacy(self) -> None:
        """Try the neighbours of the best topology, cheapest first, for as long as that helps."""
        judge, centre = self.judge, None
        while centre != judge.best.clearing.opened[0]:
            centre = judge.best.clearing.opened[0]
            for parent in (centre, *(centre - {line} for line in sorted(centre))):
                # Adequacy may come from a line that relieves nothing.
                lines = (
                    self._candidates(parent) if judge.best.shortfall else self._shortlist(parent)
                )
                for line in list(lines)[:ADEQUACY_SHORTLIST]:
                    self._estimate(parent | {line}, judge.score_to_beat)
            untried = (opened for opened in self.estimates if (opened,) not in judge.verdicts)
            for opened in self._ranked(untried)[:ADEQUACY_TRIALS]:
                self._show_if_it_may_win(opened)

    def close_useless_lines(self) -> None:
        kept = None
        while kept is not self.judge.best:
            kept = self.judge.best
            for line in sorted(kept.clearing.opened[0]):
                self._show_if_it_may_win(kept.clearing.opened[0] - {line})

    def _show_if_it_may_win(self, opened: Lines) -> None:
        if self._estimate(opened, self.judge.score_to_beat).score < self.judge.score_to_beat:
            self.judge.assess((opened,))

    def _ranked(self, candidates: Iterable[Lines]) -> list[Lines]:
        feasible = (opened for opened in candidates if self.estimates[opened].score < inf)
        return sorted(feasible, key=lambda opened: (self.estimates[opened].score, sorted(opened)))

    def _candidates(self, parent: Lines) -> dict[int, float]:
        return (
            (self._estimate(parent).relief or {}) if len(parent) < self.judge.rules.max_open else {}
        )

    def _shortlist(self, parent: Lines) -> list[int]:
        lines = [line for line, relief in self._candidates(parent).items() if relief > 1e-6]
        return lines[: SHORTLIST if parent or self.judge.previous else FIRST_SHORTLIST]

    def _try(self, parent: Lines, line: int, cutoff: float) -> bool:
        """Whether one more opening beats the cutoff. A later one seldom saves twice its relief."""
        at_best = (
            self.estimates[parent].score - 2 * self._candidates(parent)[line] if parent else -inf
        )
        return at_best < cutoff and self._estimate(parent | {line}, cutoff).score < cutoff

    def _estimate(self, opened: Lines, cutoff: float = inf) -> Estimate:
        known = self.estimates.get(opened)
        if known is None or (known.relief is None and known.score < cutoff):
            self.estimates[opened] = known = self._relax(opened, cutoff)
        return known

    def _relax(self, opened: Lines, cutoff: float) -> Estimate:
        topology = self.judge.topology(0, opened)
        if topology is None:
            return Estimate(inf)
        charge = self.judge.charge((opened,))
        solution = self.engine.relax([topology], self.directions, cutoff - charge)
        if solution.objective >= cutoff - charge:
            return Estimate(max(solution.objective + charge, cutoff))
        if len(opened) == self.judge.rules.max_open:
            return Estimate(solution.objective + charge, {})
        relief, saving = likely_savings(self.engine.grid, solution)
        lines = sorted(self.judge.switchable(topology), key=lambda line: -saving[line])
        return Estimate(solution.objective + charge, {line: float(relief[line]) for line in lines})
