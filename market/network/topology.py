"""Power transfer and line outage distribution factors (PTDF and LODF) of one topology."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from market.arrays import Bools, Floats, Ints
from market.network import connectivity
from market.network.factorisation import Factorisation
from market.network.network import Network
from market.network.outage_bounds import OutageBounds

SINGULAR = 1e-9


class Topology:
    """The grid with some lines out and, among the rest, some `opened` by choice.

    Flows are linear in the *drivers*: each bus's injection, then each device's MW. A row of
    factors ends in a constant, which carries the fixed phase shifts. A small grid keeps whole
    tables of its factors. A large one works out the rows that are asked for.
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
        return self._spare if keep_redundancy else np.flatnonzero(self.can_be_lost).tolist()

    @property
    def reference_buses(self) -> Ints:
        """One in each island."""
        return np.unique(self.island, return_index=True)[1]

    def flows(self, drivers: Floats) -> Floats:
        if (network := self.network).is_large:
            pushed_mw = network.push @ drivers[network.bus_count :]
            return (self.angle_flows(drivers) + pushed_mw) * self.closed
        flow_mw: Floats = self._ptdf_table[:, :-1] @ drivers + self._ptdf_table[:, -1]
        return flow_mw

    def angle_flows(self, drivers: Floats) -> Floats:
        """Susceptance × (Δθ − fixed shift) across every line, closed or not."""
        network, flow_mw = self.network, np.zeros(0)
        if not network.is_large:
            flow_mw = self._angle_table[:, :-1] @ drivers + self._angle_table[:, -1]
        elif self._origin is None:
            flow_mw = self._factorisation.angle_flows(drivers)
        else:
            parent, line = self._origin
            flow_mw = parent.angle_flows(drivers)
            pushed_mw = network.push[line] @ drivers[network.bus_count :]
            flow_mw += self._spread * (flow_mw[line] + pushed_mw)
        return flow_mw

    def transfer_flows(self, injections: Floats | csr_array) -> Floats:
        """The further flow on each line (rows) that each column of bus injections causes."""
        if not self.network.is_large:
            return np.asarray(self._ptdf_table[:, : self.network.bus_count] @ injections)
        if self._origin is None:
            dense = injections if isinstance(injections, np.ndarray) else injections.toarray()
            flow_mw = self._factorisation.transfer_flows(dense)
        else:
            parent, line = self._origin
            flow_mw = parent.transfer_flows(injections)
            flow_mw += np.multiply.outer(self._spread, flow_mw[line])
        flow_mw[~self.closed] = 0.0
        return flow_mw

    def ptdf(self, lines: Ints) -> Floats:
        """These lines' whole flows per driver and constant; nothing for one that is not closed."""
        return self._ptdf_rows(lines) if self.network.is_large else self._ptdf_table[lines]

    def angle_ptdf(self, lines: Ints | slice) -> Floats:
        return self._angle_rows(lines) if self.network.is_large else self._angle_table[lines]

    def transfer_factors(self, lines: Ints | slice, across: Ints) -> Floats:
        """Angle flow on `lines` (rows) per MW sent between the ends of each line `across`."""
        network = self.network
        if network.is_large and len(across) < len(rows := network.every_line[lines]):
            # Angles answer transfers symmetrically, so the fewer rows will do.
            ratio = network.susceptance[rows, None] / network.susceptance[across]
            mirrored: Floats = self.transfer_factors(across, rows).T * ratio
            return mirrored
        factors = self.angle_ptdf(lines)
        sent: Floats = factors.take(network.from_bus[across], axis=1)
        sent -= factors.take(network.to_bus[across], axis=1)
        return sent

    def lodf(self, lines: Ints | slice, lost: Ints) -> Floats:
        """The share of each lost line's flow (columns) that moves to `lines` (rows).

        It is nothing for a line whose loss would split the grid.
        """
        is_lost, factors = self.can_be_lost[lost], self.transfer_factors(lines, lost)
        factors /= np.where(is_lost, 1 - self.own_share[lost], 1.0)
        factors[self.network.every_line[lines, None] == lost] = -1.0
        factors[~self.closed[lines]] = factors[:, ~is_lost] = 0.0
        return factors

    def lodf_pairs(self, lines: Ints, lost: Ints) -> Floats:
        """For each closed line and the contingency beside it."""
        if not len(lines):
            return np.zeros(0)
        factors, network, each = self.angle_ptdf(lines), self.network, np.arange(len(lines))
        moved = factors[each, network.from_bus[lost]] - factors[each, network.to_bus[lost]]
        return moved / (1 - self.own_share[lost])

    def most_after_outages(
        self, is_lost: Bools, flow: Floats, either_way_mw: Floats | None
    ) -> Floats:
        """By closed line, a bound on the size of its flow after the loss of any one of `is_lost`.

        Each line's flow is `flow`, give or take `either_way_mw`.
        """
        going_round = np.where(is_lost, 1 - self.own_share, np.inf)
        sent_mw, base = flow / going_round, self
        further = None if either_way_mw is None else either_way_mw / np.abs(going_round)
        size_mw = np.abs(sent_mw) + (0.0 if further is None else further)
        more_mw = np.zeros(len(flow)) + (0.0 if either_way_mw is None else either_way_mw)
        while base._origin:
            # What a transfer would have put on an opened line is spread over the others.
            more_mw += np.abs(base._spread) * (np.abs(base._onto_opened) * size_mw).max()
            base = base._origin[0]
        return base._bounds.most_mw(flow, sent_mw, further) + more_mw

    @cached_property
    def own_share(self) -> Floats:
        """The share of a transfer between a closed line's ends that the line itself carries."""
        if not (network := self.network).is_large:
            factors, every = self._angle_table, network.every_line
            return factors[every, network.from_bus] - factors[every, network.to_bus]
        if self._origin is None:
            return self._bounds.own_share
        return self._origin[0].own_share + self._spread * self._onto_opened

    @cached_property
    def can_be_lost(self) -> Bools:
        """The closed lines whose loss leaves the grid connected."""
        # With negative reactances, what is left of a connected grid can still be singular.
        return self._is_on_loop & (np.abs(1 - self.own_share) > SINGULAR)

    @cached_property
    def is_contingency(self) -> Bools:
        """Those of them whose loss security covers."""
        return self.can_be_lost & self.network.loss_counts

    @cached_property
    def is_opened(self) -> Bools:
        opened = np.zeros(len(self.closed), dtype=bool)
        opened[list(self.opened)] = True
        return opened

    @cached_property
    def _spare(self) -> list[int]:
        can_be_lost = self.can_be_lost.tolist()
        return [line for line in connectivity.spare(self.loops) if can_be_lost[line]]

    @cached_property
    def _is_on_loop(self) -> Bools:
        is_on_loop = np.zeros(len(self.closed), dtype=bool)
        is_on_loop[[line for line, mask in self.loops.items() if mask]] = True
        return is_on_loop

    # The grid before any line is opened is factorised.

    @cached_property
    def _factorisation(self) -> Factorisation:
        return Factorisation(self.network, self.closed, self.reference_buses)

    @cached_property
    def _bounds(self) -> OutageBounds:
        return OutageBounds(self.network, self._factorisation, np.flatnonzero(self._is_on_loop))

    # Each opening is a rank-one update of its parent.

    @cached_property
    def _spread(self) -> Floats:
        """By line, the angle flow that it gains per MW that the opened line carried."""
        assert self._origin
        parent, line = self._origin
        moved = parent.transfer_factors(slice(None), np.array([line]))[:, 0]
        spread: Floats = moved / (1 - moved[line])
        return spread

    @cached_property
    def _onto_opened(self) -> Floats:
        """By line, the share of a transfer between its ends that the opened line carried."""
        assert self._origin
        parent, line = self._origin
        shares: Floats = parent.transfer_factors(np.array([line]), self.network.every_line)[0]
        return shares

    def _angle_rows(self, lines: Ints | slice) -> Floats:
        if self._origin is None:
            return self._factorisation.rows(self.network.every_line[lines])
        parent, line = self._origin
        return parent.angle_ptdf(lines) + self._spread[lines, None] * parent.ptdf(np.array([line]))

    def _ptdf_rows(self, lines: Ints | slice) -> Floats:
        closed = self.closed[lines, None]
        factors: Floats = self.angle_ptdf(lines) * closed
        factors[:, self.network.bus_count : -1] += self.network.push[lines] * closed
        return factors

    # A small grid's tables.

    @cached_property
    def _angle_table(self) -> Floats:
        return self._angle_rows(slice(None)) if self._origin else self._factorisation.table()

    @cached_property
    def _ptdf_table(self) -> Floats:
        return self._ptdf_rows(slice(None))

    @cached_property
    def lodf_table(self) -> Floats:
        """With a column for each line that can be lost."""
        return self.lodf(slice(None), np.flatnonzero(self.can_be_lost))
