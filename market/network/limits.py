"""The grid's limits: which of them a flow breaks, and each as a row over the drivers."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from math import inf, radians
from typing import NamedTuple

import numpy as np

from market.arrays import Floats, Ints
from market.network.angles import InAngles
from market.network.network import Network
from market.network.screen import Overloads, overloads_after_outages, worst_after_outages
from market.network.topology import SINGULAR, Topology
from market.problem import Security

TOLERANCE_MW = 1e-6
MOST_AT_ONCE = 100


class LimitKind(IntEnum):
    OPEN_ANGLE = 0
    """On the angle across a line that has been opened."""
    ANGLE = 1
    NORMAL = 2
    CONTINGENCY = 3
    """N-1: the emergency rating, after the loss of another line."""


class Limit(NamedTuple):
    """`side` is 1 for the line's own direction, and -1 for the other."""

    hour: int
    line: int
    kind: LimitKind
    lost: int | None
    side: int


class LimitArrays(NamedTuple):
    """Several limits, field by field. `lost` means nothing but for a contingency."""

    hour: Ints
    line: Ints
    kind: Ints
    lost: Ints
    side: Ints

    @classmethod
    def of(cls, limits: Sequence[Limit]) -> "LimitArrays":
        rows = [(hour, line, int(kind), lost or 0, side) for hour, line, kind, lost, side in limits]
        return cls(*np.array(rows, dtype=np.int64).reshape(-1, len(cls._fields)).T)


@dataclass(frozen=True)
class Loading:
    """What is put on the grid in one hour, and the overloads that have been accepted.

    Each column of `either_way_mw` is a further flow, which counts in each limit's worse direction.
    """

    drivers: Floats
    overload_mw: Floats
    emergency_overload_mw: Floats
    either_way_mw: Floats | None = None


