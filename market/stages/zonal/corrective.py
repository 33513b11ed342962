"""Day-ahead coupling under a corrective N-1 rule, after Lété and Papavasiliou (2019).

After any one outage, some dispatch, on a topology of its own, must still give the net positions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from time import monotonic
from typing import cast

from market.cents import HALF_CENT
from market.errors import SolverError
from market.model.scuc import Scuc
from market.problem import Problem, Rules
from market.solver import Program, Status
from market.stages.design import Request
from market.stages.zonal.adversary import ACCEPTED_MW, Adversary, Attack
from market.stages.zonal.copies import Copies, Copy, switchable_copy
from market.stages.zonal.coupling import FlowBased
from market.stages.zonal.domain import Domain
from market.switching.candidates import SwitchingRules
from market.switching.choose import Choice


@dataclass(frozen=True)
class Round:
    """Bounds on the day-ahead cost after a master and an attack. A heuristic may have no lower."""

    lower_bound: float | None
    upper_bound: float
    attack: Attack


@dataclass(frozen=True)
class DayAhead:
    """`choice.cost` has a penalty on `insecurity_mw`, the distance that the worst outage leaves."""

    choice: Choice
    insecurity_mw: float = 0.0
    rounds: tuple[Round, ...] = ()


class _Secured:
    """Makes a coupling the master of the column-and-constraint generation."""

    def __init__(self, scuc: Scuc, domain: Domain, copies: Sequence[Copy], budget: int) -> None:
        net_position, self._price = (
            domain.zones.add_net_positions(scuc),
            scuc.rules.deviation_per_mwh,
        )
        self.insecurity = Copies(scuc.model, net_position, domain, copies, budget).insecurity_mw.at
        """The paper's η."""

    def load(self, program: Program, problem: Problem) -> None:
        program.cost[self.insecurity] = self._price


class CorrectiveCoupling:
    """Keeps its best solution, so a call with switching never ends worse than one before it."""

    def __init__(self, adversary: Adversary, problem: Problem, rules: Rules, gap: float) -> None:
        self._adversary, self._problem, self._rules = adversary, problem, rules
        self._gap, self._price = gap, rules.deviation_per_mwh
        self._best: DayAhead | None = None

    def clear(self, switching: SwitchingRules) -> DayAhead:
        """A heuristic pass fixes each outage's topology as the adversary's recourse has it.

        That gives a good upper bound soon. The exact pass then lets the master choose them.
        """
        self._deadline = monotonic() + switching.time_limit_s
        self._lower, self._rounds = -inf, list[Round]()
        is_exact = not switching.max_open or switching.method != "search"
        if switching.max_open:
            self._generate(replace(switching, method="search"))
        if is_exact and not self._has_converged(switching):
            self._generate(switching)
        assert self._best, "the first round always ends"
        choice, status = self._best.choice, Status.OPTIMAL
        if not self._has_converged(switching):
            is_late = is_exact or monotonic() > self._deadline
            status = Status.TIME_LIMIT if is_late else Status.HEURISTIC
        bound = None if self._lower == -inf else min(self._lower, choice.cost)
        choice = replace(choice, status=status, bound=bound)
        return replace(self._best, choice=choice, rounds=tuple(self._rounds))

    def _generate(self, switching: SwitchingRules) -> None:
        domain, copies = self._adversary.domain, list[Copy]()
        master = self._best.choice if self._best else None
        while self._best is None or monotonic() < self._deadline:
            try:
                master, insecurity_mw = self._solve(switching, copies, master)
            except SolverError:
                if self._best is None or monotonic() < self._deadline:
                    raise
                return
            attack = self._attack(master, insecurity_mw, switching, copies)
            if attack.outage is None or attack.recourse is None or self._has_converged(switching):
                return
            copy = None
            if switching.max_open and switching.method != "search":
                copy = switchable_copy(domain, attack.outage, switching)
            copies.append(copy or Copy(attack.outage, attack.recourse.opened))

    def _solve(
        self, switching: SwitchingRules, copies: list[Copy], last: Choice | None
    ) -> tuple[Choice, float]:
        """The master's answer, and the distance that it accepts.

        Only the first master searches for the intact grid's topology. Others start from it.
        """
        rules, domain, left_s = self._rules, self._adversary.domain, self._deadline - monotonic()
        if any(copy.big_m_mw for copy in copies):
            rules = replace(rules, solver=replace(rules.solver, time_limit_s=max(left_s, 0.0)))
        extend = partial(_Secured, domain=domain, copies=copies, budget=switching.max_open)
        market, is_first = FlowBased(domain.real, rules, extend=extend), not copies
        own = replace(switching, time_limit_s=left_s, searches=is_first, bounds_search=is_first)
        hints = (last.clearing.opened,) if last else ()
        master = market.clear(Request(self._problem, own, gap=self._gap, hints=hints))
        secured = cast(_Secured, market.engine.extension)
        return master, float(master.clearing.columns[secured.insecurity[0]])

    def _attack(
        self, master: Choice, insecurity_mw: float, switching: SwitchingRules, copies: list[Copy]
    ) -> Attack:
        attack = self._adversary.attack(
            self._adversary.domain.zones.net_positions(master.clearing)[0],
            switching,
            self._deadline,
            {copy.outage for copy in copies},
            insecurity_mw,
        )
        worst_mw = attack.upper_mw if attack.outage else insecurity_mw
        cost = master.cost + self._price * (worst_mw - insecurity_mw)
        if self._best is None or cost < self._best.choice.cost:
            shown_mw = worst_mw if worst_mw > ACCEPTED_MW else 0.0
            self._best = DayAhead(replace(master, cost=cost), shown_mw)
        is_relaxation = not switching.max_open or all(copy.most_flow_mw for copy in copies)
        if is_relaxation and master.bound is not None:
            self._lower = max(self._lower, master.bound)
        upper = self._best.choice.cost
        self._rounds.append(
            Round(None if self._lower == -inf else min(self._lower, upper), upper, attack)
        )
        return attack

    def _has_converged(self, switching: SwitchingRules) -> bool:
        if self._best is None:
            return False
        cost = self._best.choice.cost
        allowed = max(self._gap, switching.gap) * abs(cost) + HALF_CENT * (1 + switching.max_open)
        return cost - self._lower <= allowed
