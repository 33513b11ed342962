"""Flow limits, before and after any one outage (N-1), each added only when a solution breaks it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from market.arrays import Floats, Ints
from market.network.angles import InAngles
from market.network.limits import MOST_AT_ONCE, Limit, LimitArrays, LimitKind, Limits, Loading
from market.network.network import Network
from market.network.topology import Topology
from market.problem import Security
from market.solver import Model, Program, Rows

LEAST_SHADOW_PRICE = 1e-7


@dataclass(frozen=True)
class EitherWay:
    """Columns whose transfers count against every limit, whichever way they flow.

    `injections` are by bus and column. `share` is how much of each column counts in each hour.
    """

    columns: Ints
    injections: csr_array
    share: Floats


class FlowLimits:
    """The grid's variables, which a model ties to its own decisions, and the rows that limit them.

    It owns all the rows that are added to the program. A limit's row has a term for every bus,
    which suits the few limits of a dispatch. Where a thousand bind, it pays to write them
    `in_angles`, at the price of a row for each bus.
    """

    def __init__(
        self, m: Model, network: Network, security: Security, in_angles: bool = False
    ) -> None:
        self.network, self.security = network, security
        self.injection_mw = m.free_variable(m.hours, network.bus_count)
        self.device_mw = m.free_variable(m.hours, len(network.devices))
        self.pfc_angle_flow = m.free_variable(m.hours, len(network.pfc_line))
        self.overload_mw = m.variable(m.hours, network.line_count)
        self.emergency_overload_mw = m.variable(m.hours, network.line_count)
        self.drivers = np.hstack([self.injection_mw.at, self.device_mw.at])
        self._angles = m.free_variable(m.hours, network.bus_count).at if in_angles else None
        self._in_angles: list[InAngles] = []
        self.either_way: EitherWay | None = None
        self._as_built = Limits(network, security)
        self.by_hour = [self._as_built] * len(m.hours)
        self.topologies: Sequence[Topology] = ()
        self.limits: list[Limit] = []
        self.rows = np.zeros(0, dtype=np.int64)
        """The program's row for each of `limits`."""

    def derate(self, rating_share: Floats) -> None:
        self.by_hour = [
            Limits(self.network, self.security, share)
            if share.min(initial=1) < 1
            else self._as_built
            for share in rating_share
        ]

    def keep_only(self, limits: Collection[Limit]) -> None:
        """From the next `use` on. The others come back if they are broken again."""
        self.limits = [limit for limit in self.limits if limit in limits]

    def use(self, program: Program, topologies: Sequence[Topology]) -> None:
        """Write all rows anew, for one topology an hour. Their order, and so the basis, stays."""
        self._program, self.topologies = program, topologies
        program.drop_added_rows()
        if self._angles is not None:
            self._in_angles = [InAngles(topology) for topology in topologies]
        for hour, topology in enumerate(topologies):
            self._add_kirchhoffs_laws(hour, topology)
            self._add_pfc_flows(hour, topology)
        known, self.limits, self.rows = self.limits, [], self.rows[:0]
        self._add(known)

    def add_broken(self, x: Floats, near: float = 0.0) -> bool:
        """Add each line's worst limits, if `x` breaks them or comes within a share `near`."""
        return self._add([limit for _, limit in self._broken(x, near)])

    def add_worst(self, x: Floats) -> bool:
        """Add each broken limit only for its worst hour: for hours that differ by little."""
        known, worst = set(self.limits), dict[tuple[int, ...], Limit]()
        for _, limit in sorted(self._broken(x, near=0.0)):
            if limit not in known:
                worst.setdefault((limit.line, limit.kind, limit.side), limit)
        return self._add(list(worst.values())[:MOST_AT_ONCE])

    def _broken(self, x: Floats, near: float) -> Iterator[tuple[float, Limit]]:
        for t, topology in enumerate(self.topologies):
            yield from self.by_hour[t].broken(t, topology, self._loading(t, x), near)

    def add_tight(self, x: Floats) -> None:
        """Add every limit that `x` meets exactly, so that all valid prices are duals."""
        hours = enumerate(zip(self.by_hour, self.topologies, strict=True))
        self._add([k for t, (own, grid) in hours for k in own.tight(t, grid, self._loading(t, x))])

    def binding(self, duals: Floats) -> dict[Limit, float]:
        """The limits that cost something, with their shadow prices."""
        prices = -duals[self.rows]
        return {
            self.limits[i]: float(prices[i]) for i in np.flatnonzero(prices > LEAST_SHADOW_PRICE)
        }

    def row(self, limit: Limit) -> tuple[Floats, float, float]:
        """A limit's factors on the drivers, its bound, and what fixed phase shifts take of that."""
        own, topology = self.by_hour[limit.hour], self.topologies[limit.hour]
        factors, most_mw = own.rows(topology, LimitArrays.of([limit]))
        return factors[0], (bound_mw := own.bound_mw(limit)), bound_mw - float(most_mw[0])

    def overloads(self, limits: LimitArrays) -> Ints:
        """The column by which each limit may be passed."""
        return np.where(
            limits.kind == LimitKind.CONTINGENCY,
            self.emergency_overload_mw.at[limits.hour, limits.line],
            self.overload_mw.at[limits.hour, limits.line],
        )

    def flow_mw(self, hour: int, x: Floats) -> Floats:
        return self.topologies[hour].flows(x[self.drivers[hour]])

    def _loading(self, hour: int, x: Floats) -> Loading:
        further = None
        if transfers := self.either_way:
            mw = x[transfers.columns] * transfers.share[hour]
            sent = transfers.injections[:, mw != 0] * mw[mw != 0]
            further = self.topologies[hour].transfer_flows(sent)
        overloads = x[self.overload_mw.at[hour]], x[self.emergency_overload_mw.at[hour]]
        return Loading(x[self.drivers[hour]], *overloads, further)

    def _add(self, limits: list[Limit]) -> bool:
        """For each that is new: its factors · drivers − its overload ≤ its rating."""
        known = set(self.limits) if limits else ()
        if not (limits := [limit for limit in limits if limit not in known]):
            return False
        new, program = LimitArrays.of(limits), self._program
        factors, most_mw = self._rows(new, self._in_angles)
        values = [factors, -1.0 * (new.kind != LimitKind.OPEN_ANGLE)]
        by_bus = self.injection_mw.at if self._angles is None else self._angles
        columns = [by_bus[new.hour], self.device_mw.at[new.hour], self.overloads(new)]
        if transfers := self.either_way:
            by_driver = self._rows(new, [])[0] if self._in_angles else factors
            flows = by_driver[:, : self.network.bus_count] @ transfers.injections
            values.append(np.abs(flows) * transfers.share[new.hour])
            columns.append(np.broadcast_to(transfers.columns, flows.shape))
        self.rows = np.concatenate([self.rows, len(program.rows) + np.arange(len(limits))])
        rows = Rows.from_dense(np.column_stack(values), np.column_stack(columns))
        program.add_rows(rows, np.full(len(limits), -inf), most_mw)
        self.limits += limits
        return True

    def _rows(self, limits: LimitArrays, in_angles: list[InAngles]) -> tuple[Floats, Floats]:
        count = len(limits.hour)
        factors, most_mw = np.zeros((count, self.drivers.shape[1])), np.zeros(count)
        for hour in set(limits.hour.tolist()):
            at, terms = limits.hour == hour, in_angles[hour] if in_angles else None
            own = LimitArrays(*(field[at] for field in limits))
            factors[at], most_mw[at] = self.by_hour[hour].rows(self.topologies[hour], own, terms)
        return factors, most_mw

    def _add_kirchhoffs_laws(self, hour: int, topology: Topology) -> None:
        """Each island balances apart. With angles, each bus does, and an island has a reference."""
        injections, zeros = self.injection_mw.at[hour], np.zeros(topology.island_count)
        if self._angles is None:
            is_member = np.arange(len(zeros))[:, None] == topology.island
            self._program.add_rows(Rows.from_dense(1.0 * is_member, injections), zeros, zeros)
            return
        references = self._angles[hour, topology.reference_buses, None]
        self._program.add_rows(Rows.from_dense(np.ones(references.shape), references), zeros, zeros)
        leaving = self._in_angles[hour].outflows()
        terms = Rows.from_matrix(csr_array(hstack([leaving[:, :-1], -eye_array(len(injections))])))
        columns = np.concatenate([self._angles[hour], self.device_mw.at[hour], injections])
        sides = -leaving[:, [-1]].toarray()[:, 0]
        self._program.add_rows(replace(terms, columns=columns[terms.columns]), sides, sides)

    def _add_pfc_flows(self, hour: int, topology: Topology) -> None:
        """Each PFC knows the angle flow on its line."""
        if len(lines := self.network.pfc_line):
            factors = topology.angle_ptdf(lines) * topology.closed[lines, None]
            values = np.hstack([-factors[:, :-1], np.eye(len(lines))])
            columns = np.concatenate([self.drivers[hour], self.pfc_angle_flow.at[hour]])
            self._program.add_rows(Rows.from_dense(values, columns), factors[:, -1], factors[:, -1])
