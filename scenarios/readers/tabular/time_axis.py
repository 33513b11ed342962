"""From the rows' stamps to consecutive hours. Gaps and duplicates are named, never mended."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pandas as pd

from market.errors import InputError
from scenarios.readers.draft import Findings, refuse
from scenarios.readers.limits import MAX_HOURS
from scenarios.readers.tabular.clocks import DAY, HOUR
from scenarios.readers.tabular.table import Table
from scenarios.readers.tabular.time_columns import UNDATED_START, Times

_ZONE_HINT = ". If the clocks changed here, give the times an offset, or set a time_zone"
# One zone for each set of dates and hours at which markets' clocks change.
_CLOCK_RULES = (
    *("America/New_York", "Europe/London", "Europe/Brussels", "Europe/Athens"),
    *("Australia/Sydney", "Pacific/Auckland"),
)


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


@dataclass(frozen=True)
class _Walls:
    """Each row's start as the clocks on the wall showed it."""

    times: Times
    days: list[date]
    starts: list[datetime]
    step: timedelta

    @staticmethod
    def of(times: Times, days: list[date]) -> "_Walls":
        clocks = [stamp.clock or timedelta() for stamp in times.stamps]
        walls = [datetime.combine(day, time()) + c for day, c in zip(days, clocks, strict=True)]
        step = times.step or _usual_step(walls)
        return _Walls(times, days, [wall - step for wall in walls] if times.ending else walls, step)


def build_axis(table: Table, times: Times, zone: ZoneInfo | None, findings: Findings) -> Axis:
    written = [_Walls.of(times, days) for days in day_readings(table, times)]
    if times.utc is None:
        readings = [_read(table, walls, zone) for walls in written]
    else:
        in_utc = [_Walls.of(times.utc, days) for days in day_readings(table, times.utc)]
        readings = [_read_beside(table, walls, utc, zone) for walls in written for utc in in_utc]
    if len(sound := [reading for reading in readings if not reading.problems]) > 1:
        first, second = (f"{reading.starts[0]:%d %B %Y}" for reading in sound[:2])
        cause = f"the date could be {first} or {second}; write it like 2020-07-06"
        raise InputError(f"{table.place(0, times.columns[0])}: {cause}")
    # Mistaking the day for the month scatters a series over the year.
    best = min(readings, key=lambda r: (bool(r.problems), max(r.starts) - min(r.starts)))
    refuse(best.problems)
    rows_per_hour = HOUR // best.step
    count = len(best.starts) // rows_per_hour
    if count > MAX_HOURS:
        raise InputError(f"{table.sheet.source}: more hours than the limit of {MAX_HOURS:,}")
    hours = pd.date_range(min(best.starts), periods=count, freq="h")
    findings.notes += (*times.notes, *best.notes, *_assumptions(table, times, best, zone))
    order = sorted(range(len(best.starts)), key=best.starts.__getitem__)
    return Axis(hours, order, rows_per_hour)


def _assumptions(
    table: Table, times: Times, reading: _Reading, zone: ZoneInfo | None
) -> Iterator[str]:
    name, first = table.sheet.name, min(reading.starts)
    if reading.step < HOUR:
        yield f"The {reading.step.total_seconds() / 60:g}-minute values in {name} are averaged."
    if times.undated:
        yield f"{name} has no dates, so it starts on {UNDATED_START}."
    if zone is None and all(stamp.offset == timedelta() for stamp in times.stamps):
        yield f"The times in {name} are UTC, and stay so. For a local clock, set a time_zone."
    if len(reading.starts) * reading.step % DAY or reading.notes:
        return
    if times.ending is None and first.hour == 1:
        yield (
            f"The times in {name} are read as starts, so its days run from 01:00. If they are "
            "ends, name the column hour_ending."
        )
    if times.ending and first.hour == 23:
        yield (
            f"The times in {name} are read as ends, so its first hour starts at {first:%H:%M} on "
            f"{first:%Y-%m-%d}. If 0:00 is the end of its own date, write it as 24:00."
        )


