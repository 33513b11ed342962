"""What is missing from a study folder, or cut short."""

from collections.abc import Iterator

from analysis.runs.contents import (
    Contents,
    damage_to,
    files_in,
    read_contents,
    require_undamaged,
)
from analysis.studies.folder import REMEDY, Study
from analysis.studies.writer import SavedRuns
from market.errors import InputError
from scenarios.study import STUDY_FILE, load_study

_FIRST_MEASURES = 32
"""How many `estimates.csv` had for each arm before folders listed their contents."""


def study_damage(study: Study) -> Iterator[str]:
    folder, manifest = study.folder, study.manifest
    saved = SavedRuns(folder, list(manifest["arms"]), manifest["replications"])
    yield from saved.damage(manifest["all_tried"])
    if not manifest["all_tried"]:
        return
    try:
        is_listed = manifest.get("lists_contents")
        found = list(damage_to(folder, read_contents(folder) if is_listed else _inferred(study)))
        yield from found
        if not (found or is_listed):
            arms = [arm.name for arm in load_study(folder / "inputs" / STUDY_FILE).arms]
            if arms != list(manifest["arms"]):
                yield f"{folder / 'inputs' / STUDY_FILE}: its arms are not the study's"
        _ = study.results, study.months
    except InputError as error:
        yield from (problem.removesuffix(f". {REMEDY}") for problem in error.problems)


def require_whole_study(study: Study) -> Study:
    require_undamaged(study_damage(study), REMEDY)
    return study


def _inferred(study: Study) -> Contents:
    inputs = dict.fromkeys([f"inputs/{STUDY_FILE}", *files_in(study.folder, "inputs/**/*")])
    return inputs | {"estimates.csv": 1 + _FIRST_MEASURES * len(study.manifest["arms"])}
