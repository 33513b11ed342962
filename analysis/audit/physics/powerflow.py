"""A DC power flow in bus angles. It uses none of the market's factors.

A small grid that loses a line is factorised anew. A large one corrects its angles instead.
"""

from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from analysis.audit.breaches import Array
from market.case import Case

SINGULAR = 1e-10
MOST_BUSES_TO_FACTORISE = 300
OUTAGES_AT_ONCE = 16


class Wiring:
    """The lines of a case. Susceptances are in MW per radian."""

    def __init__(self, case: Case) -> None:
        at, lines = {bus.id: i for i, bus in enumerate(case.buses)}, case.lines
        self.buses = n = len(at)
        self.start = np.array([at[line.from_bus] for line in lines], dtype=int)
        self.end = np.array([at[line.to_bus] for line in lines], dtype=int)
        self.susceptance = np.array([case.base_mva / k.reactance_pu / k.tap for k in lines])
        self.shift_rad = np.radians([line.shift_deg for line in lines])
        ends = np.concatenate([self.start, self.end])
        self.leaving = csr_array(
            (np.repeat([1.0, -1.0], len(lines)), (ends, np.tile(np.arange(len(lines)), 2))),
            shape=(n, len(lines)),
        )
        limits_deg = [[k.min_angle_deg for k in lines], [k.max_angle_deg for k in lines]]
        self.is_monitored, self.loss_counts = (
            np.isin([k.id for k in lines], listed or ()) | (listed is None)
            for listed in (case.monitored_lines, case.contingencies)
        )
        no_limits = [[-np.inf], [np.inf]]
        self.angle_range_rad = np.radians(np.where(self.is_monitored, limits_deg, no_limits))
        self.angle_range_mw = self.as_flow_range(self.angle_range_rad)

        rows = np.concatenate([ends, ends, np.arange(n)])
        columns = np.concatenate([ends, self.end, self.start, np.arange(n)])
        cells, self._cell_of = np.unique(columns * n + rows, return_inverse=True)
        self._rows = (cells % n).astype(np.int32)
        self._column_starts = np.searchsorted(cells, np.arange(n + 1) * n).astype(np.int32)

    def angle_flows(self, spread_rad: Array) -> Array:
        """What an angle across each line drives through it, were it closed and without a device."""
        flows: Array = self.susceptance * (spread_rad - self.shift_rad)
        return flows

    def as_flow_range(self, range_rad: Array) -> Array:
        """The least and the most angle flow. A negative reactance swaps the ends of the range."""
        return np.sort(self.angle_flows(range_rad), axis=0)

    def matrix(self, closed: Array, grounded: Array) -> "csc_array[np.float64]":
        b = self.susceptance * closed
        entries = np.concatenate([b, b, -b, -b, grounded * np.abs(b).max(initial=1.0)])
        parts = np.bincount(self._cell_of, entries).astype(float), self._rows, self._column_starts
        return csc_array(parts, shape=(self.buses, self.buses))


