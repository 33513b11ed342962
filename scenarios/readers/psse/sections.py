"""A RAW file cut into its sections and records, each of which knows its line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import Path

from market.errors import InputError
from scenarios.readers.draft import Findings
from scenarios.readers.tabular.cells import key
from scenarios.readers.text import read_text

VERSIONS = range(32, 36)


class Section(Enum):
    """In the file's order, and as PSS/E names them."""

    SYSTEM_WIDE = "SYSTEM-WIDE"
    BUS = "BUS"
    LOAD = "LOAD"
    FIXED_SHUNT = "FIXED SHUNT"
    GENERATOR = "GENERATOR"
    BRANCH = "BRANCH"
    SWITCH = "SYSTEM SWITCHING DEVICE"
    TRANSFORMER = "TRANSFORMER"
    AREA = "AREA"
    TWO_TERMINAL_DC = "TWO-TERMINAL DC"
    VSC_DC = "VSC DC LINE"
    IMPEDANCE_CORRECTION = "IMPEDANCE CORRECTION"
    MULTI_TERMINAL_DC = "MULTI-TERMINAL DC"
    MULTI_SECTION_LINE = "MULTI-SECTION LINE"
    ZONE = "ZONE"
    INTER_AREA_TRANSFER = "INTER-AREA TRANSFER"
    OWNER = "OWNER"
    FACTS = "FACTS DEVICE"
    SWITCHED_SHUNT = "SWITCHED SHUNT"
    GNE = "GNE"
    INDUCTION_MACHINE = "INDUCTION MACHINE"
    SUBSTATION = "SUBSTATION"


_ORDER = list(Section)
_BY_KEY = {key(section.value): section for section in Section}
_SINCE_34 = (Section.SYSTEM_WIDE, Section.SWITCH)
_FIELD = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^\s,/]*))\s*,?""")
_END = re.compile(r"\s*0[\s,]*(?:/.*|[a-z]{3}.*)?", re.IGNORECASE)
_QUIT = re.compile(r"\s*q\s*(?:/.*)?", re.IGNORECASE)
_NO_DATA = re.compile(r"[\s,]*(?:/.*|@!.*)?")

Line = tuple[int, str]


@dataclass(frozen=True)
class Record:
    place: str
    lines: tuple[str, ...]

    @cached_property
    def _fields(self) -> list[list[str]]:
        return [split_fields(line) for line in self.lines]

    def field(self, position: int, default: str = "", line: int = 0) -> str:
        return "".join(self._fields[line][position : position + 1]) or default


@dataclass(frozen=True)
class Raw:
    path: Path
    header: Record
    version: int
    records: dict[Section, list[Record]]


def split_fields(line: str) -> list[str]:
    """Commas or blanks part them, and a slash begins a comment."""
    fields, at, line = [], 0, line.strip()
    while at < len(line) and line[at] != "/" and (match := _FIELD.match(line, at)):
        fields.append((match[1] or match[2] or match[3] or "").strip())
        at = match.end()
    return fields


def read_raw(path: Path, findings: Findings) -> Raw:
    text = read_text(path)
    if text.assumed_code_page:
        findings.notes.append(f"{path.name} is not Unicode, so names are read as Windows-1252.")
    lines = list(enumerate(text.with_plain_line_ends.split("\n"), start=1))
    first = next((n for n, (_, line) in enumerate(lines) if not _NO_DATA.fullmatch(line)), None)
    if first is None:
        raise InputError(f"{path}: it is empty")
    header = Record(f"{path}, line {first + 1}", (lines[first][1],))
    version = _version(header)
    records: dict[Section, list[Record]] = {section: [] for section in Section}
    # Two lines of title follow the header.
    for section, own in _blocks(path, lines[first + 3 :], version):
        records[section] += _records(path, section, own)
    if not records[Section.BUS]:
        raise InputError(f"{path}: there are no buses")
    return Raw(path, header, version, records)


def _version(header: Record) -> int:
    if header.field(0, "0") == "1":
        raise InputError(f"{header.place}: IC is 1, so this adds to another case. Save the whole")
    in_comment = re.search(r"PSS\S*E[- ](\d\d)\b", header.lines[0])
    stated = header.field(2, in_comment[1] if in_comment else "").partition(".")[0]
    if header.field(0, "0") != "0" or not stated.isdecimal():
        raise InputError(
            f"{header.place}: this is not the header of a PSS/E RAW file, which states 0, the MVA "
            "base and the version, as in: 0, 100.0, 33"
        )
    if int(stated) not in VERSIONS:
        raise InputError(
            f"{header.place}: this is version {stated}. Save it from PSS/E in a version from "
            f"{VERSIONS[0]} to {VERSIONS[-1]}"
        )
    return int(stated)


def _blocks(path: Path, lines: list[Line], version: int) -> Iterator[tuple[Section, list[Line]]]:
    """A zero ends each section. They come in a fixed order, but some writers skip one."""
    order = [section for section in Section if version > 33 or section not in _SINCE_34]
    section, block = order[0], list[Line]()
    for number, line in lines:
        if _QUIT.fullmatch(line):
            yield section, block
            return
        if _END.fullmatch(line):
            yield (section := _named(line, "endof") or section), block
            later = (own for own in order if _ORDER.index(own) > _ORDER.index(section))
            # Substations come last, and have zeros within them.
            section, block = _named(line, "begin") or next(later, Section.SUBSTATION), []
        elif not _NO_DATA.fullmatch(line):
            if section is Section.SYSTEM_WIDE and line.lstrip()[0].isdigit():
                section, block = Section.BUS, []
            block.append((number, line))
    if _ORDER.index(section) <= _ORDER.index(Section.MULTI_TERMINAL_DC):
        raise InputError(
            f"{path}: it stops within its {section.value.lower()} data, so it seems cut short. "
            "If it is whole, end it with a line Q"
        )
    yield section, block


def _named(line: str, marker: str) -> Section | None:
    name = re.search(f"{marker}(.*?)data", key(line))
    return _BY_KEY.get(name[1]) if name else None


def _records(path: Path, section: Section, lines: list[Line]) -> Iterator[Record]:
    at = 0
    while at < len(lines):
        (number, first), count = lines[at], 1
        if section is Section.TRANSFORMER:
            count = 4 if "".join(split_fields(first)[2:3]) in ("", "0") else 5
        elif section in (Section.TWO_TERMINAL_DC, Section.VSC_DC):
            count = 3
        elif section is Section.IMPEDANCE_CORRECTION:
            count = len(lines)  # A table may run over any number of lines.
        if at + count > len(lines):
            raise InputError(
                f"{path}, line {number}: the {section.value.lower()} data ends within this record, "
                f"which needs {count} lines. Look for one that is missing, here or above"
            )
        yield Record(f"{path}, line {number}", tuple(line for _, line in lines[at : at + count]))
        at += count
