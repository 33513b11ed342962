"""A case's demand, unit ranges and requirements, hour by hour."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from market.arrays import Floats
from market.case import Case
from market.problem import Conditions
from scenarios.fuel_index import fuel_index_by_unit


def expected_conditions(
    case: Case, times: pd.DatetimeIndex, load_shape: Floats | None = None
) -> Conditions:
    """With nothing failed. `load_shape` multiplies the load of buses that have no profile."""
    hours = len(times)
    profiles = case.profiles.loc[times] if case.profiles is not None else pd.DataFrame(index=times)

    def series(names: Sequence[str | None], defaults: Sequence[float | Floats]) -> Floats:
        table = np.zeros((hours, len(names)))
        for i, (name, default) in enumerate(zip(names, defaults, strict=True)):
            table[:, i] = profiles[name].to_numpy() if name else default
        return table

    buses, units, reserves = case.buses, case.units, case.reserves
    shape = series(
        [bus.load_profile for bus in buses],
        [1.0 if load_shape is None else load_shape] * len(buses),
    )
    demand = shape * [bus.load_mw for bus in buses] + [bus.shunt_mw for bus in buses]
    max_mw = [unit.max_mw for unit in units]
    most = np.minimum(series([unit.max_profile for unit in units], max_mw), max_mw)
    least = np.minimum(
        series([unit.min_profile for unit in units], [unit.min_mw for unit in units]), most
    )
    reserve = series([r.profile for r in reserves], [0.0] * len(reserves))
    reserve += [r.requirement_mw for r in reserves]
    reserve += np.outer(np.maximum(demand.sum(axis=1), 0), [r.load_share for r in reserves])
    rating_share = np.ones((hours, len(case.lines)))
    for k, line in enumerate(case.lines):
        if line.rating_profile:
            rating_share[:, k] = np.minimum(profiles[line.rating_profile] / line.rating_mw, 1)
    return Conditions(
        demand_mw=demand,
        unit_min_mw=least,
        unit_max_mw=most,
        unit_lost_mw=np.zeros_like(most),
        unit_available=np.tile([unit.in_service for unit in units], (hours, 1)),
        line_available=np.tile(
            np.array([line.in_service for line in case.lines], bool), (hours, 1)
        ),
        line_rating_share=rating_share,
        reserve_mw=reserve,
        inflow_mw=series(
            [store.inflow_profile for store in case.storage], [0.0] * len(case.storage)
        ),
        fuel_index=fuel_index_by_unit(case, times),
    )


def with_all_units_on(case: Case) -> Case:
    """A snapshot as MATPOWER dispatches it: every unit in service runs, and nothing came before."""
    free = {"must_run": True, "initial_on": None}
    return replace(case, units=tuple(unit.model_copy(update=free) for unit in case.units))
