"""Copies of the grid after an outage, each with a dispatch of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isfinite
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.switching.big_m import OpenAngles, angle_flow_bounds
from market.switching.judge import SwitchingRules
from market.zonal.domain import Domain, Outage


@dataclass(frozen=True)
class Copy:
    """The grid after an outage: with the lines `opened`, or with bounds by which to choose them."""

    outage: Outage
    opened: frozenset[int] = frozenset()
    most_flow_mw: dict[int, float] = field(default_factory=dict)
    big_m_mw: dict[int, float] = field(default_factory=dict)


def switchable_copy(domain: Domain, outage: Outage, rules: SwitchingRules) -> Copy | None:
    """A copy with a topology of its own to choose. None if no big-M can be proved.

    It needs no rule against islands: a line that joins two balanced islands carries nothing, so
    closing it again is as good.
    """
    network, intact = domain.system.network, domain.intact
    supply_mw = np.maximum(domain.most_mw - domain.demand_mw, 0).sum()
    supply_mw += sum(max(link.max_mw, -link.min_mw) for link in network.case.links)
    most_mw, _ = angle_flow_bounds(domain.system, supply_mw, domain.overload_mw.max(initial=0), 0)
    if not np.isfinite(most_mw[intact.closed]).all():
        return None
    topology = intact if outage.line is None else intact.opening(outage.line)
    lines = {k for k in topology.openable(False) if rules.lines is None or k in rules.lines}
    angles = OpenAngles(network, topology.closed, most_mw)
    big_m_mw = {
        k: abs(network.susceptance[k]) * angles.widest_rad(k, lines, rules.max_open)
        + abs(network.shift_mw[k])
        for k in sorted(lines)
    }
    return Copy(outage, frozenset(), dict(enumerate(most_mw.tolist())), big_m_mw)


def add_copies(m: Any, domain: Domain, copies: Sequence[Copy], budget: int) -> None:
    """`insecurity` is at least each copy's distance from `net_position`."""
    network, every = domain.system.network, range(len(copies))
    m.insecurity = pyo.Var(bounds=(0, None))
    m.copy_generation = pyo.Var(every, range(network.bus_count))
    m.copy_angle = pyo.Var(every, range(network.bus_count))
    m.copy_flow = pyo.Var(every, range(network.line_count), bounds=(0, 0))
    m.copy_unbound = pyo.Var(every, range(network.line_count), bounds=(0, 0))
    m.copy_link = pyo.Var(every, range(len(network.case.links)))
    m.copy_missed = pyo.Var(every, range(len(domain.zones)), (-1, 1), bounds=(0, None))
    switches = [(i, k) for i, copy in enumerate(copies) for k in copy.big_m_mw]
    m.copy_is_open = pyo.Var(switches, domain=pyo.Binary)
    m.copies = pyo.ConstraintList()
    for i, copy in enumerate(copies):
        _add_grid(m, domain, i, copy)
        _add_distance(m, domain, i)
        if copy.big_m_mw:
            m.copies.add(sum(m.copy_is_open[i, k] for k in copy.big_m_mw) <= budget)


def _add_grid(m: Any, domain: Domain, i: int, copy: Copy) -> None:
    network = domain.system.network
    leaving: list[Any] = [0] * network.bus_count
    for k in np.flatnonzero(domain.intact.closed).tolist():
        if k != copy.outage.line and k not in copy.opened:
            leaving[network.from_bus[k]] += m.copy_flow[i, k]
            leaving[network.to_bus[k]] -= m.copy_flow[i, k]
            _add_line(m, domain, i, k, copy)
    for k, link in enumerate(network.case.links):
        m.copy_link[i, k].bounds = (link.min_mw, link.max_mw)
        leaving[network.bus_at[link.from_bus]] += m.copy_link[i, k]
        leaving[network.bus_at[link.to_bus]] -= m.copy_link[i, k]
    least, most = domain.range_after(copy.outage)
    for bus, total in enumerate(leaving):
        m.copy_generation[i, bus].bounds = (least[bus], most[bus])
        m.copies.add(m.copy_generation[i, bus] - total == domain.demand_mw[bus])
    for bus in np.unique(domain.intact.island, return_index=True)[1].tolist():
        m.copy_angle[i, bus].bounds = (0, 0)


def _add_line(m: Any, domain: Domain, i: int, k: int, copy: Copy) -> None:
    """`copy_unbound` is the flow that the angles would drive through a line that is open."""
    network, flow, unbound = domain.system.network, m.copy_flow[i, k], m.copy_unbound[i, k]
    across = m.copy_angle[i, network.from_bus[k]] - m.copy_angle[i, network.to_bus[k]]
    driven = network.susceptance[k] / network.case.base_mva * across + network.shift_mw[k]
    m.copies.add(flow + unbound == driven)
    rating_mw = domain.rating_mw[k]
    flow.bounds = (-rating_mw, rating_mw) if isfinite(rating_mw) else (None, None)
    if k in copy.big_m_mw:
        unbound.bounds, is_open = (None, None), m.copy_is_open[i, k]
        for side in (-1, 1):
            m.copies.add(side * unbound <= copy.big_m_mw[k] * is_open)
            m.copies.add(side * flow <= copy.most_flow_mw[k] * (1 - is_open))


def _add_distance(m: Any, domain: Domain, i: int) -> None:
    """η ≥ ‖pⁱ − p‖₁."""
    zones, demand_mw = domain.zones, domain.zones.total(domain.demand_mw)
    for z in range(len(zones)):
        buses = np.flatnonzero(zones.of_bus == z).tolist()
        position = sum(m.copy_generation[i, bus] for bus in buses) - demand_mw[z]
        missed = m.copy_missed[i, z, 1] - m.copy_missed[i, z, -1]
        m.copies.add(position - m.net_position[0, z] == missed)
    distance = sum(m.copy_missed[i, z, side] for z in range(len(zones)) for side in (-1, 1))
    m.copies.add(distance <= m.insecurity)
