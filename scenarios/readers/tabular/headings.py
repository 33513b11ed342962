"""Which of a table's headings is which column, and what is said of the rest."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fractions import Fraction

from scenarios.readers.draft import Findings, refuse, some
from scenarios.readers.tabular.cells import is_flag, key
from scenarios.readers.tabular.columns import NUMERIC, Column, spellings
from scenarios.readers.tabular.measures import NONE, OTHER_UNITS
from scenarios.readers.tabular.numbers import readings
from scenarios.readers.tabular.table import Table

_MISSPELLING_LIKENESS = 0.8
_SIGNS = str.maketrans({"%": "pct", "¢": "c", "Ω": "ohm", "\u2126": "ohm"})
_BRACKETS = re.compile(r"[(\[].*[)\]]")
_AMPERES = re.compile(r"[(\[/]\s*A\b", re.IGNORECASE)
_MONEY = re.compile("[$€£]")


@dataclass(frozen=True)
class Heading:
    """Where a column is, and how its numbers become ours."""

    position: int
    is_alias: bool = False
    factor: Fraction = Fraction(1)
    zero_is_blank: bool = False


Headings = dict[Column, Heading]


def match_headings(
    table: Table, columns: Sequence[Column], findings: Findings, foreign: bool
) -> Headings:
    """A column's own name wins over any alias. A bad header raises."""
    where, problems, found = table.place(None), [], Headings()
    for column in columns:
        if positions := [n for n in table.positions(column.name) if _is_ours(table, column, n)]:
            found[column] = _named(table, column, positions[0], findings)
        if len(positions) > 1:
            problems.append(f"{where}: there are two columns {column.name}")
    free = [n for n in range(len(table.header)) if n not in {h.position for h in found.values()}]
    settled = set(found)
    for column in (column for column in columns if column not in found):
        rivals = _aliased(table, column, free, findings)
        if len(rivals) == 1:
            found[column] = rivals[0]
        elif rivals:
            listed = " and ".join(_title(table, rival.position) for rival in rivals)
            doubt = f"{listed} could each be {column.name}; give that name to the one that is"
            if column.holds:
                problems.append(f"{where}: {doubt}")
            else:
                _doubt(table, column, doubt, problems, findings)
        if rivals:
            settled.add(column)
    used = {heading.position for heading in found.values()}
    unused = [n for n in free if n not in used and not foreign and _is_written(table, n)]
    absent = [column for column in columns if column not in settled]
    refuse([*problems, *_absences(table, absent, unused, findings)])
    findings.notes += _notes(table, columns, found, unused)
    return {column: found[column] for column in columns if column in found}


def _spelt_out(heading: str) -> str:
    """Its key, with the signs that are units kept. `Rating (A)` is not `Rating A`."""
    return key(_AMPERES.sub("amps", heading).translate(_SIGNS))


def _title(table: Table, position: int) -> str:
    return " ".join(table.header[position].split()) or f"column {position + 1}"


def _is_written(table: Table, position: int) -> bool:
    return bool(table.header[position].strip()) or not _is_empty(table, position)


def _is_empty(table: Table, position: int) -> bool:
    return not any(map(str.strip, table.columns[position]))


def _has_numbers(table: Table, position: int) -> bool:
    return any(readings(cell.replace("%", "")) for cell in table.columns[position])


def _named(table: Table, column: Column, position: int, findings: Findings) -> Heading:
    if column.kind == "share" and "%" in table.header[position]:
        factor = _share_factor(table, position, findings)
        return Heading(position, is_alias=factor != 1, factor=factor)
    return Heading(position)


def _share_factor(table: Table, position: int, findings: Findings) -> Fraction:
    """A spreadsheet that shows 85% under a heading with % in it stores 0.85."""
    plain = [value for cell in table.columns[position] for value in readings(cell).values()]
    if any(abs(value) > 1 for value in plain):
        return Fraction(1, 100)
    if any(plain):
        findings.notes.append(
            f"In {table.sheet.name}, no number under {_title(table, position)} exceeds 1, so they "
            "are read as shares: 0.5 is 50%. For half of one percent, write 0.5% in the cell."
        )
    return Fraction(1)


def _aliased(table: Table, column: Column, free: list[int], findings: Findings) -> list[Heading]:
    """The best headings for a column. Those that hold the same cells count as one."""
    ranked: dict[tuple[bool, int], dict[object, Heading]] = {}
    for position in free:
        written, cells = table.header[position], table.columns[position]
        spelling = spellings(column).get(_spelt_out(written))
        if spelling is None or (_MONEY.search(written) and "$" not in column.aliases.measure.unit):
            continue
        is_empty = _is_empty(table, position)
        if not (
            column.required or (is_empty and not column.holds) or _fits(table, column, position)
        ):
            continue
        rank, factor, zero_is_blank = spelling
        if column.kind == "share" and factor != 1:
            factor = _share_factor(table, position, findings)
        is_zero = zero_is_blank and not any(any(readings(cell).values()) for cell in cells)
        heading = Heading(position, True, factor, zero_is_blank)
        # A column that says nothing yields to any other.
        says = None if is_empty or is_zero else (factor, tuple(cells))
        ranked.setdefault((says is None, rank), {}).setdefault(says, heading)
    return list(ranked[min(ranked)].values()) if ranked else []


