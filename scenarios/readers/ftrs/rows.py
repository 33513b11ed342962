"""What FTR files and bid files share: each row as a right, as yet without its price."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from market.case import Case, Ftr, TimeOfUse
from market.consistency import ISO, like_one_of
from market.errors import InputError
from market.ftr.rights import LOAD_HUB, ZONE_PREFIX, bus_shares
from scenarios.readers.draft import Findings, explain, some
from scenarios.readers.ftrs.classes import ERCOTS_CLASSES, classes_by_word, classes_note
from scenarios.readers.ftrs.dates import read_dates
from scenarios.readers.ftrs.sheet import sheet_of
from scenarios.readers.ftrs.words import CLASSES, KINDS, SIDES
from scenarios.readers.tabular.cells import key
from scenarios.readers.tabular.columns import Column, headings_of, names_of
from scenarios.readers.tabular.records import Row, read_records
from scenarios.readers.tabular.table import Table, find_table

_VOCABULARIES = {"kind": KINDS, "side": SIDES, "class": CLASSES}
_OF_TERMS = {"period", "periodtype", "month", "season", "term", "marketterm", "start", "end"}


def read_rights(
    path: Path,
    things: str,
    columns: Sequence[Column],
    case: Case,
    peak: TimeOfUse,
    findings: Findings,
) -> list[tuple[Row, Ftr]]:
    """The rows that are sound. What is wrong with the others goes to `findings`."""
    sheet = sheet_of(path, columns, things, findings)
    rows = read_records(sheet, columns, findings)
    table = find_table(sheet, headings_of(columns), Findings(), preferred=names_of(columns))
    if not table.row_numbers:
        findings.notes.append(f"{path.name} holds no {things}: it has only a header.")
    elif rows and all(row.sound for row in rows):
        _look_over_unused(table, rows, findings)
    classes = _classes(table, rows, peak, findings)
    is_ercots = any(use.name in ERCOTS_CLASSES for use in classes.values())
    dates = read_dates(rows, sheet.name, is_ercots, findings)
    findings.notes += _doubtful_sales(sheet.name, rows)
    places, rights = _Places(case), []
    for row, term in zip(rows, dates, strict=True):
        fields: dict[str, Any] = {name: row.values.get(name) for name in ("holder", "mw")}
        fields |= term | places.of(row, findings) | _words(row, findings)
        fields["time_of_use"] = classes.get(fields.pop("class", ""))
        if fields["holder"] == ISO:
            problem = f"{row.place.of('holder')}: {ISO!r} is the system operator's own name"
            findings.problems.append(problem)
        try:
            rights += [(row, Ftr.model_validate(fields))] if row.sound else []
        except ValidationError as error:
            findings.problems += (
                problem + "; swap source and sink instead" * (f"{row.place.of('mw')}: -" in problem)
                for problem in explain(error, row.place)
            )
    return rights


def _words(row: Row, findings: Findings) -> dict[str, Any]:
    words = {}
    for column, vocabulary in _VOCABULARIES.items():
        if word := vocabulary.word(cell := row.values.get(column, vocabulary.words[0])):
            words[column] = word
        else:
            known = ", ".join(vocabulary.words)
            findings.problems.append(f"{row.place.of(column)}: {cell!r} should be one of {known}")
    return words


def _doubtful_sales(file: str, rows: list[Row]) -> Iterator[str]:
    """In a user's own column `S` may be south, and a sale turns the sign of the right's money."""
    cells = dict.fromkeys(row.values.get("side", "") for row in rows)
    for cell in cells:
        if SIDES.word(cell) == "sell" and not SIDES.is_told_by(list(cells)):
            yield (
                f"In {file}, {cell!r} under {rows[0].place.columns.get('side', 'side')} is taken "
                "to mean that the right is sold. If it means something else, rename that column."
            )


def _classes(
    table: Table, rows: list[Row], peak: TimeOfUse, findings: Findings
) -> dict[str, TimeOfUse]:
    cells = dict.fromkeys(row.values.get("class", "") for row in rows)
    cell_of = {word: cell for cell in cells if (word := CLASSES.word(cell))}
    if classes := classes_by_word(peak, cell_of, table.header):
        as_written = {cell_of[word]: use for word, use in classes.items()}
        findings.notes.append(classes_note(table.sheet.name, as_written))
    return classes


def _look_over_unused(table: Table, rows: list[Row], findings: Findings) -> None:
    """Under a heading that is not known, an option, a sale or a term would quietly be lost."""
    read = {name for row in rows for name in row.values}
    used = {key(rows[0].place.columns.get(name, name)) for name in read}
    has_options = any(KINDS.word(row.values.get("kind", "")) == "option" for row in rows)
    for heading, cells in zip(map(str.strip, table.header), table.columns, strict=True):
        if key(heading) in used or not (filled := {cell for cell in cells if cell.strip()}):
            continue
        said = {name: set(map(words.word, filled)) for name, words in _VOCABULARIES.items()}
        says_option = "option" in said["kind"] and None not in said["kind"]
        if not has_options and (says_option or "option" in map(key, filled)):
            findings.problems.append(
                f"{table.sheet.source}: a column that is not used says option. "
                "Name that column kind"
            )
        for name, effect in (("side", "is bought"), ("class", "counts in all hours")):
            others = said[name] - {_VOCABULARIES[name].words[0]}
            if name not in read and others and None not in others:
                findings.notes.append(
                    f"In {table.sheet.name}, {heading} is not read, so every right {effect}. "
                    f"If it gives the right's {name}, name it {name}."
                )
        if key(heading).removesuffix("date") in _OF_TERMS and not read & {"start", "end"}:
            findings.notes.append(
                f"In {table.sheet.name}, {heading} is not read as a term, so every right counts "
                "in every month. For a term, give dates like 2024-07-31 under start and end."
            )


class _Places:
    """The buses, hubs and zones that rights may name."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._sound = {bus.id for bus in case.buses} | {hub.id for hub in case.hubs}
        self._zones = list(dict.fromkeys(bus.zone for bus in case.buses if bus.zone))

    def of(self, row: Row, findings: Findings) -> dict[str, Any]:
        ends: dict[str, Any] = {
            end: self._tidied(row.values[end]) for end in ("source", "sink") if end in row.values
        }
        for end, place in ends.items():
            findings.problems += (f"{row.place.of(end)}: {cause}" for cause in self._faults(place))
        return ends

    def _tidied(self, place: str) -> str:
        if place in self._sound or not place.casefold().startswith(ZONE_PREFIX):
            return place
        return ZONE_PREFIX + place[len(ZONE_PREFIX) :].strip()

    def _faults(self, place: str) -> Iterator[str]:
        if place in self._sound:
            return
        name, zone = self._case.name, place.removeprefix(ZONE_PREFIX)
        if zone == place != LOAD_HUB:
            yield f"there is no bus or hub {place!r} in {name}{self._hint(place)}"
        elif zone != place and zone not in self._zones:
            known = (
                f"Its zones are {some(self._zones)}" if self._zones else "Its buses have no zone"
            )
            yield f"there is no zone {zone!r} in {name}. {known}"
        else:
            try:
                bus_shares(self._case, place)
                self._sound.add(place)
            except InputError as error:
                yield str(error)

    def _hint(self, place: str) -> str:
        if place in self._zones:
            return f". For the zone, write {ZONE_PREFIX}{place}"
        if hubs := [hub.id for hub in self._case.hubs]:
            return like_one_of(place, self._sound) or f". Its hubs are {some(hubs)}"
        return like_one_of(place, self._sound) or ". Hubs come from a file, named by ftr.hubs"
