"""Which lines look worth opening, judged from one solution without solving again."""

from collections.abc import Iterable

import numpy as np

from market.arrays import Floats, Ints
from market.clearing.result import Clearing
from market.grid.limits import TOLERANCE_MW, GridLimits
from market.grid.topology import SINGULAR, Topology
from market.solver import Solution


def likely_savings(grid: GridLimits, solution: Solution) -> tuple[Floats, Floats]:
    """For each line: the value of the relief that opening it brings, and that less the harm.

    Relief is shadow price × the fall in flow on each binding limit. Harm is the overload that the
    same dispatch would then cause elsewhere, at the mean shadow price.
    """
    topology, flow = grid.topologies[0], grid.flows(0, solution.x)
    shadow_price = np.maximum(-solution.duals[grid.rows], 0)
    binds = shadow_price > 1e-7
    if not binds.any():
        return np.zeros(len(flow)), np.zeros(len(flow))
    _, line, state, side = np.array(grid.limits).T
    loading = side[:, None] * _flow_changes(topology, flow, line, state)
    relief = -shadow_price @ loading

    room = (grid.program.row_upper - grid.program.activity(solution.x))[grid.rows]
    harm_mw = np.maximum(loading - room[:, None], 0)[~binds & (state >= 0)].sum(axis=0)
    rating = grid.network.rating_mw
    loose = np.abs(flow) < rating - TOLERANCE_MW
    after = topology.contingency_factors[loose] * flow[topology.contingencies]
    after += flow[loose, None]
    above = np.abs(after, out=after) - rating[loose, None]
    harm_mw[topology.contingencies] += above.sum(axis=0, where=above > 0)
    return relief, relief - shadow_price[binds].mean() * harm_mw


def influence(static: Topology, clearings: Iterable[Clearing]) -> Floats:
    """For each line: the worth of what a transfer between its ends does to the binding limits."""
    network, worth = static.network, np.zeros(static.network.line_count)
    for clearing in clearings:
        for limit in clearing.congestion.values():
            across = limit.factors[network.from_bus] - limit.factors[network.to_bus]
            worth += limit.shadow_price * np.abs(across)
    return worth / np.maximum(np.abs(1 - static.own_share), SINGULAR)


def _flow_changes(topology: Topology, flow: Floats, line: Ints, state: Ints) -> Floats:
    """On each limit's line in that limit's state (rows), when any one line opens (columns)."""
    network, rows, lost = topology.network, np.arange(len(line)), np.maximum(state, 0)

    def onto(lines: Ints) -> Floats:
        factors = topology.angle_factors[lines]
        return factors[:, network.from_bus] - factors[:, network.to_bus]

    is_lost = (state >= 0) & topology.is_contingency[lost]
    spread = np.zeros((len(line), len(flow)))
    columns = np.searchsorted(topology.contingencies, lost[is_lost])
    spread[is_lost] = topology.contingency_factors[:, columns].T
    flows = flow + spread * flow[lost, None]
    moved = onto(line) + spread[rows, line, None] * onto(lost)
    elsewhere = 1 - topology.own_share - spread * onto(lost)
    change: Floats = moved * flows / np.where(np.abs(elsewhere) > SINGULAR, elsewhere, np.inf)
    change[rows, line] = -flows[rows, line]
    return change
