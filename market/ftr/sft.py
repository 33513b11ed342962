"""The simultaneous feasibility test (SFT): the rights, taken as flows, must fit the grid."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from market.arrays import Bools, Floats, Ints
from market.case import Ftr
from market.errors import InputError
from market.ftr.rights import Portfolio, bus_shares
from market.ftr.terms import periods
from market.model.balance import add_links, link_arrivals
from market.model.devices import Pfcs
from market.model.flows import EitherWay, FlowLimits
from market.network.topology import Topology
from market.problem import Rules
from market.solver import Curves, Model, Program, Solution, Variable
from market.steps import step
from market.system import System

SFT_TOLERANCE_MW = 1e-4
TRACE_MW = 1e-8
"""An award this small is the solver's rounding."""


@dataclass(frozen=True)
class SftGrid:
    """Rights must fit the `available` lines, and again with each of `topologies` opened."""

    available: Bools
    rating_share: Floats | float = 1.0
    topologies: tuple[frozenset[int], ...] = ()

    @classmethod
    def intact(cls, system: System) -> Self:
        return cls(system.network.in_service)

    def is_intact(self, system: System) -> bool:
        is_whole = np.array_equal(self.available, system.network.in_service)
        return is_whole and bool(np.all(self.rating_share == 1))

    def allows(self, system: System, opened: frozenset[int]) -> bool:
        """Whether these lines can open without islanding a bus."""
        closed = self.available & ~np.isin(range(len(self.available)), list(opened))
        islands = system.topology(self.available).island_count
        return Topology(system.network, closed).island_count == islands

    def switched(self, system: System) -> list[Topology]:
        """The grid as it stands, and then each other topology once."""
        found = {frozenset[int](): (standing := system.topology(self.available))}
        for opened in self.topologies:
            topology = standing
            for line in sorted(k for k in opened if self.available[k]):
                if line not in topology.openable(keep_redundancy=False):
                    raise InputError(_islanding(topology, opened, line))
                topology = topology.opening(line)
            found.setdefault(topology.opened, topology)
        return list(found.values())


def _islanding(topology: Topology, opened: frozenset[int], line: int) -> str:
    network, case = topology.network, topology.network.case
    rest = Topology(network, topology.closed & (np.arange(network.line_count) != line)).island
    cut_off = min((np.flatnonzero(rest == rest[end]) for end in network.ends[line]), key=len)
    others = f" and {len(cut_off) - 1} more" * (len(cut_off) > 1)
    return (
        f"the topology with {', '.join(case.lines[k].id for k in sorted(opened))} open "
        f"islands bus {case.buses[cut_off[0]].id}{others}. A topology must keep the grid connected"
    )


