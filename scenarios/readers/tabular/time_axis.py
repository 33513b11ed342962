"""From the rows' stamps to consecutive hours. Gaps and duplicates are named, never mended."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pandas as pd

from market.errors import InputError
from scenarios.readers.draft import Findings, refuse
from scenarios.readers.limits import MAX_HOURS
from scenarios.readers.tabular.table import Table
from scenarios.readers.tabular.time_columns import UNDATED_START, Times

_HOUR = timedelta(hours=1)
_ZONE_HINT = ". If the clocks changed here, give the times an offset, or the case a time_zone"


@dataclass(frozen=True)
class Axis:
    """`order` lists the table's rows by time, `rows_per_hour` of them for each of `hours`."""

    hours: pd.DatetimeIndex
    order: list[int]
    rows_per_hour: int


@dataclass(frozen=True)
class _Reading:
    """Each row's start on a clock that never changes, under one order of day and month."""

    starts: list[datetime]
    step: timedelta
    problems: list[str]
    notes: list[str]


def build_axis(table: Table, times: Times, zone: ZoneInfo | None, findings: Findings) -> Axis:
    readings = [_read(table, times, days, zone) for days in _day_readings(table, times)]
    if len(readings) > 1 and not any(reading.problems for reading in readings):
        first, second = (f"{reading.starts[0]:%d %B %Y}" for reading in readings)
        cause = f"the date could be {first} or {second}; write it like 2020-07-06"
        raise InputError(f"{table.place(0, times.columns[0])}: {cause}")
    # Mistaking the day for the month scatters a series over the year.
    best = min(readings, key=lambda r: (bool(r.problems), max(r.starts) - min(r.starts)))
    refuse(best.problems)
    rows_per_hour = _HOUR // best.step
    count = len(best.starts) // rows_per_hour
    if count > MAX_HOURS:
        raise InputError(f"{table.sheet.source}: more hours than the limit of {MAX_HOURS:,}")
    findings.notes += best.notes
    if rows_per_hour > 1:
        minutes = best.step.total_seconds() / 60
        findings.notes.append(f"The {minutes:g}-minute values in {table.sheet.name} are averaged.")
    if times.undated:
        findings.notes.append(f"{table.sheet.name} has no dates, so it starts on {UNDATED_START}.")
    order = sorted(range(len(best.starts)), key=best.starts.__getitem__)
    return Axis(pd.date_range(min(best.starts), periods=count, freq="h"), order, rows_per_hour)


def _day_readings(table: Table, times: Times) -> list[list[date]]:
    pairs = [stamp.days or (None, None) for stamp in times.stamps]
    orders = [[pair[n] for pair in pairs] for n in (0, 1)]
    whole = [[day for day in days if day] for days in orders if None not in days]
    if not whole:
        row = max(days.index(None) for days in orders)
        cause = "this date has its day and month in another order than those above it"
        raise InputError(f"{table.place(row, times.columns[0])}: {cause}")
    return whole[:1] if whole[0] == whole[-1] else whole


def _read(table: Table, times: Times, days: list[date], zone: ZoneInfo | None) -> _Reading:
    clocks = [stamp.clock or timedelta() for stamp in times.stamps]
    walls = [datetime.combine(day, time()) + c for day, c in zip(days, clocks, strict=True)]
    step = _HOUR if times.counted else _usual_step(walls)
    if times.ending:
        walls = [wall - step for wall in walls]
    offsets = [stamp.offset for stamp in times.stamps]
    column = times.columns[-1]
    if zone is not None:
        if times.counted and times.ending:
            _anchor_counted_days(days, walls, offsets, zone)
        offsets = _offsets_in_zone(walls, offsets, zone)
    if None in offsets and (zone is not None or any(offset is not None for offset in offsets)):
        cause = f"the clocks skip this time in {zone}" if zone else "no offset, unlike other rows"
        return _Reading(walls, step, [f"{table.place(offsets.index(None), column)}: {cause}"], [])
    known = [offset for offset in offsets if offset is not None]
    starts, notes = _on_one_clock(table, walls, known, zone) if known else (walls, [])
    hint = "" if known else _ZONE_HINT
    return _Reading(starts, step, _irregularities(table, column, starts, step, hint), notes)


