"""Bounds on flows and angles that provably hold in every allowed topology.

The angle across an open line is at most the length of any closed path between its ends, where a
line's length is the largest angle that it can have. With a budget of K lines, the bound is the
longest that the shortest path can get when K − 1 other lines open.
"""

from collections.abc import Collection
from heapq import heappop, heappush
from math import inf

import numpy as np

from market.arrays import Bools, Floats
from market.network.network import Network

MOST_PATHS_PER_LINE = 400


def angle_flow_bounds(
    network: Network, supply_mw: float, overload_mw: float, emergency_overload_mw: float
) -> tuple[Floats, Floats]:
    """The most angle flow on each line, before and after any outage. Infinite if unprovable.

    A rated line is bounded by its rating. For the others: where all susceptances are positive,
    flow runs downhill and so in no loop, and no line carries more than is injected. Shifts, pushes
    and the flows of negative-reactance lines count as injections, so those lines need a rating.
    """
    case = network.case
    least_change, most_change = np.zeros((2, network.line_count))
    least_change[network.pfc_line] = [pfc.min_change for pfc in case.pfcs]
    most_change[network.pfc_line] = [pfc.max_change for pfc in case.pfcs]
    size = np.zeros(len(network.devices))
    size[network.shifters] = [max(step.mw for step in shifter.steps) for shifter in case.shifters]
    size[network.flowgates] = [sum(block.mw for block in gate.blocks) for gate in case.flowgates]
    stepped = network.push @ size
    shifted = (1 + most_change) * np.abs(network.shift_mw) + stepped
    negative = (network.susceptance < 0) & network.in_service

    def whole_flow(rated_mw: Floats, pushed_mw: Floats) -> Floats:
        injected = supply_mw + pushed_mw.sum() + rated_mw[negative].sum()
        return np.where(negative, rated_mw, np.minimum(rated_mw, injected + pushed_mw))

    by_angle = np.abs(network.angle_flow_range_mw).max(axis=0) + overload_mw
    rated = network.rating_mw + network.normal_gain @ size + overload_mw
    rated = np.minimum(rated, by_angle * (1 + most_change) + stepped)
    before = np.minimum((whole_flow(rated, shifted) + stepped) / (1 + least_change), by_angle)

    held = np.zeros(network.line_count)
    at = network.pfc_line
    held[at] = np.maximum(most_change, -least_change)[at] * before[at]
    rated = network.emergency_mw + network.emergency_gain @ size + emergency_overload_mw
    after = whole_flow(rated, shifted + held) + stepped + held
    return before, np.maximum(before, after)


class OpenAngles:
    """Bounds on the angle across open lines, among the `closed` lines of one state."""

    def __init__(self, network: Network, closed: Bools, most_flow_mw: Floats) -> None:
        self._network, self._ends = network, network.ends
        length = most_flow_mw / np.abs(network.susceptance) + np.abs(network.shift_rad)
        self._longest_path = float(np.sort(length[closed])[::-1][: network.bus_count - 1].sum())
        self._neighbours: list[list[tuple[int, int, float]]] = [
            [] for _ in range(network.bus_count)
        ]
        for line in np.flatnonzero(closed).tolist():
            a, b = network.ends[line]
            self._neighbours[a].append((b, line, float(length[line])))
            self._neighbours[b].append((a, line, float(length[line])))

    def big_m_mw(self, line: int, switchable: Collection[int], budget: int) -> float:
        """The most that susceptance × (Δθ − shift) can be across the line while it is open."""
        network, widest_rad = self._network, self.widest_rad(line, switchable, budget)
        return float(abs(network.susceptance[line]) * widest_rad + abs(network.shift_mw[line]))

    def widest_rad(self, line: int, switchable: Collection[int], budget: int) -> float:
        """Only a line on the shortest path can lengthen it, so only those are tried."""
        widest, level, tried = 0.0, {frozenset([line])}, 0
        for _ in range(budget):
            if (tried := tried + len(level)) > MOST_PATHS_PER_LINE:
                return self._longest_path
            deeper = set()
            for removed in level:
                length, path = self._shortest_path(*self._ends[line], removed)
                widest = max(widest, length)
                deeper |= {removed | {k} for k in path if k in switchable}
            level = deeper
        return widest

    def _shortest_path(
        self, start: int, goal: int, removed: frozenset[int]
    ) -> tuple[float, list[int]]:
        """Nothing if the ends are cut apart, for no such topology is allowed."""
        distance, came_by = {start: 0.0}, dict[int, tuple[int, int]]()
        queue = [(0.0, start)]
        while queue:
            so_far, bus = heappop(queue)
            if bus == goal:
                path = []
                while bus != start:
                    bus, line = came_by[bus]
                    path.append(line)
                return so_far, path
            for other, line, length in self._neighbours[bus]:
                if line not in removed and so_far + length < distance.get(other, inf):
                    distance[other], came_by[other] = so_far + length, (bus, line)
                    heappush(queue, (so_far + length, other))
        return 0.0, []
