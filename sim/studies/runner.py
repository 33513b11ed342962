"""Runs a study into a folder, saving each run at once, so that a broken study can go on."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from analysis.runs.contents import files_in, list_contents
from analysis.runs.files import is_unused, owning, require_unused, write_csv, write_json
from analysis.runs.manifest import Manifest, require_same_release, with_versions
from analysis.studies.damage import study_damage
from analysis.studies.folder import Study
from analysis.studies.writer import SavedRuns, study_manifest
from market.errors import InputError, InputWarning
from scenarios.export import write_study_file, write_study_inputs
from scenarios.study import Arm, StudyPlan
from sim.model import MarketModel
from sim.runner import Progress
from sim.studies.replication import Job, sharing_groups, with_sources


def check_arms(plan: StudyPlan) -> tuple[str, ...]:
    """Build each arm's model, which finds its solver and strategies. Returns the study's notes."""
    notes, problems = list(plan.notes), dict[str, list[str]]()
    with with_sources(plan.arms, plan.sources) as arms:
        for arm in arms:
            try:
                notes += MarketModel(arm.setup).notes()
            except InputError as error:
                for problem in error.problems:
                    problems.setdefault(problem, []).append(arm.name)
    if problems:
        raise InputError(*(f"arm {'; '.join(arms)}: {text}" for text, arms in problems.items()))
    return tuple(dict.fromkeys(notes))


def study_into(
    folder: Path,
    plan: StudyPlan,
    *,
    resume: bool,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    # Imported late, as only this needs Dask.
    from sim.studies.cluster import connected, run_jobs

    manifest, replications = study_manifest(plan), plan.keys.replications
    saved = SavedRuns(folder, [arm.name for arm in plan.arms], replications)
    _require_usable(folder, manifest, resume)
    with ExitStack() as stack:
        if jobs := sum(1 for _ in _missing(plan, saved)):
            client = stack.enter_context(connected(workers, scheduler, jobs))
        stack.enter_context(owning(folder))
        _require_usable(folder, manifest, resume)  # Another study may have come and gone.
        standing = _take_up(folder, plan, manifest)
        total = replications * len(plan.arms)
        done = total - sum(len(arms) for _, arms in _missing(plan, saved))
        tell = progress or (lambda *_: None)
        tell(done, total)
        for runs in run_jobs(client, _jobs(plan, saved)) if jobs else ():
            for run in runs:
                if (noted := with_versions(standing, run.versions, "workers' runs")) != standing:
                    write_json(folder / "manifest.json", standing := noted)
                saved.save(run)
                if run.error:
                    failure = f"Replication {run.replication} of {run.arm} failed: {run.error}"
                    warnings.warn(failure, InputWarning, stacklevel=2)
            tell(done := done + len(runs), total)
        ended = {"all_tried": True, "complete": not saved.write_tables()}
        write_json(folder / "manifest.json", manifest | _versions(standing) | ended)
        write_study_file(plan, folder / "inputs")
        study = Study(folder)
        write_csv(folder / "estimates.csv", study.estimates)
        listed = ["estimates.csv", "firms.csv", *files_in(folder, "inputs/**/*")]
        list_contents(folder, listed, anew=True)
    return study


def _take_up(folder: Path, plan: StudyPlan, now: Manifest) -> Manifest:
    """Returns the manifest that stands while the missing runs are made."""
    standing = now
    if not is_unused(folder):
        stored = Study(folder)
        for problem in (problems := list(study_damage(stored))):
            warnings.warn(f"{problem}. It is made anew.", InputWarning, stacklevel=1)
        standing = with_versions(stored.manifest, now["versions"], "resuming")
        # A study that is being extended stays readable as it was, until its new tables are there.
        if problems or not standing["all_tried"]:
            standing = now | _versions(standing)
    write_json(folder / "manifest.json", standing)
    if not standing["all_tried"]:
        write_study_inputs(plan, folder / "inputs")
    return standing


def _versions(manifest: Manifest) -> Manifest:
    return {"versions": manifest["versions"], "other_versions": manifest.get("other_versions", [])}


def _missing(plan: StudyPlan, saved: SavedRuns) -> Iterator[tuple[int, list[Arm]]]:
    groups = sharing_groups(plan.arms)
    for replication in range(1, plan.keys.replications + 1):
        for group in groups:
            if arms := [arm for arm in group if not saved.is_done(arm.name, replication)]:
                yield replication, arms


def _jobs(plan: StudyPlan, saved: SavedRuns) -> Iterator[Job]:
    for replication, arms in _missing(plan, saved):
        yield Job(replication, [arm.in_replication(replication) for arm in arms], plan.sources)


def _require_usable(folder: Path, now: dict[str, Any], resume: bool) -> None:
    """A study may be resumed with another number of replications, if its tables lose none."""
    if not resume or is_unused(folder):
        require_unused(folder, ", or add --resume to go on with an unfinished study")
        return
    stored = Study(folder).manifest
    require_same_release(folder, stored, now)
    if stored["inputs_sha256"] != now["inputs_sha256"]:
        raise InputError(
            f"{folder}: cannot resume, as the inputs have changed. "
            f"The study was begun with {folder / 'inputs' / 'study.toml'}"
        )
    if stored["all_tried"] and stored["replications"] > now["replications"]:
        raise InputError(
            f"{folder}: cannot resume with fewer than its {stored['replications']} replications"
        )
