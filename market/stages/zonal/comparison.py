"""One hour under Lété and Papavasiliou's five designs and ATC, on the same real-time rules."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from market.arrays import Floats
from market.cents import HALF_CENT
from market.clearing.commit import EXACT
from market.clearing.engine import Engine
from market.problem import Problem, Rules, Security
from market.solver import Status
from market.stages.design import Request
from market.stages.zonal.adversary import Adversary
from market.stages.zonal.atc import BoxFinder
from market.stages.zonal.corrective import CorrectiveCoupling, DayAhead
from market.stages.zonal.coupling import Atc, Box, FlowBased
from market.stages.zonal.domain import Domain, Outage
from market.stages.zonal.redispatch import KeptNetPositions, with_slow_units_fixed
from market.stages.zonal.zones import Zones
from market.switching.candidates import Schedule, SwitchingRules
from market.switching.choose import Choice, choose
from market.system import System

DESIGNS = (
    "nodal",
    "nodal_switching",
    "flow_based",
    "flow_based_reactive",
    "flow_based_proactive",
    "atc",
)


@dataclass(frozen=True)
class ComparisonRules:
    """`clearing` binds every final dispatch. Under N-1, `domain` is the rule on net positions."""

    clearing: Rules
    switching: SwitchingRules
    domain: Literal["corrective", "preventive"] = "corrective"
    gap: float = EXACT

    @property
    def is_corrective(self) -> bool:
        return self.clearing.security.n_minus_1 and self.domain == "corrective"


@dataclass(frozen=True)
class Result:
    """`real_time.cost` is the design's total: the final dispatch, with every penalty."""

    day_ahead: DayAhead
    real_time: Choice
    deviation_mw: Floats
    deviation_cost: float = 0.0

    @property
    def as_nodal(self) -> Choice:
        """The final dispatch as a solution of the nodal problem, which has no net positions."""
        return replace(self.real_time, cost=self.real_time.cost - self.deviation_cost)


@dataclass(frozen=True)
class Comparison:
    """`unsurvivable` are the outages that the corrective rule leaves out."""

    results: dict[str, Result]
    box: Box
    unsurvivable: frozenset[Outage]


def no_worse(choice: Choice, *rivals: Choice) -> Choice:
    """The cheapest solution, with the first one's proof unless that solution disproves it.

    A rival can be below the bound by leaning harder on slacks than the proof allowed.
    """
    best = min(choice, *rivals, key=lambda each: each.cost)
    cheapest = replace(choice, clearing=best.clearing, cost=best.cost)
    if choice.bound is None:
        return cheapest
    # A bound is on the score, which charges half a cent for each open line.
    leeway = HALF_CENT * (1 + sum(map(len, best.clearing.opened))) + EXACT * abs(best.cost)
    if best.cost < choice.bound - leeway:
        status = Status.weakest(choice.status, Status.HEURISTIC)
        return replace(cheapest, status=status, bound=None)
    return replace(cheapest, bound=min(choice.bound, best.cost))


