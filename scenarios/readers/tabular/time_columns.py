"""Which columns of a table tell the time, and what they say for each row."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from itertools import pairwise

from market.errors import InputError
from scenarios.readers.tabular.cells import key, read_flag, tidy
from scenarios.readers.tabular.clocks import (
    DAY,
    HOUR,
    Clock,
    each,
    plain,
    read_clock,
    read_stamps,
    whole_numbers,
)
from scenarios.readers.tabular.stamps import Stamp, read_offset, read_stamp
from scenarios.readers.tabular.table import Table
from scenarios.readers.tabular.time_headings import Tells, read_heading

UNDATED_START = date(2020, 1, 1)
"""The first day of a series that counts its hours and has no dates."""

_ALWAYS_TIME = {"time", "timestamp", "datetime", "date", "year", "month", "day", "hour", "period"}
_CLOCKS = (Tells.TIME, Tells.HOUR, Tells.PERIOD)
# AEMO and the EIA stamp an interval with its end, under headings that do not say so.
_AEMO_HEADINGS = ("settlementdate", "intervaldatetime")
_EIA_PERIOD = re.compile(r"\d{4}-\d\d-\d\dT\d\d(?:[-+]\d\d)?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?::00)?(?: ?[ap]m)?", re.IGNORECASE)
_MIDNIGHT = timedelta()


@dataclass(frozen=True)
class Times:
    """Each row's stamp, with both a day and a clock.

    `ending` is whether it marks the interval's end, and None if nothing tells. `step` is the
    length of numbered intervals. `repeats` are the rows marked as the repeated hour, and None if
    the table has no way to mark one. `zone` is the clock that the heading names, and `utc` the
    same rows by a column in UTC.
    """

    columns: tuple[int, ...]
    stamps: list[Stamp]
    ending: bool | None
    step: timedelta | None = None
    undated: bool = False
    repeats: frozenset[int] | None = None
    zone: str | None = None
    utc: "Times | None" = None
    notes: tuple[str, ...] = ()


class TimeColumns:
    """A table's columns, sorted by what they tell. Those named in `values` hold no time."""

    def __init__(self, table: Table, values: Collection[str]) -> None:
        self._table = table
        taken = {key(name) for name in values} - _ALWAYS_TIME
        headings = {n: read_heading(h) for n, h in enumerate(table.header) if key(h) not in taken}
        self._headings = {n: h for n, h in headings.items() if not h.is_of_issue}
        # Known headings come first; a data frame's index has any heading or none.
        order = sorted(self._headings, key=lambda n: self._headings[n].tells is None)
        seen = {n: self._first_stamps(n) for n in order}
        hours = [n for tells in _CLOCKS for n in self.telling(tells)]
        hours = hours or [n for n in order if self._is_start_or_end(n)]
        self.stamps = [n for n in order if _are_whole(seen[n], set(hours) <= {n}, table)]
        self.dates = [n for n in order if n not in self.stamps and seen[n]]
        self.clocks = [n for n in hours if n not in self.stamps and n not in self.dates]

    @property
    def all(self) -> set[int]:
        named = (n for n, heading in self._headings.items() if heading.tells)
        return {*named, *self.stamps, *self.dates, *self.clocks}

    def telling(self, tells: Tells) -> list[int]:
        return [n for n, heading in self._headings.items() if heading.tells is tells]

    def read(self) -> Times:
        """One column of dates with times; or a date, or a year, month and day, beside an hour."""
        in_utc = [n for n in (*self.stamps, *self.clocks) if self._is_utc(n)]
        local = [n for n in self.stamps if n not in in_utc]
        clocks = [n for n in self.clocks if n not in in_utc]
        utc = self._best([n for n in self.stamps if n in in_utc])
        stamps, clock = self._best(local), self._best(clocks)
        has_days = bool(self._day_columns(utc=False))
        if stamps is not None and (self._headings[stamps].tells or clock is None or not has_days):
            times = self._from_stamps(stamps)
        elif clock is not None and (has_days or utc is None):
            times = self._from_days_and_clock(clock)
        elif utc is not None:
            return self._from_stamps(utc)
        elif self.clocks:
            return self._from_days_and_clock(self.clocks[0])
        else:
            raise InputError(
                f"{self._table.place(None)}: no column tells the hour. Add `time`, with values "
                "like 2020-07-06 13:00, or `date` and `hour_ending`"
            )
        return self._with_marks(times if utc is None else _beside(times, self._from_stamps(utc)))

    def read_days(self) -> Times | None:
        """Of a table that has dates, and nothing that tells an hour."""
        columns = self._day_columns(utc=False) or tuple(self.stamps[:1])
        if self.clocks or not columns or not set(self.stamps) <= set(columns):
            return None
        cells = _joined([self._cells(n) for n in columns])
        stamps = each(self._table, columns[-1], cells, _dated)
        return None if any(stamp.clock for stamp in stamps) else Times(columns, stamps, None)

    def _first_stamps(self, column: int) -> list[Stamp]:
        """Those of the first cells that have a date. A bare number needs a heading to be one."""
        stamps, tells = [], self._headings[column].tells
        is_counted = tells in (Tells.HOUR, Tells.PERIOD) or (tells is None and column > 0)
        for cell in self._table.columns[column][:3]:
            is_number = cell.strip().replace(".", "", 1).replace(",", "", 1).isdigit()
            with suppress(ValueError):
                stamp = read_stamp(plain(cell))
                if stamp.days and not (is_number and is_counted and not stamp.clock):
                    stamps += [stamp] * bool(tells or column == 0 or not is_number)
        # A spreadsheet shows 24:00 as a time in January 1900.
        return [s for s in stamps if any(day and day.year > 1900 for day in s.days or ())]

    def _is_start_or_end(self, column: int) -> bool:
        """Times of day under a heading such as `From` or `End`."""
        first = "".join(self._cells(column)[:1]).strip()
        return self._headings[column].ending is not None and bool(_TIME_OF_DAY.fullmatch(first))

    def _is_utc(self, column: int) -> bool:
        offsets = {stamp.offset for stamp in self._first_stamps(column)}
        return self._headings[column].zone == "UTC" or offsets == {timedelta()}

    def _best(self, columns: list[int]) -> int | None:
        """Of several, a known heading, and then the one that most surely gives the start."""

        def rank(column: int) -> tuple[bool, bool, int]:
            tells, ending = self._headings[column].tells, self._headings[column].ending
            is_part = tells is Tells.PERIOD and column in self.clocks
            return tells is None, is_part, (False, True, None).index(ending)

        return min(columns, key=rank, default=None)

    def _from_stamps(self, column: int) -> Times:
        table = self._table
        clock, notes = read_stamps(table, column, _dated), []
        name, first = key(table.header[column]), table.columns[column][0].strip()
        is_custom = name in _AEMO_HEADINGS or (name == "period" and _EIA_PERIOD.fullmatch(first))
        if clock.ending is None and (is_custom or self._ends_counted_hours(clock)):
            clock = replace(clock, ending=True)
            heading = table.header[column].strip()
            notes.append(f"In {table.sheet.name}, {heading} is read as the interval's end.")
        return self._times((column,), clock, notes)

    def _ends_counted_hours(self, clock: Clock) -> bool:
        """Whether hours numbered 1 to 24 stand beside times from 01:00 to midnight."""
        for column in self.clocks:
            counts = whole_numbers(self._table.columns[column])
            pairs = zip(clock.stamps, counts, strict=False)
            same = sum(stamp.clock == count * HOUR % DAY for stamp, count in pairs)
            if (24 in counts or self._headings[column].ending) and 2 * same > len(counts) > 0:
                return True
        return False

    def _day_columns(self, utc: bool) -> tuple[int, ...]:
        days = [n for n in self.telling(Tells.DATE) if n not in self.stamps]
        parts = (*self.telling(Tells.YEAR)[:1], *self.telling(Tells.MONTH)[:1])
        if len(parts) == 2 and (numbered := [n for n in days if n not in self.dates]):
            return (*parts, numbered[0])
        dates = sorted(self.dates, key=lambda n: (self._headings[n].zone == "UTC") != utc)
        return tuple((dates or days)[:1])

    def _from_days_and_clock(self, column: int) -> Times:
        table, day_columns = self._table, self._day_columns(self._is_utc(column))
        clock = self._within_hours(column, read_clock(table, column, dated=bool(day_columns)))
        notes = []
        if day_columns:
            cells = _joined([table.columns[n] for n in day_columns])
            days = [stamp.days for stamp in each(table, day_columns[-1], cells, _dated)]
            if len(self.dates) > 1:
                heading = table.header[day_columns[-1]].strip()
                notes.append(f"Of the dates in {table.sheet.name}, those under {heading} are used.")
        else:
            days = [stamp.days or (UNDATED_START, UNDATED_START) for stamp in clock.stamps]
        stamps = [Stamp(day, s.clock, s.offset) for day, s in zip(days, clock.stamps, strict=True)]
        times = self._times((*day_columns, column), replace(clock, stamps=stamps), notes)
        return replace(times, undated=not day_columns)

    def _within_hours(self, column: int, clock: Clock) -> Clock:
        """With the minute, or the number of the interval within the hour, from another column."""
        for other in (*self.telling(Tells.MINUTE), *self.telling(Tells.PERIOD)):
            counts = whole_numbers(self._table.columns[other])
            kinds = sorted(set(counts))
            if other == column or clock.step != HOUR or len(kinds) not in (2, 4, 6, 12):
                continue
            step, first = HOUR / len(kinds), HOUR * bool(clock.ending)
            minutes = [n * 60 // len(kinds) for n in range(len(kinds))]
            is_numbered = kinds == list(range(1, len(kinds) + 1))
            if kinds == minutes or (is_numbered and counts != whole_numbers(self._cells(column))):
                ends = (step * (1 + kinds.index(count)) - first for count in counts)
                pairs = zip(clock.stamps, ends, strict=True)
                stamps = [Stamp(None, (stamp.clock or _MIDNIGHT) + end) for stamp, end in pairs]
                return replace(clock, stamps=stamps, ending=True, step=step)
        return clock

    def _cells(self, column: int) -> Sequence[str]:
        return self._table.columns[column]

    def _times(self, columns: tuple[int, ...], clock: Clock, notes: list[str]) -> Times:
        stamps, ending = clock.stamps, clock.ending
        if ending is not False and (late := _midnights_that_end_their_day(stamps, bool(ending))):
            stamps = [replace(s, clock=DAY) if n in late else s for n, s in enumerate(stamps)]
            notes.append(f"In {self._table.sheet.name}, 0:00 is read as the end of its day, 24:00.")
        clocks = {stamp.clock for stamp in stamps}
        if ending is None and DAY in clocks and _MIDNIGHT not in clocks:
            ending = True
        zone = next(filter(None, (self._headings[n].zone for n in reversed(columns))), None)
        if zone == "UTC":
            stamps = [replace(stamp, offset=stamp.offset or timedelta()) for stamp in stamps]
        repeats = clock.repeats or None
        return Times(columns, stamps, ending, clock.step, False, repeats, zone, None, tuple(notes))

    def _with_marks(self, times: Times) -> Times:
        """With what a column of flags, or of zones such as EDT and EST, says of each row."""
        for column in self.telling(Tells.REPEAT)[:1]:
            # Without the flags, a repeated hour is refused as a duplicate.
            with suppress(ValueError):
                flags = enumerate(map(cache(_is_flagged), self._cells(column)))
                times = replace(times, repeats=frozenset(n for n, flag in flags if flag))
        for column in self.telling(Tells.ZONE)[:1]:
            # A name such as Eastern says nothing of the single row.
            with suppress(ValueError):
                pairs = zip(times.stamps, map(read_offset, self._cells(column)), strict=True)
                stamps = [replace(s, offset=own) if s.offset is None else s for s, own in pairs]
                times = replace(times, stamps=stamps)
        return times


def _are_whole(stamps: list[Stamp], alone: bool, table: Table) -> bool:
    """Midnight may be a bare date, and a workbook's bare dates come with a time of midnight."""
    is_single = alone and len(table.row_numbers) == 1
    return any(stamp.clock or (is_single and stamp.clock is not None) for stamp in stamps)


def _joined(parts: list[Sequence[str]]) -> Sequence[str]:
    if len(parts) == 1:
        return parts[0]
    return list(map("-".join, zip(*(map(cache(tidy), cells) for cells in parts), strict=True)))


def _dated(cell: str) -> Stamp:
    stamp = read_stamp(cell)
    if stamp.days is None:
        raise ValueError(f"{cell.strip()!r} has no date")
    return replace(stamp, clock=_MIDNIGHT) if stamp.clock is None else stamp


def _is_flagged(cell: str) -> bool:
    return bool(cell.strip()) and (cell.strip().casefold() in ("*", "x", "dst") or read_flag(cell))


def _midnights_that_end_their_day(stamps: list[Stamp], is_ending: bool) -> set[int]:
    """The rows of 0:00 that stand next to the last hour of the same date, in place of 24:00."""
    late = {
        row
        for row, stamp in enumerate(stamps)
        if stamp.clock == _MIDNIGHT
        for other in stamps[max(row - 1, 0) : row + 2]
        if other.days == stamp.days and (other.clock or _MIDNIGHT) >= DAY - HOUR
    }
    if not late or is_ending:
        return late
    # Under a heading that does not say so, chance neighbours in shuffled rows must not count.
    clocks = [DAY if n in late else stamp.clock or _MIDNIGHT for n, stamp in enumerate(stamps)]
    in_order = all(b >= a or a == DAY for a, b in pairwise(clocks))
    return late if in_order and _MIDNIGHT not in clocks else set()


def _beside(local: Times, utc: Times) -> Times:
    """Two columns of stamps mark the same side of the interval, unless they say otherwise."""
    if local.ending is None:
        local = replace(local, ending=utc.ending)
    elif utc.ending is None and local.step is None:
        utc = replace(utc, ending=local.ending)
    return replace(local, utc=utc)
