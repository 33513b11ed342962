"""Hours that nothing links are cleared one by one, which is the same problem and far less work.

Most large public grids are of this kind: they state no start costs, minimum times or ramps.
"""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from market.arrays import Floats, Ints
from market.clearing.commit import EXACT, commit_with_pfcs, improve
from market.clearing.engine import Engine
from market.clearing.hourly import advance
from market.clearing.result import Clearing
from market.model.scuc import Scuc
from market.network.topology import Topology
from market.problem import Instructions, Problem, Rules, State
from market.solver import Solution
from market.steps import step
from market.system import System

Commit = Callable[[Scuc, float, Floats | None], tuple[Ints, Solution]]

ROUGH = 3
"""By this factor an hour of a plan may at first miss the gap, which other hours may make up for."""


def is_solved_by_hour(system: System) -> bool:
    """Whether the grid is large, and no decision for one hour bears on another."""
    is_linked = system.fleet.is_linked.any() or system.case.storage or system.case.devices
    return system.network.is_large and not is_linked


def engine_for(system: System, rules: Rules, hours: int) -> Engine:
    return (HourByHour if hours > 1 and is_solved_by_hour(system) else Engine)(system, rules, hours)


class HourByHour(Engine):
    """Each hour has an equal share of the time limit."""

    def __init__(self, system: System, rules: Rules, hours: int) -> None:
        super().__init__(system, rules, hours)
        solver = replace(rules.solver, time_limit_s=rules.solver.time_limit_s / hours)
        self._hourly = Engine(system, replace(rules, solver=solver))

    def forget(self) -> None:
        super().forget()
        self._hourly.forget()

    def static(self, problem: Problem) -> list[Topology]:
        return [self.system.topology(k) for k in problem.conditions.line_available]

    def clear(
        self,
        problem: Problem,
        topologies: Sequence[Topology] = (),
        gap: float = EXACT,
        start: Floats | None = None,
    ) -> Clearing | None:
        """The gap is for the whole plan, so the worst hours are redone only if that is missed."""
        state, problems, hours = problem.state, list[Problem](), list[Clearing]()

        def cleared(t: int, commit: Commit, own_gap: float) -> Clearing | None:
            known = hours[t].columns if t < len(hours) else None
            with step(f"hour {t + 1} of {self.hours}"):
                return self._hourly.clear_by(
                    lambda scuc: commit(scuc, own_gap, known), problems[t], topologies[t : t + 1]
                )

        for t in range(self.hours):
            problems.append(hour_of(problem, t, state))
            if not (clearing := cleared(t, commit_with_pfcs, ROUGH * gap if gap > EXACT else gap)):
                return None
            state = advance(self.system, problems[t].start, clearing)
            hours.append(clearing)
        # A cheaper commitment takes seconds to find, and a higher bound minutes to prove.
        for commit in (improve, commit_with_pfcs) if gap > EXACT else (commit_with_pfcs,):
            for t in sorted(range(self.hours), key=lambda t: -hours[t].gap):
                if joined(hours).gap <= gap or hours[t].gap <= gap:
                    break
                hours[t] = cleared(t, commit, gap) or hours[t]
        return joined(hours)

    def relaxed_lmp(self, problem: Problem) -> Floats:
        free = replace(problem.state, is_known=np.zeros_like(problem.state.is_known))
        hours = (hour_of(problem, t, free if t else problem.state) for t in range(self.hours))
        return np.vstack([self._hourly.relaxed_lmp(hour) for hour in hours])


def hour_of(problem: Problem, hour: int, state: State) -> Problem:
    def own(by_hour: Any) -> Any:
        return None if by_hour is None else by_hour[hour : hour + 1]

    asked, links = problem.instructions, problem.link_range_mw
    return replace(
        problem,
        conditions=own(problem.conditions),
        state=state,
        instructions=asked and Instructions(*map(own, vars(asked).values())),
        link_range_mw=None if links is None else links[:, hour : hour + 1],
        net_position_mw=own(problem.net_position_mw),
    )


def joined(hours: list[Clearing]) -> Clearing:
    """It has no `columns`, as no one program gave it."""
    by_hour = {
        field.name: np.concatenate([getattr(hour, field.name) for hour in hours])
        for field in fields(Clearing)
        if isinstance(getattr(hours[0], field.name), np.ndarray)
    }
    return replace(
        hours[0],
        **by_hour | {"columns": np.zeros(0)},  # type: ignore[arg-type]
        objective=sum(hour.objective for hour in hours),
        bound=sum(hour.bound for hour in hours),
        penalty=sum(hour.penalty for hour in hours),
        hit_time_limit=any(hour.hit_time_limit for hour in hours),
        has_rule_prices=all(hour.has_rule_prices for hour in hours),
        opened=tuple(hour.opened[0] for hour in hours),
        congestion={
            limit._replace(hour=t): congestion
            for t, hour in enumerate(hours)
            for limit, congestion in hour.congestion.items()
        },
    )
