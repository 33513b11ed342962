"""`search` over several hours: topologies under a commitment, then a commitment on those."""

from collections.abc import Callable
from dataclasses import replace

from market.clearing.hourly import Plan, advance, follow_plan
from market.clearing.result import Clearing
from market.problem import Problem
from market.switching.candidates import Candidates, Schedule, SwitchingRules

MOST_ALTERNATIONS = 4

SearchHour = Callable[[Problem, SwitchingRules], Clearing]


def alternate(candidates: Candidates, rules: SwitchingRules, search_hour: SearchHour) -> None:
    for _ in range(MOST_ALTERNATIONS):
        schedule = _search_each_hour(candidates, rules, search_hour)
        if schedule in candidates.seen:
            return
        candidates.evaluate(schedule)


def _search_each_hour(
    candidates: Candidates, rules: SwitchingRules, search_hour: SearchHour
) -> Schedule:
    """An opening that turns out not to last for its hold is taken back, and barred."""
    system, problem = candidates.engine.system, candidates.problem
    plan = Plan.of(candidates.best.clearing, problem.conditions)
    listed = range(system.network.line_count) if rules.lines is None else rules.lines
    allowed, states = [frozenset(listed)] * len(candidates.grids), [problem.state]
    while (hour := len(states) - 1) < len(allowed):
        state = states[hour]
        instructions = follow_plan(system.fleet, plan, hour, state)
        now = Problem(problem.conditions[hour : hour + 1], problem.offers, state, instructions)
        clearing = search_hour(now, replace(rules, method="search", lines=allowed[hour]))
        regretted = [
            (hour - since, line)
            for line, since in enumerate(state.hours_since_operated.tolist())
            if since < min(rules.min_hold_hours, hour + 1)
            and line in state.opened
            and clearing.closed[0, line]
        ]
        if regretted:
            first, line = max(regretted)
            allowed[first:hour] = [lines - {line} for lines in allowed[first:hour]]
            del states[first + 1 :]
        else:
            states.append(advance(system, state, clearing))
    return tuple(state.opened for state in states[1:])
