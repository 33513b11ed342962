"""The functions behind the commands."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.audit import audit_run
from analysis.report import write_report
from analysis.runs.files import require_unused
from analysis.runs.folder import Run
from market.consistency import require_consistent
from market.errors import InputError, InputWarning
from scenarios.builtin import BUILTIN_CASES
from scenarios.builtin.scenarios import BUILTIN_SCENARIOS, DEFAULT_SCENARIO
from scenarios.cases import load_case
from scenarios.export import write_inputs
from scenarios.readers import read_ftrs
from scenarios.schema import Scenario
from scenarios.settings import validate, with_overrides
from scenarios.setup import ScenarioSource, adapt_case, is_case_path, load_setup, unknown_lines
from sim.model import MarketModel
from sim.runner import Progress, default_folder, run_into, settle_into
from sim.snapshot import Cleared, clear_case

CLEAR_GAP = 1e-3

_FLAGS = {
    "market.security": "--security",
    "switching.max_open": "--switch",
    "switching.method": "--method",
    "switching.adequacy": "--adequacy",
    "switching.gap": "--gap",
    "solver.gap": "--gap",
    "solver.name": "--solver",
    "start": "--start",
}


def run(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    out: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    resume: bool = False,
    with_report: bool = True,
    progress: Progress | None = None,
) -> Run:
    """Simulate a scenario into a new folder. `settings` are scenario keys, such as `ftr.funding`."""
    model = MarketModel(load_setup(scenario, settings))
    warn(model.notes())
    folder = Path(out) if out is not None else default_folder(model.setup.case.name, resume)
    finished = run_into(folder, model, resume, progress)
    if with_report:
        write_report(finished)
    return finished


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
    settings: Mapping[str, Any] | None = None,
) -> Cleared:
    """Clear a snapshot with all units on, or commit units over a case's horizon."""
    keys = {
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
    labels = _FLAGS | {key: f"--set {key}" for key in settings or ()}
    scenario = validate(Scenario, with_overrides({}, keys | dict(settings or {})), "clear", labels)
    loaded = adapt_case(load_case(case), scenario)
    require_consistent(loaded)
    if problems := list(unknown_lines(scenario, loaded)):
        raise InputError(*problems)
    rights = None if ftrs is None else read_ftrs(Path(ftrs), loaded)
    cleared = clear_case(loaded, scenario, rights, [str(line) for line in outages], hours)
    warn(cleared.notes)
    return cleared


def settle(
    run: Run | str | Path,
    funding: str,
    out: str | Path,
    *,
    netting: bool | None = None,
    carry_over: bool | None = None,
    with_report: bool = True,
) -> Run:
    """Settle a stored run under another funding rule, without solving: behaviour is held fixed."""
    keys = {"ftr.funding": funding, "ftr.netting": netting, "ftr.carry_over": carry_over}
    settled = settle_into(Path(out), _opened(run), {k: v for k, v in keys.items() if v is not None})
    if with_report:
        write_report(settled)
    return settled


def audit(run: Run | str | Path) -> pd.DataFrame:
    """Recheck a run from its tables alone: one row a check, with `passed` and what was found."""
    return audit_run(_opened(run))


def report(folder: Run | str | Path) -> Path:
    """Write a folder's report and figures anew. Returns the page."""
    return write_report(_opened(folder))


def check(source: str | Path) -> pd.Series:
    """Read a case or scenario as a run would, and count what is in it. Raises `InputError`."""
    if is_case_path(source):
        case, counts = load_case(source), {}
        warn(case.notes)
    else:
        model = MarketModel(load_setup(source))
        case, counts = model.setup.case, {"hours": model.setup.hours, "agents": len(model.agents)}
        warn(model.notes())
    tables = (
        "buses",
        "lines",
        "links",
        "units",
        "storage",
        "reserves",
        "pfcs",
        "flowgates",
        "shifters",
    )
    return pd.Series(
        {table: len(getattr(case, table)) for table in tables} | counts, name=case.name
    )


def init(name: str, folder: str | Path) -> Path:
    """Write a built-in out as editable TOML and CSV files. Returns the TOML file."""
    setup, folder = load_setup(name), Path(folder)
    require_unused(folder)
    write_inputs(setup, folder)
    return folder / "scenario.toml"


def list_builtins() -> pd.DataFrame:
    """Every built-in's `name`, `kind` and `description`."""
    rows = [
        (name, "case and scenario", BUILTIN_CASES[name].description) for name in BUILTIN_SCENARIOS
    ]
    return pd.DataFrame(rows, columns=["name", "kind", "description"])


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)


def _opened(run: Run | str | Path) -> Run:
    return run if isinstance(run, Run) else Run(run)
