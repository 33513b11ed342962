"""A file of planned outages and deratings, as a CSV file or one sheet of a workbook."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time, timedelta
from math import inf
from pathlib import Path
from typing import Literal

from market.case import Case, Line, PlannedOutage, Unit
from market.consistency import like_one_of
from market.errors import InputError
from scenarios.readers.draft import Findings, Place, refuse, some
from scenarios.readers.ftrs.sheet import sheet_of
from scenarios.readers.native.aliases import with_aliases
from scenarios.readers.tabular.cells import key
from scenarios.readers.tabular.records import Column, Row, read_records, write_value
from scenarios.readers.tabular.sheets import write_csv
from scenarios.readers.tabular.stamps import read_stamp

Kind = Literal["line", "unit"]

COLUMNS = with_aliases(
    "outages",
    (
        Column("kind", "choice", required=True),
        Column("id", "name", required=True),
        Column("start", "text", required=True),
        Column("end", "text", required=True),
        Column("remaining_mw", "number"),
    ),
)
_WORDS: dict[Kind, str] = {
    "line": "line lines ln branch circuit transformer xfmr xf transmission transmissionline",
    "unit": "unit units generator gen generation generatingunit plant resource",
}
_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_LIKE_THIS = "like 2024-07-31 or 2024-07-31 08:00"

Readings = tuple[datetime | None, datetime | None]
"""With the month first, and with the day first. One is None if it is impossible."""


def read_outages(path: Path, case: Case) -> tuple[tuple[PlannedOutage, ...], tuple[str, ...]]:
    """The outages, and notes."""
    findings, parts = Findings(), _Parts(case)
    rows = read_records(sheet_of(path, COLUMNS, "outages", findings), COLUMNS, findings)
    rows = [row for row in rows if row.sound]
    found = []
    for row, span in zip(rows, _spans(rows, findings), strict=True):
        kind = _KINDS.get(key(row.values["kind"]))
        problems = list(parts.problems(kind, row))
        findings.problems += problems
        if kind and span and not problems:
            fields = row.values | {"kind": kind, "start": span[0], "end": span[1]}
            found.append((row.place, PlannedOutage.model_validate(fields)))
    refuse([*findings.problems, *_overlaps(found)])
    outages = [outage for _, outage in found]
    findings.notes += _notes(path.name, outages, parts)
    out = {"remaining_mw": 0.0}
    as_applied = (o.model_copy(update=out) if parts.cannot_run(o) else o for o in outages)
    return tuple(as_applied), tuple(findings.notes)


def write_outages(outages: Iterable[PlannedOutage], path: Path) -> None:
    rows = (
        (o.kind, o.id, _written(o.start), _written(o.end), o.remaining_mw or None) for o in outages
    )
    write_csv(path, [c.name for c in COLUMNS], (list(map(write_value, row)) for row in rows))


def _written(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


class _Parts:
    """The case's lines and units."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self.by_kind: dict[Kind, dict[str, Line | Unit]] = {
            "line": {line.id: line for line in case.lines},
            "unit": {unit.id: unit for unit in case.units},
        }

    def cannot_run(self, outage: PlannedOutage) -> bool:
        part = self.by_kind[outage.kind][outage.id]
        return isinstance(part, Unit) and 0 < outage.remaining_mw < part.min_mw

    def problems(self, kind: Kind | None, row: Row) -> Iterator[str]:
        name, left_mw = row.values["id"], row.values.get("remaining_mw")
        if kind is None:
            yield f"{row.place.of('kind')}: {row.values['kind']!r} should be line or unit"
        elif (part := self.by_kind[kind].get(name)) is None:
            yield f"{row.place.of('id')}: {self._unknown(kind, name)}"
        elif left_mw:
            place = row.place.of("remaining_mw")
            size_mw = part.rating_mw if isinstance(part, Line) else part.max_mw
            if left_mw < 0:
                yield f"{place}: {left_mw:g} is negative. Give the MW that are left"
            elif left_mw > size_mw:
                yield (
                    f"{place}: {left_mw:g} is more than the {size_mw:g} MW of {name}. "
                    "Give the MW that are left, or leave it blank for a full outage"
                )
            elif size_mw == inf:
                yield f"{place}: line {name} has no rating to lower. Give it one in the case"

    def _unknown(self, kind: Kind, name: str) -> str:
        case, cause = self._case, f"there is no {kind} {name!r} in {self._case.name}"
        for other, known in self.by_kind.items():
            if name in known:
                return f"{cause}, but a {other}. Is its kind {other}?"
        if any(part.id == name for parts in (case.links, case.storage) for part in parts):
            return f"{name} is an HVDC link or a store, and only lines and units can be taken out"
        return cause + like_one_of(name, set(self.by_kind[kind]))


