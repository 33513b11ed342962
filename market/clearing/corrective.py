"""Corrective security, by the Benders decomposition of Aazami and Haghifam (2013).

The master is the clearing itself. Its base-case check, (22)–(29), is `GridLimits`. Once that is
passed, the contingency check, (43)–(56), asks of each lost line or unit whether the running units
can restore the grid in the time allowed. One for which they cannot is uncontrollable, and goes
back to the master as the cut (57).
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.arrays import Floats
from market.case import Case
from market.grid.limits import GridLimits, Security, add_grid_variables
from market.grid.network import Network
from market.grid.topology import Topology
from market.problem import Conditions
from market.solver import Program, Rows, Solution
from market.system import System, total_by

MISMATCH_TOLERANCE_MW = 1e-5
OVERLOAD_WEIGHT = 100
NONE_LOST = -1


class CorrectiveLimits(GridLimits):
    """Cuts share one priced slack an hour: the worst mismatch that any contingency leaves."""

    def __init__(self, program: Program, system: System, hours: int, security: Security) -> None:
        super().__init__(program, system.network, hours, security)
        self._fleet = fleet = system.fleet
        self._check = _ContingencyCheck(system, program, security.corrective_minutes or 0)
        self._blocks = program.columns_of("block_mw", hours, len(fleet.block_mw))
        self._is_on = program.columns_of("is_on", hours, len(fleet.committed))
        self._unsecured = program.columns_of("unsecured_mw")
        self.conditions: Conditions

    def forget(self) -> None:
        super().forget()
        self._check.forget()

    def add_broken(self, x: Floats) -> bool:
        if self.add_broken_limits(x):
            return True
        cuts = [cut for hour in range(len(self.topologies)) for cut in self._cuts(hour, x)]
        for row, limit in cuts:
            self.program.add_rows(row, np.array([-inf]), np.array([limit]))
        return bool(cuts)

    def _cuts(self, hour: int, x: Floats) -> Iterator[tuple[Rows, float]]:
        fleet, check = self._fleet, self._check
        on = np.zeros(len(fleet))
        on[fleet.committed] = x[self._is_on[hour]]
        output = on * fleet.min_mw + total_by(fleet.block_unit, x[self._blocks[hour]], len(fleet))
        point = np.concatenate([x[self._drivers[hour]], output, on])
        check.pose(point, self.conditions[hour : hour + 1])
        columns = np.concatenate(
            [self._drivers[hour], self._blocks[hour], self._is_on[hour], self._unsecured[[hour]]]
        )
        for topology, lost_unit in self._contingencies(hour, x, output):
            mismatch = check.solve(topology, lost_unit)
            if mismatch.objective > x[self._unsecured[hour]] + MISMATCH_TOLERANCE_MW:
                slopes = mismatch.duals[check.pins]
                by_driver, by_output, by_on = np.split(slopes, [-2 * len(fleet), -len(fleet)])
                by_on = (by_on + by_output * fleet.min_mw)[fleet.committed]
                cut = np.concatenate([by_driver, by_output[fleet.block_unit], by_on, [-1]])
                yield (
                    Rows.from_dense(cut[None], columns),
                    float(slopes @ point) - mismatch.objective,
                )

    def _contingencies(
        self, hour: int, x: Floats, output: Floats
    ) -> Iterator[tuple[Topology, int]]:
        """Those that are not plainly harmless. Under preventive N-1, no line is among them."""
        topology, flow, fleet = self.topologies[hour], self.flows(hour, x), self._fleet
        gained = self.network.emergency_gain @ x[self.device[hour]]
        allowed = (self.network.emergency_mw + gained)[:, None] + MISMATCH_TOLERANCE_MW
        if not self.security.n_minus_1:
            after = self._flows_after_outages(hour, x, flow)
            for line in topology.contingencies[(np.abs(after) > allowed).any(axis=0)].tolist():
                yield topology.opening(line), NONE_LOST

        # A unit's loss is harmless if the others can make up for it in proportion to their room.
        lost = np.flatnonzero(output > MISMATCH_TOLERANCE_MW)
        island = topology.island[fleet.bus]
        room = self._check.room_mw[:, None] * (island[:, None] == island[lost])
        room[lost, np.arange(len(lost))] = 0
        change = room * output[lost] / np.maximum(room.sum(axis=0), MISMATCH_TOLERANCE_MW)
        change[lost, np.arange(len(lost))] = -output[lost]
        after = flow[:, None] + topology.flow_factors[:, fleet.bus] @ change
        in_doubt = (room.sum(axis=0) < output[lost]) | (np.abs(after) > allowed).any(axis=0)
        for unit in lost[in_doubt].tolist():
            yield topology, unit


class _ContingencyCheck:
    """The least mismatch, in MW, after one loss. Links, stores and devices hold their MW."""

    def __init__(self, system: System, master: Program, minutes: float) -> None:
        self._fleet = fleet = system.fleet
        self._up_mw, self._down_mw = (
            np.minimum(
                [getattr(unit, ramp) * minutes / 60 for unit in fleet.units],
                fleet.max_mw - fleet.min_mw,
            )
            for ramp in ("ramp_up_mw_per_h", "ramp_down_mw_per_h")
        )
        self._program = Program(self._model(system), master.settings)
        self._grid = GridLimits(self._program, Network(_in_emergency(system.case)), 1, Security())
        self.pins = self._program.rows_of("pinned")

    def forget(self) -> None:
        self._program.forget()
        self._grid.forget()

    def pose(self, point: Floats, now: Conditions) -> None:
        """`point` is the master's injections, device MW, outputs and statuses."""
        program, fleet = self._program, self._fleet
        program.row_lower[self.pins] = program.row_upper[self.pins] = point
        self._limits = np.array([now.unit_min_mw[0], now.unit_max_mw[0]]) * now.unit_available[0]
        self._limits[:, fleet.committed] = 0
        output, on = point[-2 * len(fleet) :].reshape(2, -1)
        ramp = self._up_mw * np.where(fleet.has_commitment, on, 1)
        self.room_mw = np.clip(self._limits[1] + on * fleet.max_mw - output, 0, ramp)

    def solve(self, topology: Topology, lost_unit: int) -> Solution:
        program, is_lost = self._program, np.arange(len(self._fleet)) == lost_unit
        free = np.where(is_lost, inf, 0.0)
        ramps = np.array([self._down_mw, self._up_mw]) * ~self._fleet.has_commitment
        program.row_upper[program.rows_of("in_range", 2, -1)] = self._limits * [[-1], [1]] + free
        program.row_upper[program.rows_of("in_ramp", 2, -1)] = ramps + free
        program.lower[program.columns_of("after_mw")] = np.where(is_lost, 0, -inf)
        program.upper[program.columns_of("after_mw")] = np.where(is_lost, 0, inf)
        self._grid.use([topology])
        return self._grid.solve(program.screen)

    def _model(self, system: System) -> Any:
        fleet, m = system.fleet, pyo.ConcreteModel("contingency")
        units, buses, sides = range(len(fleet)), range(system.network.bus_count), (-1, 1)
        m.hours = pyo.RangeSet(0, 0)
        add_grid_variables(m, system.network)
        m.base_injection, m.base_mw, m.is_on = pyo.Var(buses), pyo.Var(units), pyo.Var(units)
        m.after_mw, m.mismatch = pyo.Var(units), pyo.Var(sides, buses, bounds=(0, None))
        m.pinned = pyo.ConstraintList()
        for given in (m.base_injection, m.device_mw, m.base_mw, m.is_on):
            for variable in given.values():
                m.pinned.add(variable == 0)

        # For a unit without commitment `is_on` is 0, and the right-hand sides hold its limits.
        @m.Constraint(sides, units)
        def in_range(m: Any, side: int, g: int) -> Any:
            limit = (fleet.max_mw if side > 0 else fleet.min_mw)[g]
            return side * (m.after_mw[g] - limit * m.is_on[g]) <= 0

        @m.Constraint(sides, units)
        def in_ramp(m: Any, side: int, g: int) -> Any:
            ramp = (self._up_mw if side > 0 else self._down_mw)[g]
            return side * (m.after_mw[g] - m.base_mw[g]) - ramp * m.is_on[g] <= 0

        @m.Constraint(buses)
        def balance(m: Any, bus: int) -> Any:
            moved = sum(
                m.after_mw[g] - m.base_mw[g] for g in np.flatnonzero(fleet.bus == bus).tolist()
            )
            return (
                m.injection[0, bus]
                == m.base_injection[bus] + moved + m.mismatch[1, bus] - m.mismatch[-1, bus]
            )

        # Overloads keep the check feasible where a shifter alone overloads a loop.
        m.least = pyo.Objective(
            expr=sum(m.mismatch.values()) + OVERLOAD_WEIGHT * sum(m.overload.values())
        )
        return m


def _in_emergency(case: Case) -> Case:
    """The grid after a loss: its emergency ratings, with the reserved blocks, are all that hold."""
    swapped = {"steady": "contingency", "contingency": "steady"}
    return replace(
        case,
        lines=tuple(line.in_emergency() for line in case.lines),
        flowgates=tuple(
            gate.model_copy(update={"kind": swapped[gate.kind]}) for gate in case.flowgates
        ),
    )