def day_readings(table: Table, times: Times) -> list[list[date]]:
    """Each row's day, with the month first and, if that differs and can be, with the day first."""
    pairs = [stamp.days or (None, None) for stamp in times.stamps]
    orders = [[pair[n] for pair in pairs] for n in (0, 1)]
    whole = [[day for day in days if day] for days in orders if None not in days]
    if not whole:
        row = max(days.index(None) for days in orders)
        cause = "this date has its day and month in another order than those above it"
        raise InputError(f"{table.place(row, times.columns[0])}: {cause}")
    return whole[:1] if whole[0] == whole[-1] else whole


def _read(table: Table, walls: _Walls, zone: ZoneInfo | None) -> _Reading:
    """On the clock that the heading names, or else on that of `zone`, or else on one that fits."""
    times, readings = walls.times, []
    for clock in ([ZoneInfo(times.zone)] if times.zone else []) + [zone]:
        readings.append(_on_clock(table, walls, clock, zone))
        if not readings[-1].problems:
            return readings[-1]
    # A bare time that is skipped or doubled may be a fault. Operators' own forms are trusted.
    is_operators = times.repeats is not None or times.step or times.ending or times.zone
    if zone is None and is_operators and all(stamp.offset is None for stamp in times.stamps):
        for rule in map(ZoneInfo, _CLOCK_RULES):
            if not (reading := _on_clock(table, walls, rule, None)).problems:
                note = f"The clocks change in {table.sheet.name}: all times are on standard time."
                return replace(reading, notes=[note])
            readings.append(reading)
    return min(readings, key=lambda reading: len(reading.problems))


def _on_clock(
    table: Table, walls: _Walls, written_in: ZoneInfo | None, zone: ZoneInfo | None
) -> _Reading:
    offsets = [stamp.offset for stamp in walls.times.stamps]
    if written_in is None:
        return _with_offsets(table, walls, offsets, None, zone)
    if walls.times.step and walls.times.ending:
        _anchor_counted_days(walls, offsets, written_in)
    repeats = walls.times.repeats or frozenset()
    at_starts = _offsets_in_zone(walls.starts, offsets, written_in, repeats)
    reading = _with_offsets(table, walls, at_starts, written_in, zone)
    if reading.problems and walls.times.ending:
        # Some write the end of the interval before a change by the new clock.
        ends = [start + walls.step for start in walls.starts]
        at_ends = _offsets_in_zone(ends, offsets, written_in, repeats)
        if not (other := _with_offsets(table, walls, at_ends, written_in, zone)).problems:
            return other
    return reading


def _with_offsets(
    table: Table,
    walls: _Walls,
    offsets: list[timedelta | None],
    written_in: ZoneInfo | None,
    zone: ZoneInfo | None,
) -> _Reading:
    column, starts, step = walls.times.columns[-1], walls.starts, walls.step
    known = [offset for offset in offsets if offset is not None]
    if None in offsets and (written_in or known):
        skipped = f"the clocks skip this time in {written_in}"
        cause = skipped if written_in else "no offset, unlike other rows"
        return _Reading(starts, step, [f"{table.place(offsets.index(None), column)}: {cause}"], [])
    starts, notes = _on_one_clock(table, starts, known, zone) if known else (starts, [])
    hint = "" if known else _ZONE_HINT
    return _Reading(starts, step, _irregularities(table, column, starts, step, hint), notes)


def _read_beside(table: Table, local: _Walls, utc: _Walls, zone: ZoneInfo | None) -> _Reading:
    """UTC puts the rows in order, and the local time tells the market's clock."""
    column, utc_column = local.times.columns[-1], utc.times.columns[-1]
    names = [table.header[n].strip() or f"column {n + 1}" for n in (column, utc_column)]
    pairs = zip(utc.starts, utc.times.stamps, strict=True)
    moments = [start - (stamp.offset or timedelta()) for start, stamp in pairs]
    is_unsure = utc.times.ending is None and local.times.ending
    if (
        zone
        and is_unsure
        and zone.utcoffset(local.starts[0]) == local.starts[0] - moments[0] + utc.step
    ):
        moments = [moment - utc.step for moment in moments]  # The zone shows them to be ends.
    offsets = [wall - moment for wall, moment in zip(local.starts, moments, strict=True)]
    usual = Counter(offsets).most_common(1)[0][0]
    for row, offset in enumerate(offsets):
        is_hour_25 = local.starts[row].date() > local.days[row]
        if abs(usual) > 15 * HOUR or (
            abs(offset - usual) not in (HOUR, 0 * HOUR) and not is_hour_25
        ):
            cause = f"this time does not agree with {names[1]}; correct it, or delete one column"
            return _Reading(local.starts, utc.step, [f"{table.place(row, column)}: {cause}"], [])
    starts, _ = _on_one_clock(table, local.starts, offsets, zone)
    note = (
        f"{table.sheet.name} has both local time ({names[0]}) and UTC ({names[1]}). All times are "
        f"put on the local clock, UTC{(starts[0] - moments[0]) / HOUR:+g}."
    )
    return _Reading(
        starts, utc.step, _irregularities(table, utc_column, starts, utc.step, ""), [note]
    )