class Limits:
    """Those of one hour, in which each line has `rating_share` of its two ratings."""

    def __init__(self, network: Network, security: Security, rating_share: Floats | float = 1.0):
        self.network, self.security = network, security
        self.rating_mw: Floats = network.rating_mw * rating_share
        self.emergency_mw: Floats = network.emergency_mw * rating_share
        open_rad = np.full(network.line_count, radians(security.max_open_angle_deg or inf))
        self.open_angle_range_mw = network.angle_range_as_flow(-open_rad, open_rad)
        # By kind, side (low, high) and line.
        self._bounds = np.array(
            [
                self.open_angle_range_mw * [[-1], [1]],
                network.angle_flow_range_mw * [[-1], [1]],
                [self.rating_mw] * 2,
                [self.emergency_mw] * 2,
            ]
        )
        no_gain = np.zeros_like(network.push)
        self._gains = np.array([no_gain, no_gain, network.normal_gain, network.emergency_gain])

    def bound_mw(self, limit: Limit) -> float:
        return float(self._bounds[limit.kind, (limit.side + 1) // 2, limit.line])

    def broken(
        self, hour: int, topology: Topology, load: Loading, near: float
    ) -> list[tuple[float, Limit]]:
        """Each line's worst limits and their room, if they are broken or within a share `near`."""
        flow = topology.flows(load.drivers)
        room, emergency_mw = self._room(topology, load, flow)
        found = [
            (room[kind, high, line], Limit(hour, line, LimitKind(kind), None, 2 * high - 1))
            for kind, high, line in np.argwhere(room < near * np.abs(flow) - TOLERANCE_MW).tolist()
        ]
        allowed_mw = (emergency_mw + TOLERANCE_MW) / (1 + near)
        after = self._after_outages(hour, topology, load, flow, allowed_mw, each=False)
        found += [(emergency_mw[limit.line] - mw, limit) for mw, limit in after]
        return sorted(found)[:MOST_AT_ONCE]

    def tight(self, hour: int, topology: Topology, load: Loading) -> list[Limit]:
        """Every limit that is met exactly."""
        flow = topology.flows(load.drivers)
        room, emergency_mw = self._room(topology, load, flow)
        after = self._after_outages(hour, topology, load, flow, emergency_mw - TOLERANCE_MW, True)
        return [
            Limit(hour, line, LimitKind(kind), None, 2 * high - 1)
            for kind, high, line in np.argwhere(room < TOLERANCE_MW).tolist()
        ] + [limit for _, limit in after]

    def rows(
        self, topology: Topology, limits: LimitArrays, in_angles: InAngles | None = None
    ) -> tuple[Floats, Floats]:
        """Each limit as `factors` · drivers ≤ `most_mw`. One that the topology lacks has no most.

        After an outage, a line's factors are its PTDF + its LODF × the lost line's PTDF.
        """
        _, line, kind, lost, side = limits
        is_n_minus_1 = (kind == LimitKind.CONTINGENCY) & topology.is_contingency[lost]
        applies = np.where(
            kind == LimitKind.OPEN_ANGLE,
            topology.is_opened[line],
            topology.closed[line] & (is_n_minus_1 | (kind != LimitKind.CONTINGENCY)),
        )
        is_angle = (kind <= LimitKind.ANGLE)[:, None]
        terms = in_angles or topology
        factors = np.where(is_angle, terms.angle_ptdf(line), terms.ptdf(line))
        lodf = topology.lodf_pairs(line[is_n_minus_1], lost[is_n_minus_1])
        factors[is_n_minus_1] += lodf[:, None] * terms.ptdf(lost[is_n_minus_1])
        factors *= side[:, None]
        factors[:, self.network.bus_count : -1] -= self._gains[kind, line]
        most_mw = self._bounds[kind, (side + 1) // 2, line] - factors[:, -1]
        return factors[:, :-1], np.where(applies, most_mw, inf)

    def _room(self, topology: Topology, load: Loading, flow: Floats) -> tuple[Floats, Floats]:
        """Room under the limits before any outage (kind, side, line), and emergency capacity."""
        angle_flow, before = topology.angle_flows(load.drivers), slice(LimitKind.CONTINGENCY)
        gained = self._gains @ load.drivers[self.network.bus_count :]
        signed = np.array([angle_flow, angle_flow, flow])[:, None, :] * [[-1.0], [1.0]]
        room = self._bounds[before] + gained[before, None, :] - signed
        room[LimitKind.ANGLE :] += np.where(topology.closed, load.overload_mw, inf)
        room[LimitKind.OPEN_ANGLE] += np.where(topology.is_opened, 0.0, inf)
        if load.either_way_mw is not None:
            room -= np.abs(load.either_way_mw).sum(axis=1)
        return room, self.emergency_mw + gained[LimitKind.CONTINGENCY] + load.emergency_overload_mw

    def _after_outages(
        self, hour: int, topology: Topology, load: Loading, flow: Floats, most: Floats, each: bool
    ) -> list[tuple[float, Limit]]:
        """The N-1 limits at which a flow is above `most`: `each` of them, or each line's worst."""
        if not self.security.n_minus_1:
            return []
        if each:
            found = overloads_after_outages(topology, flow, most, load.either_way_mw)
            line, lost, mw = _distinct(topology, found) if self.network.is_large else found
        else:
            line, lost, mw = worst_after_outages(
                topology, flow, most, load.either_way_mw, MOST_AT_ONCE
            )
        return [
            (abs(after), Limit(hour, k, LimitKind.CONTINGENCY, out, 1 if after > 0 else -1))
            for k, out, after in zip(line.tolist(), lost.tolist(), mw.tolist(), strict=True)
        ]


def _distinct(topology: Topology, found: Overloads) -> Overloads:
    """All the outages that leave a line's flow as it is make one limit, so the first will do."""
    is_kept = np.ones(len(found.line), dtype=bool)
    for at in np.split(np.arange(len(is_kept)), np.flatnonzero(np.diff(found.line)) + 1):
        if len(at) > 1:
            is_idle = np.abs(topology.lodf(found.line[at[:1]], found.lost[at])[0]) < SINGULAR
            is_kept[at[is_idle][1:]] = False
    return found.only(is_kept)
