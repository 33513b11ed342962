"""Power flow controllers, stepped phase shifters and flowgate blocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from market.arrays import Floats, Ints
from market.case import Flowgate, Shifter
from market.model.flows import FlowLimits
from market.network.network import Network
from market.network.services import block_gates, step_choices, step_sizes_mw
from market.problem import Offers, Problem
from market.solver import Model, Program

EITHER_WAY = 2
"""As a PFC's direction: the optimisation chooses it. 1 and -1 fix it, and 0 idles the device."""


class Pfcs:
    """An injection pair within a share of the angle flow: (3) of Sahraei-Ardakani.

    The flow is split into its forward and backward parts, of which `is_forward` allows one.
    """

    def __init__(self, m: Model, network: Network, flows: FlowLimits) -> None:
        pfcs, any_mw = network.case.pfcs, network.beyond_any_flow_mw
        self.forward_mw, self.backward_mw, self.raise_mw, self.lower_mw = (
            m.variable(m.hours, len(pfcs)) for _ in range(4)
        )
        self.is_forward = m.variable(m.hours, len(pfcs), upper=1)
        for (t, p), is_forward in self.is_forward.items():
            forward, backward, pfc = self.forward_mw[t, p], self.backward_mw[t, p], pfcs[p]
            m.require(
                flows.pfc_angle_flow[t, p] == forward - backward,
                self.pushed(t, p) >= pfc.min_change * forward - pfc.max_change * backward,
                self.pushed(t, p) <= pfc.max_change * forward - pfc.min_change * backward,
                forward <= any_mw * is_forward,
                backward <= any_mw * (1 - is_forward),
            )
        self.moves = np.concatenate([self.raise_mw.at.ravel(), self.lower_mw.at.ravel()])

    def pushed(self, t: int, p: int) -> Any:
        return self.raise_mw[t, p] - self.lower_mw[t, p]

    def direct(self, program: Program, directions: Ints) -> None:
        """`directions` has a column for each PFC, and may have a row for each hour."""
        program.upper[self.forward_mw.at] = np.where(directions == -1, 0, np.inf)
        program.upper[self.backward_mw.at] = np.where(directions == 1, 0, np.inf)
        most_mw = np.where(directions == 0, 0, np.inf)
        program.upper[self.raise_mw.at] = program.upper[self.lower_mw.at] = most_mw
        program.is_integer[self.is_forward.at] = directions == EITHER_WAY


class Shifters:
    """One step at a time, and a charge for changing it: (11)–(15) of Aazami and Haghifam."""

    def __init__(self, m: Model, shifters: Sequence[Shifter]) -> None:
        self.owner, self.number, self._place = step_choices(shifters).T
        self._step_mw, choices = step_sizes_mw(shifters), len(self.owner)
        self.change_costs = [shifters[j].change_cost for j in self.owner]
        self.is_step = m.variable(m.hours, choices, binary=True)
        self.was_step = m.free_variable(choices)
        self.enters_step = m.variable(m.hours, choices, upper=1)

        @m.constraint(m.hours, len(shifters))
        def one_step(t: int, j: int) -> Any:
            return sum(self.is_step[t, c] for c in np.flatnonzero(self.owner == j)) == 1

        @m.constraint(m.hours, choices)
        def step_change(t: int, c: int) -> Any:
            before = self.is_step[t - 1, c] if t else self.was_step[c]
            return self.enters_step[t, c] >= self.is_step[t, c] - before

    def pushed(self, t: int, j: int) -> Any:
        return sum(self._step_mw[c] * self.is_step[t, c] for c in np.flatnonzero(self.owner == j))

    def step_costs(self, offers: Offers) -> Floats:
        costs: Floats = np.abs(self._step_mw) * offers.step_price[self._place]
        return costs

    def load(self, program: Program, problem: Problem) -> None:
        program.fix(self.was_step.at, self.number == problem.state.shifter_step[self.owner])


class Flowgates:
    """Blocks above a rating, (16)–(21) of Aazami and Haghifam, for so many hours in a row."""

    def __init__(self, m: Model, gates: Sequence[Flowgate]) -> None:
        sizes = [block.mw for gate in gates for block in gate.blocks]
        self._gate_of = gate_of = block_gates(gates)
        self._most = {f: g.max_hours_in_row for f, g in enumerate(gates) if g.max_hours_in_row}
        self.block_mw = m.variable(m.hours, len(sizes), upper=sizes)
        self.is_above = m.variable(m.hours, self._most, binary=True)

        @m.constraint(m.hours, [k for k, f in enumerate(gate_of) if f in self._most])
        def only_when_above(t: int, k: int) -> Any:
            return self.block_mw[t, k] <= sizes[k] * self.is_above[t, gate_of[k]]

        @m.constraint(m.hours, self._most)
        def hours_in_row(t: int, f: int) -> Any:
            most = self._most[f]
            return sum(self.is_above[s, f] for s in range(max(0, t - most), t + 1)) <= most

        self._hours_in_row = hours_in_row

    def accepted(self, t: int, f: int) -> Any:
        return sum(self.block_mw[t, k] for k in np.flatnonzero(self._gate_of == f))

    def load(self, program: Program, problem: Problem) -> None:
        if self._most:
            hours, most = len(problem.conditions), np.array(list(self._most.values()))
            so_far = problem.state.hours_above_rating[list(self._most)]
            in_window = np.clip(most - np.arange(hours)[:, None], 0, so_far)
            program.row_upper[self._hours_in_row] = most - in_window
            if hours == 1:  # Nothing is left to decide.
                program.fix(self.is_above.at, so_far < most)


def add_device_totals(
    m: Model, flows: FlowLimits, pfcs: Pfcs, shifters: Shifters, gates: Flowgates
) -> Ints:
    """Each device's MW as the grid sees it. The dual is the marginal value that it is paid."""
    network = flows.network

    @m.constraint(m.hours, len(network.devices))
    def device_total(t: int, d: int) -> Any:
        if d < network.pfcs.stop:
            parts = pfcs.pushed(t, d)
        elif d < network.shifters.stop:
            parts = shifters.pushed(t, d - network.shifters.start)
        else:
            parts = gates.accepted(t, d - network.flowgates.start)
        return flows.device_mw[t, d] - parts == 0

    return device_total
