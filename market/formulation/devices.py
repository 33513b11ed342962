"""Power flow controllers, stepped phase shifters and flowgate blocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.arrays import Ints
from market.case import Flowgate, Shifter
from market.grid.network import Network
from market.grid.services import block_gates, step_choices, step_sizes_mw
from market.problem import Problem
from market.solver import Program

EITHER_WAY = 2
"""As a PFC's direction: the optimisation chooses it. 1 and -1 fix it, and 0 idles the device."""


def add_pfcs(m: Any, network: Network) -> None:
    """An injection pair within a share of the angle flow: (3) of Sahraei-Ardakani.

    The flow is split into its forward and backward parts, of which `is_forward` allows one.
    """
    pfcs, every = network.case.pfcs, range(len(network.pfc_line))
    for name in ("pfc_forward", "pfc_backward", "pfc_raise", "pfc_lower"):
        m.add_component(name, pyo.Var(m.hours, every, bounds=(0, None)))
    m.is_forward = pyo.Var(m.hours, every, bounds=(0, 1))
    m.pfc = pyo.ConstraintList()
    for t in m.hours:
        for p, pfc in enumerate(pfcs):
            forward, backward = m.pfc_forward[t, p], m.pfc_backward[t, p]
            pushed = m.pfc_raise[t, p] - m.pfc_lower[t, p]
            m.pfc.add(m.pfc_angle_flow[t, p] == forward - backward)
            m.pfc.add(pushed >= pfc.min_change * forward - pfc.max_change * backward)
            m.pfc.add(pushed <= pfc.max_change * forward - pfc.min_change * backward)
            m.pfc.add(forward <= network.beyond_any_flow_mw * m.is_forward[t, p])
            m.pfc.add(backward <= network.beyond_any_flow_mw * (1 - m.is_forward[t, p]))


def set_pfc_directions(program: Program, directions: Ints) -> None:
    """`directions` has a row an hour and a column a PFC."""
    directions = directions.ravel()
    program.upper[program.columns_of("pfc_forward")] = np.where(directions == -1, 0, np.inf)
    program.upper[program.columns_of("pfc_backward")] = np.where(directions == 1, 0, np.inf)
    for name in ("pfc_raise", "pfc_lower"):
        program.upper[program.columns_of(name)] = np.where(directions == 0, 0, np.inf)
    program.is_integer[program.columns_of("is_forward")] = directions == EITHER_WAY


def add_shifters(m: Any, shifters: Sequence[Shifter]) -> None:
    """One step at a time, and a charge for changing it: (11)–(15) of Aazami and Haghifam."""
    owner = step_choices(shifters)[:, 0].tolist()
    choices = range(len(owner))
    m.is_step = pyo.Var(m.hours, choices, domain=pyo.Binary)
    m.was_step = pyo.Var(choices)
    m.enters_step = pyo.Var(m.hours, choices, bounds=(0, 1))

    @m.Constraint(m.hours, range(len(shifters)))
    def one_step(m: Any, t: int, j: int) -> Any:
        return sum(m.is_step[t, c] for c in choices if owner[c] == j) == 1

    @m.Constraint(m.hours, choices)
    def step_change(m: Any, t: int, c: int) -> Any:
        before = m.is_step[t - 1, c] if t else m.was_step[c]
        return m.enters_step[t, c] >= m.is_step[t, c] - before


def pose_shifters(program: Program, shifters: Sequence[Shifter], problem: Problem) -> None:
    if not shifters:
        return
    owner, number, place = step_choices(shifters).T
    shape = len(problem.conditions), len(owner)
    offered = np.abs(step_sizes_mw(shifters)) * problem.offers.step_price[place]
    program.cost[program.columns_of("is_step", *shape)] = offered
    program.cost[program.columns_of("enters_step", *shape)] = [
        shifters[j].change_cost for j in owner
    ]
    program.fix(program.columns_of("was_step"), number == problem.state.shifter_step[owner])


def add_flowgates(m: Any, gates: Sequence[Flowgate]) -> None:
    """Blocks above a rating, (16)–(21) of Aazami and Haghifam, for so many hours in a row."""
    sizes, gate_of = (
        [block.mw for gate in gates for block in gate.blocks],
        block_gates(gates).tolist(),
    )
    limited = [f for f, gate in enumerate(gates) if gate.max_hours_in_row]
    m.flowgate_mw = pyo.Var(m.hours, range(len(sizes)), bounds=lambda m, t, k: (0, sizes[k]))
    m.is_above = pyo.Var(m.hours, limited, domain=pyo.Binary)

    @m.Constraint(m.hours, [k for k, f in enumerate(gate_of) if f in limited])
    def only_when_above(m: Any, t: int, k: int) -> Any:
        return m.flowgate_mw[t, k] <= sizes[k] * m.is_above[t, gate_of[k]]

    @m.Constraint(m.hours, limited)
    def hours_in_row(m: Any, t: int, f: int) -> Any:
        most = gates[f].max_hours_in_row or 0
        return sum(m.is_above[s, f] for s in range(max(0, t - most), t + 1)) <= most


def pose_flowgates(program: Program, gates: Sequence[Flowgate], problem: Problem) -> None:
    hours, prices = len(problem.conditions), problem.offers.flowgate_price
    program.cost[program.columns_of("flowgate_mw", hours, len(prices))] = prices
    if limited := [f for f, gate in enumerate(gates) if gate.max_hours_in_row]:
        most = np.array([gates[f].max_hours_in_row for f in limited])
        so_far = problem.state.hours_above_rating[limited]
        in_window = np.clip(most - np.arange(hours)[:, None], 0, so_far)
        program.row_upper[program.rows_of("hours_in_row", hours, len(limited))] = most - in_window
        if hours == 1:  # Nothing is left to decide.
            program.fix(program.columns_of("is_above"), so_far < most)


def add_device_totals(m: Any, network: Network) -> None:
    """Each device's MW as the grid sees it. The dual is the marginal value that it is paid."""
    case = network.case
    shifter_of, step_mw = step_choices(case.shifters)[:, 0], step_sizes_mw(case.shifters)
    gate_of = block_gates(case.flowgates)

    @m.Constraint(m.hours, range(len(network.devices)))
    def device_total(m: Any, t: int, d: int) -> Any:
        if d < network.pfcs.stop:
            parts = m.pfc_raise[t, d] - m.pfc_lower[t, d]
        elif d < network.shifters.stop:
            own = np.flatnonzero(shifter_of == d - network.shifters.start).tolist()
            parts = sum(step_mw[c] * m.is_step[t, c] for c in own)
        else:
            own = np.flatnonzero(gate_of == d - network.flowgates.start).tolist()
            parts = sum(m.flowgate_mw[t, k] for k in own)
        return m.device_mw[t, d] - parts == 0
