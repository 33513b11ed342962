"""Hours that nothing links are cleared one by one, which is the same problem and far less work.

Most large public grids are of this kind: they state no start costs, minimum times or ramps.
"""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from market.clearing.result import Clearing
from market.problem import Instructions, Problem, State
from market.system import System


def is_solved_by_hour(system: System) -> bool:
    """Whether the grid is large, and no decision for one hour bears on another."""
    is_linked = system.fleet.is_linked.any() or system.case.storage or system.case.devices
    return system.network.is_large and not is_linked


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