def _spans(rows: Sequence[Row], findings: Findings) -> list[tuple[datetime, datetime] | None]:
    """Each row's start and end. The whole file has one order of day and month."""
    read: dict[int, tuple[Readings, Readings]] = {}
    for n, row in enumerate(rows):
        start, end = (_readings(row, column, findings) for column in ("start", "end"))
        if start and end:
            read[n] = start, end
    spans: list[dict[int, tuple[datetime, datetime]]] = [{}, {}]
    faults: list[list[str]] = [[], []]
    for order in (0, 1):
        for n, (starts, ends) in read.items():
            first, last, place = starts[order], ends[order], rows[n].place
            if first is None or last is None:
                faults[order].append(
                    f"{place.of('end' if first else 'start')}: this date has its day and month in "
                    f"another order than the others. Write dates {_LIKE_THIS}"
                )
            elif last <= first:
                faults[order].append(
                    f"{place.of('end')}: the outage must end after its start, {_written(first)}. "
                    "It ends at the time given, or, for a bare date, as that day ends"
                )
            else:
                spans[order][n] = first, last
    if not any(faults) and spans[0] != spans[1]:
        raise InputError(*findings.problems, _ambiguity(rows, read))
    # An impossible date tells the order more surely than an end before a start does.
    impossible = [
        sum(at[order] is None for pair in read.values() for at in pair) for order in (0, 1)
    ]
    best = min((0, 1), key=lambda order: (impossible[order], len(faults[order])))
    findings.problems += faults[best]
    return [spans[best].get(n) for n in range(len(rows))]


def _ambiguity(rows: Sequence[Row], read: dict[int, tuple[Readings, Readings]]) -> str:
    row, column = next(
        (rows[n], column)
        for n, pair in read.items()
        for column, (first, second) in zip(("start", "end"), pair, strict=True)
        if first != second
    )
    first, second = (f"{day:%d %B %Y}" for day in read_stamp(row.values[column]).days or ())
    return (
        f"{row.place.of(column)}: the date could be {first} or {second}. Write dates {_LIKE_THIS}"
    )


def _readings(row: Row, column: str, findings: Findings) -> Readings | None:
    cell: str = row.values[column]
    try:
        stamp = read_stamp(cell)
    except ValueError:
        stamp = None
    if stamp is None or stamp.days is None:
        cause = f"{cell[:40]!r} is not a date that can be read. Write it {_LIKE_THIS}"
    elif stamp.offset is not None:
        cause = f"{cell[:40]!r} names a time zone. Give it on the run's own clock, without one"
    else:
        # A spreadsheet's number of a day is a bare date too.
        is_bare = stamp.clock is None or (cell.isdigit() and len(cell) == 5)
        clock = timedelta(days=1) if is_bare and column == "end" else stamp.clock or timedelta()
        first, second = (
            datetime.combine(day, time()) + clock if day else None for day in stamp.days
        )
        return first, second
    findings.problems.append(f"{row.place.of(column)}: {cause}")
    return None


def _overlaps(found: Sequence[tuple[Place, PlannedOutage]]) -> Iterator[str]:
    latest: dict[tuple[str, str], tuple[datetime, Place]] = {}
    for place, outage in sorted(found, key=lambda pair: pair[1].start):
        end, other = latest.get(part := (outage.kind, outage.id), (outage.start, place))
        if outage.start < end:
            yield (
                f"{place.row}: {outage} overlaps {other.row.rpartition(', ')[2]}, which lasts "
                f"until {_written(end)}. Join the two, or end one as the other starts"
            )
        if outage.end > end:
            latest[part] = outage.end, place


def _notes(file: str, outages: Sequence[PlannedOutage], parts: _Parts) -> Iterator[str]:
    if not outages:
        yield f"{file} holds no outages: it has only a header."
    for is_meant, remark in (
        (parts.cannot_run, "a unit that is left less than its minimum output is taken to be out"),
        (
            lambda o: any(moment.minute or moment.second for moment in (o.start, o.end)),
            "an outage in part of an hour counts for that whole hour",
        ),
        (
            lambda o: not parts.by_kind[o.kind][o.id].in_service,
            "what the case has out of service stays out after its outage",
        ),
    ):
        if meant := [str(outage) for outage in outages if is_meant(outage)]:
            yield f"In {file}, {remark}: {some(meant)}."