class Sft:
    """A program with a column for the MW of each right, at first fixed at the right's own MW.

    It has one of the model's hours for each of its `states`: a set of rights that are in force
    together in some of `times`, on one topology. The rights at `sloped` get a curve each.

    HVDC links are free, as in dispatch. PFCs are idle until they are given directions; shifters
    and flowgate blocks always are. Where fixed phase shifts or link minimums overload a line with
    no rights at all, rights may use that overload but not add to it.
    """

    def __init__(
        self,
        system: System,
        rules: Rules,
        rights: Sequence[Ftr],
        grid: SftGrid | None = None,
        times: pd.DatetimeIndex | None = None,
        sloped: Sequence[int] = (),
    ) -> None:
        self.system, self.portfolio = system, Portfolio(system.network, rights)
        grid, together = grid or SftGrid.intact(system), periods(rights, times)
        self.periods = together if len(together) else np.zeros((1, len(rights)), dtype=bool)
        self.states = list(product(range(len(self.periods)), grid.switched(system)))
        self.program = program = Program(self._model(rules, sloped), rules.solver)
        if system.network.is_large:
            program.condense()
        self.flows.derate(np.ones(self.flows.overload_mw.at.shape) * grid.rating_share)
        self.flows.use(program, [topology for _, topology in self.states])
        self.set_pfc_directions(np.zeros(len(system.case.pfcs), dtype=np.int64))
        self._slacks = np.append(self.flows.overload_mw.at, self.flows.emergency_overload_mw.at)
        program.fix(self.mw, 0.0)
        self.excuse_overloads()
        program.fix(self.mw, self.portfolio.mw)

    def set_pfc_directions(self, directions: Ints) -> None:
        self._pfcs.direct(self.program, directions)

    def hold_options(self) -> None:
        """Fix each path's options at their net MW. More could fake a flow that a PFC needs."""
        rights = self.portfolio.rights
        for column, own in self._options:
            self.program.fix(column, max(sum(rights[j].sign * rights[j].mw for j in own), 0))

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
        def add_worst(x: Floats) -> bool:
            with step(f"{len(self.flows.limits):,} limits so far"):
                return self.flows.add_worst(x)

        with step("fitting rights to the grid"):
            return self.program.solve_lazily(add_worst, self.curves)

    def excess_mw(self) -> dict[str, float] | None:
        """The lines that the rights overload, and by how much. None if they join two islands."""
        if not (solution := self._least_overloads()).found:
            return None
        lines, over_mw = self.system.case.lines, solution.x[self._slacks] - self._standing_mw
        excess = over_mw.reshape(2 * len(self.states), -1).max(axis=0, initial=0)
        return {lines[k].id: float(excess[k]) for k in np.flatnonzero(excess > SFT_TOLERANCE_MW)}

    def _model(self, rules: Rules, sloped: Sequence[int]) -> Model:
        system, network, m = self.system, self.system.network, Model(len(self.states))
        right_mw = m.free_variable(len(self.portfolio.mw))
        self.curves = Curves(m, right_mw.at[list(sloped)])
        self.flows = flows = FlowLimits(m, network, rules.security, in_angles=network.is_large)
        self._pfcs, link_mw = Pfcs(m, network, flows), add_links(m, system)
        basket_mw = m.variable((1, -1), network.bus_count, upper=0)
        self.mw, self.basket_mw = right_mw.at, basket_mw.at
        injected = self._add_injections(m, self._add_paths(m, right_mw))

        @m.constraint(m.hours, len(network.devices))
        def only_pfcs(t: int, d: int) -> Any:
            return flows.device_mw[t, d] == (
                self._pfcs.pushed(t, d) if d < network.pfcs.stop else 0
            )

        @m.constraint(m.hours, network.bus_count)
        def bus(t: int, b: int) -> Any:
            others = link_arrivals(link_mw, system, t, b) + basket_mw[1, b] - basket_mw[-1, b]
            return flows.injection_mw[t, b] - others - injected[self.states[t][0], b] == 0

        self._buses = bus
        return m

    def _add_paths(self, m: Model, right_mw: Variable) -> list[tuple[int, Ftr, Any]]:
        """What is sent along each right's path in each period.

        An option gives no relief to a limit, as it may lapse: it counts as max(flow, 0). That is
        (flow + |flow|) / 2, so half of it is sent, and half counts either way. For the same
        reason a sold option only cancels bought ones on its own path.
        """
        rights, sent = self.portfolio.rights, []
        options: dict[tuple[int, str, str], list[int]] = defaultdict(list)
        for period, j in np.argwhere(self.periods).tolist():
            if (right := rights[j]).kind == "option":
                options[period, right.source, right.sink].append(j)
            else:
                sent.append((period, right, right.sign * right_mw[j]))
        net_mw, firsts = m.free_variable(len(options)), [own[0] for own in options.values()]
        self._options = list(zip(net_mw.at, options.values(), strict=True))
        island = self.states[0][1].island
        crossing = np.eye(island.max() + 1)[:, island] @ self.portfolio.injections[:, firsts]
        for n, ((period, *_), own) in enumerate(options.items()):
            held = sum(rights[j].sign * right_mw[j] for j in own)
            if any(rights[j].sign < 0 for j in own):
                m.require(net_mw[n] >= held, net_mw[n] >= 0)
            else:
                m.require(net_mw[n] == held)
            if np.abs(crossing[:, n]).max() > TRACE_MW:
                m.require(net_mw[n] == 0)  # No flow can carry an option between islands.
            sent.append((period, rights[own[0]], net_mw[n] / 2))
        if options:
            counts = np.equal.outer(
                [period for period, _ in self.states], [key[0] for key in options]
            )
            injections = self.portfolio.injections[:, firsts]
            self.flows.either_way = EitherWay(net_mw.at, injections, counts / 2)
        return sent

    def _add_injections(self, m: Model, sent: list[tuple[int, Ftr, Any]]) -> Variable:
        """By period and bus. A hub's or zone's total is spread over its buses only once."""
        network = self.system.network
        at: dict[tuple[int, str], list[Any]] = defaultdict(list)
        for period, right, mw in sent:
            at[period, right.source].append(mw)
            at[period, right.sink].append(-mw)
        wide = [key for key in at if key[1] not in network.bus_at]
        for (period, place), total in m.free_variable(wide).items():
            m.require(total == sum(at[period, place]))
            for bus, share in bus_shares(network.case, place).items():
                at[period, bus].append(share * total)
        injected = m.free_variable(len(self.periods), network.bus_count)
        m.require(*(mw == sum(at[p, network.case.buses[b].id]) for (p, b), mw in injected.items()))
        return injected

    def _least_overloads(self) -> Solution:
        with self.program.trial():
            self.program.cost[:] = 0
            self.program.cost[self._slacks], self.program.upper[self._slacks] = 1, np.inf
            return self.program.solve_lazily(self.flows.add_worst)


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
