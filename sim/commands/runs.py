"""The commands that make, settle, audit and report run folders and study folders."""

from collections.abc import Mapping
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.audit import audit_run
from analysis.report import write_report
from analysis.runs.findings import caveats
from analysis.runs.folder import Run, damage, require_whole
from analysis.studies.damage import require_whole_study
from analysis.studies.findings import caveats as study_caveats
from analysis.studies.folder import Study, is_study_folder
from market.errors import InputError
from scenarios.builtin.scenarios import DEFAULT_SCENARIO
from scenarios.setup import ScenarioSource, load_setup
from scenarios.study import StudySource, is_study, load_study
from sim.model import MarketModel
from sim.notices import warn_of_inputs, warn_of_results
from sim.runner import Progress, default_folder, run_into, settle_into
from sim.scout import ScoutedModel, second_core_pays
from sim.second_core import SecondCore
from sim.strategies import require_same_strategy_files
from sim.studies.runner import check_arms, study_into


def run(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    out: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    resume: bool = False,
    with_report: bool = True,
    progress: Progress | None = None,
    workers: int | None = None,
) -> Run:
    """Simulate a scenario into a new folder. `settings` are its keys, such as `ftr.funding`.

    `workers` is 1 or 2 processes, which give the same tables. By default it is 2 where that pays.
    """
    if not isinstance(scenario, Mapping) and is_study(scenario):
        raise InputError(f"{scenario}: this is a study. Run it with `ftrsim study`")
    if workers not in (None, 1, 2):
        raise InputError(f"--workers: a run uses 1 or 2, not {workers}")
    setup = load_setup(scenario, settings)
    has_two = second_core_pays(setup) if workers is None else workers == 2
    with closing(SecondCore()) if has_two else nullcontext() as core:
        model = ScoutedModel(setup, core) if core else MarketModel(setup)
        warn_of_inputs(model.notes())
        folder = Path(out) if out is not None else default_folder(setup.case.name, resume)
        if resume:
            require_same_strategy_files(setup, folder / "inputs")
        finished = run_into(folder, model, resume, progress)
        if with_report:
            write_report(finished, core.map if core else map)
    if core and core.failure:
        warn_of_results([f"The second core failed, so the first did its work: {core.failure}."])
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
    balancing: str | None = None,
    with_report: bool = True,
) -> Run:
    """Settle a stored run under another funding rule, without solving: behaviour is held fixed."""
    keys = {"ftr.funding": funding, "ftr.netting": netting, "ftr.carry_over": carry_over}
    keys["ftr.balancing"] = balancing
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


def _opened(run: Run | str | Path) -> Run:
    """Anew, so that nothing that the caller has done to its tables is written out."""
    return Run(run.folder if isinstance(run, Run) else run)
