"""The functions behind the commands."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.audit import audit_run
from analysis.report import write_report
from analysis.runs.files import require_unused
from analysis.runs.folder import Run
from analysis.studies.folder import Study, is_study_folder
from market.consistency import require_consistent
from market.errors import InputError, InputWarning
from market.solver import require_solver
from scenarios.builtin import BUILTIN_CASES
from scenarios.builtin.scenarios import BUILTIN_SCENARIOS, DEFAULT_SCENARIO
from scenarios.builtin.studies import BUILTIN_STUDIES
from scenarios.cases import load_case
from scenarios.export import write_inputs, write_study_inputs
from scenarios.named_files import from_here
from scenarios.readers import read_ftrs
from scenarios.schema import Scenario
from scenarios.settings import require_used, validate, with_overrides, without_rejected
from scenarios.setup import (
    ScenarioSource,
    adapt_case,
    is_case_path,
    load_setup,
    read_settings,
    unknown_lines,
)
from scenarios.study import STUDY_FILE, StudySource, is_study, load_study
from sim.clearing import Cleared, clear_case
from sim.model import MarketModel
from sim.runner import Progress, default_folder, run_into, settle_into
from sim.strategies import ScenarioStrategies, require_same_strategy_files
from sim.studies.runner import check_arms, study_into

CLEAR_GAP = 1e-3

_KEYS_OF_A_CLEARING = (
    "switching",
    "devices",
    "penalties",
    "solver",
    "load.scale",
    "market.corrective_minutes",
)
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
    """Simulate a scenario into a new folder. `settings` are its keys, such as `ftr.funding`."""
    if not isinstance(scenario, Mapping) and is_study(scenario):
        raise InputError(f"{scenario}: this is a study. Run it with `ftrsim study`")
    settings = {key: from_here(key, value) for key, value in (settings or {}).items()}
    model = MarketModel(load_setup(scenario, settings))
    warn(model.notes())
    folder = Path(out) if out is not None else default_folder(model.setup.case.name, resume)
    if resume:
        require_same_strategy_files(model.setup, folder / "inputs")
    finished = run_into(folder, model, resume, progress)
    if with_report:
        write_report(finished)
    return finished


def study(
    study: StudySource,
    out: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    with_report: bool = True,
    progress: Progress | None = None,
) -> Study:
    """Run a study into a new folder, on `workers` local processes or on a Dask `scheduler`.

    Workers import the calling script, so call this under `if __name__ == "__main__":`.
    A run that fails raises nothing: it is warned of, and listed in `Study.failures`.
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a local cluster, so it cannot go with --scheduler")
    if workers is not None and workers < 1:
        raise InputError(f"--workers: should be at least 1, not {workers}")
    plan = load_study(study, settings)
    plan = replace(plan, notes=check_arms(plan))
    warn(plan.notes)
    folder = Path(out) if out is not None else default_folder(plan.name, resume)
    finished = study_into(
        folder, plan, resume=resume, workers=workers, scheduler=scheduler, progress=progress
    )
    if with_report:
        report(finished)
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
    out: str | Path | None = None,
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
    require_used(settings or (), _KEYS_OF_A_CLEARING, _FLAGS)
    labels = _FLAGS | {key: f"--set {key}" for key in settings or ()}
    scenario = validate(Scenario, with_overrides({}, keys | dict(settings or {})), "clear", labels)
    loaded = adapt_case(load_case(case), scenario)
    require_consistent(loaded)
    if problems := list(unknown_lines(scenario, loaded)):
        raise InputError(*problems)
    rights = None if ftrs is None else read_ftrs(Path(ftrs), loaded)
    if out is not None:
        require_unused(Path(out))
    cleared = clear_case(loaded, scenario, rights, [str(line) for line in outages], hours)
    warn(cleared.notes)
    if out is not None:
        from analysis.report.clearing import write_clearing

        finding = f"The cost is ${cleared.cost:,.2f} ({cleared.status})."
        write_clearing(
            Path(out),
            loaded,
            scenario,
            rights=rights or (),
            tables=cleared.tables,
            finding=finding,
            notes=cleared.notes,
        )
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


def report(folder: Run | Study | str | Path) -> Path:
    """Write the report and figures of a run or a study anew. Returns the page."""
    if isinstance(folder, str | Path) and is_study_folder(Path(folder)):
        folder = Study(folder)
    if not isinstance(folder, Study):
        return write_report(_opened(folder))
    # Imported late, so that commands which draw nothing do not wait for matplotlib and seaborn.
    from analysis.report.study import write_study_report

    return write_study_report(folder)


def check(source: str | Path) -> pd.Series:
    """Read a case, scenario or study as a run would, and count what is in it."""
    if is_study(source):
        plan = load_study(source)
        warn(check_arms(plan))
        sizes = {"arms": len(plan.arms), "replications": plan.keys.replications}
        hours = plan.keys.replications * sum(arm.setup.hours for arm in plan.arms)
        return pd.Series(sizes | {"hours": hours}, name=plan.name)
    if is_case_path(source):
        case, counts = load_case(source), {}
        warn(case.notes)
    else:
        model = _checked_model(source)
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
    require_unused(folder := Path(folder))
    if is_study(name):
        write_study_inputs(load_study(name), folder)
        return folder / STUDY_FILE
    write_inputs(load_setup(name), folder)
    return folder / "scenario.toml"


def list_builtins() -> pd.DataFrame:
    """Every built-in's `name`, `kind` and `description`."""
    rows = [
        (name, "case and scenario", BUILTIN_CASES[name].description) for name in BUILTIN_SCENARIOS
    ]
    rows += [(name, "study", builtin.description) for name, builtin in BUILTIN_STUDIES.items()]
    return pd.DataFrame(rows, columns=["name", "kind", "description"])


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)


def _checked_model(source: str | Path) -> MarketModel:
    """A fault in the keys or the case must not hide one in the solver or the strategies."""
    try:
        return MarketModel(load_setup(source))
    except InputError as error:
        problems = list(error.problems)
    settings, _, base = read_settings(source)
    if scenario := without_rejected(Scenario, settings):
        problems += ScenarioStrategies(scenario.agents, base).problems()
        try:
            require_solver(scenario.solver.name)
        except InputError as error:
            problems += error.problems
    raise InputError(*dict.fromkeys(problems))


def _opened(run: Run | str | Path) -> Run:
    return run if isinstance(run, Run) else Run(run)