def _usual_step(walls: list[datetime]) -> timedelta:
    steps = Counter(later - earlier for earlier, later in pairwise(sorted(set(walls))))
    return min(steps.most_common(1)[0][0], _HOUR) if steps else _HOUR


def _anchor_counted_days(
    days: list[date], walls: list[datetime], offsets: list[timedelta | None], zone: ZoneInfo
) -> None:
    """Hours numbered 1 to 23 or 1 to 25 count from midnight, whatever the clocks do meanwhile."""
    rows_by_day = defaultdict(list)
    for row, day in enumerate(days):
        rows_by_day[day].append(row)
    for day, rows in rows_by_day.items():
        midnight = datetime.combine(day, time())
        offset, next_offset = (zone.utcoffset(midnight + n * 24 * _HOUR) for n in (0, 1))
        length = 24 + ((offset or timedelta()) - (next_offset or timedelta())) // _HOUR
        if sorted(walls[row] for row in rows) == [midnight + n * _HOUR for n in range(length)]:
            for row in rows:
                offsets[row] = offset


def _offsets_in_zone(
    walls: list[datetime], stated: list[timedelta | None], zone: ZoneInfo
) -> list[timedelta | None]:
    """A time that the clocks repeat is the earlier one when first met; one they skip has none."""
    offsets, seen = list(stated), set()
    rows = range(len(walls))
    for row in rows if walls[0] <= walls[-1] else reversed(rows):
        if offsets[row] is None:
            before, after = (zone.utcoffset(walls[row].replace(fold=n)) for n in (0, 1))
            if before is not None and after is not None and before >= after:
                offsets[row] = after if walls[row] in seen else before
            seen.add(walls[row])
    return offsets


def _on_one_clock(
    table: Table, walls: list[datetime], offsets: list[timedelta], zone: ZoneInfo | None
) -> tuple[list[datetime], list[str]]:
    """The clock is the earliest that the series meets, which is standard time if it has both."""
    moments = [wall - offset for wall, offset in zip(walls, offsets, strict=True)]
    met = set(offsets)
    if zone is not None:
        met = {zone.fromutc(m.replace(tzinfo=zone)).utcoffset() or timedelta() for m in moments}
    kept = min(met)
    starts = [moment + kept for moment in moments]
    note = f"All times in {table.sheet.name} are put on the clock UTC{kept / _HOUR:+g}."
    return starts, [note] if starts != walls or len(met) > 1 else []


def _irregularities(
    table: Table, column: int, starts: list[datetime], step: timedelta, zone_hint: str
) -> list[str]:
    if _HOUR % step:
        return [
            f"{table.place(0, column)}: the rows are {step} apart, which does not divide an hour"
        ]
    order = sorted(range(len(starts)), key=starts.__getitem__)
    problems = []
    for earlier, later in pairwise(order):
        if (apart := starts[later] - starts[earlier]) != step:
            cause = _break(starts[earlier], starts[later], step, table.row_numbers[earlier])
            could_be_clocks = starts[later].hour <= 4 and apart in (timedelta(), step + _HOUR)
            problems.append(f"{table.place(later, column)}: {cause}{zone_hint * could_be_clocks}")
    for row, edge in ((order[0], starts[order[0]]), (order[-1], starts[order[-1]] + step)):
        if edge.minute or edge.second:
            problems.append(
                f"{table.place(row, column)}: the series covers only part of the hour around "
                f"{edge:%Y-%m-%d %H:%M}. If its times are ends, name the column interval_ending; "
                "if they are in another zone than the market's, give the case a time_zone"
            )
    return problems


def _break(earlier: datetime, later: datetime, step: timedelta, earlier_row: int) -> str:
    if later == earlier:
        return f"a duplicate: the time from {later:%Y-%m-%d %H:%M} is also in row {earlier_row}"
    if later - earlier < step:
        return f"only {later - earlier} after row {earlier_row}, where most rows are {step} apart"
    return f"a gap: no values from {earlier + step:%Y-%m-%d %H:%M} until {later:%Y-%m-%d %H:%M}"
