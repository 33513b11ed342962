"""A scenario or a study, with all that it names, written out as editable TOML and CSV files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from market.case import Case
from scenarios import versions
from scenarios.cases import load_case
from scenarios.fuel_index import fuel_index_at
from scenarios.named_files import (
    Kind,
    StrategyFiles,
    files_of,
    numbered,
    with_files_renamed,
    write_sources,
)
from scenarios.readers import write_bids, write_case, write_ftrs, write_hubs
from scenarios.readers.fuel import write_fuel_index
from scenarios.readers.outages import write_outages
from scenarios.readers.text import read_bytes
from scenarios.schema import Agents, Scenario
from scenarios.settings import leaves, with_overrides
from scenarios.setup import Setup
from scenarios.study import STUDY_FILE, StudyPlan

_STEMS: dict[Kind, str] = {
    "series": "load",
    "index": "fuel",
    "portfolio": "ftrs",
    "planned": "outages",
}


def write_inputs(setup: Setup, folder: Path) -> None:
    """`scenario.toml` in the folder then gives the same run, and needs no file outside it."""
    case = replace(setup.case, fuel_index=fuel_index_at(setup.case, setup.times))
    if case.profiles is not None:
        case = replace(case, profiles=case.profiles.loc[setup.times])
    _write_scenario(replace(setup, case=case), folder)


def write_editable(setup: Setup, given: Scenario, folder: Path) -> None:
    """In the latest format, with whole series, and keys that follow from others as `given`."""
    own = setup.scenario.model_dump(include={versions.KEY, "agents"}, exclude_none=True)
    agents = Agents.model_validate(versions.restated(own)["agents"])
    derived = {
        versions.KEY: versions.LATEST,
        "load": given.load,
        "market": given.market,
        "agents": agents,
    }
    _write_scenario(replace(setup, scenario=setup.scenario.model_copy(update=derived)), folder)


def write_bare(case: Case, folder: Path) -> None:
    """For a case that cannot run yet: its tables, and a scenario that only names them."""
    write_case(case, folder / "case")
    _write_toml(folder / "scenario.toml", {versions.KEY: versions.LATEST, "case": "case"})


def _write_scenario(setup: Setup, folder: Path) -> None:
    files = StrategyFiles(setup.base)
    settings = files.gather(setup.scenario.model_dump(exclude_none=True))
    # An empty key that was left out would take the format's default.
    stated = dict(leaves(setup.scenario.model_dump()))
    unset = [default.key for default in versions.CHANGED_DEFAULTS if stated[default.key] is None]
    settings = with_overrides(settings, dict.fromkeys(unset, "none"))
    folder.mkdir(parents=True, exist_ok=True)
    write_sources(files.sources, folder)
    write_case(setup.case, folder / "case")
    # The case as it is written already has the scenario's devices, load series and load scale.
    settings["case"], settings["load"]["scale"] = "case", 1.0
    for key in ("series", "time_zone"):
        settings["load"].pop(key, None)
    for table in ("pfcs", "flowgates", "shifters"):
        del settings["devices"][table]
    settings["devices"]["from_case"] = True
    if setup.portfolio is not None:
        write_ftrs(setup.portfolio, folder / "ftrs.csv")
        settings["ftr"]["portfolio"] = "ftrs.csv"
    if setup.scenario.ftr.bids:
        write_bids(setup.bids, folder / "bids.csv")
        settings["ftr"]["bids"] = "bids.csv"
    if setup.scenario.ftr.hubs:
        write_hubs(setup.case.hubs, folder / "hubs.csv")
        settings["ftr"]["hubs"] = "hubs.csv"
    del settings["fuel"]
    if setup.case.fuel_index is not None:
        write_fuel_index(setup.case.fuel_index, folder / "fuel.csv")
        settings["fuel"] = {"index": "fuel.csv"}
    if setup.scenario.outages.planned:
        write_outages(setup.case.outages, folder / "outages.csv")
        settings["outages"]["planned"] = "outages.csv"
    for key in ("monitored_lines", "contingencies"):
        if (lines := getattr(setup.case, key)) is not None:
            settings["market"][key] = lines
    settings["agents"] = {group: choice for group, choice in settings["agents"].items() if choice}
    _write_toml(folder / "scenario.toml", settings)


def write_study_inputs(plan: StudyPlan, folder: Path) -> None:
    """`study.toml` in the folder then gives the same study, and needs no file outside it."""
    folder.mkdir(parents=True, exist_ok=True)
    write_sources(plan.sources, folder)
    for (kind, name), copy in _copies(plan).items():
        if kind == "case":
            write_case(load_case(name, plan.folder), folder / copy)
        else:
            write_sources({copy: read_bytes(plan.folder / Path(name).expanduser())}, folder)
    write_study_file(plan, folder)


def _copies(plan: StudyPlan) -> dict[tuple[Kind, str], str]:
    """What each case, and each table beside it, is called among the stored inputs."""
    scenarios = [arm.setup.scenario for arm in plan.arms]
    copies: dict[tuple[Kind, str], str] = {}
    for number, name in enumerate(dict.fromkeys(s.case for s in scenarios), start=1):
        copies["case", name] = numbered("case", number)
    files = [files_of(scenario) for scenario in scenarios]
    for kind in files[0]:
        for number, name in enumerate(dict.fromkeys(filter(None, (f[kind] for f in files))), 1):
            suffix = Path(name).suffix
            copies[kind, name] = numbered(_STEMS.get(kind, kind), number) + suffix
    return copies


def write_study_file(plan: StudyPlan, folder: Path) -> None:
    """Only `study.toml`, so nothing of the user's is read again."""
    copies = _copies(plan)

    def renamed(settings: dict[str, Any]) -> Any:
        return _as_toml(
            with_files_renamed(settings, lambda kind, name: copies.get((kind, name), name))
        )

    keys = plan.keys.model_dump(exclude_none=True, exclude={"scenario", "arms", "grid"})
    keys["scenario"] = renamed(plan.keys.scenario)
    keys["arms"] = {name: renamed(changes) for name, changes in plan.keys.arms.items()}
    _write_toml(folder / STUDY_FILE, keys)


def _write_toml(path: Path, settings: dict[str, Any]) -> None:
    path.write_text(tomli_w.dumps(settings), encoding="utf-8")


def _as_toml(value: Any) -> Any:
    """TOML has no null, so an empty key is written as the word `none`."""
    if isinstance(value, dict):
        return {key: _as_toml(inner) for key, inner in value.items()}
    return "none" if value is None else value
