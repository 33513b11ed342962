"""`check`, `init` and `list`: the commands that look at inputs and write them out."""

from pathlib import Path

import pandas as pd

from analysis.runs.files import require_unused
from analysis.wording import listed
from market.case import Case
from market.consistency import missing_costs
from market.errors import InputError
from market.solver import require_solver
from scenarios.builtin import BUILTIN_CASES
from scenarios.builtin.scenarios import BUILTIN_SCENARIOS
from scenarios.builtin.studies import BUILTIN_STUDIES
from scenarios.cases import load_case
from scenarios.export import write_bare, write_editable, write_study_inputs
from scenarios.named_files import files_of
from scenarios.schema import Scenario
from scenarios.settings import without_rejected
from scenarios.setup import ScenarioSource, is_case_path, load_setup, outlines, read_settings
from scenarios.study import STUDY_FILE, is_study, load_study
from sim.model import MarketModel
from sim.notices import warn_of_inputs
from sim.strategies import ScenarioStrategies
from sim.studies.runner import check_arms


def check(source: ScenarioSource) -> pd.Series:
    """Read a case, scenario or study as a run would, and count what is in it.

    In `attrs`, `series` and `run` give the first and last hour and the peak load of each.
    """
    if is_study(source):
        plan = load_study(source)
        warn_of_inputs(check_arms(plan))
        sizes = {"arms": len(plan.arms), "replications": plan.keys.replications}
        hours = plan.hours
        found = pd.Series(sizes | {"hours": hours}, name=plan.name)
        found.attrs = outlines(plan.arms[0].setup.case, plan.arms[0].setup)
        return found
    if is_case_path(source):
        case, setup, counts = load_case(source), None, {}
        warn_of_inputs(_notes_of(case))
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


def init(name: ScenarioSource, folder: str | Path) -> Path:
    """Write a built-in, scenario or case out as TOML and CSV files to edit. Returns the TOML file.

    If `folder` ends in .xlsx, the case alone is written as that workbook, which is returned.
    """
    if (folder := Path(folder)).suffix.lower() == ".xlsx":
        return _init_workbook(name, folder)
    require_unused(folder)
    if is_study(name):
        plan = load_study(name)
        warn_of_inputs(plan.notes)
        write_study_inputs(plan.in_latest_format(), folder)
        return folder / STUDY_FILE
    if is_case_path(name) and (case := load_case(name)).units_without_costs:
        warn_of_inputs(case.notes)
        write_bare(case, folder)
        return folder / "scenario.toml"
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


def _notes_of(case: Case) -> tuple[str, ...]:
    return *case.notes, *(f"{problem}." for problem in [missing_costs(case)] if problem)


def _init_workbook(name: ScenarioSource, path: Path) -> Path:
    # Imported late, as openpyxl is slow to load.
    from scenarios.readers.native.workbook import write_case_workbook

    if path.exists():
        raise InputError(
            f"{path}: this already exists, and is never overwritten. Name another file"
        )
    require_unused(path)
    if is_study(name):
        raise InputError(f"{name}: this is a study, and a workbook holds one case. Name a folder")
    if is_case_path(name):
        case, left_out = load_case(name), []
    else:
        setup = load_setup(name)
        beside = [
            file for kind, file in files_of(setup.scenario).items() if file and kind != "series"
        ]
        case, left_out = setup.case, ["the scenario's keys", *beside]
    write_case_workbook(case, path)
    alone = f"The workbook holds the case alone, without {listed(left_out)}." if left_out else ""
    warn_of_inputs((*case.notes, *filter(None, [alone])))
    return path


def _checked_model(source: ScenarioSource) -> MarketModel:
    """A fault in the keys or the case must not hide one in the solver or the strategies."""
    try:
        return MarketModel(load_setup(source))
    except InputError as error:
        problems = list(error.problems)
    settings, _, base = read_settings(source)
    if scenario := without_rejected(Scenario, settings):
        problems += ScenarioStrategies(scenario, base).problems()
        try:
            require_solver(scenario.solver.name)
        except InputError as error:
            problems += error.problems
    raise InputError(*dict.fromkeys(problems))
