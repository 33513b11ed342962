"""What `ftrsim export` does: from a run or a study to a workbook or CSV files."""

from collections.abc import Sequence
from pathlib import Path

from analysis.export.tables import chosen, run_tables, study_tables
from analysis.export.writer import WORKBOOK, require_room, write_tables
from analysis.runs.findings import period
from analysis.runs.folder import Run, require_outside, require_whole
from analysis.studies.damage import require_whole_study
from analysis.studies.folder import Study, is_study_folder
from analysis.wording import counted
from sim.commands.flags import several
from sim.notices import warn_of_inputs
from sim.runner import Progress

MANY_CELLS = 10_000_000


def export(
    run: Run | Study | str | Path,
    out: str | Path,
    *,
    tables: Sequence[str] = (),
    progress: Progress | None = None,
) -> Path:
    """Write tables into a new workbook if `out` ends in `.xlsx`, and else a new folder of CSV."""
    folder, out = run.folder if isinstance(run, Run | Study) else Path(run), Path(out)
    if is_study_folder(folder):
        study = require_whole_study(Study(folder))
        offered, arms = study_tables(study), counted(len(study.manifest["arms"]), "arm")
        source = f"The study {study.manifest['name']}, of {arms}."
    else:
        opened = require_whole(Run(folder))
        require_outside(opened, out)
        offered, rule = run_tables(opened), opened.manifest["scenario"]["ftr"]["funding"]
        source = (
            f"{opened.manifest['name']}, {period(opened)}, under the funding rule {rule}. "
            "A time is the start of its hour."
        )
    wanted = chosen(offered, several(tables), str(folder))
    require_room(out, len(wanted))
    cells = sum(table.cells for table in wanted.values())
    if out.suffix.lower() == WORKBOOK and cells > MANY_CELLS:
        note = (
            f"{out} will have about {cells / 1e6:,.0f} million cells, which are slow to write and "
            "to open. Choose fewer with --table, or name a folder for CSV files."
        )
        warn_of_inputs([note])
    write_tables(out, wanted, source, progress)
    return out
