"""What `ftrsim auction` does: from a case and a file of bids to awards, prices and a report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from analysis.auction import Auctioned, findings, tabulate
from analysis.runs.files import require_unused
from analysis.wording import counted, listed
from market.case import Case
from market.errors import InputError
from market.ftr.auction import FtrBid, clear_auction
from market.ftr.rights import Portfolio
from market.ftr.sft import SftGrid
from market.ftr.terms import term_hours
from market.system import System
from scenarios.readers import read_bids
from scenarios.readers.draft import some
from scenarios.rules import clearing_rules
from scenarios.settings import leaves
from sim.commands.flags import LIST_KEYS, RIGHTS_KEYS, Command, checked_case, several
from sim.commands.lines import join_ids, lines_named, split_ids
from sim.commands.record import INPUTS, Record
from sim.notices import warn_of_inputs

_COMMAND = Command(
    "auction",
    flags={"market.security": "--security", "solver.name": "--solver", "ftr.bids": "--bids"},
    keys=(*RIGHTS_KEYS, *LIST_KEYS, "ftr.capacity_share", "switching.max_open_angle_deg", "solver"),
)


def auction(
    case: str | Path | Case,
    bids: str | Path | Sequence[FtrBid],
    *,
    security: str = "none",
    outages: Sequence[str] = (),
    topologies: Sequence[str | Sequence[str]] = (),
    solver: str = "highs",
    out: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Auctioned:
    """Clear bids for FTRs, which must pass the SFT on the grid as it stands and on each topology.

    A topology is a list of the lines that are open together, or their ids with commas between.
    """
    name, settings = case.name if isinstance(case, Case) else str(case), settings or {}
    keys = {"case": name, "market.security": security, "solver.name": solver}
    scenario = _COMMAND.scenario(keys, settings)
    path, given = (Path(bids), ()) if isinstance(bids, str | PathLike) else (None, tuple(bids))
    loaded = checked_case(case, scenario, path)
    offered, notes = read_bids(path, loaded, scenario.ftr.peak) if path else (given, ())
    if problems := list(_bid_problems(offered, str(path or "bids"))):
        raise InputError(*problems)
    system, outages = System(loaded), list(map(str, several(outages)))
    opened = [_ids_of(loaded, topology) for topology in several(topologies)]
    grid = _grid(system, outages, opened)
    if out is not None:
        require_unused(Path(out))
    cleared = clear_auction(
        system, clearing_rules(scenario), offered, grid, scenario.ftr.capacity_share
    )
    notes += (
        *loaded.notes,
        *_open_ended(offered),
        *_never_in_force(offered),
        *_already_out(system, grid, outages, opened),
        *_islands(system, grid, offered),
        *_not_used(loaded, grid, offered, settings),
    )
    warn_of_inputs(notes)
    auctioned = replace(tabulate(loaded, offered, cleared), notes=notes)
    if out is not None:
        # Imported late, as matplotlib is slow to load.
        from analysis.report.auction import write_auction
        from analysis.report.page import Page

        has_commas = any("," in line.id for line in loaded.lines)
        flags = {
            "--bids": path or "BIDS",
            "--security": security,
            "--outage": outages,
            "--topology": [join_ids(ids, quote_all=has_commas) for ids in opened],
            "--solver": solver,
        }
        typed = _COMMAND.line(name, flags, settings)
        flags["--bids"] = f"{INPUTS}/bids.csv"
        record = Record(_COMMAND, scenario, loaded, typed, flags, bids=tuple(offered))
        page = Page(
            f"An FTR auction on {loaded.name}",
            findings=list(findings(auctioned)),
            notes=notes,
            command=record.write(Path(out), notes),
        )
        write_auction(
            Path(out), page, loaded, scenario, auctioned, outages=outages, topologies=opened
        )
    return auctioned


def _bid_problems(bids: Sequence[FtrBid], origin: str) -> Iterator[str]:
    """The reader has checked a file's prices, but nothing has checked those made in Python."""
    if not bids:
        yield f"{origin}: there are no bids. Each needs holder, source, sink, mw and price_per_mw"
    for n, bid in enumerate(bids):
        if not isinstance(bid, FtrBid):
            yield f"{origin}[{n}]: should be a sim.FtrBid, not a {type(bid).__name__}"
        elif bid.fault:
            yield f"{origin}[{n}]: {bid.fault}"


