"""The loop of `exact` and `benders`: propose, evaluate and cut, until the bounds meet."""

from dataclasses import dataclass, field
from functools import partial
from itertools import product
from math import inf
from time import monotonic

import numpy as np

from market.cents import HALF_CENT
from market.network.topology import Topology
from market.solver import Status
from market.switching.candidates import Candidates, Schedule
from market.switching.masters import BendersMaster, CutKind, Master
from market.switching.milp import SwitchedGrid
from market.switching.sieve import Sieve, can_sieve, topology_count

MOST_FOR_THE_MILP = 500
FEWEST_ROUNDS = 8
TOPOLOGIES_PER_ROUND = 500
"""About as many topologies can be screened in the time of one MILP."""


@dataclass(frozen=True)
class Iteration:
    lower_bound: float
    upper_bound: float
    cut: CutKind
    opened: Schedule


@dataclass
class Proof:
    """`bound` is on the score of every schedule that has not been evaluated."""

    status: Status = Status.TIME_LIMIT
    bound: float = -inf
    iterations: list[Iteration] = field(default_factory=list)

    def log(self, candidates: Candidates, cut: CutKind, opened: Schedule) -> None:
        upper = candidates.score_to_beat
        self.iterations.append(Iteration(min(self.bound, upper), upper, cut, opened))


def prove(candidates: Candidates) -> Proof:
    """Evaluate every schedule that could beat the best.

    Thousands of topologies are sieved sooner than a MILP's weak bound closes. When many are cheap
    but inadequate, each costs a MILP of its own, so after as many rounds as screening them all
    would take, the proof is finished that way. It is also the only way without a valid big-M.
    """
    rules, proof, is_hour = candidates.rules, Proof(), candidates.engine.hours == 1
    deadline, count = monotonic() + rules.time_limit_s, topology_count(candidates)
    # With no cost to beat, a sieve strikes nothing out.
    needs_milp = rules.method == "benders" or candidates.misses_too_much
    if needs_milp or count <= MOST_FOR_THE_MILP or not can_sieve(candidates):
        grid, rounds = SwitchedGrid(candidates), max(FEWEST_ROUNDS, count // TOPOLOGIES_PER_ROUND)
        if not (grid.has_valid_bounds or is_hour):
            return Proof(Status.HEURISTIC)
        if grid.has_valid_bounds:
            is_limited = is_hour and not _is_papers(candidates)
            _cut_and_propose(candidates, grid, proof, rounds if is_limited else inf, deadline)
    if proof.status is not Status.OPTIMAL and is_hour and monotonic() < deadline:
        (_sieve if can_sieve(candidates) else _screen_all)(candidates, proof, deadline)
    return proof


def transport_bound(candidates: Candidates) -> Proof:
    """No topology costs less than a grid whose flows may take any path."""
    if not candidates.switchable(candidates.grids[0]):
        return Proof(Status.OPTIMAL, inf)
    solution = SwitchedGrid(candidates).transport_relaxation().program.solve_lp()
    bound = solution.objective if solution.found else -inf
    is_met = bound + HALF_CENT * candidates.rules.max_open >= candidates.cutoff
    return Proof(Status.OPTIMAL if is_met else Status.HEURISTIC, bound)


def _is_papers(candidates: Candidates) -> bool:
    return candidates.rules.method == "benders" and candidates.rules.benders_master == "paper"


def _cut_and_propose(
    candidates: Candidates, grid: SwitchedGrid, proof: Proof, rounds: float, deadline: float
) -> None:
    is_exact = candidates.rules.method == "exact"
    master = (
        Master(grid) if is_exact else BendersMaster(grid, strengthened=not _is_papers(candidates))
    )
    for schedule, candidate in candidates.seen.items():
        proof.log(candidates, master.learn(schedule, candidate), schedule)
    while rounds > 0 and (time_left := deadline - monotonic()) > 0:
        rounds, cutoff = rounds - 1, candidates.cutoff
        solution, schedule = master.propose(
            max(candidates.rules.gap, candidates.gap), cutoff, time_left
        )
        proof.bound = max(proof.bound, min(solution.bound, cutoff))
        cut = CutKind.NONE
        if solution.objective < cutoff:
            cut = master.learn(schedule, candidates.evaluate(schedule))
        timed_out = solution.status is Status.TIME_LIMIT
        # The master's optimum may be the new best, but for the solver's tolerances.
        met = proof.bound >= candidates.cutoff - 1e-6
        if met or (cut is CutKind.NONE and not timed_out):
            proof.status = Status.OPTIMAL
        proof.log(candidates, cut, schedule)
        if proof.status is Status.OPTIMAL or timed_out:
            return


def _sieve(candidates: Candidates, proof: Proof, deadline: float) -> None:
    sieve = Sieve(candidates)
    proof.bound = max(proof.bound, candidates.engine.cost_without_limits(candidates.problem))
    if not proof.iterations:
        for schedule, candidate in candidates.seen.items():
            proof.log(candidates, CutKind.of(candidate), schedule)
    while sieve.bound < candidates.cutoff and monotonic() < deadline:
        if cleared := sieve.try_next():
            proof.bound = max(proof.bound, sieve.bound)
            proof.log(candidates, CutKind.of(candidates.seen[cleared]), cleared)
    proof.bound = max(proof.bound, sieve.bound)
    if proof.bound >= candidates.cutoff:
        proof.status = Status.OPTIMAL
    proof.log(candidates, CutKind.ENUMERATION, ())


def _screen_all(candidates: Candidates, proof: Proof, deadline: float) -> None:
    for topology in candidates.every_topology(candidates.grids[0]):
        if monotonic() > deadline:
            return
        if candidates.keeps_holds((topology.opened,)) and _may_win(candidates, topology):
            candidates.evaluate((topology.opened,))
    proof.status, proof.bound = Status.OPTIMAL, inf
    proof.log(candidates, CutKind.ENUMERATION, ())


def _may_win(candidates: Candidates, topology: Topology) -> bool:
    cutoff = candidates.score_to_beat - candidates.charge((topology.opened,))
    ways = [(1, -1) if pfc.is_dispatchable else (0,) for pfc in candidates.engine.system.case.pfcs]
    relax = partial(candidates.engine.relax, candidates.problem, [topology], cutoff=cutoff)
    return cutoff == inf or any(
        relax(np.array([directions], dtype=int)).solution.objective < cutoff
        for directions in product(*ways)
    )
