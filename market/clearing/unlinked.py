"""Hours that nothing links are cleared one by one, which is the same problem and far less work.

Most large public grids are of this kind: they state no start costs, minimum times or ramps.
"""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from market.clearing.result import Clearing
from market.problem import LONG_AGO, Instructions, Problem, State
from market.system import System


def links_hours(system: System) -> bool:
    """Whether what is decided for one hour can bear on the cost or the choices of another."""
    fleet, case = system.fleet, system.case
    is_bound = (
        (np.maximum(fleet.min_up, fleet.min_down) > 1)
        | (np.minimum(fleet.ramp_up_mw, fleet.ramp_down_mw) < fleet.span_mw)
        | (np.minimum(fleet.first_hour_mw, fleet.last_hour_mw) < fleet.max_mw)
        | (fleet.start_cost(LONG_AGO) + fleet.shutdown_cost > 0)
    )
    return bool(is_bound[fleet.committed].any() or case.storage or case.devices)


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
