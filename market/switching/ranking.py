"""Which lines look worth opening, judged from one solution without solving again."""

from collections.abc import Iterable

import numpy as np

from market.arrays import Floats
from market.clearing.engine import Relaxation
from market.clearing.result import Clearing
from market.model.flows import LEAST_SHADOW_PRICE
from market.network.limits import LimitArrays, LimitKind
from market.network.openings import flow_changes, new_overloads
from market.network.topology import SINGULAR, Topology


def likely_savings(
    topology: Topology, flow: Floats, rating_mw: Floats, relaxed: Relaxation
) -> tuple[Floats, Floats]:
    """For each line: the value of the relief that opening it brings, and that less the harm.

    Relief is shadow price × the fall in flow on each binding limit. Harm is the overload that the
    same dispatch would then cause elsewhere, at the mean shadow price.
    """
    shadow_price = np.maximum(-relaxed.duals, 0)
    binds = shadow_price > LEAST_SHADOW_PRICE
    if not binds.any():
        return np.zeros(len(flow)), np.zeros(len(flow))
    limits = LimitArrays.of(relaxed.limits)
    loading = limits.side[:, None] * flow_changes(topology, flow, limits)
    relief = -shadow_price @ loading
    is_loose = ~binds & (limits.kind == LimitKind.CONTINGENCY)
    harm_mw = np.maximum(loading - relaxed.room_mw[:, None], 0)[is_loose].sum(axis=0)
    harm_mw += new_overloads(topology, flow, rating_mw)
    return relief, relief - shadow_price[binds].mean() * harm_mw


def influence(static: Topology, clearings: Iterable[Clearing]) -> Floats:
    """For each line: the worth of what a transfer between its ends does to the binding limits."""
    network, worth = static.network, np.zeros(static.network.line_count)
    for clearing in clearings:
        for limit in clearing.congestion.values():
            across = limit.factors[network.from_bus] - limit.factors[network.to_bus]
            worth += limit.shadow_price * np.abs(across)
    return worth / np.maximum(np.abs(1 - static.own_share), SINGULAR)
