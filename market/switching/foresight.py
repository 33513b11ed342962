"""An operation must last for its hold time, so it is judged on the forecast of those hours too."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from market.cents import HALF_CENT
from market.clearing.hourly import Plan
from market.problem import Conditions, HourAhead, Instructions, Offers, Problem, State
from market.switching.candidates import Candidate, Candidates
from market.system import System

MOST_RIVALS = 4


def hours_ahead(
    system: System, plan: Plan, forecast: Conditions, offers: Offers, hour: int, hold_hours: int
) -> tuple[HourAhead, ...]:
    """The rest of a hold that begins in an `hour` of the plan, with units and stores as planned.

    Beyond the plan, the same hour of its last day stands in, on the lines of its last hour.
    """
    last, is_free = len(forecast) - 1, ~system.fleet.has_commitment
    unknown = np.zeros_like(is_free)
    state = replace(State.initial(system.case), is_known=unknown, on=unknown)

    def expected(t: int, lines_of: int) -> Problem:
        on, stores_mw = plan.on[t : t + 1], (plan.discharge_mw - plan.charge_mw)[t : t + 1]
        conditions = replace(
            forecast[t : t + 1],
            demand_mw=forecast.demand_mw[t] - system.generation_mw(np.zeros(on.shape), stores_mw),
            line_available=forecast.line_available[None, lines_of],
        )
        idle = np.zeros_like(stores_mw)
        asked = Instructions(on & ~is_free, on | is_free, charge_mw=idle, discharge_mw=idle)
        return Problem(conditions, offers, state, asked)

    later = range(hour + 1, hour + hold_hours)
    stand_ins = Counter((min(t, last - (last - t) % 24), min(t, last)) for t in later)
    return tuple(HourAhead(expected(*at), hours) for at, hours in stand_ins.items() if at[0] >= 0)


def best_over_its_hold(candidates: Candidates) -> Candidate:
    """Of the last hour's topology and those that beat it now, the cheapest over the hold."""
    best, kept = candidates.best, candidates.seen.get(candidates.unchanged)
    equals = [
        own
        for own in candidates.seen.values()
        if own
        and own.hours_missed == best.hours_missed
        and own.shortfall <= best.shortfall + HALF_CENT
    ]
    equals.sort(key=lambda own: own.score)
    place = next((n for n, own in enumerate(equals) if own is kept), len(equals))
    rivals = equals[: min(place, MOST_RIVALS)] + equals[place : place + 1]
    if len(rivals) == 1:
        return best
    later = sum(
        ahead.hours * np.array(_costs(candidates, ahead.problem, rivals))
        for ahead in candidates.problem.ahead
    )
    return rivals[int(np.argmin(later + np.array([own.score for own in rivals])))]


def _costs(candidates: Candidates, problem: Problem, rivals: Sequence[Candidate]) -> list[float]:
    """Each may keep its topology, or close all but the lines that it has just opened."""
    engine = candidates.engine
    static = engine.static(problem)[0]

    @cache
    def cost(opened: frozenset[int]) -> float:
        topology = static
        for line in sorted(k for k in opened if static.closed[k]):
            if line not in candidates.openable(topology):
                return cost(frozenset())
            topology = topology.opening(line)
        return engine.relax(problem, [topology]).solution.objective

    free = candidates.previous - candidates.holds.open[0]
    return [min(cost(k), cost(k - free)) for own in rivals for k in own.clearing.opened]
