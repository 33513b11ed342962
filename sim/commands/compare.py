"""What `ftrsim compare` does: from two runs to their differences and a report."""

from pathlib import Path

from analysis.comparison.differences import Differences, differences
from analysis.runs.files import owning, require_unused
from analysis.runs.folder import Run, require_outside, require_whole
from analysis.studies.folder import Study, is_study_folder
from market.errors import InputError
from sim.notices import warn_of_results


def compare(
    a: Run | str | Path, b: Run | str | Path, *, out: str | Path | None = None
) -> Differences:
    """What differs between two runs, as `b` less `a`. With `out`, write tables and a page."""
    runs, problems = [], list[str]()
    for given in (a, b):
        try:
            runs.append(_opened(given))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    if out is not None:
        require_unused(Path(out))
        for run in runs:
            require_outside(run, Path(out))
    found = differences(*runs)
    if out is not None:
        # Imported late, as matplotlib is slow to load.
        from analysis.report.differences import write_differences

        with owning(Path(out)):
            require_unused(Path(out))
            write_differences(Path(out), found)
    warn_of_results(found.notes)
    return found


def _opened(run: Run | Study | str | Path) -> Run:
    folder = run.folder if isinstance(run, Run | Study) else Path(run)
    if is_study_folder(folder):
        raise InputError(
            f"{folder}: this is a study, and `compare` takes two runs. A study's arms are "
            "compared in its own report.html"
        )
    return require_whole(Run(folder))
