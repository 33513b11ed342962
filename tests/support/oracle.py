"""Brute force, sharing no code with the product: one angle-based LP for each topology."""

from itertools import combinations
from math import inf, radians
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components


class Optimum(NamedTuple):
    cost: float
    lmp: np.ndarray
    rent: float
    opened: frozenset = frozenset()


def islands(case, closed):
    at = {bus.id: i for i, bus in enumerate(case.buses)}
    joined = np.zeros((len(at), len(at)))
    for k in closed:
        joined[at[case.lines[k].from_bus], at[case.lines[k].to_bus]] = 1
    return connected_components(joined, directed=False)[0]


def survivable(case, closed):
    return {k for k in closed if islands(case, closed - {k}) == islands(case, closed)}


def dispatch(case, closed, n_minus_1, opened=frozenset(), open_angle_deg=None):
    """For units of one block and no minimum. None if the limits cannot be met."""
    at, units = {bus.id: i for i, bus in enumerate(case.buses)}, len(case.units)
    states = [None, *(sorted(survivable(case, closed)) if n_minus_1 else ())]
    width = units + len(states) * len(at)
    load = np.array([bus.load_mw for bus in case.buses])
    balances, sides, rows, limits = [], [], [], []

    def between(row, low, high):
        for sign, limit in ((1, high), (-1, -low)):
            if limit < inf:
                rows.append(sign * row)
                limits.append(limit)

    for s, lost in enumerate(states):
        balance, side = np.zeros((len(at), width)), load.copy()
        balance[[at[unit.bus] for unit in case.units], range(units)] = 1
        for k, line in enumerate(case.lines):
            a, b, across = at[line.from_bus], at[line.to_bus], np.zeros(width)
            across[units + s * len(at) + a], across[units + s * len(at) + b] = 1, -1
            if k in opened and lost is None and open_angle_deg:
                between(across, -radians(open_angle_deg), radians(open_angle_deg))
            if k not in closed or k == lost:
                continue
            susceptance = case.base_mva / (line.reactance_pu * line.tap)
            flow, fixed = susceptance * across, -susceptance * radians(line.shift_deg)
            balance[a], balance[b] = balance[a] - flow, balance[b] + flow
            side[a], side[b] = side[a] + fixed, side[b] - fixed
            rating = line.rating_mw if lost is None else line.emergency_rating_mw or line.rating_mw
            between(flow, -rating - fixed, rating - fixed)
            if lost is None:
                between(across, radians(line.min_angle_deg), radians(line.max_angle_deg))
        balances.append(balance)
        sides.append(side)
    cost = [unit.blocks[0].price_per_mwh for unit in case.units] + [0] * (width - units)
    bounds = [(0, unit.max_mw) for unit in case.units] + [(None, None)] * (width - units)
    found = linprog(
        cost, np.array(rows), limits, np.vstack(balances), np.concatenate(sides), bounds
    )
    if not found.success:
        return None
    lmp = found.eqlin.marginals.reshape(len(states), -1).sum(axis=0)
    earned = sum(lmp[at[unit.bus]] * mw for unit, mw in zip(case.units, found.x, strict=False))
    return Optimum(found.fun, lmp, lmp @ load - earned, frozenset(opened))


def every_topology(case, budget, n_minus_1, out=frozenset(), open_angle_deg=None):
    available = set(range(len(case.lines))) - set(out)
    for size in range(budget + 1):
        for opened in map(frozenset, combinations(sorted(available), size)):
            closed = available - opened
            if islands(case, closed) > islands(case, available):
                continue
            if n_minus_1 and survivable(case, closed) != survivable(case, available) - opened:
                continue
            if found := dispatch(case, closed, n_minus_1, opened, open_angle_deg):
                yield found


def target(case, rights, lmp):
    at = {bus.id: i for i, bus in enumerate(case.buses)}
    spreads = ((right, lmp[at[right.sink]] - lmp[at[right.source]]) for right in rights)
    return sum(r.mw * (max(spread, 0) if r.kind == "option" else spread) for r, spread in spreads)
