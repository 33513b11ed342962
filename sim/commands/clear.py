"""What `ftrsim clear` does: from a case and flags to a clearing and its report."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.clearing import Cleared, findings, tabulate
from analysis.runs.files import require_unused
from analysis.wording import counted
from market.arrays import Floats
from market.case import Case, Ftr
from market.clearing.commit import EXACT
from market.clearing.engine import Engine
from market.clearing.result import Clearing
from market.clearing.unlinked import engine_for
from market.errors import InputError
from market.ftr.incremental import along_line, incremental_rights
from market.ftr.rights import Portfolio
from market.ftr.sft import Sft, sft_verdict
from market.ftr.terms import in_force
from market.problem import Offers, Problem, State
from market.switching.candidates import Adequacy
from market.switching.choose import Choice, choose
from market.system import System
from scenarios.conditions import expected_conditions, with_all_units_on
from scenarios.coverage import left_out
from scenarios.fuel_index import require_fuel_index_for
from scenarios.planned_outages import OutageSchedule, outages_outside
from scenarios.readers import read_ftrs
from scenarios.rights import out_of_force
from scenarios.rules import clearing_rules, switching_rules
from scenarios.schema import MOST_PLAN_HOURS
from scenarios.size import memory_problems
from sim.commands.flags import (
    DEVICE_KEYS,
    GAP,
    LIST_KEYS,
    RIGHTS_KEYS,
    Command,
    checked_case,
    several,
)
from sim.commands.lines import lines_named
from sim.commands.record import INPUTS, Record
from sim.notices import warn_of_inputs, warn_of_results

CLEAR_GAP = 1e-3

_COMMAND = Command(
    "clear",
    flags={
        "market.security": "--security",
        "switching.max_open": "--switch",
        "switching.method": "--method",
        "switching.adequacy": "--adequacy",
        "switching.gap": GAP,
        "solver.gap": GAP,
        "solver.name": "--solver",
        "start": "--start",
    },
    keys=(
        "switching.lines",
        "switching.cost_per_operation",
        "switching.min_hold_hours",
        "switching.min_saving",
        "switching.max_open_angle_deg",
        "switching.benders_master",
        "switching.gap",
        "switching.time_limit_s",
        *DEVICE_KEYS,
        "penalties",
        "solver",
        "load.scale",
        "load.series",
        "load.time_zone",
        "fuel",
        "market.corrective_minutes",
        *LIST_KEYS,
        "outages.planned",
        *RIGHTS_KEYS,
    ),
)


def clear(
    case: str | Path | Case,
    *,
    security: str = "none",
    switch: int = 0,
    method: str = "exact",
    ftrs: str | Path | Sequence[Ftr] | None = None,
    adequacy: float | None = None,
    outages: Sequence[str] = (),
    solver: str = "highs",
    gap: float | None = None,
    start: date | str | None = None,
    hours: int | None = None,
    out: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Cleared:
    """Clear a snapshot with all units on, or commit units over a case's horizon."""
    day, hour = _day_and_hour(start)
    keys: dict[str, Any] = {
        "case": case.name if isinstance(case, Case) else str(case),
        "start": day,
        "market.security": security,
        "switching.max_open": switch,
        "switching.method": method,
        "switching.adequacy": adequacy,
        "solver.name": solver,
        "solver.gap": CLEAR_GAP if gap is None else gap,
        **({} if gap is None else {"switching.gap": gap}),
    }
    path, given = (ftrs, None) if isinstance(ftrs, str | PathLike) else (None, ftrs)
    scenario, outages = _COMMAND.scenario(keys, settings or {}), list(map(str, several(outages)))
    loaded = checked_case(case, scenario, path)
    rights, notes = (
        read_ftrs(Path(path), loaded, scenario.ftr.peak) if path else (tuple(given or ()), ())
    )
    if out is not None:
        require_unused(Path(out))
    if adequacy is not None and not rights:
        raise InputError(
            "--adequacy: there are no FTRs to keep adequate. Name a portfolio with --ftrs"
        )
    first = pd.Timestamp(scenario.start).replace(hour=hour) if scenario.start else None
    times = _horizon(loaded, first, hours, rights)
    require_fuel_index_for(loaded, times, "choose other hours with --start and --hours")
    if problems := list(memory_problems(loaded, len(times), "Lower --hours")):
        raise InputError(*problems)
    notes += tuple(out_of_force(rights, times, "rights"))
    notes += loaded.notes + tuple(
        f"Cleared {counted(len(times), 'hour')} from {times[0]:%Y-%m-%d %H:%M}. {note} "
        "Choose others with --start and --hours."
        for note in left_out(loaded, times[0], len(times))
    )
    system = System(with_all_units_on(loaded) if loaded.profiles is None else loaded)
    engine = engine_for(system, clearing_rules(scenario), len(times))
    portfolio = Portfolio(system.network, rights)
    notes += tuple(outages_outside(loaded, times[0], len(times)))
    conditions = expected_conditions(loaded, times)
    conditions.line_available[:, list(lines_named(loaded, outages, "--outage"))] = False
    conditions = OutageSchedule(loaded).applied_to(conditions, times, are_first=True)
    delta, counts = scenario.switching.adequacy, in_force(rights, times)

    def target(clearing: Clearing) -> Floats:
        by_hour: Floats = portfolio.targets(clearing.lmp, counts).sum(axis=1)
        return by_hour

    choice = choose(
        engine,
        Problem(conditions, Offers.at_cost(loaded), State.initial(system.case), closes_cycles=True),
        switching_rules(scenario, loaded),
        None if delta is None else Adequacy(delta, target),
        EXACT if loaded.profiles is None else scenario.solver.gap,
    )
    pfc_rights = _pfc_rights(engine, choice, rights, times)
    cleared = tabulate(loaded, choice, conditions, target(choice.clearing), pfc_rights)
    notes += (sft_verdict(Sft(system, engine.rules, rights, times=times)),) if rights else ()
    warn_of_inputs(notes)
    warn_of_results(caveats := cleared.notes)
    if out is not None:
        # Imported late, as matplotlib is slow to load.
        from analysis.report.clearing import write_clearing
        from analysis.report.page import Page

        flags = {flag: keys[key] for key, flag in _COMMAND.flags.items() if flag != GAP}
        flags |= {"--start": start, GAP: gap, "--outage": outages, "--hours": hours}
        typed = _COMMAND.line(case, flags | {"--ftrs": "FTRS" if given else path}, settings or {})
        flags |= {"--ftrs": f"{INPUTS}/ftrs.csv" if rights else None}
        if loaded.profiles is not None:
            flags |= {"--start": f"{times[0]:%Y-%m-%d %H:%M}", "--hours": len(times)}
        record = Record(_COMMAND, scenario, loaded, typed, flags, times, rights)
        page = Page(
            f"One clearing of {loaded.name}",
            findings=list(findings(cleared)),
            warnings=caveats,
            notes=notes,
            command=record.write(Path(out), notes),
        )
        write_clearing(Path(out), page, loaded, scenario, rights=rights, tables=cleared.tables)
    return replace(cleared, notes=(*notes, *caveats))


