"""A run on two cores: a scout on the second goes ahead, with the plans and the benchmark's hours.

Those hardly ever depend on switching or on money. The scout's answers go into the run's cache, and
are taken only for the very same question. So the tables are the same with it and without.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from typing import NamedTuple

from agents.iso.cache import DispatchCache, digest
from agents.iso.counterfactuals import Counterfactuals
from agents.iso.dispatcher import Dispatcher, Operation
from agents.iso.operator import as_bid
from agents.strategies import STRATEGIES
from market.case import Case
from market.clearing.unlinked import is_solved_by_hour
from market.problem import Conditions
from market.switching.choose import NO_SWITCHING
from market.system import System
from scenarios.setup import Setup
from scenarios.size import memory_bytes, plan_bytes
from sim.model import MarketModel
from sim.second_core import SecondCore, free_cores

MOST_RESTARTS_IN_A_ROW = 3
LEAST_BUS_HOURS = 3000
"""A smaller run is over before a second process has been of much use."""


def second_core_pays(setup: Setup) -> bool:
    if len(setup.case.buses) * setup.hours < LEAST_BUS_HOURS or free_cores() == 1:
        return False
    hours = 1 if is_solved_by_hour(System(setup.case)) else setup.scenario.market.plan_hours
    return 2 * plan_bytes(setup.case, hours) < memory_bytes() / 2


class _Hour(NamedTuple):
    """`mark` tells the benchmark's plan and state, before the hour was cleared."""

    mark: bytes
    answers: DispatchCache


class ScoutedModel(MarketModel):
    def __init__(self, setup: Setup, core: SecondCore) -> None:
        self._answers: DispatchCache = {}
        super().__init__(setup, _cache=self._answers)
        self._core, self._restarts = core, 0
        self._scouted: Iterator[_Hour] | None = None

    def step(self) -> None:
        if self._scouted is None:
            self._scouted = self._send_scout(is_planned=False)
        super().step()
        if self.is_between_days:
            self._answers.clear()

    def plan_if_due(self, now: Conditions) -> bool:
        mark = self._take_hour()
        if is_planned := super().plan_if_due(now):
            is_astray = mark is not None and mark != _mark(self.iso.dispatcher.operation)
            self._restarts = self._restarts + 1 if is_astray else 0
            if is_astray:
                self._scouted = self._send_scout(is_planned=True)
                self._take_hour()
        return is_planned

    def _take_hour(self) -> bytes | None:
        if self._scouted is None or (hour := next(self._scouted, None)) is None:
            return None
        self._answers.update(hour.answers)
        return hour.mark

    def _send_scout(self, is_planned: bool) -> Iterator[_Hour]:
        if not self._can_be_foreseen or self._restarts > MOST_RESTARTS_IN_A_ROW:
            return self._core.start(tuple)
        dispatcher = self.iso.dispatcher
        where = self.setup, dispatcher.system.case, self.hour, dispatcher.operation
        return self._core.start(partial(_scout, *where, is_planned))

    @property
    def _can_be_foreseen(self) -> bool:
        """Not if offers learn. Nor may the user's own code run twice, or take a second licence."""
        scenario, strategies = self.setup.scenario, set(self.roster()["strategy"])
        return (
            strategies - {""} <= STRATEGIES.keys() - {"roth_erev"}
            and scenario.switching.plan == "static"
            and scenario.solver.name in ("highs", "cbc")
        )


def _scout(
    setup: Setup, case: Case, first_hour: int, operation: Operation, is_planned: bool
) -> Iterator[_Hour]:
    """`case` has the PFCs' modules as they now are."""
    model, answers = MarketModel(setup), DispatchCache()
    iso, design = model.iso, model.iso.settlement.design
    rules = replace(iso.dispatcher.rules, design=design.in_the_hour, switching=NO_SWITCHING)
    iso.dispatcher = dispatcher = Dispatcher(System(case), rules, answers)
    dispatcher.operation = replace(operation, actual=operation.benchmark)
    counterfactuals = Counterfactuals(iso.settlement.system, design, rules.clearing, answers)
    sold = cache(lambda month: model.auction_grid(int((model.months == month).argmax())))
    for hour in range(first_hour, setup.hours):
        model.hour, now = hour, model.weather.actual(hour)
        if hour > first_hour or not is_planned:
            model.plan_if_due(now)
        mark = _mark(dispatcher.operation)
        cleared = dispatcher.clear(hour, as_bid(now, model.loads), None, not design.day_ahead)
        if not design.day_ahead:
            counterfactuals.steps(cleared, sold(model.months[hour]))
        yield _Hour(mark, answers)
        answers.clear()
        if hour % 24 == 23:
            dispatcher.forget()
            counterfactuals.forget()
    import_module("analysis.report.run")  # The charts come next.


def _mark(operation: Operation) -> bytes:
    return digest(operation.benchmark, operation.plans and operation.plans.benchmark)
