"""Equal offers at one bus share their dispatch pro rata, as far as their limits allow."""

import numpy as np

from market.arrays import Floats, Ints
from market.grid.limits import TOLERANCE_MW
from market.problem import Problem
from market.solver import Program
from market.system import Fleet


def share_pro_rata(program: Program, fleet: Fleet, problem: Problem, x: Floats) -> Floats:
    """Another optimal solution: no bus's injection, reserve total or cost changes."""
    conditions, hours = problem.conditions, len(problem.conditions)
    blocks = program.columns_of("block_mw", hours, len(fleet.block_mw))
    reserves = program.columns_of("reserve_mw", hours, len(fleet.reserve_mw))
    running = conditions.unit_available.copy()
    running[:, fleet.committed] = x[program.columns_of("is_on", hours, len(fleet.committed))] > 0.5
    size = fleet.fill_blocks(conditions.unit_max_mw) * running[:, fleet.block_unit]

    for units in _equal_offers(fleet, problem.offers.block_price):
        own = np.array([fleet.blocks_of[g] for g in units])
        used, offered = x[blocks[:, own]].sum(axis=1), size[:, own].sum(axis=1)
        in_part = (used > TOLERANCE_MW) & (used < offered - TOLERANCE_MW)
        shared = in_part.any(axis=1) & (running[:, units].sum(axis=1) > 1)
        if not shared.any():
            continue
        fair = x.copy()
        for t, k in np.argwhere(in_part & shared[:, None]):
            _spread(program, fair, blocks[t, own[:, k]], size[t, own[:, k]])
        offers = np.flatnonzero(np.isin(fleet.reserve_unit, units))
        for product in np.unique(fleet.reserve_product[offers]):
            at = offers[fleet.reserve_product[offers] == product]
            for t in np.flatnonzero(shared):
                sizes = [size[t, fleet.blocks_of[g]].sum() for g in fleet.reserve_unit[at]]
                _spread(program, fair, reserves[t, at], np.array(sizes))
        x = _as_far_as_feasible(program, x, fair)
    return x


def _equal_offers(fleet: Fleet, block_price: Floats) -> list[list[int]]:
    groups: dict[tuple[float, ...], list[int]] = {}
    prices = block_price.tolist()
    for g, blocks in enumerate(fleet.blocks_of):
        if blocks:
            offer = (fleet.bus[g], fleet.reserve_price[g], *prices[blocks[0] : blocks[-1] + 1])
            groups.setdefault(offer, []).append(g)
    return [units for units in groups.values() if len(units) > 1]


def _spread(program: Program, x: Floats, columns: Ints, size: Floats) -> None:
    """Share the columns' total by size, each within its own bounds."""
    columns, size = columns[size > 0], size[size > 0]
    if len(columns) > 1:
        lower, upper = program.lower[columns], program.upper[columns]
        kinks = np.sort(np.concatenate([lower / size, upper / size]))
        totals = np.clip(kinks[:, None] * size, lower, upper).sum(axis=1)
        x[columns] = np.clip(np.interp(x[columns].sum(), totals, kinks) * size, lower, upper)


def _as_far_as_feasible(program: Program, x: Floats, goal: Floats) -> Floats:
    now = program.activity(x)
    move = program.activity(goal) - now
    room = np.where(move > 0, program.row_upper - now, now - program.row_lower)
    blocked = np.abs(move) > np.maximum(room, 0) + 1e-8
    step = (np.maximum(room[blocked], 0) / np.abs(move[blocked])).min(initial=1.0)
    moved: Floats = x + step * (goal - x)
    return moved
