"""Copies of the grid after an outage, each with a dispatch of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from market.model.balance import link_arrivals
from market.network.big_m import OpenAngles, angle_flow_bounds
from market.solver import Model, Variable
from market.stages.zonal.domain import Domain, Outage
from market.switching.candidates import SwitchingRules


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
    most_mw, _ = angle_flow_bounds(network, supply_mw, domain.overload_mw.max(initial=0), 0)
    if not np.isfinite(most_mw[intact.closed]).all():
        return None
    topology = intact if outage.line is None else intact.opening(outage.line)
    lines = {k for k in topology.openable(False) if rules.lines is None or k in rules.lines}
    angles = OpenAngles(network, topology.closed, most_mw)
    big_m_mw = {k: angles.big_m_mw(k, lines, rules.max_open) for k in sorted(lines)}
    return Copy(outage, frozenset(), dict(enumerate(most_mw.tolist())), big_m_mw)


class Copies:
    """`insecurity_mw` is at least each copy's distance from `net_position`."""

    def __init__(
        self, m: Model, net_position: Variable, domain: Domain, copies: Sequence[Copy], budget: int
    ) -> None:
        self._m, self._domain, network, count = m, domain, domain.system.network, len(copies)
        self.insecurity_mw = m.variable(1)
        self.generation_mw = m.free_variable(count, network.bus_count)
        self._angle = m.free_variable(count, network.bus_count)
        self.flow_mw = m.variable(count, network.line_count, upper=0)
        self.unbound_mw = m.variable(count, network.line_count, upper=0)
        """The flow that the angles would drive through a line that is open."""
        least, most = domain.system.link_range_mw
        self._link_mw = m.variable(count, len(least), lower=least, upper=most)
        self._missed_mw = m.variable(count, len(domain.zones), (-1, 1))
        switches = [(i, k) for i, copy in enumerate(copies) for k in copy.big_m_mw]
        self._is_open = m.variable(switches, binary=True)
        for i, copy in enumerate(copies):
            self._add_grid(i, copy)
            self._add_distance(i, net_position)
            if copy.big_m_mw:
                m.require(sum(self._is_open[i, k] for k in copy.big_m_mw) <= budget)

    def _add_grid(self, i: int, copy: Copy) -> None:
        domain, out = self._domain, {copy.outage.line, *copy.opened}
        lines = [k for k in np.flatnonzero(domain.intact.closed).tolist() if k not in out]
        for k in lines:
            self._add_line(i, k, copy)
        least, most = domain.range_after(copy.outage)
        outflows = domain.system.network.outflows({k: self.flow_mw[i, k] for k in lines})
        for bus, leaving in enumerate(outflows):
            self.generation_mw[i, bus].bounds = (least[bus], most[bus])
            arriving = link_arrivals(self._link_mw, domain.system, i, bus)
            self._m.require(
                self.generation_mw[i, bus] - leaving + arriving == domain.demand_mw[bus]
            )
        for bus in domain.intact.reference_buses:
            self._angle[i, bus].bounds = (0, 0)

    def _add_line(self, i: int, k: int, copy: Copy) -> None:
        network, flow, unbound = (
            self._domain.system.network,
            self.flow_mw[i, k],
            self.unbound_mw[i, k],
        )
        driven = network.ohms_law(k, *(self._angle[i, bus] for bus in network.ends[k]))
        self._m.require(flow + unbound == driven)
        flow.bounds = (-self._domain.rating_mw[k], self._domain.rating_mw[k])
        if k in copy.big_m_mw:
            unbound.bounds, is_open = (None, None), self._is_open[i, k]
            for side in (-1, 1):
                self._m.require(
                    side * unbound <= copy.big_m_mw[k] * is_open,
                    side * flow <= copy.most_flow_mw[k] * (1 - is_open),
                )

    def _add_distance(self, i: int, net_position: Variable) -> None:
        """η ≥ ‖pⁱ − p‖₁."""
        zones, missed = self._domain.zones, self._missed_mw
        for z, demand_mw in enumerate(zones.total(self._domain.demand_mw)):
            generation = sum(self.generation_mw[i, b] for b in np.flatnonzero(zones.of_bus == z))
            off = missed[i, z, 1] - missed[i, z, -1]
            self._m.require(generation - demand_mw - net_position[z] == off)
        distance = sum(missed[i, z, side] for z in range(len(zones)) for side in (-1, 1))
        self._m.require(distance <= self.insecurity_mw[0])