def _is_ours(table: Table, column: Column, position: int) -> bool:
    return not column.yields or _is_empty(table, position) or _fits(table, column, position)


def _fits(table: Table, column: Column, position: int) -> bool:
    """A `Status` of `planned` and `built` is the user's own column, and not `in_service`."""
    cells = table.columns[position]
    if column.holds:
        return column.holds(cells)
    if column.kind == "flag":
        return any(map(is_flag, cells))
    if column.kind not in NUMERIC:
        return True
    # `150 MW` is meant as a number, and is refused in its row.
    is_meant = not column.yields and any(cell.strip()[:1].isdigit() for cell in cells)
    return is_meant or _has_numbers(table, position)


def _doubt(
    table: Table, column: Column, doubt: str, problems: list[str], findings: Findings
) -> None:
    if column.required or column.aliases.without:
        problems.append(f"{table.place(None)}: {doubt}")
    else:
        findings.notes.append(f"In {table.sheet.name}, {doubt}.")


def _absences(
    table: Table, absent: list[Column], unused: list[int], findings: Findings
) -> list[str]:
    """What is wrong, given the columns that were not found and the headings that are left."""
    where, problems = table.place(None), list[str]()
    unexplained = {key(column.name): column for column in absent}
    for position in unused:
        title, is_numeric = _title(table, position), _has_numbers(table, position)
        if is_numeric and (meant := [c for c in absent if _is_in_another_unit(title, c)]):
            column, measure = meant[0], meant[0].aliases.measure
            doubt = (
                f"{title} is not known to be in {measure.unit}. To use it, give it in "
                f"{measure.unit} under the heading {column.name}{measure.remedy}"
            )
            _doubt(table, column, doubt, problems, findings)
            unexplained.pop(key(column.name), None)
        # Passing over a misspelt `rating_mw` would quietly leave every line unlimited.
        elif near := _misspelt(table, position, unexplained):
            problems.append(
                f"{where}, column {title}: unknown column. Did you mean "
                f"{unexplained.pop(near[0]).name}? If not, give it a name less like that"
            )
        elif is_numeric:
            problems += (
                f"{where}, column {title}: it is not read, so {column.aliases.without}. Name it "
                f"{column.name}; or, if it is something else, add an empty column of that name"
                for column in absent
                if any(sign in key(title) for sign in column.aliases.signs)
            )
    if missing := [c.name for c in unexplained.values() if c.required and not c.numbered]:
        found = some((heading.strip()[:40] for heading in table.header), most=8)
        problems.append(f"{where}: no column {', '.join(missing)}; the header has {found}")
    return problems


def _misspelt(table: Table, position: int, absent: dict[str, Column]) -> list[str]:
    """A column that yields is suspected only where the cells are plainly its own."""
    cells = table.columns[position]
    names = [n for n, c in absent.items() if not c.yields or (c.holds and c.holds(cells))]
    return get_close_matches(key(_title(table, position)), names, 1, _MISSPELLING_LIKENESS)


def _is_in_another_unit(title: str, column: Column) -> bool:
    if column.aliases.measure is NONE:
        return False
    whole = _spelt_out(title)
    stems = {key(_BRACKETS.sub("", title)), *(whole.removesuffix(unit) for unit in OTHER_UNITS)}
    words = column.aliases.words.replace(">", " ").split()
    return any(key(word) in stems for word in words if not word.endswith("*"))


def _notes(
    table: Table, columns: Sequence[Column], found: Headings, unused: list[int]
) -> Iterator[str]:
    name = table.sheet.name
    aliased = [
        f"{_title(table, heading.position)} as {column.name}{_conversion(table, heading)}"
        for column, heading in found.items()
        if heading.is_alias
    ]
    if aliased:
        yield f"In {name}, these columns are read as ours: {', '.join(aliased)}."
    if unused:
        titles = (_title(table, position) for position in unused)
        yield f"In {name}, these columns are not used: {some(titles, most=len(unused))}."
    may_hold_it = aliased or any(_has_numbers(table, position) for position in unused)
    for column in columns if table.row_numbers else ():
        is_absent = column not in found
        if is_absent and column.numbered:
            yield f"There is no column {column.name} in {name}, so its rows are numbered from 1."
        elif (
            may_hold_it
            and column.aliases.without
            and (is_absent or _is_empty(table, found[column].position))
        ):
            yield f"In {name}, nothing is read as {column.name}, so {column.aliases.without}."


def _conversion(table: Table, heading: Heading) -> str:
    remarks = [f"× {float(heading.factor):g}"] * (heading.factor != 1)
    cells = table.columns[heading.position]
    if heading.zero_is_blank and any(0 in readings(cell).values() for cell in cells):
        remarks.append("0 is taken as a blank")
    return f" ({'; '.join(remarks)})" if remarks else ""
