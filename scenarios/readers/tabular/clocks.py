"""A column that tells the time of day: clock times, numbered hours or numbered periods."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import TypeVar

from market.errors import InputError
from scenarios.readers.draft import refuse
from scenarios.readers.limits import MAX_HOURS
from scenarios.readers.tabular.cells import tidy
from scenarios.readers.tabular.stamps import Stamp, read_stamp
from scenarios.readers.tabular.table import Table
from scenarios.readers.tabular.time_headings import Tells, read_heading

T = TypeVar("T")

HOUR = timedelta(hours=1)
DAY = 24 * HOUR
# Markets write the repeated hour of a 25-hour day as `2*`, `02X` or `02:00 DST`.
_REPEAT_MARK = re.compile(r"(?<=\d) ?(?:\*|x|\(?dst\)?)$", re.IGNORECASE)
_COUNT = re.compile(r"(?:(?:he?|hr|hour|sp) ?)?(\d{1,9})")
_SPAN_OF_DAY = re.compile(r"(\d\d?)(?::(\d\d))?(?::00)?\s?[-–]\s?(\d\d?)(?::(\d\d))?(?::00)?")
_SPAN = re.compile(r"(.*\d:\d\d.*?)\s(?:[-–]|to)\s.*\d:\d\d.*")
_PERIODS_PER_HOUR = (1, 2, 4, 12)


@dataclass(frozen=True)
class Clock:
    """`step` is the length of the intervals if they are numbered. `ending` is None if unstated."""

    stamps: list[Stamp]
    ending: bool | None
    repeats: frozenset[int]
    step: timedelta | None = None


def each(table: Table, column: int, cells: Sequence[str], read: Callable[[str], T]) -> list[T]:
    values, problems = [], []
    # Dates and hours repeat from row to row.
    read = cache(read)
    for row, cell in enumerate(cells):
        try:
            values.append(read(cell))
        except ValueError as error:
            problems.append(f"{table.place(row, column)}: {error}")
    refuse(problems)
    return values


def plain(cell: str) -> str:
    """Without a mark of the repeated hour, and of a span such as `13:00 - 14:00` its start."""
    text = _REPEAT_MARK.sub("", cell[:100].strip())
    return span[1] if (span := _SPAN.fullmatch(text)) else text


def is_span(cell: str) -> bool:
    return bool(_SPAN.fullmatch(cell[:100]))


def read_stamps(table: Table, column: int, read: Callable[[str], Stamp]) -> Clock:
    cells = table.columns[column]
    starts = _starts_of_spans(cells)
    stamps = each(table, column, starts or cells, lambda cell: read(plain(cell)))
    ending = False if starts or is_span(cells[0]) else read_heading(table.header[column]).ending
    return Clock(stamps, ending, _marked(cells))


def read_clock(table: Table, column: int, dated: bool) -> Clock:
    cells, heading = table.columns[column], read_heading(table.header[column])
    if re.search(r"[-–:/]|[aApP]\.?[mM]", cells[0]):
        return read_stamps(table, column, _time_of_day)
    counts = each(table, column, cells, _count)
    is_period, most = heading.tells is Tells.PERIOD, max(counts)
    if dated and not is_period and _are_hours_and_minutes(counts):
        stamps = [Stamp(None, timedelta(hours=n // 100, minutes=n % 100)) for n in counts]
        return Clock(stamps, heading.ending, _marked(cells))
    is_settled = bool(heading.words & {"settlement", "sett", "sp", "halfhour"})
    per_hour = _periods_per_hour(most, is_settled) if is_period and (dated or is_settled) else 1
    limit = 25 * per_hour if dated else MAX_HOURS
    if most > limit:
        cause = f"{most} is not {'a period' if is_period else 'an hour'} from 0 to {limit}"
        remedy = ". A day has 24, 48, 96 or 288 of what is headed period" * dated
        raise InputError(f"{table.place(counts.index(most), column)}: {cause}{remedy}")
    ending = heading.ending
    if (
        ending is None
        and 0 not in counts
        and (heading.counts_from_one or 24 in counts or not dated)
    ):
        ending = True
    if ending is None and 0 not in counts:
        raise InputError(
            f"{table.place(None, column)}: with neither an hour 0 nor an hour 24, hour 1 could "
            "start at 00:00 or at 01:00. Name the column hour_ending or hour_beginning"
        )
    # CAISO calls the repeated hour 25, and lists it between hours 2 and 3.
    late = {
        n for n, count in enumerate(counts) if count == 25 and counts[n - 1 : n + 2] == [2, 25, 3]
    }
    step = HOUR / per_hour
    by_count = {count: Stamp(None, step * count) for count in set(counts)}
    stamps = [by_count[2 if n in late else count] for n, count in enumerate(counts)]
    return Clock(stamps, ending, _marked(cells) | late, step)


def whole_numbers(cells: Sequence[str]) -> list[int]:
    """Or none, unless every cell is one."""
    try:
        return list(map(cache(_count), cells))
    except ValueError:
        return []


def _marked(cells: Sequence[str]) -> frozenset[int]:
    marked = {cell for cell in set(cells) if _REPEAT_MARK.search(cell[:100].strip())}
    return frozenset(n for n, cell in enumerate(cells) if cell in marked)


def _starts_of_spans(cells: Sequence[str]) -> list[str]:
    """Of `00:00-01:00` or `0 - 1`. Only a whole column shows that the second part is no offset."""
    starts = []
    for cell in cells:
        if not (span := _SPAN_OF_DAY.fullmatch(cell.strip())):
            return []
        hour, minute, end_hour, end_minute = (int(part or 0) for part in span.groups())
        if not 0 < (60 * (end_hour - hour) + end_minute - minute) % 1440 <= 60:
            return []
        starts.append(f"{hour}:{minute:02}")
    return starts


def _time_of_day(cell: str) -> Stamp:
    stamp = read_stamp(cell)
    if stamp.clock is None:
        raise ValueError(f"{cell.strip()!r} has no time of day")
    return stamp


def _count(cell: str) -> int:
    if not (match := _COUNT.fullmatch(plain(tidy(cell)).casefold())):
        raise ValueError(f"{cell.strip()[:40]!r} is not an hour or a period, such as 13")
    return int(match[1])


def _are_hours_and_minutes(counts: list[int]) -> bool:
    """As in 0100 to 2400."""
    return 100 <= max(counts) <= 2400 and all(n % 100 < 60 and n % 5 == 0 for n in counts)


def _periods_per_hour(most: int, is_settled: bool) -> int:
    """From the length of the longest day. Part of a day of settlement periods has half-hours."""
    fitting = (n for n in _PERIODS_PER_HOUR if 23 * n <= most <= 25 * n)
    return next(fitting, 2 if is_settled else 1)
