"""A list of lines: a CSV file, one sheet of a workbook, or a MATPOWER table of contingencies."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from market.case import Case
from market.consistency import like_one_of
from scenarios.readers.draft import Findings, refuse, some
from scenarios.readers.ftrs.sheet import sheet_of
from scenarios.readers.matpower.changes import change_rows
from scenarios.readers.matpower.script import INDEX_FUNCTIONS
from scenarios.readers.native.aliases import with_aliases
from scenarios.readers.tabular.records import Column, read_records
from scenarios.readers.text import read_text

COLUMNS = with_aliases("line_lists", (Column("line", "name", required=True),))
_BRANCH_OUT = (
    INDEX_FUNCTIONS["idx_ct"]["CT_TBRCH"],
    INDEX_FUNCTIONS["idx_brch"]["BR_STATUS"],
    INDEX_FUNCTIONS["idx_ct"]["CT_REP"],
    0,
)


def read_line_list(path: Path, case: Case) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The lines' ids, and notes."""
    findings, known = Findings(), {line.id for line in case.lines}
    is_matpower = path.suffix.lower() == ".m"
    named = list(_lost_alone(path, findings) if is_matpower else _listed(path, known, findings))
    findings.problems += (
        f"{place}: there is no line {name!r} in {case.name}{like_one_of(name, known)}"
        for place, name in named
        if name not in known
    )
    if not (named or findings.problems):
        findings.problems.append(f"{path}: it names no line. If none is meant, give the key as []")
    refuse(findings.problems)
    return tuple(name for _, name in named), tuple(findings.notes)


def _listed(path: Path, known: set[str], findings: Findings) -> Iterator[tuple[str, str]]:
    sheet = sheet_of(path, COLUMNS, "lines", findings)
    # A bare list needs no header.
    if sheet.rows and len(first := sheet.rows[0][1]) == 1 and first[0].strip() in known:
        sheet = replace(sheet, rows=[(0, ["line"]), *sheet.rows])
    for row in read_records(sheet, COLUMNS, findings):
        if row.sound:
            yield row.place.row, row.values["line"]


def _lost_alone(path: Path, findings: Findings) -> Iterator[tuple[str, str]]:
    """A label is one contingency. A line's id is its row in the case's `branch`."""
    changes = defaultdict(list)
    rows, lines = change_rows(path, read_text(path).with_plain_line_ends)
    for (label, _, table, row, *change), line in zip(rows.tolist(), lines, strict=True):
        changes[label].append((line, row, (table, *change) == _BRANCH_OUT))
    left_out = []
    for label, ((line, row, is_branch_out), *others) in changes.items():
        if is_branch_out and not others:
            yield f"{path}, line {line}", f"{row:.15g}"
        else:
            left_out.append(f"{label:.15g}")
    if left_out:
        findings.notes.append(
            f"In {path.name}, {len(left_out):,} of {len(changes):,} contingencies are not the loss "
            f"of a single line, and are left out: {some(left_out)}."
        )
