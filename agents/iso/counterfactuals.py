"""The benchmark's hour cleared again, on the auction's grid and without devices.

These clearings only explain the surplus. Nothing is dispatched or paid by them.
"""

from dataclasses import replace

import numpy as np

from agents.iso.cache import Desk, DispatchCache
from agents.iso.dispatcher import ClearedHour
from market.cents import HALF_CENT
from market.clearing.result import Clearing
from market.ftr.sft import SftGrid
from market.problem import Conditions, Problem, Rules
from market.settlement.surplus import Steps
from market.stages.design import Design, Request
from market.system import System


class Counterfactuals:
    def __init__(
        self, system: System, design: Design, rules: Rules, cache: DispatchCache | None
    ) -> None:
        # Devices reach a zonal market only in its redispatch, which settles no FTR.
        self._has_devices = bool(system.case.devices) and not design.is_zonal
        if self._has_devices:
            system = System(replace(system.case, pfcs=(), shifters=(), flowgates=()))
        stages = design.stages[: design.stages.index(design.ftr_stage) + 1]
        self._system, self._design = system, replace(design, stages=stages)
        # How tied offers share their output changes neither prices nor rent.
        self._desk = Desk(stages, system, replace(rules, shares_ties=False), 1, cache)

    def forget(self) -> None:
        self._desk.forget()

    def steps(self, cleared: ClearedHour, sold: SftGrid) -> Steps:
        """Nothing is cleared that the hour has cleared already."""
        problem, benchmark = cleared.benchmark.ftr_market.problem, cleared.benchmark.for_ftrs
        if self._has_devices:
            problem = _without_devices(problem)
        with_outages = self._if_idle(benchmark) or self._clear(problem, benchmark)
        as_sold = _on_grid(problem.conditions, sold)
        if _have_same_lines(as_sold, problem.conditions):
            on_auction_grid = with_outages
        else:
            repaired = cleared.repaired if sold.is_intact(self._system) else None
            on_auction_grid = (repaired and self._if_idle(repaired)) or self._clear(
                replace(problem, conditions=as_sold), benchmark
            )
        return Steps(on_auction_grid, with_outages, benchmark, cleared.actual.for_ftrs)

    def _if_idle(self, clearing: Clearing) -> Clearing | None:
        """One in which no device acts is also a clearing without them, and without PFC rights."""
        if not self._has_devices:
            return clearing
        if clearing.device_mw.any():
            return None
        return replace(clearing, pfc_direction=np.zeros_like(clearing.pfc_direction))

    def _clear(self, problem: Problem, benchmark: Clearing) -> Clearing:
        """The plan was made for another grid. Its penalty prices on this one would swamp the
        split, so the units are committed anew where the plan would need a slack.
        """
        clearing = self._solve(problem)
        if clearing.penalty > benchmark.penalty + HALF_CENT:
            return self._solve(_with_units_freed(problem))
        return clearing

    def _solve(self, problem: Problem) -> Clearing:
        request = Request(problem)
        return self._desk.ask(
            "counterfactual", request, lambda markets: self._design.clear(markets, request).for_ftrs
        )


def _on_grid(conditions: Conditions, grid: SftGrid) -> Conditions:
    share = np.ones_like(conditions.line_rating_share) * grid.rating_share
    return replace(conditions, line_available=grid.available[None], line_rating_share=share)


def _have_same_lines(first: Conditions, second: Conditions) -> bool:
    one, other = (own.line_available * own.line_rating_share for own in (first, second))
    return np.array_equal(one, other)


def _without_devices(problem: Problem) -> Problem:
    state, none = problem.state, np.zeros(0)
    return replace(
        problem,
        offers=replace(problem.offers, flowgate_price=none, step_price=none),
        state=replace(
            state,
            hours_above_rating=state.hours_above_rating[:0],
            shifter_step=state.shifter_step[:0],
            pfc_change=none,
        ),
    )


def _with_units_freed(problem: Problem) -> Problem:
    """As in an hour without a past, any unit may run at any output. Stores keep their plan."""
    state, asked = problem.state, problem.instructions
    free = np.ones_like(problem.conditions.unit_available)
    return replace(
        problem,
        state=replace(state, is_known=np.zeros_like(state.is_known)),
        instructions=asked
        and replace(
            asked, must_be_on=~free, may_be_on=free, min_mw=None, max_mw=None, cost_of_being_on=None
        ),
    )