class Designs:
    """For any number of hours that stand alone."""

    def __init__(self, system: System, rules: ComparisonRules) -> None:
        self.system, self.rules, self.zones = system, rules, Zones(system.case)
        clearing = rules.clearing
        self._market_rules = (
            replace(clearing, security=Security()) if rules.is_corrective else clearing
        )
        self._nodal = Engine(system, clearing)
        self._redispatch = Engine(system, clearing, extend=KeptNetPositions)

    def compare(
        self, problem: Problem, begins: Callable[[str], None] = lambda _: None
    ) -> Comparison:
        """Each solution is offered to every problem that it also solves.

        So what must cost no more does not, even where a heuristic or a time limit is at work.
        """
        static, gap = SwitchingRules(time_limit_s=np.inf), self.rules.gap
        switching = replace(self.rules.switching, bounds_search=True)
        self._nodal.forget()
        self._redispatch.forget()
        begins("nodal")
        switched = nodal = choose(self._nodal, problem, static, gap=gap)
        begins("nodal_switching")
        if switching.max_open:
            switched = choose(self._nodal, problem, switching, gap=gap)
        hints = [switched.clearing.opened]

        begins("flow_based")
        adversary = None
        if self.rules.is_corrective:
            adversary = Adversary(Domain(self.system, self._market_rules, True), problem)
        couple = self._flow_based(problem, adversary)
        reactive = proactive = flow_based = self._settle(problem, couple(static), static)
        begins("flow_based_reactive")
        if switching.max_open:
            reactive = self._settle(problem, flow_based.day_ahead, switching, hints, flow_based)
            hints.append(reactive.real_time.clearing.opened)
            begins("flow_based_proactive")
            proactive = self._proactive(problem, couple(switching), reactive, hints, switching)
        begins("atc")
        day_ahead, box = self._atc(problem, adversary)
        atc = self._settle(problem, day_ahead, static)

        nodal = no_worse(nodal, flow_based.as_nodal, atc.as_nodal)
        switched = no_worse(switched, nodal, reactive.as_nodal, proactive.as_nodal)
        in_one_stage = (
            Result(DayAhead(c), c, np.zeros(len(self.zones))) for c in (nodal, switched)
        )
        results = (*in_one_stage, flow_based, reactive, proactive, atc)
        left_out = frozenset(adversary.unsurvivable if adversary else ())
        return Comparison(dict(zip(DESIGNS, results, strict=True)), box, left_out)

    def _flow_based(
        self, problem: Problem, adversary: Adversary | None
    ) -> Callable[[SwitchingRules], DayAhead]:
        if adversary:
            return CorrectiveCoupling(adversary, problem, self._market_rules, self.rules.gap).clear
        market = FlowBased(self.system, self._market_rules)
        return lambda rules: DayAhead(market.clear(Request(problem, rules, gap=self.rules.gap)))

    def _proactive(
        self,
        problem: Problem,
        day_ahead: DayAhead,
        reactive: Result,
        hints: list[Schedule],
        rules: SwitchingRules,
    ) -> Result:
        """Where switching gains nothing a day ahead, the market's result is the one without it."""
        static = reactive.day_ahead
        if day_ahead.choice.cost < static.choice.cost - HALF_CENT:
            hints = [*hints, day_ahead.choice.clearing.opened]
            return self._settle(problem, day_ahead, rules, hints)
        bound = day_ahead.choice.bound
        bound = None if bound is None else min(bound, static.choice.cost)
        choice = replace(static.choice, status=day_ahead.choice.status, bound=bound)
        return replace(reactive, day_ahead=replace(static, choice=choice, rounds=day_ahead.rounds))

    def _atc(self, problem: Problem, adversary: Adversary | None) -> tuple[DayAhead, Box]:
        domain = Domain(self.system, self._market_rules, after_outage=False)
        box = BoxFinder(domain, adversary, self.rules.switching.time_limit_s)(problem, 0)
        market = Atc(self.system, self._market_rules, 1, lambda *_: box)
        choice = market.clear(Request(problem, gap=self.rules.gap))
        penalty = self.rules.clearing.deviation_per_mwh * box.excess_mw
        bound = choice.bound + penalty if box.is_checked and choice.bound is not None else None
        status = choice.status if box.is_checked else Status.HEURISTIC
        choice = replace(choice, cost=choice.cost + penalty, bound=bound, status=status)
        return DayAhead(choice, box.excess_mw), box

    def _settle(
        self,
        problem: Problem,
        day_ahead: DayAhead,
        switching: SwitchingRules,
        hints: Iterable[Schedule] = (),
        rival: Result | None = None,
    ) -> Result:
        """Redispatch a market's schedule. A `rival` is another redispatch of the same one."""
        schedule = day_ahead.choice.clearing
        held_mw = self.zones.net_positions(schedule)[0]
        problem = with_slow_units_fixed(self.system.fleet, problem, schedule.on)
        problem = replace(problem, net_position_mw=held_mw)
        choice = choose(self._redispatch, problem, switching, gap=self.rules.gap, hints=hints)
        if rival:
            choice = no_worse(choice, rival.real_time)
        deviation_mw = self.zones.deviations(choice.clearing, held_mw)[0]
        cost = self.rules.clearing.redispatch_deviation_per_mwh * float(np.abs(deviation_mw).sum())
        return Result(day_ahead, choice, deviation_mw, cost)
