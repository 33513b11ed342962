"""What opening lines would do to flows, worked out from one topology's factors."""

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.network.limits import TOLERANCE_MW, LimitArrays, LimitKind
from market.network.screen import overloads_after_outages
from market.network.topology import SINGULAR, Topology


def flow_changes(topology: Topology, flow: Floats, limits: LimitArrays) -> Floats:
    """On each limit's line, after that limit's outage (rows), when any one line opens (columns)."""
    line, lost, rows, every = (
        limits.line,
        limits.lost,
        np.arange(len(limits.line)),
        np.arange(len(flow)),
    )
    spread = topology.lodf(slice(None), lost).T * (limits.kind == LimitKind.CONTINGENCY)[:, None]
    flows, onto_lost = flow + spread * flow[lost, None], topology.transfer_factors(lost, every)
    moved = topology.transfer_factors(line, every) + spread[rows, line, None] * onto_lost
    elsewhere = 1 - topology.own_share - spread * onto_lost
    change: Floats = moved * flows / np.where(np.abs(elsewhere) > SINGULAR, elsewhere, np.inf)
    change[rows, line] = -flows[rows, line]
    return change


def new_overloads(topology: Topology, flow: Floats, rating_mw: Floats) -> Floats:
    """For each line, the MW by which opening it would overload those that are not yet full."""
    allowed_mw = np.where(np.abs(flow) < rating_mw - TOLERANCE_MW, rating_mw, np.inf)
    line, opened, after = overloads_after_outages(
        topology, flow, allowed_mw, is_lost=topology.can_be_lost
    )
    return np.bincount(opened, np.abs(after) - rating_mw[line], len(flow)).astype(float)


class LineSets:
    """Many sets of lines out at once, among some `lines`. A set is a row of places in `lines`."""

    def __init__(self, topology: Topology, lines: Ints) -> None:
        self.kept = np.eye(len(lines)) - topology.transfer_factors(lines, lines)
        """The share of a transfer across each line (columns) that does not take each line."""

    def transfers(self, out: Ints, across: Floats) -> tuple[Floats, Bools]:
        """Solve x · kept[S, S] = across[S] for each set S, and say if the grid holds without S.

        A pivot is the share of a transfer that goes round a line, once those before it are out.
        """
        lines, size = out.T, out.shape[1]
        matrix, x = self.kept[lines[None, :], lines[:, None]], across[lines]
        is_solvable = np.ones(len(out), dtype=bool)
        for i in range(size):
            is_solvable &= np.abs(matrix[i, i]) > SINGULAR
            pivot = np.where(is_solvable, matrix[i, i], np.inf)
            matrix[i, i + 1 :] /= pivot
            x[i] /= pivot
            for j in range(size):
                if j != i:
                    matrix[j, i + 1 :] -= matrix[j, i] * matrix[i, i + 1 :]
                    x[j] -= matrix[j, i] * x[i]
        return x.T, is_solvable