class Grid:
    """One topology. Arrays have a row for each hour, and a column for each bus or line."""

    def __init__(self, wiring: Wiring, closed: Array) -> None:
        self.wiring, self.closed = wiring, closed
        edges = np.ones(closed.sum()), (wiring.start[closed], wiring.end[closed])
        graph = csr_array(edges, shape=(wiring.buses, wiring.buses))
        self.island_count, self.island = connected_components(graph, directed=False)
        # One bus of each island is tied to ground, and takes whatever the island does not balance.
        self._grounded = np.zeros(wiring.buses)
        self._grounded[np.unique(self.island, return_index=True)[1]] = 1.0
        matrix = wiring.matrix(closed, self._grounded)
        self._angles: Callable[[Array], Array] = splu(matrix, "MMD_AT_PLUS_A").solve

    def without(self, line: int) -> "Grid | None":
        """None if the line is no contingency: open, unlisted, a bridge, or the rest is singular."""
        if not self.closed[line] or not self.wiring.loss_counts[line] or self.is_bridge[line]:
            return None
        rest = copy(self)
        del rest.is_bridge
        rest.closed = self.closed.copy()
        rest.closed[line] = False
        is_small = self.wiring.buses <= MOST_BUSES_TO_FACTORISE
        if (angles := rest._factorised() if is_small else self._angles_without(line)) is None:
            return None
        rest._angles = angles
        return rest

    def _factorised(self) -> Callable[[Array], Array] | None:
        try:
            factors = splu(self.wiring.matrix(self.closed, self._grounded))
        except RuntimeError:
            return None
        if (self.wiring.susceptance < 0).any():
            pivots = np.abs(factors.U.diagonal())
            return factors.solve if pivots.min() > SINGULAR * pivots.max() else None
        return factors.solve

    def _angles_without(self, line: int) -> Callable[[Array], Array] | None:
        """The Sherman-Morrison formula: the line stays, and a transfer takes over all its flow."""
        start, end = self.wiring.start[line], self.wiring.end[line]
        per_rad = self.wiring.susceptance[line] * self._angles(self._transfer(line))
        going_round = 1 - (per_rad[start] - per_rad[end])

        def angles(injection_mw: Array) -> Array:
            before = self._angles(injection_mw)
            across_rad = (before[start] - before[end]) / going_round
            after: Array = before + np.multiply.outer(per_rad, across_rad)
            return after

        return angles if abs(going_round) > 10 * SINGULAR else None

    def _transfer(self, line: int) -> Array:
        transfer = np.zeros(self.wiring.buses)
        transfer[[self.wiring.start[line], self.wiring.end[line]]] = 1.0, -1.0
        return transfer

    def contingencies(self) -> Iterator[tuple[int, "Grid"]]:
        for line in range(len(self.closed)):
            if rest := self.without(line):
                yield line, rest

    def highest_after_outages(self, injection_mw: Array, pushed_mw: Array) -> tuple[Array, Array]:
        """Each line's highest flow after any contingency, and the line whose loss that is."""
        highest, cause = np.zeros(pushed_mw.shape), np.zeros(pushed_mw.shape, dtype=int)
        if self.wiring.buses <= MOST_BUSES_TO_FACTORISE:
            for line, rest in self.contingencies():
                flows = np.abs(rest.flows(injection_mw, pushed_mw))
                cause[flows > highest] = line
                np.maximum(highest, flows, out=highest)
            return highest, cause
        before = self.flows(injection_mw, pushed_mw)
        for lost, moved in self._moved_by_outages():
            for flow, most, why in zip(before, highest, cause, strict=True):
                after = np.abs(flow + moved * flow[lost, None])
                at = np.flatnonzero(after.max(axis=0, initial=0) > most)
                if len(at):
                    most[at], why[at] = after[:, at].max(axis=0), lost[after[:, at].argmax(axis=0)]
        return highest, cause

    def _moved_by_outages(self) -> Iterator[tuple[Array, Array]]:
        """As `_angles_without`, in blocks: what each MW of a lost line adds to the others."""
        wiring = self.wiring
        lines = np.flatnonzero(self.closed & wiring.loss_counts & ~self.is_bridge)
        transfers = wiring.leaving.T.tocsr()
        by_angle = csr_array(transfers.multiply((wiring.susceptance * self.closed)[:, None]))
        for first in range(0, len(lines), OUTAGES_AT_ONCE):
            lost = lines[first : first + OUTAGES_AT_ONCE]
            shares = (by_angle @ self._angles(transfers[lost].toarray().T)).T
            going_round = 1 - shares[own := (np.arange(len(lost)), lost)]
            shares[own], holds = -going_round, np.abs(going_round) > 10 * SINGULAR
            yield lost[holds], shares[holds] / going_round[holds, None]

    def spreads(self, injection_mw: Array, pushed_mw: Array | float = 0.0) -> Array:
        """The angle across every line, closed or not, with devices that push MW through lines."""
        wiring = self.wiring
        forced = (wiring.angle_flows(np.zeros((1, 1))) + pushed_mw) * self.closed
        angles = self._angles(injection_mw.T - wiring.leaving @ forced.T)
        spreads: Array = angles[wiring.start] - angles[wiring.end]
        return spreads.T

    def flows(self, injection_mw: Array, pushed_mw: Array | float = 0.0) -> Array:
        by_angle = self.wiring.angle_flows(self.spreads(injection_mw, pushed_mw))
        flows: Array = (by_angle + pushed_mw) * self.closed
        return flows

    def shift_factors(self, line: int) -> tuple[Array, Array]:
        """A line's angle flow per MW injected at each bus, and per MW pushed through each line.

        The matrix is symmetric, so these are the angles of a transfer between the line's ends.
        """
        wiring = self.wiring
        by_bus = wiring.susceptance[line] * self._angles(self._transfer(line))
        return by_bus, (by_bus[wiring.end] - by_bus[wiring.start]) * self.closed

    @cached_property
    def is_bridge(self) -> Array:
        """A line of a spanning forest is a bridge unless the loop of some other line covers it."""
        start, end = self.wiring.start.tolist(), self.wiring.end.tolist()
        depth, way_up = self._forest()
        bridge = np.zeros(len(start), dtype=bool)
        bridge[list(way_up.values())] = True
        for line in np.flatnonzero(self.closed & ~bridge).tolist():
            a, b = start[line], end[line]
            while a != b:
                a, b = (a, b) if depth[a] >= depth[b] else (b, a)
                bridge[up := way_up[a]] = False
                a = start[up] + end[up] - a
        return bridge

    def _forest(self) -> tuple[dict[int, int], dict[int, int]]:
        """By bus, its distance from its island's grounded bus, and the line that leads there."""
        start, end = self.wiring.start.tolist(), self.wiring.end.tolist()
        lines_at: list[list[int]] = [[] for _ in self.island]
        for line in np.flatnonzero(self.closed).tolist():
            lines_at[start[line]].append(line)
            lines_at[end[line]].append(line)
        reached: list[int] = np.flatnonzero(self._grounded).tolist()
        depth, way_up = dict.fromkeys(reached, 0), {}
        for bus in reached:
            for line in lines_at[bus]:
                if (other := start[line] + end[line] - bus) not in depth:
                    depth[other], way_up[other] = depth[bus] + 1, line
                    reached.append(other)
        return depth, way_up