def _day_and_hour(start: date | str | None) -> tuple[date | str | None, int]:
    """The scenario checks the day."""
    text = start.isoformat() if isinstance(start, datetime) else str(start)
    if not (timed := re.fullmatch(r"(\S+)[ T](\d[\d:]*)", text)):
        return start, 0
    if not (hour := re.fullmatch(r"([01]?\d|2[0-3])(:00){0,2}", timed[2])):
        raise InputError(f'--start: should be the start of an hour, like "{timed[1]} 17:00"')
    return timed[1], int(hour[1])


def _horizon(
    case: Case, first: pd.Timestamp | None, hours: int | None, rights: Sequence[Ftr]
) -> pd.DatetimeIndex:
    """One hour of a snapshot; all of a short series; or else a day of it."""
    if case.profiles is None:
        dated = "outages.planned" * bool(case.outages) or "fuel.index" * (
            case.fuel_index is not None
        )
        if hours not in (None, 1) or (first and not (rights or dated)):
            raise InputError(f"--start and --hours: {case.name} is a snapshot, with no time series")
        if not first and any(right.has_term for right in rights):
            raise InputError(
                f"--ftrs: some rights have a class or dates, but {case.name} is a snapshot, with "
                'no date. Give its hour with --start, such as --start "2024-07-01 17:00"'
            )
        if not first and dated:
            raise InputError(
                f"{dated}: {case.name} is a snapshot, with no date. Give its hour with "
                '--start, such as --start "2024-07-01 17:00"'
            )
        return pd.date_range(first or "2021-01-01", periods=1)
    index = pd.DatetimeIndex(case.profiles.index)
    if first:
        if first not in index:
            raise InputError(
                f"--start: the series of {case.name} run from {index[0]} to {index[-1]}"
            )
        index = index[index >= first]
    most = min(len(index), MOST_PLAN_HOURS)
    if hours is not None and not 1 <= hours <= most:
        raise InputError(f"--hours: should be from 1 to {most}, not {hours}")
    return index[: hours or (len(index) if len(index) <= MOST_PLAN_HOURS else 24)]


def _pfc_rights(
    engine: Engine, choice: Choice, held: Sequence[Ftr], times: pd.DatetimeIndex
) -> pd.DataFrame:
    """What each PFC's owner could nominate along its line, on top of the rights held."""
    system, clearing, rows = engine.system, choice.clearing, []
    paths = [along_line(system, pfc, clearing.lmp.mean(axis=0)) for pfc in system.case.pfcs]
    for directions in np.unique(clearing.pfc_direction, axis=0) if paths else ():
        lmp = clearing.lmp[(clearing.pfc_direction == directions).all(axis=1)]
        rights = incremental_rights(
            system,
            engine.rules,
            held,
            paths=paths,
            directions=directions,
            expected_lmp=lmp.mean(0),
            times=times,
        )
        for device, right in rights or ():
            target = Portfolio(system.network, [right]).targets(lmp).sum()
            rows.append((device, right.holder, right.source, right.sink, right.mw, target))
    return pd.DataFrame(rows, columns=["device", "holder", "source", "sink", "mw", "target"])
