"""The grid's limits as rows of a program, each added only when a solution breaks it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, radians
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from market.arrays import Bools, Floats, Ints
from market.grid.network import Network
from market.grid.topology import Topology
from market.solver import Program, Rows, Solution

TOLERANCE_MW = 1e-6
MOST_ROWS_AT_ONCE = 100

NORMAL, ANGLE, OPEN_ANGLE = -1, -2, -3


class Limit(NamedTuple):
    """One side of one limit. `state` is the lost line, or NORMAL, ANGLE or OPEN_ANGLE."""

    hour: int
    line: int
    state: int
    side: int


@dataclass(frozen=True)
class Security:
    n_minus_1: bool = False
    max_open_angle_deg: float | None = None
    corrective_minutes: float | None = None


def add_grid_variables(m: Any, network: Network) -> None:
    """What the rows of `GridLimits` act on. A model ties these to its own decisions."""
    m.injection = pyo.Var(m.hours, range(network.bus_count))
    m.device_mw = pyo.Var(m.hours, range(len(network.devices)))
    m.pfc_angle_flow = pyo.Var(m.hours, range(len(network.pfc_line)))
    m.overload = pyo.Var(m.hours, range(network.line_count), bounds=(0, None))
    m.emergency_overload = pyo.Var(m.hours, range(network.line_count), bounds=(0, None))


class GridLimits:
    """Owns all the added rows of a program whose model has the grid variables."""

    def __init__(self, program: Program, network: Network, hours: int, security: Security) -> None:
        self.program, self.network, self.security = program, network, security
        self.injection = program.columns_of("injection", hours, network.bus_count)
        self.device = program.columns_of("device_mw", hours, len(network.devices))
        self.pfc_angle_flow = program.columns_of("pfc_angle_flow", hours, len(network.pfc_line))
        self.overload = program.columns_of("overload", hours, network.line_count)
        self.emergency_overload = program.columns_of(
            "emergency_overload", hours, network.line_count
        )
        self._drivers = np.hstack([self.injection, self.device])
        open_rad = np.full(network.line_count, radians(security.max_open_angle_deg or inf))
        self.open_angle_range_mw = network.angle_range_as_flow(-open_rad, open_rad)
        # By kind (indexed by the state, with 0 for any lost line), side (low, high) and line.
        self._bounds = np.array(
            [
                [network.emergency_mw] * 2,
                self.open_angle_range_mw * [[-1], [1]],
                network.angle_flow_range_mw * [[-1], [1]],
                [network.rating_mw] * 2,
            ]
        )
        no_gain = np.zeros_like(network.push)
        self._gains = np.array([network.emergency_gain, no_gain, no_gain, network.normal_gain])
        self.topologies: Sequence[Topology] = ()
        self.limits: list[Limit] = []
        self.rows = np.zeros(0, dtype=np.int64)
        """The program's row for each of `limits`."""

    def forget(self) -> None:
        self.limits = []

    def use(self, topologies: Sequence[Topology]) -> None:
        """Write all rows anew, for one topology an hour. Their order, and so the basis, stays."""
        self.topologies = topologies
        self.program.drop_added_rows()
        for hour, topology in enumerate(topologies):
            self._add_physics(hour, topology)
        known, self.limits, self.rows = self.limits, [], self.rows[:0]
        self._add(known)

    def solve(self, solve_lp: Callable[[], Solution]) -> Solution:
        """Solve, and add what is broken, until nothing is."""
        while (solution := solve_lp()).found and self.add_broken(solution.x):
            pass
        return solution

    def dispatch(self) -> Solution:
        """Likewise by the chosen solver, and with quadratic costs made exact."""
        program, refine = self.program, self.program.curves.refiner()
        # HiGHS finds where the tangents belong, which spares another solver most of the rounds.
        is_guided = len(program.curves) and program.settings.name != "highs"
        for solve_lp in (program.screen, program.solve_lp) if is_guided else (program.solve_lp,):
            while (solution := solve_lp()).found and (
                self.add_broken(solution.x) or refine(solution.x)
            ):
                pass
        return solution

    def bound(self, cutoff: float = inf) -> Solution:
        """A screen with the line limits alone, and only until the cost passes the cutoff."""
        refine = self.program.curves.refiner(is_screening=True)
        while (solution := self.program.screen()).objective < cutoff and (
            self.add_broken_limits(solution.x) or refine(solution.x)
        ):
            pass
        return solution

    def add_broken(self, x: Floats) -> bool:
        return self.add_broken_limits(x)

    def add_broken_limits(self, x: Floats, near: float = 0.0) -> bool:
        """Add each line's worst limits, if `x` breaks them or comes within a share `near`."""
        return self._add_new(
            [k for t in range(len(self.topologies)) for k in self._worst(t, x, near)]
        )

    def add_tight(self, x: Floats) -> None:
        """Add every limit that `x` meets exactly, so that all valid prices are duals."""
        tight = []
        for hour in range(len(self.topologies)):
            flow = self.flows(hour, x)
            room, emergency_room = self._room(hour, x, flow)
            for kind, high, line in np.argwhere(room < TOLERANCE_MW).tolist():
                tight.append(Limit(hour, line, kind - 3, 2 * high - 1))
            if self.security.n_minus_1:
                lost = self.topologies[hour].contingencies.tolist()
                after = self._flows_after_outages(hour, x, flow)
                met = np.abs(after) > emergency_room[:, None] - TOLERANCE_MW
                tight += [
                    Limit(hour, line, lost[c], int(np.sign(after[line, c])))
                    for line, c in np.argwhere(met).tolist()
                ]
        self._add_new(tight)

    def binding(self, duals: Floats) -> dict[Limit, float]:
        """The limits that cost something, with their shadow prices."""
        prices = -duals[self.rows]
        return {self.limits[i]: float(prices[i]) for i in np.flatnonzero(prices > 1e-7)}

    def loading_factors(self, limit: Limit) -> Floats:
        """MW on a limit per MW of each bus's injection, then of each device."""
        values, _ = self._coefficients(self.topologies[limit.hour], *np.array([limit[1:]]).T)
        factors: Floats = values[0, :-1]
        return factors

    def flows(self, hour: int, x: Floats) -> Floats:
        factors = self.topologies[hour].flow_factors
        flow_mw: Floats = factors[:, :-1] @ x[self._drivers[hour]] + factors[:, -1]
        return flow_mw

    def _room(self, hour: int, x: Floats, flow: Floats) -> tuple[Floats, Floats]:
        """Room under the limits of the intact grid (kind, side, line), and emergency capacity."""
        topology, device_mw = self.topologies[hour], x[self.device[hour]]
        factors, overload = topology.angle_factors, x[self.overload[hour]]
        angle_flow = factors[:, :-1] @ x[self._drivers[hour]] + factors[:, -1]
        gained = self._gains @ device_mw
        signed = np.array([angle_flow, angle_flow, flow])[:, None, :] * [[-1.0], [1.0]]
        room = self._bounds[1:] + gained[1:, None, :] - signed
        room[1:] += np.where(topology.closed, overload, inf)
        room[0] += np.where(self._is_opened(topology), 0.0, inf)
        return room, self.network.emergency_mw + gained[0] + x[self.emergency_overload[hour]]

    def _flows_after_outages(self, hour: int, x: Floats, flow: Floats) -> Floats:
        """On each line (rows) after each of the topology's `contingencies` (columns)."""
        topology = self.topologies[hour]
        after: Floats = topology.contingency_factors * flow[topology.contingencies]
        after += flow[:, None]
        return after

    def _worst(self, hour: int, x: Floats, near: float) -> list[Limit]:
        flow = self.flows(hour, x)
        room, emergency_room = self._room(hour, x, flow)
        allowed = near * np.abs(flow) - TOLERANCE_MW
        found = [
            (room[kind, high, line], Limit(hour, line, kind - 3, 2 * high - 1))
            for kind, high, line in np.argwhere(room < allowed).tolist()
        ]
        if self.security.n_minus_1 and len(contingencies := self.topologies[hour].contingencies):
            after, lines = self._flows_after_outages(hour, x, flow), np.arange(len(flow))
            up, down = after.argmax(axis=1), after.argmin(axis=1)
            at = np.where(after[lines, up] >= -after[lines, down], up, down)
            worst, lost = after[lines, at], contingencies[at]
            left = emergency_room - np.abs(worst)
            found += [
                (left[line], Limit(hour, line, int(lost[line]), 1 if worst[line] > 0 else -1))
                for line in np.flatnonzero(left < near * np.abs(worst) - TOLERANCE_MW).tolist()
            ]
        return [limit for _, limit in sorted(found)[:MOST_ROWS_AT_ONCE]]

    def _add_new(self, limits: list[Limit]) -> bool:
        if not limits:
            return False
        known = set(self.limits)
        new = [limit for limit in limits if limit not in known]
        self._add(new)
        return bool(new)

    def _add(self, limits: list[Limit]) -> None:
        if not limits:
            return
        table = np.array(limits)
        values = np.zeros((len(limits), self._drivers.shape[1] + 1))
        upper = np.zeros(len(limits))
        for hour in {limit.hour for limit in limits}:
            at = table[:, 0] == hour
            values[at], upper[at] = self._coefficients(self.topologies[hour], *table[at, 1:].T)
        hours, lines, states = table[:, :3].T
        slack = np.where(
            states >= 0, self.emergency_overload[hours, lines], self.overload[hours, lines]
        )
        rows = self._as_rows(values, np.column_stack([self._drivers[hours], slack]))
        self.rows = np.concatenate([self.rows, len(self.program.rows) + np.arange(len(limits))])
        self.program.add_rows(rows, np.full(len(limits), -inf), upper)
        self.limits += limits

    def _as_rows(self, values: Floats, columns: Ints) -> Rows:
        return Rows.from_dense(values, columns)

    def _coefficients(
        self, topology: Topology, lines: Ints, states: Ints, sides: Ints
    ) -> tuple[Floats, Floats]:
        """Rows over the drivers and a slack. A limit that this topology lacks is a free row."""
        kinds, lost = np.minimum(states, 0), np.maximum(states, 0)
        after_outage = (states >= 0) & topology.is_contingency[lost]
        applies = np.where(
            states == OPEN_ANGLE,
            self._is_opened(topology)[lines],
            topology.closed[lines] & (after_outage | (states < 0)),
        )
        flows = topology.flow_factors
        values = np.where((states <= ANGLE)[:, None], topology.angle_factors[lines], flows[lines])
        moved = topology.outage_factors_between(lines[after_outage], lost[after_outage])
        values[after_outage] += moved[:, None] * flows[lost[after_outage]]
        values *= sides[:, None]
        values[:, self.network.bus_count : -1] -= self._gains[kinds, lines]
        upper = self._bounds[kinds, (sides + 1) // 2, lines] - values[:, -1]
        values[:, -1] = -1.0 * (states != OPEN_ANGLE)
        return values, np.where(applies, upper, inf)

    def _add_physics(self, hour: int, topology: Topology) -> None:
        """Each island balances apart, and each PFC knows the angle flow on its line."""
        islands, buses, pfc_line = (
            topology.island_count,
            len(topology.island),
            self.network.pfc_line,
        )
        columns = np.concatenate([self._drivers[hour], self.pfc_angle_flow[hour]])
        values, sides = (
            np.zeros((islands + len(pfc_line), len(columns))),
            np.zeros(islands + len(pfc_line)),
        )
        values[topology.island, np.arange(buses)] = 1.0
        if len(pfc_line):
            factors = topology.angle_factors[pfc_line] * topology.closed[pfc_line, None]
            values[islands:] = np.hstack([-factors[:, :-1], np.eye(len(pfc_line))])
            sides[islands:] = factors[:, -1]
        self.program.add_rows(Rows.from_dense(values, columns), sides, sides)

    @staticmethod
    def _is_opened(topology: Topology) -> Bools:
        opened = np.zeros(len(topology.closed), dtype=bool)
        opened[list(topology.opened)] = True
        return opened
