"""What `ftrsim clear` does: from a case and flags to a clearing and its report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from analysis.runs.files import require_unused
from analysis.wording import counted, listed, money
from market.consistency import require_consistent
from market.errors import InputError
from scenarios.readers import read_ftrs
from scenarios.setup import adapt_case, case_of, unknown_lines
from sim.cleared import Cleared, clear_case
from sim.flags import DEVICE_KEYS, GAP, Command, several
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
        "market.corrective_minutes",
    ),
)


def clear(
    case: str | Path,
    *,
    security: str = "none",
    switch: int = 0,
    method: str = "exact",
    ftrs: str | Path | None = None,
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
    keys: dict[str, Any] = {
        "case": str(case),
        "start": start,
        "market.security": security,
        "switching.max_open": switch,
        "switching.method": method,
        "switching.adequacy": adequacy,
        "solver.name": solver,
        "solver.gap": CLEAR_GAP if gap is None else gap,
        **({} if gap is None else {"switching.gap": gap}),
    }
    scenario, outages = _COMMAND.scenario(keys, settings or {}), list(map(str, several(outages)))
    loaded = adapt_case(case_of(scenario, Path(), ftrs), scenario)
    require_consistent(loaded)
    if problems := list(unknown_lines(scenario, loaded)):
        raise InputError(*problems)
    rights, ftr_notes = ((), ()) if ftrs is None else read_ftrs(Path(ftrs), loaded)
    if out is not None:
        require_unused(Path(out))
    cleared, caveats = clear_case(loaded, scenario, rights, outages, hours)
    warn_of_inputs(notes := (*ftr_notes, *cleared.notes))
    warn_of_results(caveats)
    if out is not None:
        # Imported late, as matplotlib is slow to load.
        from analysis.report.clearing import write_clearing
        from analysis.report.page import Page

        flags = {flag: keys[key] for key, flag in _COMMAND.flags.items() if flag != GAP}
        flags |= {GAP: gap, "--ftrs": ftrs, "--outage": outages, "--hours": hours}
        page = Page(
            f"One clearing of {loaded.name}",
            findings=list(_findings(cleared)),
            warnings=caveats,
            notes=notes,
            command=_COMMAND.line(case, flags, settings or {}),
        )
        write_clearing(Path(out), page, loaded, scenario, rights=rights, tables=cleared.tables)
    return replace(cleared, notes=(*notes, *caveats))


def _findings(cleared: Cleared) -> Iterator[str]:
    hours = cleared.tables["hours"]
    yield (
        f"The cost of {counted(len(hours), 'hour')} is ${cleared.cost:,.2f} "
        f"({cleared.status.replace('_', ' ')})."
    )
    if opened := list(dict.fromkeys(line for hour in hours["opened"] for line in hour)):
        saving = cleared.static_cost - cleared.cost
        effect = "saves {}" if saving >= 0 else "costs {}, and keeps the FTRs more nearly funded"
        yield f"Opening {listed(opened)} {effect.format(money(abs(saving)))}."
    rent, target = (money(hours[name].sum()) for name in ("congestion_rent", "ftr_target"))
    against = f", against an FTR target of {target}" if hours["ftr_target"].any() else ""
    yield f"Congestion rent is {rent}{against}."
