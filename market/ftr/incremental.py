"""The FTRs that merchant PFCs make feasible: section 3.2 of Sahraei-Ardakani."""

from collections.abc import Sequence

import numpy as np

from market.arrays import Ints
from market.case import Ftr
from market.ftr.sft import TRACE_MW, Sft
from market.problem import Rules
from market.system import System

ANY_MW = 1e9
"""As a path's MW: all that the device makes feasible."""


def incremental_rights(
    system: System, rules: Rules, held: Sequence[Ftr], paths: Sequence[Ftr], directions: Ints
) -> dict[str, Ftr] | None:
    """Each PFC's right on the path that its owner names, for one combination of directions.

    Devices take their turns in the case's order. Each gets the MW by which it extends the most
    that fits on its path, so none takes what the grid had without it. A path's own `mw` caps that.
    If the rights held do not fit these directions, the owners take the nearest set that makes them
    fit, even in reverse. None if there is no such set.
    """
    sft = Sft(system, rules, [*held, *paths])
    own = sft.mw[len(held) :]
    sft.program.fix(own, 0.0)
    working = np.zeros_like(directions)
    for p in np.flatnonzero(directions):
        without = _reach_mw(sft, own[p], working)
        working[p] = directions[p]
        reach = _reach_mw(sft, own[p], working)
        if without is not None and reach is not None:
            gained = min(max(reach[1] - max(without[1], 0), 0), paths[p].mw)
            sft.program.fix(own[p], np.clip(gained, *reach))
    amounts = _nearest_that_fit(sft, own, directions)
    if amounts is None:
        return None
    return {
        pfc.id: _signed(path, mw)
        for pfc, path, mw in zip(system.case.pfcs, paths, amounts, strict=True)
        if abs(mw) > TRACE_MW
    }


def _reach_mw(sft: Sft, column: Ints, directions: Ints) -> tuple[float, float] | None:
    """The least and the most MW on one path that pass the test."""
    program, far_mw = sft.program, sft.system.network.beyond_any_flow_mw / 10
    sft.set_pfc_directions(directions)
    ends = []
    with program.trial():
        program.lower[column], program.upper[column] = -far_mw, far_mw
        for sense in (1, -1):
            program.cost[column] = sense
            if not (solution := sft.solve()).found:
                return None
            ends.append(float(solution.x[column]))
    return ends[0], ends[1]


def _nearest_that_fit(sft: Sft, own: Ints, directions: Ints) -> list[float] | None:
    """One device's right may spoil another's direction. Then all move, each as little as it can."""
    program = sft.program
    wanted = program.lower[own].copy()
    sft.set_pfc_directions(directions)
    if sft.solve().found:
        return [float(mw) for mw in wanted]
    far_mw = sft.system.network.beyond_any_flow_mw / 10 * np.abs(directions)
    program.lower[own], program.upper[own] = -far_mw, far_mw
    for p in np.flatnonzero(directions):
        if (reach := _reach_mw(sft, own[p], directions)) is None:
            return None
        program.fix(own[p], np.clip(wanted[p], *reach))
    return [float(mw) for mw in program.lower[own]] if directions.any() else None


def _signed(path: Ftr, mw: float) -> Ftr:
    source, sink = (path.source, path.sink) if mw > 0 else (path.sink, path.source)
    return Ftr(holder=path.holder, source=source, sink=sink, mw=abs(mw))
