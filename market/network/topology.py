"""Power transfer and line outage distribution factors (PTDF and LODF) of one topology."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import splu

from market.arrays import Bools, Floats, Ints
from market.errors import InputError
from market.network import connectivity
from market.network.network import Network

SINGULAR = 1e-9
PAIRS_AT_ONCE = 2000


class Topology:
    """The grid with some lines out and, among the rest, some `opened` by choice.

    Flows are linear in the *drivers*: each bus's injection, then each device's MW. A row of
    factors ends in a constant, which carries the fixed phase shifts.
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

    @property
    def reference_buses(self) -> Ints:
        """One in each island."""
        return np.unique(self.island, return_index=True)[1]

    def flows(self, drivers: Floats) -> Floats:
        flow_mw: Floats = self._ptdf[:, :-1] @ drivers + self._ptdf[:, -1]
        return flow_mw

    def angle_flows(self, drivers: Floats) -> Floats:
        """Susceptance × (Δθ − fixed shift) across every line, closed or not."""
        flow_mw: Floats = self._angle_ptdf[:, :-1] @ drivers + self._angle_ptdf[:, -1]
        return flow_mw

    def transfer_flows(self, injections: Floats | csr_array) -> Floats:
        """The further flow on each line (rows) that each column of bus injections causes."""
        return np.asarray(self._ptdf[:, : self.network.bus_count] @ injections)

    def ptdf(self, lines: Ints) -> Floats:
        """These lines' whole flows per driver and constant; nothing for one that is not closed."""
        return self._ptdf[lines]

    def angle_ptdf(self, lines: Ints) -> Floats:
        return self._angle_ptdf[lines]

    def transfer_factors(self, lines: Ints | slice, across: Ints) -> Floats:
        """Angle flow on `lines` (rows) per MW sent between the ends of each line `across`."""
        factors, network = self._angle_ptdf[lines], self.network
        sent: Floats = factors.take(network.from_bus[across], axis=1)
        sent -= factors.take(network.to_bus[across], axis=1)
        return sent

    def lodf(self, lines: Ints | slice, lost: Ints) -> Floats:
        """The share of each lost line's flow (columns) that moves to `lines` (rows).

        It is nothing for a line that is no contingency.
        """
        of_lines, is_lost = self._lodf[lines], self.is_contingency[lost]
        factors = np.zeros((len(of_lines), len(lost)))
        factors[:, is_lost] = of_lines[:, np.searchsorted(self.contingencies, lost[is_lost])]
        return factors

    def lodf_pairs(self, lines: Ints, lost: Ints) -> Floats:
        """For each closed line and the contingency beside it."""
        factors, network = self._angle_ptdf, self.network
        moved = factors[lines, network.from_bus[lost]] - factors[lines, network.to_bus[lost]]
        return moved / (1 - self.own_share[lost])

    def overloads_after_outages(
        self, flow: Floats, allowed_mw: Floats, either_way: Floats | None = None
    ) -> tuple[Ints, Ints, Floats]:
        """The N-1 screen: each line, lost line and flow at which the flow passes what is allowed.

        Each column of `either_way` is a further flow, which counts in the worse direction.
        """
        after = self._lodf * flow[self.contingencies]
        after += flow[:, None]
        size = np.abs(after)
        if either_way is not None:
            spread = np.abs(either_way).sum(axis=1)
            size += spread[:, None] + np.abs(self._lodf) * spread[self.contingencies]
        line, column = np.divmod(np.flatnonzero(size > allowed_mw[:, None]), after.shape[1] or 1)
        lost, mw = self.contingencies[column], after[line, column]
        if either_way is None:
            return line, lost, mw
        for at in np.array_split(np.arange(len(line)), 1 + len(line) // PAIRS_AT_ONCE):
            moved = self._lodf[line[at], column[at], None] * either_way[lost[at]]
            mw[at] += np.copysign(np.abs(either_way[line[at]] + moved).sum(axis=1), mw[at])
        is_over = np.abs(mw) > allowed_mw[line]
        return line[is_over], lost[is_over], mw[is_over]

    @cached_property
    def own_share(self) -> Floats:
        """The share of a transfer between a line's ends that the line itself carries."""
        factors, network, every = self._angle_ptdf, self.network, np.arange(len(self.closed))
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
    def is_opened(self) -> Bools:
        opened = np.zeros(len(self.closed), dtype=bool)
        opened[list(self.opened)] = True
        return opened

    # The whole matrices, which no caller sees.

    @cached_property
    def _angle_ptdf(self) -> Floats:
        if self._origin is None:
            return self._factorise()
        parent, line = self._origin
        spread = parent.transfer_factors(slice(None), np.array([line]))
        spread /= 1 - parent.own_share[line]
        factors: Floats = parent._angle_ptdf + spread * parent._ptdf[line]
        return factors

    @cached_property
    def _ptdf(self) -> Floats:
        factors: Floats = self._angle_ptdf * self.closed[:, None]
        factors[:, self.network.bus_count : -1] += self.network.push * self.closed[:, None]
        return factors

    @cached_property
    def _lodf(self) -> Floats:
        lost = self.contingencies
        factors = self.transfer_factors(slice(None), lost)
        factors /= 1 - self.own_share[lost]
        factors[~self.closed] = 0.0
        factors[lost, np.arange(len(lost))] = -1.0
        return factors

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
        free[self.reference_buses] = False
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
