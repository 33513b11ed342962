"""A scenario and its case, written out as editable TOML and CSV files."""

from dataclasses import replace
from pathlib import Path

import tomli_w

from scenarios.readers import write_case, write_ftrs
from scenarios.setup import Setup


def write_inputs(setup: Setup, folder: Path) -> None:
    """`scenario.toml` in the folder then gives the same run, and needs no file outside it."""
    case, settings = setup.case, setup.scenario.model_dump(exclude_none=True)
    folder.mkdir(parents=True, exist_ok=True)
    if case.profiles is not None:
        case = replace(case, profiles=case.profiles.loc[setup.times])
    write_case(case, folder / "case")
    # The case as it is written already has the scenario's devices and load scale.
    settings["case"], settings["load"]["scale"] = "case", 1.0
    for table in ("pfcs", "flowgates", "shifters"):
        del settings["devices"][table]
    settings["devices"]["from_case"] = True
    if setup.portfolio is not None:
        write_ftrs(setup.portfolio, folder / "ftrs.csv")
        settings["ftr"]["portfolio"] = "ftrs.csv"
    settings["agents"] = {group: choice for group, choice in settings["agents"].items() if choice}
    (folder / "scenario.toml").write_text(tomli_w.dumps(settings), encoding="utf-8")
