"""Series with the hours across the columns, or stacked under a column of names, as columns."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

from market.errors import InputError
from scenarios.readers.draft import Findings, some
from scenarios.readers.tabular.cells import BrokenCell, key, tidy
from scenarios.readers.tabular.clocks import is_span, plain
from scenarios.readers.tabular.table import Table
from scenarios.readers.tabular.time_columns import TimeColumns
from scenarios.readers.tabular.time_headings import Tells

_HOUR_HEADING = re.compile(
    r"(?P<noun>he|hb|h|hr|hour|hour ?ending|hour ?beginning|sp|period|p|)[ _.]*"
    r"(?P<clock>\d{1,4}(?: ?[*x]| ?\(?dst\)?| ?[ap]m)?"
    r"|\d\d?:\d\d(?::00)?(?: ?[ap]m| ?- ?\d\d?:\d\d)?)"
)
_CLOCK_HEADINGS = {
    **dict.fromkeys(("he", "hourending"), "hour ending"),
    **dict.fromkeys(("hb", "hourbeginning"), "hour beginning"),
}
_FEWEST_HOURS = 23
_NAME_HEADINGS = ("bus", "busid", "node", "zone", "area", "id", "name", "profile", "series")
_VALUE_HEADING = re.compile(r"(?:integrated|actual)?(?:load|demand|value|)(?:mwh?)?")


@dataclass(frozen=True)
class _Turned(Table):
    """`rows_of` gives, for each column of values, the row of the file that each cell is from."""

    rows_of: dict[int, list[int]] = field(default_factory=dict, kw_only=True)

    def place(self, row: int | None, column: int | None = None) -> str:
        if row is None or column not in self.rows_of:
            return super().place(row, column)
        return f"{self.sheet.source}, row {self.rows_of[column][row]}, series {self.header[column]}"


def in_columns(
    table: Table, names: Collection[str], findings: Findings, lone: str | None = None
) -> Table:
    """With a row for each time and a column for each series. An unnamed one is called `lone`."""
    times = TimeColumns(table, names)
    hours = {
        n: match
        for n, heading in enumerate(table.header)
        if (match := _HOUR_HEADING.fullmatch(tidy(heading).casefold()))
    }
    # Numbered buses look like hours. A workbook's one date looks like a time, midnight.
    is_one_date = len(table.row_numbers) == 1 and times.stamps == times.telling(Tells.DATE)
    if len(hours) >= _FEWEST_HOURS and not times.clocks and (is_one_date or not times.stamps):
        only = next(iter(names)) if len(names) == 1 else lone
        return _from_hours_across(table, hours, sorted(times.all), names, only, findings)
    others = [n for n in range(len(table.header)) if n not in times.all]
    if times.stamps and is_span(table.columns[times.stamps[0]][0]):
        table = _without_skipped_hours(table, others)
    wanted = set(map(key, names))
    if any(key(table.header[n]) in wanted and _has_numbers(table, n) for n in others):
        return table
    label = _label_column(table, [n for n in others if not _has_numbers(table, n, False)], wanted)
    if label is None:
        return table
    numbers = [n for n in others if n != label and _has_numbers(table, n)]
    values = [n for n in numbers if _VALUE_HEADING.fullmatch(key(table.header[n]))] or numbers
    if len(values) != 1:
        return table
    findings.notes.append(
        f"In {table.sheet.name}, the column {table.header[label].strip()} names the series, and "
        f"{table.header[values[0]].strip()} has their values."
    )
    return _unstacked(table, sorted(times.all), table.columns[label], table.columns[values[0]])


def _without_skipped_hours(table: Table, values: list[int]) -> Table:
    """ENTSO-E lists the hour that the clocks skip, with no values. Any other shows as a gap."""
    filled = [
        any(map(str.strip, row)) for row in zip(*(table.columns[n] for n in values), strict=True)
    ]
    if not (filled and filled[0] and filled[-1]) or all(filled):
        return table
    columns: list[Sequence[str]] = [list(compress(cells, filled)) for cells in table.columns]
    return replace(table, row_numbers=list(compress(table.row_numbers, filled)), columns=columns)


def _has_numbers(table: Table, column: int, or_ids: bool = True) -> bool:
    is_id = key(table.header[column]) in _NAME_HEADINGS
    first = table.columns[column][0].strip()
    return bool(re.fullmatch(r"[-+(]?[\d.,' ]+(?:[eE][-+]?\d+)?[)%]?", first)) and (
        or_ids or not is_id
    )


def _label_column(table: Table, columns: list[int], wanted: set[str]) -> int | None:
    """The column that holds the most of the names that are wanted."""
    found = {n: len(set(map(key, set(table.columns[n]))) & wanted) for n in columns}
    return max((n for n in columns if found[n]), key=found.__getitem__, default=None)


def _from_hours_across(
    table: Table,
    hours: dict[int, re.Match[str]],
    days: list[int],
    names: Collection[str],
    only: str | None,
    findings: Findings,
) -> Table:
    others = [n for n in range(len(table.header)) if n not in hours and n not in days]
    texts = [n for n in others if not _has_numbers(table, n, False)]
    label = _label_column(table, texts, set(map(key, names)))
    if label is None:
        named = [n for n in texts if key(table.header[n]) in _NAME_HEADINGS]
        varied = [n for n in texts if len(set(table.columns[n])) > 1 or only is None]
        label = next(iter(named or varied), None)
    if label is None and only is None:
        raise InputError(
            f"{table.place(None)}: the hours are across the columns, but no column names each "
            "row's series. Add one, such as `profile`"
        )
    if unused := [table.header[n].strip() for n in others if n != label]:
        findings.notes.append(f"In {table.sheet.name}, these columns are not used: {some(unused)}.")
    rows = range(len(table.row_numbers))
    # The 25th hour is blank on most days, and another one on the day of 23. Any other blank shows
    # as a gap, except at the two ends.
    usual = [n for n in hours if plain(hours[n]["clock"]) == hours[n]["clock"]]
    ends = (0, min(hours)), (rows[-1], (usual[: len(usual) // 24 * 24] or list(hours))[-1])
    cells = [(r, n) for r in rows for n in hours if table.columns[n][r].strip() or (r, n) in ends]
    noun = next(iter(hours.values()))["noun"].replace(" ", "")
    is_period = noun in ("sp", "period") or len(hours) > 25
    stacked = replace(
        table,
        header=[
            *(table.header[n] for n in days),
            _CLOCK_HEADINGS.get(noun, "period" if is_period else "hour"),
        ],
        row_numbers=[table.row_numbers[row] for row, _ in cells],
        columns=[
            *([table.columns[n][row] for row, _ in cells] for n in days),
            [hours[n]["clock"] for _, n in cells],
        ],
    )
    labels = [str(only) if label is None else table.columns[label][row] for row, _ in cells]
    values = [table.columns[n][row] for row, n in cells]
    return _unstacked(stacked, list(range(len(days) + 1)), labels, values)


def _unstacked(
    table: Table, times: list[int], labels: Sequence[str], values: Sequence[str]
) -> Table:
    """A time that a series has twice gets two rows, for the time axis to judge."""
    met: Counter[tuple[object, ...]] = Counter()
    rows: dict[tuple[object, ...], int] = {}
    by_label: dict[str, dict[int, int]] = {}
    for row, label in enumerate(map(str.strip, labels)):
        when = tuple(table.columns[n][row] for n in times)
        met[label, when] += 1
        by_label.setdefault(label, {})[rows.setdefault((when, met[label, when]), row)] = row
    firsts = list(rows.values())
    absent = BrokenCell("this series has no value for the time of this row; gaps are not filled")
    return _Turned(
        table.sheet,
        table.header_row,
        [*(table.header[n] for n in times), *by_label],
        [table.row_numbers[row] for row in firsts],
        [
            *([table.columns[n][row] for row in firsts] for n in times),
            *(
                [values[own[r]] if r in own else absent for r in firsts]
                for own in by_label.values()
            ),
        ],
        rows_of={
            column: [table.row_numbers[own.get(row, row)] for row in firsts]
            for column, own in enumerate(by_label.values(), len(times))
        },
    )
