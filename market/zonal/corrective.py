"""Day-ahead coupling under a corrective N-1 rule, after Lété and Papavasiliou (2019).

After any one outage, some dispatch, on a topology of its own, must still give the net positions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from time import monotonic
from typing import Any

from market.cents import HALF_CENT
from market.clearing.result import Clearing
from market.errors import SolverError
from market.problem import Problem, Rules
from market.solver import Program
from market.switching.choose import Choice
from market.switching.judge import SwitchingRules
from market.zonal.adversary import ACCEPTED_MW, Adversary, Attack
from market.zonal.copies import Copy, add_copies, switchable_copy
from market.zonal.day_ahead import FlowBased
from market.zonal.domain import Domain
from market.zonal.stage import switch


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
    schedule: Clearing
    insecurity_mw: float = 0.0
    rounds: tuple[Round, ...] = ()


class SecuredMarket(FlowBased):
    """The master of the column-and-constraint generation. `insecurity` is the paper's η."""

    def __init__(
        self, domain: Domain, rules: Rules, copies: Sequence[Copy], budget: int, price: float
    ) -> None:
        super().__init__(domain.real, domain.zones, rules, hours=1)
        self._domain, self._copies, self._budget, self._price = domain, copies, budget, price
        self.recompile()

    def insecurity_mw(self, clearing: Clearing) -> float:
        return float(clearing.columns[self.program.columns_of("insecurity")[0]])

    def adjust(self, program: Program) -> None:
        super().adjust(program)
        program.cost[program.columns_of("insecurity")] = self._price

    def extend(self, m: Any) -> None:
        self.zones.add_net_positions(m)
        add_copies(m, self._domain, self._copies, self._budget)


class CorrectiveCoupling:
    """Keeps its best solution, so a call with switching never ends worse than one before it."""

    def __init__(
        self, adversary: Adversary, problem: Problem, rules: Rules, gap: float, price: float
    ) -> None:
        self._adversary, self._problem, self._rules = adversary, problem, rules
        self._gap, self._price = gap, price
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
        choice, status = self._best.choice, "optimal"
        if not self._has_converged(switching):
            status = "time_limit" if is_exact or monotonic() > self._deadline else "heuristic"
        bound = None if self._lower == -inf else min(self._lower, choice.cost)
        choice = replace(choice, status=status, bound=bound)
        return replace(self._best, choice=choice, rounds=tuple(self._rounds))

    def _generate(self, switching: SwitchingRules) -> None:
        domain, copies = self._adversary.domain, list[Copy]()
        master = self._best.choice if self._best else None
        while self._best is None or monotonic() < self._deadline:
            market = self._market(switching, copies)
            try:
                master = self._solve(market, switching, master, is_first=not copies)
            except SolverError:
                if self._best is None or monotonic() < self._deadline:
                    raise
                return
            attack = self._attack(market, master, switching, copies)
            if attack.outage is None or attack.recourse is None or self._has_converged(switching):
                return
            copy = None
            if switching.max_open and switching.method != "search":
                copy = switchable_copy(domain, attack.outage, switching)
            copies.append(copy or Copy(attack.outage, attack.recourse.opened))

    def _market(self, switching: SwitchingRules, copies: list[Copy]) -> SecuredMarket:
        rules = self._rules
        if any(copy.big_m_mw for copy in copies):
            limit_s = max(self._deadline - monotonic(), 0.0)
            rules = replace(rules, solver=replace(rules.solver, time_limit_s=limit_s))
        domain = self._adversary.domain
        market = SecuredMarket(domain, rules, tuple(copies), switching.max_open, self._price)
        market.pose(self._problem)
        return market

    def _solve(
        self, market: SecuredMarket, switching: SwitchingRules, last: Choice | None, is_first: bool
    ) -> Choice:
        """Only the first master searches for the intact grid's topology. Others start from it."""
        limited = replace(switching, time_limit_s=self._deadline - monotonic())
        hints = [last.clearing.opened] if last else []
        return switch(market, limited, self._gap, hints, searching=is_first, bounding=is_first)

    def _attack(
        self, market: SecuredMarket, master: Choice, switching: SwitchingRules, copies: list[Copy]
    ) -> Attack:
        schedule, insecurity_mw = (
            market.schedule(master.clearing),
            market.insecurity_mw(master.clearing),
        )
        attack = self._adversary.attack(
            market.zones.net_positions(schedule)[0],
            switching,
            self._deadline,
            {copy.outage for copy in copies},
            insecurity_mw,
        )
        worst_mw = attack.upper_mw if attack.outage else insecurity_mw
        cost = master.cost + self._price * (worst_mw - insecurity_mw)
        if self._best is None or cost < self._best.choice.cost:
            shown_mw = worst_mw if worst_mw > ACCEPTED_MW else 0.0
            self._best = DayAhead(replace(master, cost=cost), schedule, shown_mw)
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
