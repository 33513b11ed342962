"""Shift factors and outage factors under one set of closed lines."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from market.arrays import Bools, Floats, Ints
from market.errors import InputError
from market.grid import connectivity
from market.grid.network import Network

SINGULAR = 1e-9


class Topology:
    """The grid with some lines out and, among the rest, some `opened` by choice.

    Flows are linear in the *drivers*: each bus's injection, then each device's MW, then a
    constant 1 that carries the fixed phase shifts.
    """

    def __init__(self, network: Network, available: Bools) -> None:
        self.network = network
        self.closed = available
        self.opened: frozenset[int] = frozenset()
        island, self.loops = connectivity.span(
            network.bus_count, network.ends, np.flatnonzero(available).tolist()
        )
        self.island = np.array(island)
        self.island_count = max(island) + 1
        self._origin: tuple[Topology, int] | None = None

    def opening(self, line: int) -> "Topology":
        """The topology with one more line open. Its factors follow by a rank-one update."""
        child = object.__new__(Topology)
        child.network, child.island, child.island_count = (
            self.network,
            self.island,
            self.island_count,
        )
        child.closed = self.closed.copy()
        child.closed[line] = False
        child.opened = self.opened | {line}
        child.loops = connectivity.without(self.loops, line)
        child._origin = (self, line)
        return child

    def openable(self, keep_redundancy: bool) -> list[int]:
        lines = connectivity.openable(self.loops, keep_redundancy)
        # With negative reactances, what is left of a connected grid can still be singular.
        return [line for line in lines if abs(1 - self.own_share[line]) > SINGULAR]

    @cached_property
    def angle_factors(self) -> Floats:
        """Susceptance × (Δθ − fixed shift) across every line, closed or not, per driver."""
        if self._origin is None:
            return self._factorise()
        parent, line = self._origin
        spread = parent.transfer_factors(np.array([line])) / (1 - parent.own_share[line])
        factors: Floats = parent.angle_factors + spread * parent.flow_factors[line]
        return factors

    @cached_property
    def flow_factors(self) -> Floats:
        """Each line's whole flow per driver; nothing for a line that is not closed."""
        factors: Floats = self.angle_factors * self.closed[:, None]
        factors[:, self.network.bus_count : -1] += self.network.push * self.closed[:, None]
        return factors

    def transfer_factors(self, lines: Ints) -> Floats:
        """Angle flow on every line (rows) per MW sent between the ends of `lines` (columns)."""
        factors, network = self.angle_factors, self.network
        sent: Floats = factors.take(network.from_bus[lines], axis=1)
        sent -= factors.take(network.to_bus[lines], axis=1)
        return sent

    @cached_property
    def own_share(self) -> Floats:
        """The share of a transfer between a line's ends that the line itself carries."""
        factors, network, every = self.angle_factors, self.network, np.arange(len(self.closed))
        return factors[every, network.from_bus] - factors[every, network.to_bus]

    @cached_property
    def is_contingency(self) -> Bools:
        """The closed lines whose loss leaves the grid connected."""
        survivable = np.zeros(len(self.closed), dtype=bool)
        survivable[[line for line, mask in self.loops.items() if mask]] = True
        return survivable & (np.abs(1 - self.own_share) > SINGULAR)

    @cached_property
    def contingencies(self) -> Ints:
        return np.flatnonzero(self.is_contingency)

    @cached_property
    def contingency_factors(self) -> Floats:
        """The share of each contingency's flow (columns) that moves to each line (rows)."""
        lost = self.contingencies
        factors = self.transfer_factors(lost)
        factors /= 1 - self.own_share[lost]
        factors[~self.closed] = 0.0
        factors[lost, np.arange(len(lost))] = -1.0
        return factors

    @cached_property
    def outage_factors(self) -> Floats:
        """The same with a column for every line, which is zero if it is no contingency."""
        factors = np.zeros((len(self.closed), len(self.closed)))
        factors[:, self.contingencies] = self.contingency_factors
        return factors

    def outage_factors_between(self, lines: Ints, lost: Ints) -> Floats:
        """Single entries of `outage_factors`, for contingencies, without the whole matrix."""
        factors, network = self.angle_factors, self.network
        moved = factors[lines, network.from_bus[lost]] - factors[lines, network.to_bus[lost]]
        return moved / (1 - self.own_share[lost])

    def _factorise(self) -> Floats:
        network, lines = self.network, np.arange(self.network.line_count)
        incidence = coo_array(
            (
                np.repeat([1.0, -1.0], len(lines)),
                (np.tile(lines, 2), np.concatenate([network.from_bus, network.to_bus])),
            ),
            shape=(len(lines), network.bus_count),
        ).tocsr()
        weighted = incidence.multiply(network.susceptance[:, None]).tocsr()
        free = np.ones(network.bus_count, dtype=bool)
        free[np.unique(self.island, return_index=True)[1]] = False
        by_bus = np.zeros((len(lines), network.bus_count))
        if free.any():
            laplacian = (incidence[self.closed].T @ weighted[self.closed])[free][:, free]
            try:
                by_bus[:, free] = splu(laplacian.tocsc()).solve(weighted[:, free].T.toarray()).T
            except RuntimeError:
                raise InputError(
                    f"{network.case.name}: its reactances cancel, so the flows have no solution"
                ) from None
        # A push or a fixed shift acts on the rest of the grid as a pair of injections.
        pushed = np.column_stack([network.push, network.shift_mw]) * self.closed[:, None]
        by_push = -by_bus @ (incidence.T @ pushed)
        by_push[:, -1] += network.shift_mw
        return np.hstack([by_bus, by_push])
