"""The first and last days of rights' terms."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

from scenarios.readers.draft import Findings
from scenarios.readers.tabular.records import Row
from scenarios.readers.tabular.stamps import read_stamp

_LIKE_A_DATE = re.compile(r"\s*(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4})\b")
_NEVER = re.compile(r"\s*(9999[-/.]12[-/.]31|12[-/.]31[-/.]9999|31[-/.]12[-/.]9999)\b")
"""How databases write that a term has no end."""
_LIKELY_YEARS = range(2000, 2061)
_HOUR = timedelta(hours=1)
_CLOCKS = {"start": (0 * _HOUR, _HOUR), "end": (23 * _HOUR, 24 * _HOUR)}
"""How a whole day's first and last hours are stamped."""

Readings = tuple[date | None, date | None]


def holds_dates(cells: Sequence[str]) -> bool:
    return any(map(_is_meant_as_date, set(cells)))


def _is_meant_as_date(cell: str) -> bool:
    """A bus's number may look like a spreadsheet's serial number of a day."""
    try:
        days = [day for day in read_stamp(cell).days or () if day]
    except ValueError:
        return bool(_LIKE_A_DATE.match(cell))
    return any(day.year in _LIKELY_YEARS or not cell.strip().isdigit() for day in days)


def read_dates(
    rows: Sequence[Row], file: str, is_american: bool, findings: Findings
) -> list[dict[str, date]]:
    """Each row's `start` and `end`. The whole file has one order of day and month."""
    read: dict[tuple[int, str], Readings] = {}
    for n, row in enumerate(rows):
        for column in (column for column in _CLOCKS if column in row.values):
            if column == "end" and _NEVER.match(row.values[column]):
                findings.notes.append(f"In {file}, an end in the year 9999 is taken as no end.")
                continue
            try:
                read[n, column] = _readings(row.values[column], column)
            except ValueError as error:
                findings.problems.append(f"{row.place.of(column)}: {error}")
    order, dates = _order(read, file, is_american, findings), [dict[str, date]() for _ in rows]
    for (n, column), readings in read.items():
        if day := readings[order]:
            dates[n][column] = day
        else:
            findings.problems.append(
                f"{rows[n].place.of(column)}: this date has its day and month in another order "
                "than the others. Write dates like 2024-07-31"
            )
    return dates


def _readings(cell: str, column: str) -> Readings:
    try:
        stamp = read_stamp(cell)
    except ValueError:
        stamp = None
    if stamp is None or stamp.days is None:
        raise ValueError(f"{cell[:40]!r} is not a date that can be read. Write it like 2024-07-31")
    earliest, latest = _CLOCKS[column]
    if stamp.clock and not earliest <= stamp.clock <= latest:
        raise ValueError(f"{cell[:40]!r} is within a day, but a term is of whole days. Give a date")
    return stamp.days


def _order(
    read: dict[tuple[int, str], Readings], file: str, is_american: bool, findings: Findings
) -> int:
    """0 for the month first, as American ISOs have it, and 1 for the day first."""
    impossible = [sum(pair[order] is None for pair in read.values()) for order in (0, 1)]
    if any(impossible) or all(a == b for a, b in read.values()):
        return impossible.index(min(impossible))
    starts = [pair for (_, column), pair in read.items() if column == "start"]
    on_firsts = [all(day and day.day == 1 for day in days) for days in zip(*starts, strict=True)]
    order = int(on_firsts == [False, True] and not is_american)
    example = next(pair[order] for pair in read.values() if pair[0] != pair[1])
    findings.notes.append(
        f"The dates in {file} are read with the {('month', 'day')[order]} first, which gives "
        f"{example:%d %B %Y}, for example. If that is wrong, write them like 2024-07-31."
    )
    return order
