"""The simultaneous feasibility test: the rights, taken as flows, must fit the intact grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from market.arrays import Floats, Ints
from market.case import Ftr
from market.ftr.rights import Portfolio
from market.model.balance import add_links, link_arrivals
from market.model.devices import Pfcs
from market.model.flows import EitherWay, FlowLimits
from market.problem import Rules
from market.solver import Model, Program, Solution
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
        self.program = program = Program(self._model(rules), rules.solver)
        self.flows.use(program, [system.intact])
        self.set_pfc_directions(np.zeros(len(system.case.pfcs), dtype=np.int64))
        self._slacks = np.append(self.flows.overload_mw.at, self.flows.emergency_overload_mw.at)
        program.fix(self.mw, 0.0)
        self.excuse_overloads()
        program.fix(self.mw, self.portfolio.mw)

    def set_pfc_directions(self, directions: Ints) -> None:
        self._pfcs.direct(self.program, directions)

    def excuse_overloads(self) -> None:
        """Allow the overloads that the rights cause as they now stand, but no more."""
        least = self._least_overloads()
        self._standing_mw = least.x[self._slacks] if least.found else np.zeros(len(self._slacks))
        self.program.fix(self._slacks, self._standing_mw)

    def inject(self, injection_mw: Floats) -> None:
        """Add further obligations, as their net injection at each bus."""
        self.program.row_lower[self._buses] += injection_mw
        self.program.row_upper[self._buses] += injection_mw

    def solve(self) -> Solution:
        return self.program.solve_lazily(self.flows.add_broken)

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

    def _model(self, rules: Rules) -> Model:
        """An option gives no relief to a limit, as it may lapse: it counts as max(flow, 0).

        That is (flow + |flow|) / 2: half of it is injected, and half counts either way.
        """
        system, network, portfolio, m = self.system, self.system.network, self.portfolio, Model()
        right_mw = m.free_variable(len(portfolio.mw))
        self.flows = flows = FlowLimits(m, network, rules.security)
        self._pfcs, link_mw = Pfcs(m, network, flows), add_links(m, system)
        basket_mw = m.variable((1, -1), network.bus_count, upper=0)
        self.mw, self.basket_mw, options = right_mw.at, basket_mw.at, portfolio.is_option
        if options.any():
            half = np.full((1, options.sum()), 0.5)
            flows.either_way = EitherWay(self.mw[options], portfolio.injections[:, options], half)

        @m.constraint(len(network.devices))
        def only_pfcs(d: int) -> Any:
            return flows.device_mw[0, d] == (
                self._pfcs.pushed(0, d) if d < network.pfcs.stop else 0
            )

        injected = csr_array(portfolio.injections * np.where(options, 0.5, 1.0))

        @m.constraint(network.bus_count)
        def bus(b: int) -> Any:
            own = slice(*injected.indptr[b : b + 2])
            terms = zip(injected.indices[own].tolist(), injected.data[own].tolist(), strict=True)
            others = link_arrivals(link_mw, system, 0, b) + basket_mw[1, b] - basket_mw[-1, b]
            return flows.injection_mw[0, b] - others - sum(s * right_mw[j] for j, s in terms) == 0

        self._buses, island = bus, system.intact.island
        stranded = options & (island[portfolio.source] != island[portfolio.sink])
        m.require(*(right_mw[j] == 0 for j in np.flatnonzero(stranded)))
        return m

    def _least_overloads(self) -> Solution:
        with self.program.trial():
            self.program.cost[:] = 0
            self.program.cost[self._slacks], self.program.upper[self._slacks] = 1, np.inf
            return self.solve()


def sft_verdict(sft: Sft) -> str:
    excess_mw = sft.excess_mw()
    rule = f"{'with' if sft.flows.security.n_minus_1 else 'without'} N-1 security"
    if excess_mw is None:
        return "The FTR portfolio fails the SFT: it has rights between islands."
    if not excess_mw:
        return f"The FTR portfolio passes the SFT, {rule}."
    worst = sorted(excess_mw, key=lambda line: -excess_mw[line])[:5]
    listed = ", ".join(f"{line} by {excess_mw[line]:,.2f} MW" for line in worst)
    return f"The FTR portfolio fails the SFT, {rule}. Its worst overloads are {listed}."