def _ids_of(case: Case, topology: str | Sequence[str]) -> list[str]:
    if isinstance(topology, str | int):
        ids = split_ids(case, str(topology), "--topology")
    else:
        ids = list(map(str, topology))
    if not ids:
        raise InputError("--topology: it names no line. The grid as it stands is always tested")
    return ids


def _grid(system: System, outages: list[str], opened: list[list[str]]) -> SftGrid:
    case, available = system.case, system.network.in_service.copy()
    available[list(lines_named(case, outages, "--outage"))] = False
    named = (lines_named(case, ids, "--topology") for ids in opened)
    distinct = dict.fromkeys(frozenset(k for k in lines if available[k]) for lines in named)
    return SftGrid(available, topologies=tuple(filter(None, distinct)))


def _open_ended(bids: Sequence[FtrBid]) -> Iterator[str]:
    """In a run, such a bid's price is for each month. Here there are no months."""
    undated = sum(not (bid.right.start and bid.right.end) for bid in bids)
    if undated and any(bid.right.start or bid.right.end for bid in bids):
        yield (
            f"A start or an end is lacking for {counted(undated, 'bid')}. Such a bid's price "
            "counts once, for all of the days in which it competes with dated bids."
        )


def _never_in_force(bids: Sequence[FtrBid]) -> Iterator[str]:
    if idle := [bid.right for bid in bids if term_hours(bid.right) == 0]:
        terms = dict.fromkeys(f"{r.class_name} from {r.start} to {r.end}" for r in idle)
        yield (
            f"Nothing is awarded for {counted(len(idle), 'bid')} whose class has no hour between "
            f"its dates: {some(terms)}."
        )


def _already_out(
    system: System, grid: SftGrid, outages: list[str], opened: list[list[str]]
) -> Iterator[str]:
    at = system.network.line_at
    if idle := [name for name in outages if not system.network.in_service[at[name]]]:
        yield f"--outage changes nothing for lines that the case has out of service: {some(idle)}."
    if idle := [name for ids in opened for name in ids if not grid.available[at[name]]]:
        yield f"--topology changes nothing for lines that are out: {some(dict.fromkeys(idle))}."


def _islands(system: System, grid: SftGrid, bids: Sequence[FtrBid]) -> Iterator[str]:
    before, after = system.intact.island, system.topology(grid.available).island
    sizes, cut_off = np.bincount(after), []
    for island in np.unique(before):
        parts = after[before == island]
        cut_off += np.flatnonzero(
            (before == island) & (after != parts[sizes[parts].argmax()])
        ).tolist()
    if cut_off:
        names = some(system.case.buses[bus].id for bus in cut_off)
        yield f"The outages cut off {counted(len(cut_off), 'bus', 'buses')} from the grid: {names}."
    if len(sizes) > 1:
        injections = Portfolio(system.network, [bid.right for bid in bids]).injections
        net_mw = (after == np.arange(len(sizes))[:, None]) @ injections
        if across := int((np.abs(net_mw) > 1e-9).any(axis=0).sum()):
            yield (
                f"No AC line joins the source and the sink of {counted(across, 'bid')}. Such a bid "
                "wins only what HVDC links carry or opposite bids cancel."
            )


def _not_used(
    case: Case, grid: SftGrid, bids: Sequence[FtrBid], settings: Mapping[str, Any]
) -> Iterator[str]:
    parts = {
        "time series": case.profiles is not None,
        "PFCs": case.pfcs,
        "phase shifters' steps": case.shifters,
        "flowgate offers": case.flowgates,
    }
    if unused := [name for name, is_there in parts.items() if is_there]:
        yield f"The auction does not use the {listed(unused)} of {case.name}."
    rights, hubs = [bid.right for bid in bids], {hub.id for hub in case.hubs}
    reasons = dict.fromkeys(("solver.gap", "solver.time_limit_s"), "the auction is solved exactly")
    if not any(right.time_of_use for right in rights):
        classes = ("ftr.peak_hours", "ftr.peak_days", "ftr.holidays")
        reasons |= dict.fromkeys(classes, "no bid has a class of hours")
    if not any({right.source, right.sink} & hubs for right in rights):
        reasons["ftr.hubs"] = "no bid names a hub"
    if not grid.topologies:
        reasons["switching.max_open_angle_deg"] = "no --topology opens a line"
    for key, _ in leaves(settings):
        if key in reasons:
            yield f"--set {key} is not used, as {reasons[key]}."
