"""The loop of `exact` and `benders`: propose, judge and cut, until the bounds meet."""

from dataclasses import dataclass, field
from itertools import product
from math import inf
from time import monotonic

import numpy as np

from market.grid.topology import Topology
from market.solver import Status
from market.switching.judge import Judge, Schedule
from market.switching.masters import BendersMaster, Master, kind_of_cut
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
    cut: str
    opened: Schedule


@dataclass
class Proof:
    """`bound` is on the score of every schedule that the judge has not seen."""

    is_complete: bool = False
    is_possible: bool = True
    bound: float = -inf
    iterations: list[Iteration] = field(default_factory=list)

    def log(self, judge: Judge, cut: str, opened: Schedule) -> None:
        upper = judge.score_to_beat
        self.iterations.append(Iteration(min(self.bound, upper), upper, cut, opened))


def prove(judge: Judge) -> Proof:
    """Show the judge every schedule that could beat its best.

    Thousands of topologies are sieved sooner than a MILP's weak bound closes. When many are cheap
    but inadequate, each costs a MILP of its own, so after as many rounds as screening them all
    would take, the proof is finished that way. It is also the only way without a valid big-M.
    """
    rules, proof, is_hour = judge.rules, Proof(), judge.engine.hours == 1
    deadline, count = monotonic() + rules.time_limit_s, topology_count(judge)
    if rules.method == "benders" or count <= MOST_FOR_THE_MILP or not can_sieve(judge):
        grid, rounds = SwitchedGrid(judge), max(FEWEST_ROUNDS, count // TOPOLOGIES_PER_ROUND)
        proof.is_possible = grid.has_valid_bounds or is_hour
        if grid.has_valid_bounds:
            is_limited = is_hour and not _is_papers(judge)
            _cut_and_propose(judge, grid, proof, rounds if is_limited else inf, deadline)
    if not proof.is_complete and is_hour and monotonic() < deadline:
        (_sieve if can_sieve(judge) else _screen_all)(judge, proof, deadline)
    return proof


def _is_papers(judge: Judge) -> bool:
    return judge.rules.method == "benders" and judge.rules.benders_master == "paper"


def _cut_and_propose(
    judge: Judge, grid: SwitchedGrid, proof: Proof, rounds: float, deadline: float
) -> None:
    is_exact = judge.rules.method == "exact"
    master = Master(grid) if is_exact else BendersMaster(grid, strengthened=not _is_papers(judge))
    for schedule, verdict in judge.verdicts.items():
        proof.log(judge, master.learn(schedule, verdict), schedule)
    while rounds > 0 and (time_left := deadline - monotonic()) > 0:
        rounds, cutoff = rounds - 1, judge.cutoff
        solution, schedule = master.propose(max(judge.rules.gap, judge.gap), cutoff, time_left)
        proof.bound = max(proof.bound, min(solution.bound, cutoff))
        cut = "none"
        if solution.objective < cutoff:
            cut = master.learn(schedule, judge.assess(schedule))
        timed_out = solution.status is Status.TIME_LIMIT
        # The master's optimum may be the judge's new best, but for the solver's tolerances.
        met = proof.bound >= judge.cutoff - 1e-6
        proof.is_complete = met or (cut == "none" and not timed_out)
        proof.log(judge, cut, schedule)
        if proof.is_complete or timed_out:
            return


def _sieve(judge: Judge, proof: Proof, deadline: float) -> None:
    sieve, proof.bound = Sieve(judge), max(proof.bound, judge.engine.cost_without_limits())
    if not proof.iterations:
        for schedule, verdict in judge.verdicts.items():
            proof.log(judge, kind_of_cut(verdict), schedule)
    while sieve.bound < judge.cutoff and monotonic() < deadline:
        if cleared := sieve.try_next():
            proof.bound = max(proof.bound, sieve.bound)
            proof.log(judge, kind_of_cut(judge.verdicts[cleared]), cleared)
    proof.bound = max(proof.bound, sieve.bound)
    proof.is_complete = proof.bound >= judge.cutoff
    proof.log(judge, "enumeration", ())


def _screen_all(judge: Judge, proof: Proof, deadline: float) -> None:
    for topology in judge.every_topology(judge.engine.static[0]):
        if monotonic() > deadline:
            return
        if _may_win(judge, topology):
            judge.assess((topology.opened,))
    proof.is_complete, proof.bound = True, inf
    proof.log(judge, "enumeration", ())


def _may_win(judge: Judge, topology: Topology) -> bool:
    cutoff = judge.score_to_beat - judge.charge((topology.opened,))
    ways = [(1, -1) if pfc.is_dispatchable else (0,) for pfc in judge.engine.system.case.pfcs]
    return cutoff == inf or any(
        judge.engine.relax([topology], np.array([directions], dtype=int), cutoff).objective < cutoff
        for directions in product(*ways)
    )