def _usual_step(walls: list[datetime]) -> timedelta:
    steps = Counter(later - earlier for earlier, later in pairwise(sorted(set(walls))))
    return min(steps.most_common(1)[0][0], HOUR) if steps else HOUR


def _anchor_counted_days(walls: _Walls, offsets: list[timedelta | None], zone: ZoneInfo) -> None:
    """Hours numbered 1 to 23 or 1 to 25 count from midnight, whatever the clocks do meanwhile."""
    rows_by_day = defaultdict(list)
    for row, day in enumerate(walls.days):
        rows_by_day[day].append(row)
    for day, rows in rows_by_day.items():
        midnight = datetime.combine(day, time())
        offset, next_offset = (zone.utcoffset(midnight + n * DAY) for n in (0, 1))
        length = DAY + (offset or timedelta()) - (next_offset or timedelta())
        whole_day = [midnight + n * walls.step for n in range(length // walls.step)]
        if sorted(walls.starts[row] for row in rows) == whole_day:
            for row in rows:
                offsets[row] = offset if offsets[row] is None else offsets[row]


def _offsets_in_zone(
    walls: list[datetime], stated: list[timedelta | None], zone: ZoneInfo, repeats: frozenset[int]
) -> list[timedelta | None]:
    """Of a time that the clocks repeat, the marked or the second is later. A skipped has none."""
    offsets, seen, counts = list(stated), set(), Counter(walls)
    rows = list(range(len(walls)))[:: 1 if walls[0] <= walls[-1] else -1]
    # A flag that is also set on other rows says that summer time is in force.
    if all(counts[walls[row]] > 1 for row in repeats):
        rows.sort(key=repeats.__contains__)
    for row in rows:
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
    note = f"All times in {table.sheet.name} are put on the clock UTC{kept / HOUR:+g}."
    return starts, [note] if starts != walls or len(met) > 1 else []


def _irregularities(
    table: Table, column: int, starts: list[datetime], step: timedelta, zone_hint: str
) -> list[str]:
    if HOUR % step:
        return [
            f"{table.place(0, column)}: the rows are {step} apart, which does not divide an hour"
        ]
    order = sorted(range(len(starts)), key=starts.__getitem__)
    problems = []
    for earlier, later in pairwise(order):
        if (apart := starts[later] - starts[earlier]) != step:
            cause = _break(starts[earlier], starts[later], step, table.row_numbers[earlier])
            could_be_clocks = starts[later].hour <= 4 and apart in (timedelta(), step + HOUR)
            problems.append(f"{table.place(later, column)}: {cause}{zone_hint * could_be_clocks}")
    for row, edge in ((order[0], starts[order[0]]), (order[-1], starts[order[-1]] + step)):
        if edge.minute or edge.second:
            problems.append(
                f"{table.place(row, column)}: the series covers only part of the hour around "
                f"{edge:%Y-%m-%d %H:%M}. If its times are ends, name the column interval_ending; "
                "if they are in another zone than the market's, set a time_zone"
            )
    return problems


def _break(earlier: datetime, later: datetime, step: timedelta, earlier_row: int) -> str:
    if later == earlier:
        return f"a duplicate: the time from {later:%Y-%m-%d %H:%M} is also in row {earlier_row}"
    if later - earlier < step:
        return f"only {later - earlier} after row {earlier_row}, where most rows are {step} apart"
    return f"a gap: no values from {earlier + step:%Y-%m-%d %H:%M} until {later:%Y-%m-%d %H:%M}"
