"""The switching MILP: (10)–(15) of Hedman, Oren and O'Neill, with N-1 and devices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import isfinite
from typing import Any

import numpy as np

from market.arrays import Floats, Ints
from market.model.flows import FlowLimits
from market.network.limits import Limits
from market.network.topology import Topology
from market.solver import Model


@dataclass(frozen=True)
class Switchable:
    """By hour, the grid before switching, its limits and the lines that may open.

    `most_before_mw` and `most_after_mw` bound each line's angle flow, before and after an outage.
    `big_m_mw` gives, for an hour and a lost line, the same across each line while it is open.
    Without it, flows obey Kirchhoff's current law alone.
    """

    static: Sequence[Topology]
    limits: Sequence[Limits]
    lines: Sequence[Sequence[int]]
    budget: int
    were_open: frozenset[int] | None
    """In the hour before. None for a single hour in which every open line is an operation."""
    contingencies: Sequence[int]
    most_before_mw: Floats
    most_after_mw: Floats
    big_m_mw: Callable[[int, int | None], dict[int, float]] | None


class Switches:
    def __init__(self, m: Model, grid: Switchable) -> None:
        self._m, self._grid, lines = m, grid, range(len(grid.most_before_mw))
        may_open = [np.isin(lines, own) for own in grid.lines]
        self.is_open = is_open = m.variable(
            m.hours, lines, upper=1.0 * np.array(may_open), binary=True
        )
        self.is_operated = m.variable(m.hours, lines, upper=1)
        for t, own in enumerate(grid.lines):
            if own:
                m.require(sum(is_open[t, k] for k in own) <= grid.budget)
                m.require(*(is_open[t, a] + is_open[t, b] <= 1 for a, b in _cutting_pairs(grid, t)))
        if grid.were_open is not None:
            for (t, k), is_operated in self.is_operated.items():
                change = is_open[t, k] - (is_open[t - 1, k] if t else int(k in grid.were_open))
                if grid.static[t].closed[k]:
                    m.require(is_operated >= change, is_operated >= -change)

    def keep_holds(
        self,
        hours: int,
        held_open: Sequence[frozenset[int]],
        held_closed: Sequence[frozenset[int]],
        most_missed: int,
    ) -> None:
        """A line is operated once at most in any `hours`. The held lines are by hour."""
        m, is_open = self._m, self.is_open
        m.require(*(is_open[t, k] <= 0 for t, lines in enumerate(held_closed) for k in lines))
        if kept := [is_open[t, k] for t, lines in enumerate(held_open) for k in lines]:
            m.require(sum(kept) >= len(kept) - most_missed)
        for first in range(max(len(m.hours) - hours, 0) + 1 if len(m.hours) > 1 else 0):
            for k in sorted(set().union(*self._grid.lines, self._grid.were_open or ())):
                m.require(sum(self.is_operated[t, k] for t in m.hours[first : first + hours]) <= 1)

    def newly_open(self) -> Ints:
        """Columns that are 1 where a line is open, and has not been since before the first hour."""
        m, is_open = self._m, self.is_open
        is_new = m.variable(m.hours, len(self._grid.most_before_mw), upper=1)
        for t, own in enumerate(self._grid.lines):
            for k in own:
                if k in (self._grid.were_open or ()):
                    m.require(*(is_new[t, k] >= is_open[t, k] - is_open[s, k] for s in range(t)))
                else:
                    m.require(is_new[t, k] >= is_open[t, k])
        return is_new.at


def _cutting_pairs(grid: Switchable, t: int) -> list[tuple[int, int]]:
    """Pairs that cut the grid, or make a bridge. Larger sets are cut off when they turn up."""
    loops = grid.static[t].loops
    bad = {0, *loops.values()} if grid.limits[t].security.n_minus_1 else {0}
    pairs = combinations(grid.lines[t], 2) if grid.budget > 1 else ()
    return [(a, b) for a, b in pairs if loops[a] ^ loops[b] in bad]


class SwitchedFlows:
    """For each hour, a copy of the grid as it stands, and one for each contingency."""

    def __init__(self, m: Model, grid: Switchable, switches: Switches, flows: FlowLimits) -> None:
        self._m, self._grid, self._is_open, self._flows = m, grid, switches.is_open, flows
        self._network, states = flows.network, [None, *grid.contingencies]
        self._angle = m.free_variable(m.hours, states, flows.network.bus_count)
        self._angle_flow = m.free_variable(m.hours, states, flows.network.line_count)
        for t, static in enumerate(grid.static):
            for lost in states:
                if lost is None or static.is_contingency[lost]:
                    self._add_copy(t, lost)
            self._add_devices(t)

    def _add_copy(self, t: int, lost: int | None) -> None:
        network, static, whole_flows = self._network, self._grid.static[t], {}
        for k in np.flatnonzero(static.closed).tolist():
            if k != lost:
                flow = self._angle_flow[t, lost, k] + self._by_devices(t, network.push[k])
                whole_flows[k] = flow
                self._add_ohms_law(t, lost, k)
                self._add_limits(t, lost, k, flow)
        for bus, leaving in enumerate(network.outflows(whole_flows)):
            self._m.require(self._flows.injection_mw[t, bus] - leaving == 0)
        for bus in static.reference_buses:
            self._angle[t, lost, bus].bounds = (0, 0)

    def _add_ohms_law(self, t: int, lost: int | None, k: int) -> None:
        """(11'), (12a) and (12b): an open line carries nothing, and does not tie its angles."""
        grid, flow, is_open = self._grid, self._angle_flow[t, lost, k], self._is_open[t, k]
        most = self._most_mw(lost, k)
        flow.bounds = (-most, most)
        if grid.big_m_mw is None:
            return
        driven = self._network.ohms_law(
            k, *(self._angle[t, lost, b] for b in self._network.ends[k])
        )
        if k not in grid.lines[t]:
            self._m.require(flow == driven)
            return
        high = grid.big_m_mw(t, lost)[k]
        low = -high
        if lost is None:
            least_allowed, most_allowed = grid.limits[t].open_angle_range_mw[:, k]
            low, high = max(low, least_allowed), min(high, most_allowed)
        self._m.require(
            driven - flow <= high * is_open,
            driven - flow >= low * is_open,
            flow <= most * (1 - is_open),
            flow >= -most * (1 - is_open),
        )

    def _add_limits(self, t: int, lost: int | None, k: int, flow: Any) -> None:
        network, limits, most_before_mw = (
            self._network,
            self._grid.limits[t],
            self._grid.most_before_mw[k],
        )
        is_pushed = network.push[k].any()
        if lost is None:
            rating, slack = limits.rating_mw[k], self._flows.overload_mw[t, k]
            gain = self._by_devices(t, network.normal_gain[k])
            for side, limit in zip((-1, 1), network.angle_flow_range_mw[:, k], strict=True):
                if side * limit < most_before_mw:
                    allowed = side * limit + slack + abs(limit) * self._is_open[t, k]
                    self._m.require(side * self._angle_flow[t, lost, k] <= allowed)
        else:
            rating, slack = limits.emergency_mw[k], self._flows.emergency_overload_mw[t, k]
            # A line that is open cannot be lost, and its copy of the grid is then the intact one.
            most_mw = network.beyond_any_flow_mw if is_pushed else most_before_mw
            excused = max(most_mw - rating, 0) * self._is_open[t, lost]
            gain = self._by_devices(t, network.emergency_gain[k]) + excused
        # Otherwise the bound on the angle flow says all that these rows would.
        if isfinite(rating) and (is_pushed or rating < self._most_mw(lost, k)):
            self._m.require(flow <= rating + gain + slack, -flow <= rating + gain + slack)

    def _add_devices(self, t: int) -> None:
        network, flows, closed = self._network, self._flows, self._grid.static[t].closed
        for p, k in enumerate(network.pfc_line.tolist()):
            angle_flow = self._angle_flow[t, None, k] if closed[k] else 0
            self._m.require(flows.pfc_angle_flow[t, p] == angle_flow)
        for d, shifter in enumerate(network.case.shifters, start=network.shifters.start):
            k = int(network.device_line[d])
            most = max(s.mw for s in shifter.steps) * int(closed[k]) * (1 - self._is_open[t, k])
            self._m.require(flows.device_mw[t, d] <= most, flows.device_mw[t, d] >= -most)

    def _most_mw(self, lost: int | None, k: int) -> float:
        return float((self._grid.most_before_mw if lost is None else self._grid.most_after_mw)[k])

    def _by_devices(self, t: int, effect: Floats) -> Any:
        return sum(self._flows.device_mw[t, d] for d in np.flatnonzero(effect))
