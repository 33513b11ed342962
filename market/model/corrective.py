"""Corrective security, by the Benders decomposition of Aazami and Haghifam (2013).

The master is the clearing itself. Its base-case check, (22)–(29), is `FlowLimits`. Once that is
passed, the contingency check, (43)–(56), asks of each lost line or unit whether the running units
can restore the grid in the time allowed. One for which they cannot is uncontrollable, and goes
back to the master as the cut (57).
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from market.arrays import Floats
from market.case import Case
from market.model.balance import Balance
from market.model.commitment import Commitment
from market.model.flows import FlowLimits
from market.model.output import Output
from market.network.network import Network
from market.network.screen import overloads_after_outages
from market.network.topology import Topology
from market.problem import Conditions, Rules, Security
from market.solver import Model, Program, Rows, Solution
from market.solver.program import repeat
from market.system import System, total_by

MISMATCH_TOLERANCE_MW = 1e-5
OVERLOAD_WEIGHT = 100
SIDES = (-1, 1)


class CorrectiveCuts:
    """Cuts share one priced slack an hour: the worst mismatch that any contingency leaves."""

    def __init__(
        self,
        system: System,
        rules: Rules,
        commitment: Commitment,
        output: Output,
        flows: FlowLimits,
        balance: Balance,
    ) -> None:
        self._fleet, self._flows, self.check = system.fleet, flows, ContingencyCheck(system, rules)
        self._blocks, self._is_on = output.block_mw.at, commitment.is_on.at
        self._unsecured = balance.unsecured_mw.at

    def add_broken(self, program: Program, conditions: Conditions, x: Floats) -> bool:
        hours = range(len(conditions))
        cuts = [cut for t in hours for cut in self._cuts(t, conditions[t : t + 1], x)]
        for row, limit in cuts:
            program.add_rows(row, np.array([-inf]), np.array([limit]))
        return bool(cuts)

    def _cuts(self, hour: int, now: Conditions, x: Floats) -> Iterator[tuple[Rows, float]]:
        fleet, check, drivers = self._fleet, self.check, self._flows.drivers[hour]
        on = np.zeros(len(fleet))
        on[fleet.committed] = x[self._is_on[hour]]
        output = on * fleet.min_mw + total_by(fleet.block_unit, x[self._blocks[hour]], len(fleet))
        point = np.concatenate([x[drivers], output, on])
        room_mw = check.load(point, now)
        columns = np.hstack([drivers, self._blocks[hour], self._is_on[hour], self._unsecured[hour]])
        for topology, lost_unit in self._contingencies(hour, x, output, room_mw):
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
        self, hour: int, x: Floats, output: Floats, room_mw: Floats
    ) -> Iterator[tuple[Topology, int | None]]:
        """Those that are not plainly harmless. Under preventive N-1, no line is among them."""
        flows, fleet = self._flows, self._fleet
        topology, flow = flows.topologies[hour], flows.flow_mw(hour, x)
        gained = flows.network.emergency_gain @ x[flows.device_mw.at[hour]]
        allowed = flows.by_hour[hour].emergency_mw + gained + MISMATCH_TOLERANCE_MW
        if not flows.security.n_minus_1:
            for line in np.unique(overloads_after_outages(topology, flow, allowed).lost).tolist():
                yield topology.opening(line), None

        # A unit's loss is harmless if the others can make up for it in proportion to their room.
        lost = np.flatnonzero(output > MISMATCH_TOLERANCE_MW)
        island = topology.island[fleet.bus]
        room = room_mw * (island[lost, None] == island)
        room[np.arange(len(lost)), lost] = 0
        spare_mw = room.sum(axis=1)
        change = room * (output[lost] / np.maximum(spare_mw, MISMATCH_TOLERANCE_MW))[:, None]
        change[np.arange(len(lost)), lost] = -output[lost]
        moved = topology.transfer_flows(total_by(fleet.bus, change, len(topology.island)).T)
        in_doubt = (spare_mw < output[lost]) | (np.abs(flow + moved.T) > allowed).any(axis=1)
        for unit in lost[in_doubt].tolist():
            yield topology, unit


class ContingencyCheck:
    """The least mismatch, in MW, after one loss. Links, stores and devices hold their MW."""

    def __init__(self, system: System, rules: Rules) -> None:
        self._fleet = fleet = system.fleet
        minutes, m, buses = (
            rules.security.corrective_minutes or 0,
            Model(),
            system.network.bus_count,
        )
        ramps = [(unit.ramp_down_mw_per_h, unit.ramp_up_mw_per_h) for unit in fleet.units]
        self._ramp_mw = np.minimum(np.array(ramps).T * minutes / 60, fleet.span_mw)
        self._flows = flows = FlowLimits(m, Network(_in_emergency(system.case)), Security())
        injection, base_mw, is_on = map(m.free_variable, (buses, len(fleet), len(fleet)))
        self._after_mw = after_mw = m.free_variable(len(fleet))
        mismatch = m.variable(SIDES, buses, cost=1)
        given = [v for each in (injection, flows.device_mw, base_mw, is_on) for v in each.values()]
        self.pins = m.constraint(len(given))(lambda j: given[j] == 0)

        # For a unit without commitment `is_on` is 0, and the right-hand sides hold its limits.
        @m.constraint(SIDES, len(fleet))
        def in_range(side: int, g: int) -> Any:
            limit = (fleet.max_mw if side > 0 else fleet.min_mw)[g]
            return side * (after_mw[g] - limit * is_on[g]) <= 0

        @m.constraint(SIDES, len(fleet))
        def in_ramp(side: int, g: int) -> Any:
            ramp = self._ramp_mw[SIDES.index(side), g]
            return side * (after_mw[g] - base_mw[g]) - ramp * is_on[g] <= 0

        @m.constraint(buses)
        def balance(bus: int) -> Any:
            moved = sum(after_mw[g] - base_mw[g] for g in np.flatnonzero(fleet.bus == bus))
            missing = mismatch[1, bus] - mismatch[-1, bus]
            return flows.injection_mw[0, bus] == injection[bus] + moved + missing

        self._in_range, self._in_ramp, self._program = in_range, in_ramp, Program(m, rules.solver)
        # Overloads keep the check feasible where a shifter alone overloads a loop.
        self._program.cost[flows.overload_mw.at] = OVERLOAD_WEIGHT

    def forget(self) -> None:
        self._program.forget()
        self._flows.keep_only(())

    def load(self, point: Floats, now: Conditions) -> Floats:
        """`point` is the master's drivers, outputs and statuses. Returns units' room to rise."""
        program, fleet = self._program, self._fleet
        program.row_lower[self.pins] = program.row_upper[self.pins] = point
        self._flows.derate(now.line_rating_share)
        self._limits = np.array([now.unit_min_mw[0], now.unit_max_mw[0]]) * now.unit_available[0]
        self._limits[:, fleet.committed] = 0
        output, on = point[-2 * len(fleet) :].reshape(2, -1)
        ramp = self._ramp_mw[1] * np.where(fleet.has_commitment, on, 1)
        self._derated_mw = np.where(fleet.has_planned_outages, now.unit_max_mw[0].clip(0), inf)
        most_mw = np.minimum(self._limits[1] + on * fleet.max_mw, self._derated_mw)
        room_mw: Floats = np.clip(most_mw - output, 0, ramp)
        return room_mw

    def solve(self, topology: Topology, lost_unit: int | None) -> Solution:
        program, is_lost = self._program, np.arange(len(self._fleet)) == lost_unit
        free = np.where(is_lost, inf, 0.0)
        program.row_upper[self._in_range] = self._limits * [[-1], [1]] + free
        program.row_upper[self._in_ramp] = self._ramp_mw * ~self._fleet.has_commitment + free
        program.lower[self._after_mw.at] = np.where(is_lost, 0, -inf)
        program.upper[self._after_mw.at] = np.where(is_lost, 0, self._derated_mw)
        self._flows.use(program, [topology])
        return repeat(program.screen, self._flows.add_broken)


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
