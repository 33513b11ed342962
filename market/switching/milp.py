"""The switching MILP: (10)–(15) of Hedman, Oren and O'Neill, with N-1 and devices.

It is a relaxation of what the judge does: it knows only some contingencies, and lets each PFC
take either direction. So its optimum is a lower bound, and the judge has the last word.
"""

from collections.abc import Collection
from itertools import combinations
from math import inf, isfinite
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.arrays import Floats
from market.cents import HALF_CENT
from market.clearing.result import SLACKS
from market.formulation import recipe
from market.formulation.devices import EITHER_WAY, set_pfc_directions
from market.grid.limits import NORMAL
from market.solver import Program
from market.solver.curves import SPARE_TANGENTS
from market.switching.big_m import OpenAngles, angle_flow_bounds
from market.switching.judge import Judge


class SwitchedGrid:
    """Builds the models of one judge's problem."""

    def __init__(self, judge: Judge) -> None:
        self.judge, self.engine = judge, judge.engine
        self.system, self.network = self.engine.system, self.engine.system.network
        self.switchable = [judge.switchable(static) for static in self.engine.static]
        self.penalty_ceiling = judge.static.clearing.penalty
        penalties = self.engine.rules.penalties.times(self.engine.problem.penalty_weight)
        self.most_before_mw, self.most_after_mw = angle_flow_bounds(
            self.system,
            self._supply_mw(),
            self.penalty_ceiling / penalties.overload,
            self.penalty_ceiling / penalties.emergency_overload,
        )
        self._big_m: dict[tuple[int, int], dict[int, float]] = {}

    @property
    def has_valid_bounds(self) -> bool:
        most = self.most_after_mw if self.engine.rules.security.n_minus_1 else self.most_before_mw
        return bool(np.isfinite(most[self.network.in_service]).all())

    def market_model(self, contingencies: Collection[int]) -> Any:
        m = recipe.build_model(self.system, self.engine.hours)
        self.add_switches(m)
        states = [NORMAL, *sorted(contingencies)]
        m.angle = pyo.Var(m.hours, states, range(self.network.bus_count))
        m.angle_flow = pyo.Var(m.hours, states, range(self.network.line_count))
        m.grid = pyo.ConstraintList()
        for t, static in enumerate(self.engine.static):
            for lost in states:
                if lost == NORMAL or static.is_contingency[lost]:
                    self._add_state(m, t, lost)
            self._add_devices(m, t)
        return m

    def posed(self, model: Any) -> Program:
        """The market model as a program. Its objective lacks only the cost of switching."""
        engine = self.engine
        program = Program(model, engine.rules.solver)
        recipe.pose(program, self.system, engine.rules.penalties, engine.problem)
        if len(curves := program.curves):
            best = self.judge.best.clearing.columns[engine.program.curves.columns]
            curves.touch(best, SPARE_TANGENTS[0])
        merchant = [pfc.is_dispatchable for pfc in self.system.case.pfcs]
        set_pfc_directions(
            program, EITHER_WAY * np.tile(np.array(merchant, int), (engine.hours, 1))
        )
        for name in SLACKS:
            slack = program.columns_of(name)
            slack = slack[program.cost[slack] > 0]
            most = self.penalty_ceiling / program.cost[slack]
            program.upper[slack] = np.minimum(program.upper[slack], most)
        return program

    def add_switches(self, m: Any) -> None:
        lines = range(self.network.line_count)
        m.is_open = pyo.Var(
            m.hours,
            lines,
            domain=pyo.Binary,
            bounds=lambda m, t, k: (0, int(k in self.switchable[t])),
        )
        m.is_operated = pyo.Var(m.hours, lines, bounds=(0, 1))
        m.switches = pyo.ConstraintList()
        for t in m.hours:
            if not self.switchable[t]:
                continue
            m.switches.add(
                sum(m.is_open[t, k] for k in self.switchable[t]) <= self.judge.rules.max_open
            )
            for a, b in self._forbidden_pairs(t):
                m.switches.add(m.is_open[t, a] + m.is_open[t, b] <= 1)
        for t, k in m.is_open if self.judge.rules.cost_per_operation else ():
            change = m.is_open[t, k] - (m.is_open[t - 1, k] if t else int(k in self.judge.previous))
            m.switches.add(m.is_operated[t, k] >= change)
            m.switches.add(m.is_operated[t, k] >= -change)

    def charge_for_switching(self, program: Program) -> None:
        program.cost[program.columns_of("is_open")] = HALF_CENT
        program.cost[program.columns_of("is_operated")] = self.judge.rules.cost_per_operation

    def _forbidden_pairs(self, t: int) -> list[tuple[int, int]]:
        """Pairs that cut the grid, or make a bridge. Larger sets are cut off when they turn up."""
        if self.judge.rules.max_open < 2:
            return []
        static = self.engine.static[t]
        loops = static.loops
        bad = {0, *loops.values()} if self.engine.rules.security.n_minus_1 else {0}
        return [
            (a, b) for a, b in combinations(self.switchable[t], 2) if loops[a] ^ loops[b] in bad
        ]

    def _add_state(self, m: Any, t: int, lost: int) -> None:
        """One copy of the grid: intact, or with one line lost."""
        network, static = self.network, self.engine.static[t]
        leaving: list[Any] = [0] * network.bus_count
        for k in np.flatnonzero(static.closed).tolist():
            if k != lost:
                flow = m.angle_flow[t, lost, k] + _by_devices(m, t, network.push[k])
                leaving[network.from_bus[k]] += flow
                leaving[network.to_bus[k]] -= flow
                self._add_ohms_law(m, t, lost, k)
                self._add_limits(m, t, lost, k, flow)
        for bus, total in enumerate(leaving):
            m.grid.add(m.injection[t, bus] - total == 0)
        for bus in np.unique(static.island, return_index=True)[1].tolist():
            m.angle[t, lost, bus].bounds = (0, 0)

    def _add_ohms_law(self, m: Any, t: int, lost: int, k: int) -> None:
        """(11'), (12a) and (12b). Angles are in MW of a one-per-unit line, for scale."""
        network, flow, is_open = self.network, m.angle_flow[t, lost, k], m.is_open[t, k]
        across = m.angle[t, lost, network.from_bus[k]] - m.angle[t, lost, network.to_bus[k]]
        driven = network.susceptance[k] / network.case.base_mva * across + network.shift_mw[k]
        most = self._bound(lost, k)
        flow.bounds = (-most, most)
        if k not in self.switchable[t]:
            m.grid.add(flow == driven)
            return
        high = self._big_ms(t, lost)[k]
        low = -high
        if lost == NORMAL:
            least_allowed, most_allowed = self.engine.grid.open_angle_range_mw[:, k]
            low, high = max(low, least_allowed), min(high, most_allowed)
        m.grid.add(driven - flow <= high * is_open)
        m.grid.add(driven - flow >= low * is_open)
        m.grid.add(flow <= most * (1 - is_open))
        m.grid.add(flow >= -most * (1 - is_open))

    def _add_limits(self, m: Any, t: int, lost: int, k: int, flow: Any) -> None:
        network = self.network
        if lost == NORMAL:
            rating, slack = network.rating_mw[k], m.overload[t, k]
            gain = _by_devices(m, t, network.normal_gain[k])
            for side, limit in zip((-1, 1), network.angle_flow_range_mw[:, k], strict=True):
                if side * limit < self.most_before_mw[k]:
                    allowed = side * limit + slack + abs(limit) * m.is_open[t, k]
                    m.grid.add(side * m.angle_flow[t, lost, k] <= allowed)
        else:
            rating, slack = network.emergency_mw[k], m.emergency_overload[t, k]
            # A line that is open cannot be lost, and its copy of the grid is then the intact one.
            excused = max(self._most_whole_flow(k) - rating, 0) * m.is_open[t, lost]
            gain = _by_devices(m, t, network.emergency_gain[k]) + excused
        # Otherwise the bound on the angle flow says all that these rows would.
        if isfinite(rating) and (network.push[k].any() or rating < self._bound(lost, k)):
            m.grid.add(flow <= rating + gain + slack)
            m.grid.add(-flow <= rating + gain + slack)

    def _bound(self, lost: int, k: int) -> float:
        return float((self.most_before_mw if lost == NORMAL else self.most_after_mw)[k])

    def _most_whole_flow(self, k: int) -> float:
        pushed = self.network.push[k].any()
        return float(self.network.beyond_any_flow_mw if pushed else self.most_before_mw[k])

    def _add_devices(self, m: Any, t: int) -> None:
        network, closed = self.network, self.engine.static[t].closed
        for p, k in enumerate(network.pfc_line.tolist()):
            m.grid.add(m.pfc_angle_flow[t, p] == (m.angle_flow[t, NORMAL, k] if closed[k] else 0))
        for d, shifter in enumerate(network.case.shifters, start=network.shifters.start):
            k = int(network.device_line[d])
            most = max(step.mw for step in shifter.steps) * int(closed[k]) * (1 - m.is_open[t, k])
            m.grid.add(m.device_mw[t, d] <= most)
            m.grid.add(m.device_mw[t, d] >= -most)

    def _big_ms(self, t: int, lost: int) -> dict[int, float]:
        """The most that susceptance × (Δθ − shift) can be across each switchable line when open."""
        network, static = self.network, self.engine.static[t]
        key = (self.engine.static.index(static), lost)
        if key not in self._big_m:
            closed = static.closed & (np.arange(network.line_count) != lost)
            angles = OpenAngles(
                network, closed, self.most_before_mw if lost == NORMAL else self.most_after_mw
            )
            switchable, budget = set(self.switchable[t]), self.judge.rules.max_open
            self._big_m[key] = {
                k: abs(network.susceptance[k]) * angles.widest_rad(k, switchable, budget)
                + abs(network.shift_mw[k])
                for k in switchable - {lost}
            }
        return self._big_m[key]

    def _supply_mw(self) -> float:
        case, conditions = self.system.case, self.engine.problem.conditions
        by_hour = np.maximum(conditions.unit_max_mw, 0).sum(axis=1) + np.maximum(
            -conditions.demand_mw, 0
        ).sum(axis=1)
        stores = sum(store.discharge_mw for store in case.storage)
        links = sum(max(link.max_mw, -link.min_mw) for link in case.links)
        return float(by_hour.max(initial=-inf) + stores + links)


def _by_devices(m: Any, t: int, effect: Floats) -> Any:
    return sum(m.device_mw[t, d] for d in np.flatnonzero(effect).tolist())
