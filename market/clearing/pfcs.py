"""Which way each PFC's line carries its flow, and how far the device moves."""

from collections.abc import Callable, Sequence

import numpy as np

from market.arrays import Floats, Ints
from market.model.devices import EITHER_WAY
from market.model.scuc import Scuc
from market.network.limits import TOLERANCE_MW
from market.network.topology import Topology
from market.solver import Solution

NUDGE_PER_MW = 1e-4
"""Above the solver's tolerance, and far below any price."""


def working(topologies: Sequence[Topology]) -> Ints:
    """By hour, 1 for each PFC that is dispatchable and on a closed line."""
    network = topologies[0].network
    merchant = np.array([pfc.is_dispatchable for pfc in network.case.pfcs], dtype=np.int64)
    return np.array([merchant * topology.closed[network.pfc_line] for topology in topologies])


def choose_directions(scuc: Scuc, solve: Callable[[], Solution]) -> tuple[Ints, Solution | None]:
    """Set each PFC to the direction of a solve with PFCs idle: Sahraei-Ardakani's shortcut."""
    works, idle = working(scuc.flows.topologies), None
    directions = EITHER_WAY * works
    if scuc.rules.pfc_directions == "fixed" and works.any():
        scuc.pfcs.direct(scuc.program, 0 * works)
        if (found := solve()).found:
            idle, flow = found, found.x[scuc.flows.pfc_angle_flow.at]
            # A line without flow has no direction but that in which it was entered.
            flows = np.abs(flow) >= TOLERANCE_MW
            directions = np.where(flows, works * np.sign(flow).astype(int), directions)
    scuc.pfcs.direct(scuc.program, directions)
    return directions, idle


def fix_directions(scuc: Scuc, directions: Ints, x: Floats) -> Ints:
    """Where the solver was left to choose, keep what it chose."""
    chosen = np.where(x[scuc.pfcs.is_forward.at] > 0.5, 1, -1)
    scuc.pfcs.direct(scuc.program, taken := np.where(directions == EITHER_WAY, chosen, directions))
    return taken


def at_rest(scuc: Scuc, solution: Solution) -> Floats:
    """Among equally cheap dispatches, the one that moves the PFCs least."""
    program, moves, pieces = scuc.program, scuc.pfcs.moves, scuc.output.curves.pieces
    if solution.x[moves].sum() < TOLERANCE_MW:
        return solution.x
    with program.trial():
        program.cost[moves] = NUDGE_PER_MW
        program.fix(pieces, solution.x[pieces])
        nudged = program.solve_lazily(scuc.add_broken)
    same_cost = nudged.found and program.cost @ nudged.x <= solution.objective + 1e-6
    return nudged.x if same_cost else solution.x
