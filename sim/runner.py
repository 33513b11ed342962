"""Runs a model into a folder, day by day, so that a broken run can go on."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from itertools import count
from pathlib import Path

from analysis.runs import writer
from analysis.runs.contents import require_undamaged
from analysis.runs.files import LOCK, is_unused, owning, require_unused, write_json
from analysis.runs.folder import Run, damage, require_whole
from analysis.runs.manifest import Manifest, installed_versions, require_same_release, with_versions
from analysis.runs.recording import journal_tables
from market.errors import InputError
from scenarios.export import write_inputs
from scenarios.rules import funding_options
from scenarios.schema import Scenario
from scenarios.settings import leaves, validate, with_overrides
from scenarios.setup import Setup
from sim.checkpoint import load_checkpoint, save_checkpoint
from sim.model import MarketModel

CHECKPOINT = "checkpoint.npz"
_START_OVER = f"The run folder is damaged: restore it, or delete its {CHECKPOINT} to start over"
_RULE_KEYS = {"funding", "netting", "carry_over"}

Progress = Callable[[int, int], None]
"""Told how much is done, and of how much."""


def default_folder(name: str, resume: bool) -> Path:
    """The first free one of runs/NAME, runs/NAME-2 and so on or, to resume, the last in use."""
    stem = "".join(c if c.isalnum() or c in "-_" else "_" for c in name)[:80] or "run"
    latest = Path("runs", stem)
    for number in count(1):
        folder = Path("runs", stem if number == 1 else f"{stem}-{number}")
        if is_unused(folder):
            break
        latest = folder
    return latest if resume else folder


def run_into(folder: Path, model: MarketModel, resume: bool, progress: Progress | None) -> Run:
    setup = model.setup
    if not resume:
        require_unused(folder, ", or add --resume to go on with an unfinished run")
    elif not is_unused(folder):
        _require_same_inputs(folder, setup)
    with owning(folder):
        if is_unused(folder):
            write_json(
                folder / "manifest.json", writer.new_manifest(setup) | {"notes": model.notes()}
            )
        elif not resume:  # Another run has come and gone since the check above.
            require_unused(folder)
        stored = Run(folder, allow_unfinished=True)
        if stored.manifest["complete"]:
            require_whole(stored)
        else:
            manifest = _take_up(stored, model)
            _simulate(folder, model, progress)
            require_undamaged(damage(Run(folder, allow_unfinished=True)), _START_OVER)
            writer.write_settlement(folder, funding_options(setup.scenario))
            write_json(folder / "manifest.json", manifest | {"complete": True})
        (folder / CHECKPOINT).unlink(missing_ok=True)
    return Run(folder)


def settle_into(folder: Path, run: Run, overrides: dict[str, object]) -> Run:
    """A copy of a run under another funding rule. Nothing is solved, so behaviour is held fixed."""
    require_whole(run)
    settings = with_overrides(run.setup.scenario.model_dump(), overrides)
    flags = {"ftr.funding": "--funding", "ftr.balancing": "--balancing"}
    setup = replace(run.setup, scenario=validate(Scenario, settings, "settle", flags))
    has_two = setup.scenario.market.settlement == "two"
    if "ftr.balancing" in overrides and not has_two:
        raise InputError("--balancing: this run has one settlement, and so no balancing congestion")
    rule_keys = {*_RULE_KEYS, *["balancing"] * has_two}
    require_unused(folder)
    if run.folder.resolve() in folder.resolve().parents:
        raise InputError(f"{folder}: the new folder must not lie within the run's own")
    manifest = with_versions(run.manifest, installed_versions(), "settling anew") | {
        "lists_contents": True,
        "scenario": with_overrides(run.manifest["scenario"], overrides),
        "inputs_sha256": writer.fingerprint(setup),
        "behaviour_from": run.manifest.get(
            "behaviour_from", run.setup.scenario.ftr.model_dump(include=rule_keys)
        ),
        "settled_with": version("ftrsim"),
    }
    with owning(folder):
        write_json(folder / "manifest.json", manifest | {"complete": False})
        remade = shutil.ignore_patterns(
            LOCK, "manifest.json", "inputs", "report.html", "figures", "*.xlsx"
        )
        shutil.copytree(
            run.folder, folder, ignore=remade, dirs_exist_ok=True, copy_function=shutil.copyfile
        )
        write_inputs(setup, folder / "inputs")
        writer.list_anew(folder)
        writer.write_settlement(folder, funding_options(setup.scenario))
        write_json(folder / "manifest.json", manifest)
    return Run(folder)


def _require_same_inputs(folder: Path, setup: Setup) -> None:
    stored, now = Run(folder, allow_unfinished=True).manifest, writer.new_manifest(setup)
    require_same_release(folder, stored, now)
    if stored["inputs_sha256"] != now["inputs_sha256"]:
        # The format only chooses defaults, which show as keys of their own.
        before = dict(leaves(stored["scenario"] | {"format_version": now["format_version"]}))
        after = dict(leaves(now["scenario"]))
        keys = [key for key in after | before if before.get(key) != after.get(key)]
        changed = f"the scenario's {', '.join(keys)}" if keys else "the case or another file"
        raise InputError(f"{folder}: cannot resume, as the inputs have changed ({changed})")


def _take_up(run: Run, model: MarketModel) -> Manifest:
    """Bring the model to where the folder has got. Returns the manifest as it then stands."""
    folder = run.folder
    if (folder / CHECKPOINT).exists():
        load_checkpoint(model, folder / CHECKPOINT)
        require_undamaged(damage(run, model.hour), _START_OVER)
    else:
        writer.start_folder(folder, model.setup, model.roster())
    manifest = with_versions(run.manifest, installed_versions(), f"resuming at hour {model.hour}")
    if manifest != run.manifest:
        write_json(folder / "manifest.json", manifest)
    return manifest


def _simulate(folder: Path, model: MarketModel, progress: Progress | None) -> None:
    setup, roster = model.setup, model.roster()
    while model.running:
        if progress:
            progress(model.hour, setup.hours)
        model.step()
        if model.is_between_days:
            tables = journal_tables(
                model.journal, setup.case, setup.times, roster["agent"].tolist()
            )
            writer.write_day(folder, (model.hour - 1) // 24, tables)
            save_checkpoint(model, folder / CHECKPOINT)
    if progress:
        progress(setup.hours, setup.hours)
