"""The mixed-integer solve, with the grid's limits added as they are needed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import inf
from time import monotonic

import numpy as np

from market.arrays import Floats, Ints
from market.clearing.heuristics.clusters import Clusters
from market.clearing.pfcs import choose_directions
from market.clearing.turns import fairer_commitments
from market.errors import SolverError
from market.model.scuc import Scuc
from market.solver import Solution, Status
from market.solver.curves import SPARE_TANGENTS

EXACT = 1e-9
"""The relative gap of a solve that is meant to be optimal."""

NEAR_LIMIT = 0.02
"""Limits this close to binding in the relaxation are added at once, as rounding may break them."""
CLOSE_GAP = 0.008
"""A dive that misses the gap by less than this needs a better bound, more than a better plan."""
TANGENT_ERROR = 0.02
"""The share of the gap by which tangents may understate quadratic costs while a plan is sought."""
SAME_COST = 1e-5


def commit_with_pfcs(scuc: Scuc, gap: float, start: Floats | None) -> tuple[Ints, Solution]:
    """The PFCs' directions, and the commitment under them.

    A plan saves a whole solve by taking directions from the relaxation. It keeps them only if
    the result is within twice the gap of the least that idle PFCs could cost.
    """
    is_plan = len(scuc.model.hours) > 1 or (gap > EXACT and scuc.system.network.is_large)
    clusters = Clusters(scuc) if is_plan else None
    if clusters and gap > EXACT:
        directions, idle = choose_directions(scuc, clusters.relax)
        solution = commit(scuc, gap, start, clusters)
        if idle is None or solution.objective - idle.objective <= 2 * gap * abs(idle.objective):
            return directions, solution
    directions, idle = choose_directions(scuc, lambda: commit(scuc, gap, start, clusters))
    return directions, commit(scuc, gap, idle.x if idle and clusters else start, clusters)


def commit(scuc: Scuc, gap: float, start: Floats | None, clusters: Clusters | None) -> Solution:
    """A whole solution that meets every limit, with the duals of its fixed-integer LP.

    With `clusters`, like units are first counted rather than named. That relaxes the problem, so
    its bound holds, and most often a dive through it is already within the gap.
    """
    program, curves = scuc.program, scuc.output.curves
    relaxed = _relaxation(scuc, clusters)
    if not relaxed.found or (not clusters and program.is_whole(relaxed.x)):
        return relaxed
    search = _search_from(scuc, relaxed, gap, start)
    if clusters:
        search.take_each(clusters.proposals(relaxed, gap, search.cutoff), clusters.named)
        if is_close := gap >= CLOSE_GAP and search.is_within(gap + CLOSE_GAP):
            further = clusters.further_proposals(search.cutoff)
            search.take_each(further, clusters.named, program.settings.time_limit_s)
        # The dive is HiGHS's, and another solver must have its own say.
        search.branch(
            partial(clusters.pool.solve_mip, is_start_good=is_close),
            clusters.named,
            at_least_once=program.settings.name != "highs",
        )
    search.branch(program.solve_mip, lambda x: x)
    # The solver saw quadratic costs by their tangents, which must touch at each answer to prove it.
    for spare in SPARE_TANGENTS if curves else ():
        if search.latest.found and not search.is_done:
            curves.touch(program, search.latest.x[curves.columns], spare)
            search.branch(program.solve_mip, lambda x: x)
    return search.result()


def improve(scuc: Scuc, gap: float, start: Floats | None) -> tuple[Ints, Solution]:
    """One more try near the margin, for a large grid's hour. It may well end outside the gap."""
    clusters = Clusters(scuc)
    directions, _ = choose_directions(scuc, clusters.relax)
    search = _search_from(scuc, relaxed := _relaxation(scuc, clusters), gap, start)
    for proposal in clusters.near_the_margin(relaxed, gap):
        search.offer(clusters.named(proposal.x))
    return directions, search.result()


def _relaxation(scuc: Scuc, clusters: Clusters | None) -> Solution:
    scuc.output.curves.spread(scuc.program)  # Like units must have like tangents.
    return clusters.tightened(clusters.relax()) if clusters else scuc.dispatch()


