"""Among topologies of equal cost, the last hour's stays, and so does as much of it as can."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

from market.switching.candidates import Candidate, Candidates, Schedule


def undo_idle_operations(candidates: Candidates, evaluate: Callable[[Schedule], object]) -> None:
    """Neither a heuristic nor a proof within its gap can be trusted to see half a cent."""
    for hour in range(len(candidates.grids)):
        kept = None
        while kept is not candidates.best:
            kept = candidates.best
            for schedule in _with_operations_undone(candidates, kept.clearing.opened, hour):
                evaluate(schedule)


def without_idle_closings(candidates: Candidates) -> Candidate:
    """Over several hours, closing a line spares it the `min_saving` of the hours to come.

    That is no saving, so a line that has earned its opening stays open until closing it pays.
    """

    def without_hurdle(candidate: Candidate) -> Candidate:
        hurdle = candidates.hurdle(candidate.clearing.opened)
        return replace(candidate, score=candidate.score - hurdle)

    best = without_hurdle(candidates.best)
    for hour in range(len(candidates.grids)):
        kept = None
        while kept is not best:
            kept, now = best, best.clearing.opened
            for schedule in _with_operations_undone(candidates, now, hour):
                found = candidates.evaluate(schedule) if schedule[hour] > now[hour] else None
                if found and without_hurdle(found).beats(best):
                    best = without_hurdle(found)
    return best


def _with_operations_undone(
    candidates: Candidates, schedule: Schedule, hour: int
) -> Iterator[Schedule]:
    """All of the hour's, each one alone, and each opening together with a closing.

    They are put off by an hour, or until those lines are next operated.
    """
    before, now = (candidates.previous, *schedule)[hour], schedule[hour]
    pairs = product([None, *sorted(now - before)], [None, *sorted(before - now)])
    few = (frozenset(k for k in pair if k is not None) for pair in pairs)
    for lines in filter(None, dict.fromkeys([now ^ before, *few])):
        later = range(hour + 1, len(schedule))
        next_operated = next((t for t in later if (schedule[t] ^ now) & lines), len(schedule))
        for end in dict.fromkeys([next_operated, hour + 1]):
            yield tuple(own ^ lines if hour <= t < end else own for t, own in enumerate(schedule))
