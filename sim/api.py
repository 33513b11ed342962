"""The functions behind the commands."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.audit import audit_run
from analysis.report import write_report
from analysis.runs.files import require_unused
from analysis.runs.findings import caveats
from analysis.runs.folder import Run, damage, require_whole
from analysis.studies.damage import require_whole_study
from analysis.studies.findings import caveats as study_caveats
from analysis.studies.folder import Study, is_study_folder
from market.errors import InputError
from market.solver import require_solver
from scenarios.builtin import BUILTIN_CASES
from scenarios.builtin.scenarios import BUILTIN_SCENARIOS, DEFAULT_SCENARIO
from scenarios.builtin.studies import BUILTIN_STUDIES
from scenarios.cases import load_case
from scenarios.export import write_editable, write_study_inputs
from scenarios.schema import Scenario
from scenarios.settings import without_rejected
from scenarios.setup import (
    ScenarioSource,
    is_case_path,
    load_setup,
    outlines,
    read_settings,
)
from scenarios.study import STUDY_FILE, StudySource, is_study, load_study
from sim.model import MarketModel
from sim.notices import warn_of_inputs, warn_of_results
from sim.runner import Progress, default_folder, run_into, settle_into
from sim.strategies import ScenarioStrategies, require_same_strategy_files
from sim.studies.runner import check_arms, study_into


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
    model = MarketModel(load_setup(scenario, settings))
    warn_of_inputs(model.notes())
    folder = Path(out) if out is not None else default_folder(model.setup.case.name, resume)
    if resume:
        require_same_strategy_files(model.setup, folder / "inputs")
    finished = run_into(folder, model, resume, progress)
    if with_report:
        write_report(finished)
    warn_of_results(caveats(finished))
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
    warn_of_inputs(plan.notes)
    folder = Path(out) if out is not None else default_folder(plan.name, resume)
    finished = study_into(
        folder, plan, resume=resume, workers=workers, scheduler=scheduler, progress=progress
    )
    if with_report:
        report(finished)
    warn_of_results(study_caveats(finished))
    return finished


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
    warn_of_results(caveats(settled))
    return settled


def audit(run: Run | str | Path) -> pd.DataFrame:
    """Recheck a run from its tables alone: one row a check, with `passed` and what was found."""
    opened = _opened(run)
    found = list(damage(opened))
    files = {"check": "files", "passed": not found, "detail": "; ".join(found) or "all are whole"}
    return pd.concat([pd.DataFrame([files]), audit_run(opened)], ignore_index=True)


def report(folder: Run | Study | str | Path) -> Path:
    """Write the report and figures of a run or a study anew. Returns the page."""
    folder = folder.folder if isinstance(folder, Run | Study) else Path(folder)
    if not is_study_folder(folder):
        return write_report(require_whole(Run(folder)))
    # Imported late, so that commands which draw nothing do not wait for matplotlib and seaborn.
    from analysis.report.study import write_study_report

    return write_study_report(require_whole_study(Study(folder)))


def check(source: str | Path) -> pd.Series:
    """Read a case, scenario or study as a run would, and count what is in it.

    In `attrs`, `series` and `run` give the first and last hour and the peak load of each.
    """
    if is_study(source):
        plan = load_study(source)
        warn_of_inputs(check_arms(plan))
        sizes = {"arms": len(plan.arms), "replications": plan.keys.replications}
        hours = plan.keys.replications * sum(arm.setup.hours for arm in plan.arms)
        found = pd.Series(sizes | {"hours": hours}, name=plan.name)
        found.attrs = outlines(plan.arms[0].setup.case, plan.arms[0].setup)
        return found
    if is_case_path(source):
        case, setup, counts = load_case(source), None, {}
        warn_of_inputs(case.notes)
    else:
        model = _checked_model(source)
        case, setup = model.setup.case, model.setup
        counts = {"hours": model.setup.hours, "agents": len(model.agents)}
        warn_of_inputs(model.notes())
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
    sizes = {table: len(getattr(case, table)) for table in tables}
    found = pd.Series(sizes | counts, name=case.name)
    found.attrs = outlines(case, setup)
    return found


def init(name: str, folder: str | Path) -> Path:
    """Write a built-in out as editable TOML and CSV files. Returns the TOML file."""
    require_unused(folder := Path(folder))
    if is_study(name):
        plan = load_study(name)
        warn_of_inputs(plan.notes)
        write_study_inputs(plan.in_latest_format(), folder)
        return folder / STUDY_FILE
    setup = load_setup(name)
    warn_of_inputs(setup.notes)
    write_editable(setup, Scenario.model_validate(read_settings(name)[0]), folder)
    return folder / "scenario.toml"


def list_builtins() -> pd.DataFrame:
    """Every built-in's `name`, `kind` and `description`."""
    rows = [
        (name, "case and scenario", BUILTIN_CASES[name].description) for name in BUILTIN_SCENARIOS
    ]
    rows += [(name, "study", builtin.description) for name, builtin in BUILTIN_STUDIES.items()]
    return pd.DataFrame(rows, columns=["name", "kind", "description"])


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
    """Anew, so that nothing that the caller has done to its tables is written out."""
    return Run(run.folder if isinstance(run, Run) else run)
