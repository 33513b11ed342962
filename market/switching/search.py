"""The `search` heuristic for one hour: a beam of openings, then swaps, screened by relaxation."""

from dataclasses import dataclass
from math import inf

from market.switching.judge import Judge
from market.switching.ranking import likely_savings

BEAM_WIDTH = 2
SHORTLIST = 6
FINALISTS = 2
ADEQUACY_SHORTLIST = 40
ADEQUACY_TRIALS = 60


@dataclass(frozen=True)
class Estimate:
    """A topology's relaxed score. Without `promising`, screening stopped early: it is no less."""

    score: float
    promising: list[int] | None = None
    others: tuple[int, ...] = ()


def search(judge: Judge) -> None:
    """Show the judge the topologies that look best."""
    searcher = _Searcher(judge)
    searcher.look_for_savings()
    searcher.show_finalists()
    if judge.best is not judge.cheapest or judge.best.shortfall:
        searcher.look_for_adequacy()
    searcher.close_useless_lines()


class _Searcher:
    def __init__(self, judge: Judge) -> None:
        self.judge, self.engine = judge, judge.engine
        self.directions = self.engine.flow_directions(judge.static.clearing.columns)
        self.estimates: dict[frozenset[int], Estimate] = {}

    def look_for_savings(self) -> None:
        beam = [frozenset[int]()]
        self._estimate(beam[0])
        for _ in range(self.judge.rules.max_open):
            children: set[frozenset[int]] = set()
            for parent in beam:
                for child in self._children(parent):
                    scores = sorted(self.estimates[known].score for known in children)
                    self._estimate(
                        child, scores[BEAM_WIDTH - 1] if len(scores) >= BEAM_WIDTH else inf
                    )
                    children.add(child)
            beam = self._ranked(children)[:BEAM_WIDTH]
        self._estimate(self.judge.previous)
        swapped = None
        while (best := self._ranked(set(self.estimates))[0]) != swapped:
            swapped = best
            for line in sorted(best):
                for other in self._children(best - {line}):
                    self._estimate(other, self.estimates[best].score)

    def show_finalists(self) -> None:
        for opened in self._ranked(set(self.estimates))[:FINALISTS]:
            if self.estimates[opened].score < self.judge.cheapest.score:
                self.judge.assess((opened,))

    def look_for_adequacy(self) -> None:
        """Try the neighbours of the best topology, cheapest first, for as long as that helps."""
        judge, centre = self.judge, None
        while centre != judge.best.clearing.opened[0]:
            centre = judge.best.clearing.opened[0]
            for parent in [centre, *(centre - {line} for line in sorted(centre))]:
                for child in self._children(parent, widely=bool(judge.best.shortfall)):
                    self._estimate(child, judge.score_to_beat)
            untried = {opened for opened in self.estimates if (opened,) not in judge.verdicts}
            for opened in self._ranked(untried)[:ADEQUACY_TRIALS]:
                if self._estimate(opened, judge.score_to_beat).score < judge.score_to_beat:
                    judge.assess((opened,))

    def close_useless_lines(self) -> None:
        judge, kept = self.judge, None
        while kept is not judge.best:
            kept = judge.best
            for fewer in (kept.clearing.opened[0] - {k} for k in sorted(kept.clearing.opened[0])):
                if self._estimate(fewer, judge.score_to_beat).score < judge.score_to_beat:
                    judge.assess((fewer,))

    def _ranked(self, candidates: set[frozenset[int]]) -> list[frozenset[int]]:
        feasible = (opened for opened in candidates if self.estimates[opened].score < inf)
        return sorted(feasible, key=lambda opened: (self.estimates[opened].score, sorted(opened)))

    def _children(self, parent: frozenset[int], widely: bool = False) -> list[frozenset[int]]:
        estimate = self._estimate(parent)
        if len(parent) >= self.judge.rules.max_open or estimate.promising is None:
            return []
        lines = estimate.promising[:SHORTLIST]
        if widely:
            lines = [*estimate.promising, *estimate.others][:ADEQUACY_SHORTLIST]
        return [parent | {line} for line in lines]

    def _estimate(self, opened: frozenset[int], cutoff: float = inf) -> Estimate:
        known = self.estimates.get(opened)
        if known is None or (known.promising is None and known.score < cutoff):
            self.estimates[opened] = known = self._relax(opened, cutoff)
        return known

    def _relax(self, opened: frozenset[int], cutoff: float) -> Estimate:
        topology = self.judge.topology(0, opened)
        if topology is None:
            return Estimate(inf)
        charge, grid = self.judge.charge((opened,)), self.engine.grid
        solution = self.engine.relax([topology], self.directions, cutoff - charge)
        if solution.objective >= cutoff - charge:
            return Estimate(max(solution.objective + charge, cutoff))
        relief, saving = likely_savings(grid, solution)
        lines = sorted(self.judge.switchable(topology), key=lambda line: -saving[line])
        promising = [line for line in lines if relief[line] > 1e-6]
        others = sorted(
            (line for line in lines if relief[line] <= 1e-6), key=lambda line: relief[line]
        )
        return Estimate(solution.objective + charge, promising, tuple(others))
