"""The FTRs that merchant PFCs make feasible: section 3.2 of Sahraei-Ardakani."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from market.arrays import Floats, Ints
from market.case import Ftr, Pfc
from market.ftr.sft import TRACE_MW, Sft, SftGrid
from market.problem import Rules
from market.solver import Solution
from market.system import System

ANY_MW = 1e9
"""As a path's MW: all that the device makes feasible."""

LEAST_GAIN_MW = 1e-4
THRIFT = 0.005
"""What a basket gives up for each MW that it is smaller, as a share of the widest spread."""


def along_line(system: System, pfc: Pfc, lmp: Floats) -> Ftr:
    """A nomination along the device's line, towards the dearer end."""
    ends = sorted(system.network.ends[system.network.line_at[pfc.line]], key=lambda bus: lmp[bus])
    source, sink = (system.case.buses[bus].id for bus in ends)
    return Ftr(holder=pfc.owner, source=source, sink=sink, mw=ANY_MW)


def incremental_rights(
    system: System,
    rules: Rules,
    held: Sequence[Ftr],
    *,
    paths: Sequence[Ftr],
    directions: Ints,
    expected_lmp: Floats | None = None,
    grid: SftGrid | None = None,
    times: pd.DatetimeIndex | None = None,
) -> list[tuple[str, Ftr]] | None:
    """Each PFC's rights, with the device's id, for one combination of directions.

    Devices take their turns in the case's order. Each gets the MW by which it extends the most
    that fits on the path that its owner names, so none takes what the grid had without it. Where
    other full lines block that path, it gets the basket of rights that is worth most at
    `expected_lmp`, on the same terms.

    If the rights held do not fit these directions, the owner's set must make them fit, even
    at a loss. None if there is no such set.
    """
    sft, pfcs = Sft(system, rules, [*held, *paths], grid, times), system.case.pfcs
    own, baskets = sft.mw[len(held) :], []
    sft.program.fix(own, 0.0)
    sft.hold_options()
    sft.excuse_overloads()  # Those of a user's portfolio that fails the SFT are not the owners'.
    working = np.zeros_like(directions)
    for p in np.flatnonzero(directions).tolist():
        before, working = working, np.where(np.arange(len(pfcs)) == p, directions, working)
        without, reach = _reach_mw(sft, own[p], before), _reach_mw(sft, own[p], working)
        mw = 0.0
        if without is not None and reach is not None:
            mw = float(np.clip(np.clip(reach[1] - max(without[1], 0), 0, paths[p].mw), *reach))
        if abs(mw) > LEAST_GAIN_MW:
            sft.program.fix(own[p], mw)
        elif without is not None and expected_lmp is not None:
            injection_mw = _best_basket_mw(sft, before, working, expected_lmp)
            sft.inject(injection_mw)
            baskets += [(pfcs[p].id, r) for r in _as_rights(system, paths[p].holder, injection_mw)]
    amounts = _nearest_that_fit(sft, own, directions)
    if amounts is None:
        return None
    on_paths = zip(pfcs, paths, amounts, strict=True)
    return [
        (pfc.id, _signed(path, mw)) for pfc, path, mw in on_paths if abs(mw) > TRACE_MW
    ] + baskets


def _far_mw(sft: Sft) -> float:
    return float(sft.system.network.beyond_any_flow_mw / 10)


def _reach_mw(sft: Sft, column: Ints, directions: Ints) -> tuple[float, float] | None:
    """The least and the most MW on one path that pass the test."""
    program, ends = sft.program, []
    sft.set_pfc_directions(directions)
    with program.trial():
        program.lower[column], program.upper[column] = -_far_mw(sft), _far_mw(sft)
        for sense in (1, -1):
            program.cost[column] = sense
            if not (solution := sft.solve()).found:
                return None
            ends.append(float(solution.x[column]))
    return ends[0], ends[1]


def _best_basket_mw(sft: Sft, without: Ints, with_device: Ints, lmp: Floats) -> Floats:
    """Net injections by bus. They leave untouched all room that was worth something before."""
    program, flows = sft.program, sft.flows
    sources, sinks = sft.basket_mw

    def best(directions: Ints, thrift: float) -> Solution:
        sft.set_pfc_directions(directions)
        with program.trial():
            program.upper[sources] = program.upper[sinks] = _far_mw(sft)
            program.cost[sources], program.cost[sinks] = thrift + lmp, thrift - lmp
            return sft.solve()

    if not len(duals := best(without, 0.0).duals):
        return np.zeros(len(lmp))
    valuable = flows.rows[duals[flows.rows] < -1e-7]
    as_held, limits = sft.solve(), program.row_upper[valuable]
    sft.set_pfc_directions(with_device)
    must_restore = not sft.solve().found
    if not as_held.found:
        return np.zeros(len(lmp))
    program.row_upper[valuable] = program.activity(as_held.x)[valuable]
    anyway, gained = (best(d, THRIFT * float(np.ptp(lmp))) for d in (without, with_device))
    program.row_upper[valuable] = limits
    if not gained.found:
        return np.zeros(len(lmp))
    basket_mw: Floats = gained.x[sources] - gained.x[sinks]
    if must_restore:
        return basket_mw
    if not (anyway.found and gained.objective < anyway.objective - 1e-6):
        return np.zeros(len(lmp))
    # Links and earlier devices may still free some room, and that share is not this device's.
    own_share = 1 - anyway.objective / gained.objective
    return own_share * basket_mw


def _as_rights(system: System, holder: str, injection_mw: Floats) -> Iterator[Ftr]:
    """Pair the largest source with the largest sink, until nothing is left."""
    left, buses = injection_mw.copy(), system.case.buses
    while (mw := float(min(left.max(), -left.min()))) > TRACE_MW:
        source, sink = int(left.argmax()), int(left.argmin())
        left[source], left[sink] = left[source] - mw, left[sink] + mw
        yield Ftr(holder=holder, source=buses[source].id, sink=buses[sink].id, mw=mw)


def _nearest_that_fit(sft: Sft, own: Ints, directions: Ints) -> list[float] | None:
    """One device's right may spoil another's direction. Then all move, each as little as it can."""
    program = sft.program
    wanted = program.lower[own].copy()
    sft.set_pfc_directions(directions)
    if sft.solve().found:
        return [float(mw) for mw in wanted]
    free_mw = _far_mw(sft) * np.abs(directions)
    program.lower[own], program.upper[own] = -free_mw, free_mw
    for p in np.flatnonzero(directions):
        if (reach := _reach_mw(sft, own[p], directions)) is None:
            return None
        program.fix(own[p], np.clip(wanted[p], *reach))
    return [float(mw) for mw in program.lower[own]] if directions.any() else None


def _signed(path: Ftr, mw: float) -> Ftr:
    source, sink = (path.source, path.sink) if mw > 0 else (path.sink, path.source)
    return Ftr(holder=path.holder, source=source, sink=sink, mw=abs(mw))