def _search_from(scuc: Scuc, relaxed: Solution, gap: float, start: Floats | None) -> "_Incumbent":
    scuc.output.curves.spread(scuc.program, TANGENT_ERROR * gap * abs(relaxed.objective))
    scuc.flows.add_broken(relaxed.x, near=NEAR_LIMIT)
    search = _Incumbent(scuc, gap, relaxed.objective)
    if start is not None:
        search.offer(start)
    return search


def fix_commitment(scuc: Scuc, solution: Solution) -> Solution:
    """Fix the integers as the solution has them, or as a fairer one does that costs no more."""
    program, is_on, whole = scuc.program, scuc.commitment.is_on.at, scuc.program.is_integer
    fairer = list(fairer_commitments(scuc, solution))
    program.fix(np.flatnonzero(whole), np.round(solution.x[whole]))
    for on in fairer:
        program.fix(is_on, on)
        if (other := scuc.dispatch()).objective <= solution.objective + SAME_COST:
            break
    else:
        program.fix(is_on, np.round(solution.x[is_on]))
        # The tangents must be those of the dispatch that is priced.
        other = scuc.dispatch() if scuc.output.curves else solution
    return replace(solution, objective=other.objective, x=other.x, duals=other.duals)


class _Incumbent:
    def __init__(self, scuc: Scuc, gap: float, bound: float) -> None:
        self._scuc, self._program, self._gap, self._bound = scuc, scuc.program, gap, bound
        self._best = self.latest = Solution(Status.INFEASIBLE)
        self._timed_out = False

    @property
    def is_done(self) -> bool:
        return self._timed_out or self.is_within(self._gap)

    def is_within(self, gap: float) -> bool:
        cost = self._best.objective
        return self._best.found and cost - self._bound <= gap * abs(cost) + 1e-6

    def cutoff(self) -> float:
        """A bound this high proves the best so far."""
        cost = self._best.objective
        return cost - (self._gap - EXACT) * abs(cost) if self._best.found else inf

    def take_each(
        self,
        proposals: Iterator[Solution],
        integers: Callable[[Floats], Floats],
        time_limit_s: float = inf,
    ) -> None:
        deadline = monotonic() + time_limit_s
        while not self.is_done and (proposal := next(proposals, None)):
            self.take(proposal, integers)
            self._timed_out = monotonic() > deadline and not self.is_done

    def take(self, solution: Solution, integers: Callable[[Floats], Floats]) -> None:
        self._bound = max(self._bound, solution.bound)
        if solution.found:
            self.offer(integers(solution.x))

    def offer(self, x: Floats) -> None:
        """Dispatch with the integers of `x`, and keep the result if it is the best so far."""
        program = self._program
        with program.trial():
            at = np.flatnonzero(program.is_integer)
            program.fix(at, np.clip(np.round(x[at]), program.lower[at], program.upper[at]))
            dispatched = self._scuc.dispatch()
        self.latest = dispatched
        if dispatched.objective < self._best.objective:
            self._best = dispatched

    def branch(
        self,
        solve_mip: Callable[[float, Floats | None], Solution],
        integers: Callable[[Floats], Floats],
        at_least_once: bool = False,
    ) -> None:
        """Solve again for as long as the answer breaks limits that the program lacked."""
        while at_least_once or not self.is_done:
            at_least_once, rows_known = False, len(self._program.rows)
            whole = solve_mip(self._gap, self._best.x if self._best.found else None)
            self._timed_out = whole.status is Status.TIME_LIMIT
            if whole.status is not Status.INFEASIBLE:
                self.take(whole, integers)
            if len(self._program.rows) == rows_known:
                return

    def result(self) -> Solution:
        settings = self._program.settings
        if self._timed_out and not self._best.found:
            raise SolverError(
                f"{settings.name} found no commitment within its time limit of "
                f"{settings.time_limit_s:g} s: raise solver.time_limit_s"
            )
        status = Status.TIME_LIMIT if self._timed_out else self._best.status
        return replace(self._best, status=status, bound=min(self._bound, self._best.objective))
