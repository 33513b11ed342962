"""The lines that flags name."""

import csv
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import islice

from market.case import Case
from market.errors import InputError


def lines_named(case: Case, names: Sequence[str], flag: str) -> frozenset[int]:
    at, problems = {line.id: k for k, line in enumerate(case.lines)}, []
    for name in names:
        if name not in at:
            nearest = get_close_matches(name, at, n=1) or list(at)[:1]
            hint = f". Its lines have ids such as {nearest[0]!r}" if nearest else ""
            problems.append(f"{flag} {name or repr(name)}: {case.name} has no such line{hint}")
    if problems:
        raise InputError(*problems)
    return frozenset(at[name] for name in names)


def split_ids(case: Case, text: str, flag: str) -> list[str]:
    """Ids with commas between them. One that holds a comma needs quotes only where in doubt."""
    ids = {line.id for line in case.lines}
    readings = list(islice(_readings(text.split(","), ids), 2))
    if len(readings) > 1:
        one, other = (join_ids(reading, quote_all=True) for reading in readings)
        raise InputError(
            f"{flag} {text}: some ids hold a comma, so this has two meanings. "
            f"Write '{one}' or '{other}'"
        )
    if readings:
        return readings[0]
    cells = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    return [cell.strip() for cell in cells if cell.strip()]


def join_ids(ids: Sequence[str], quote_all: bool = False) -> str:
    return ",".join('"' + name.replace('"', '""') + '"' if quote_all else name for name in ids)


def _readings(parts: list[str], ids: set[str]) -> Iterator[list[str]]:
    for count in range(1, len(parts) + 1):
        if (first := ",".join(parts[:count]).strip()) in ids:
            rests = _readings(parts[count:], ids) if parts[count:] else iter([[]])
            yield from ([first, *rest] for rest in rests)
