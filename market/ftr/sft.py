"""The simultaneous feasibility test: the rights, taken as flows, must fit the intact grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.arrays import Floats, Ints
from market.case import Ftr
from market.formulation import balance, devices
from market.ftr.rights import Portfolio
from market.grid.limits import GridLimits, Security, add_grid_variables
from market.problem import Rules
from market.solver import Program, Rows, Solution
from market.system import System

SFT_TOLERANCE_MW = 1e-4
TRACE_MW = 1e-8
"""An award this small is the solver's rounding."""


class Sft:
    """A program with a column for the MW of each right, at first fixed at the right's own MW.

    HVDC links are free, as in dispatch. PFCs are idle until they are given directions; shifters
    and flowgate blocks always are. Where fixed phase shifts or link minimums overload a line with
    no rights at all, rights may use that overload but not add to it.
    """

    def __init__(self, system: System, rules: Rules, rights: Sequence[Ftr]) -> None:
        self.system, self.portfolio = system, Portfolio(system.network, rights)
        self.program = program = Program(_model(system, self.portfolio), rules.solver)
        self.mw = program.columns_of("right_mw")
        self.grid = _RightsLimits(program, system, rules.security, self.portfolio)
        self.grid.use([system.intact])
        self.set_pfc_directions(np.zeros(len(system.case.pfcs), dtype=np.int64))
        self._slacks = np.concatenate([self.grid.overload[0], self.grid.emergency_overload[0]])
        program.fix(self.mw, 0.0)
        self.excuse_overloads()
        program.fix(self.mw, self.portfolio.mw)

    def set_pfc_directions(self, directions: Ints) -> None:
        devices.set_pfc_directions(self.program, directions)

    def excuse_overloads(self) -> None:
        """Allow the overloads that the rights cause as they now stand, but no more."""
        least = self._least_overloads()
        self._standing_mw = least.x[self._slacks] if least.found else np.zeros(len(self._slacks))
        self.program.fix(self._slacks, self._standing_mw)

    def inject(self, injection_mw: Floats) -> None:
        """Add further obligations, as their net injection at each bus."""
        rows = self.program.rows_of("bus")
        self.program.row_lower[rows] += injection_mw
        self.program.row_upper[rows] += injection_mw

    def solve(self) -> Solution:
        return self.grid.solve(self.program.solve_lp)

    def excess_mw(self) -> dict[str, float] | None:
        """The lines that the rights overload, and by how much. None if they join two islands."""
        solution = self._least_overloads()
        if not solution.found:
            return None
        excess = (
            (solution.x[self._slacks] - self._standing_mw).reshape(2, -1).max(axis=0, initial=0)
        )
        lines = self.system.case.lines
        return {lines[k].id: float(excess[k]) for k in np.flatnonzero(excess > SFT_TOLERANCE_MW)}

    def _least_overloads(self) -> Solution:
        with self.program.trial():
            self.program.cost[:] = 0
            self.program.cost[self._slacks], self.program.upper[self._slacks] = 1, np.inf
            return self.solve()


def sft_verdict(sft: Sft) -> str:
    excess_mw = sft.excess_mw()
    rule = f"{'with' if sft.grid.security.n_minus_1 else 'without'} N-1 security"
    if excess_mw is None:
        return "The FTR portfolio fails the SFT: it has rights between islands."
    if not excess_mw:
        return f"The FTR portfolio passes the SFT, {rule}."
    worst = sorted(excess_mw, key=lambda line: -excess_mw[line])[:5]
    listed = ", ".join(f"{line} by {excess_mw[line]:,.2f} MW" for line in worst)
    return f"The FTR portfolio fails the SFT, {rule}. Its worst overloads are {listed}."


def _model(system: System, portfolio: Portfolio) -> Any:
    network, m = system.network, pyo.ConcreteModel("sft")
    m.hours = pyo.RangeSet(0, 0)
    m.right_mw = pyo.Var(range(len(portfolio.mw)))
    add_grid_variables(m, network)
    devices.add_pfcs(m, network)
    balance.add_links(m, system.case.links)

    @m.Constraint(range(len(network.devices)))
    def only_pfcs(m: Any, d: int) -> Any:
        pushed = m.pfc_raise[0, d] - m.pfc_lower[0, d] if d < network.pfcs.stop else 0
        return m.device_mw[0, d] == pushed

    buses = range(network.bus_count)
    m.basket_mw = pyo.Var((1, -1), buses, bounds=(0, 0))
    injected = [
        balance.link_arrivals(m, system, 0, b) + m.basket_mw[1, b] - m.basket_mw[-1, b]
        for b in buses
    ]
    for j, share in enumerate(np.where(portfolio.is_option, 0.5, 1.0).tolist()):
        injected[portfolio.source[j]] += share * m.right_mw[j]
        injected[portfolio.sink[j]] -= share * m.right_mw[j]
    m.bus = pyo.Constraint(buses, rule=lambda m, b: m.injection[0, b] - injected[b] == 0)

    island = system.intact.island
    stranded = portfolio.is_option & (island[portfolio.source] != island[portfolio.sink])
    m.no_option_between_islands = pyo.Constraint(
        np.flatnonzero(stranded).tolist(), rule=lambda m, j: m.right_mw[j] == 0
    )
    return m


class _RightsLimits(GridLimits):
    """An option gives no relief to a limit, as it may lapse: it counts as max(flow, 0).

    That is (flow + |flow|) / 2. The first half is in the injections, and this adds the second.
    """

    def __init__(
        self, program: Program, system: System, security: Security, portfolio: Portfolio
    ) -> None:
        super().__init__(program, system.network, 1, security)
        options = portfolio.is_option
        self._options = program.columns_of("right_mw")[options]
        self._source, self._sink = portfolio.source[options], portfolio.sink[options]
        factors = system.intact.flow_factors
        self._half_flows = (factors[:, self._source] - factors[:, self._sink]) / 2

    def _room(self, hour: int, x: Floats, flow: Floats) -> tuple[Floats, Floats]:
        room, emergency_room = super()._room(hour, x, flow)
        return room - np.abs(self._half_flows) @ x[self._options], emergency_room

    def _flows_after_outages(self, hour: int, x: Floats, flow: Floats) -> Floats:
        after = super()._flows_after_outages(hour, x, flow)
        for half_flow in (self._half_flows * x[self._options]).T:
            after += np.copysign(super()._flows_after_outages(hour, x, half_flow), after)
        return after

    def _as_rows(self, values: Floats, columns: Ints) -> Rows:
        halves = np.abs(values[:, self._source] - values[:, self._sink]) / 2
        options = np.broadcast_to(self._options, halves.shape)
        return Rows.from_dense(np.hstack([values, halves]), np.hstack([columns, options]))
