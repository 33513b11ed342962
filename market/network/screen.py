"""The N-1 screen: the flows that pass what is allowed after the loss of one line."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.network.topology import Topology

PAIRS_AT_ONCE = 2000
LINES_AT_ONCE = 32


class Overloads(NamedTuple):
    """Each `line` carries `mw` after the loss of the line beside it."""

    line: Ints
    lost: Ints
    mw: Floats

    def only(self, kept: Bools | Ints) -> "Overloads":
        return Overloads(self.line[kept], self.lost[kept], self.mw[kept])


def overloads_after_outages(
    topology: Topology,
    flow: Floats,
    allowed_mw: Floats,
    either_way: Floats | None = None,
    is_lost: Bools | None = None,
) -> Overloads:
    """After each contingency, or else after the loss of each of `is_lost`.

    Each column of `either_way` is a further flow, which counts in the worse direction.
    """
    is_lost = topology.is_contingency if is_lost is None else is_lost
    return _joined(list(_by_block(topology, is_lost, flow, allowed_mw, either_way, False)))


def worst_after_outages(
    topology: Topology, flow: Floats, allowed_mw: Floats, either_way: Floats | None, enough: int
) -> Overloads:
    """Each line's worst overload. The screen may stop once it has found `enough` such lines."""
    blocks = []
    for found in _by_block(topology, topology.is_contingency, flow, allowed_mw, either_way, True):
        if len(found.line):
            order = np.lexsort((found.mw < 0, -np.abs(found.mw), found.line))
            blocks.append(found.only(order[np.diff(found.line[order], prepend=-1) > 0]))
            if (enough := enough - len(blocks[-1].line)) <= 0:
                break
    return _joined(blocks)


_NONE = Overloads(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))


def _joined(blocks: list[Overloads]) -> Overloads:
    if len(blocks) < 2:
        return blocks[0] if blocks else _NONE
    return Overloads(*map(np.concatenate, zip(*blocks, strict=True)))


def _by_block(
    topology: Topology,
    is_lost: Bools,
    flow: Floats,
    allowed_mw: Floats,
    either_way: Floats | None,
    only_worst: bool,
) -> Iterator[Overloads]:
    spread = None if either_way is None else np.abs(either_way).sum(axis=1)
    if not len(outages := is_lost.nonzero()[0]):
        return
    for lines, lodf in _in_doubt(topology, is_lost, flow, allowed_mw, spread):
        after = lodf * flow[outages]
        after += flow[lines, None]
        size, most_mw = np.abs(after), allowed_mw[lines]
        if spread is not None:
            size += spread[lines, None] + np.abs(lodf) * spread[outages]
        if only_worst and topology.network.is_large:
            # A line that is over before any outage is over after nearly all, so most are spared.
            worst = size.argmax(axis=1)
            at = np.arange(len(lines)), worst
            least_mw = _worse_way(lines, outages[worst], lodf[at], after[at], either_way)
            most_mw = np.maximum(most_mw, np.abs(least_mw) * (1 - 1e-12))
        row, column = np.divmod(np.flatnonzero(size > most_mw[:, None]), len(outages))
        line, lost, mw = lines[row], outages[column], after[row, column]
        if either_way is None:
            yield Overloads(line, lost, mw)
        else:
            mw = _worse_way(line, lost, lodf[row, column], mw, either_way)
            yield Overloads(line, lost, mw).only(np.abs(mw) > allowed_mw[line])


def _worse_way(
    line: Ints, lost: Ints, lodf: Floats, mw: Floats, either_way: Floats | None
) -> Floats:
    if either_way is not None:
        for at in np.array_split(np.arange(len(line)), 1 + len(line) // PAIRS_AT_ONCE):
            moved = lodf[at, None] * either_way[lost[at]]
            mw[at] += np.copysign(np.abs(either_way[line[at]] + moved).sum(axis=1), mw[at])
    return mw


def _in_doubt(
    topology: Topology, is_lost: Bools, flow: Floats, allowed_mw: Floats, spread: Floats | None
) -> Iterator[tuple[Ints, Floats]]:
    """Blocks of lines with their LODF rows: those that no bound clears, the likeliest first."""
    if not topology.network.is_large:
        table, counts = topology.lodf_table, is_lost[topology.can_be_lost]
        yield topology.network.every_line, table if counts.all() else table[:, counts]
        return
    most_mw = topology.most_after_outages(is_lost, flow, spread)
    room_mw = np.where(topology.closed, allowed_mw - most_mw, inf)
    lines = np.flatnonzero(room_mw < 0)
    lines = lines[np.argsort(room_mw[lines], kind="stable")]
    for first in range(0, len(lines), LINES_AT_ONCE):
        block = lines[first : first + LINES_AT_ONCE]
        yield block, topology.lodf(block, np.flatnonzero(is_lost))
