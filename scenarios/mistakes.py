"""The usual mistakes in settings, each with its cause and its remedy."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from market.errors import InputError
from scenarios.readers.tabular.stamps import read_stamp

MOST_DEPTH = 32
PATH_KEYS = ("case", "base", "portfolio", "bids", "series", "strategy", "hubs", "index", "planned")
END_KEYS = (
    "end",
    "end_date",
    "enddate",
    "end_day",
    "last_day",
    "stop",
    "until",
    "finish",
    "hours",
    "duration",
    "length",
    "months",
)

_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^\\]|\\.)*?"""|\'\'\'.*?\'\'\'|"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'?|#[^\n]*', re.DOTALL
)
_ESCAPES = {"\t": "t", "\n": "n", "\r": "r", "\b": "b", "\f": "f", "\a": "a", "\v": "v"}
_TOO_DEEP = f"keys or lists are nested more than {MOST_DEPTH} deep. No setting needs that many"


def require_shallow_text(toml: str, origin: str) -> None:
    """Before parsing, which takes quadratic time over a long key and recurses into brackets."""
    depth = dots = 0
    for mark in re.findall(r"[][{}.,=\n]", _TEXT_OR_COMMENT.sub("", toml)):
        depth += (mark in "[{") - (mark in "]}")
        dots = dots + 1 if mark == "." else 0
        if depth + dots > MOST_DEPTH:
            raise InputError(f"{origin}: {_TOO_DEEP}")


def require_shallow(settings: object, origin: str, key: str = "") -> None:
    """`settings` stand under the dotted `key`."""
    level: list[Any] = [settings]
    for _ in range(MOST_DEPTH - key.count(".")):
        tables = (v.values() if isinstance(v, Mapping) else v for v in level if _is_nested(v))
        # By identity, as a table may hold itself.
        if not (level := list({id(v): v for table in tables for v in table}.values())):
            return
    raise InputError(f"{origin}: {_TOO_DEEP}")


def _is_nested(value: object) -> bool:
    return isinstance(value, Mapping | list | tuple)


def toml_remedy(text: str, error: str) -> str:
    """For the line at which parsing failed."""
    number = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
    name, _, value = (part.strip() for part in line[:300].partition("="))
    if "\\" in value:
        path = re.sub(r"\\+", "/", value.partition(" #")[0].strip("\"' "))
        return (
            ". Between double quotes a backslash starts an escape. Write a Windows path with "
            f"forward slashes, as {name} = \"{path}\", or in 'single quotes'"
        )
    if days := _days(value.partition("#")[0]):
        return f". {_year_first(days)}"
    return ""


def escaped_paths(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """The keys of paths in which `\\t` or `\\n` has become a tab or a line end, with the cause."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from escaped_paths(value, f"{prefix}{name}.")
        elif name in PATH_KEYS and isinstance(value, str) and _ESCAPES.keys() & set(value):
            typed = "".join(f"\\{_ESCAPES[c]}" if c in _ESCAPES else c for c in value)
            remedy = typed.replace("\\", "/")
            yield (
                f"{prefix}{name}",
                f'in "{typed}", a backslash was read as an escape, such as \\t for a tab. Write a '
                f"Windows path with forward slashes, as \"{remedy}\", or in 'single quotes'",
            )


def date_cause(value: object) -> str:
    shown = repr(value) if isinstance(value, str) else str(value)
    if days := _days(str(value)):
        return f"should be a date, year first and with no time, not {shown}. {_year_first(days)}"
    return f"should be a date, written as YYYY-MM-DD like 2024-07-02, not {shown}"


def end_cause(start: object, end: object) -> str:
    remedy = "A run's length is set by `days`, counted from `start`"
    first, last = _days(str(start)), _days(str(end))
    if len(first) == len(last) == 1 and first[0] <= last[0]:
        remedy += f": days = {(last[0] - first[0]).days + 1} runs to the end of {last[0]}"
    return f"there is no such key. {remedy}"


def _days(text: str) -> list[date]:
    """Each date that the text could mean."""
    with suppress(ValueError):
        if not text.strip().isdigit() or len(text.strip()) == 8:
            return [day for day in dict.fromkeys(read_stamp(text).days or ()) if day]
    return []


def _year_first(days: list[date]) -> str:
    choices = " or ".join(f"{day} for {day.day} {day:%B}" for day in days)
    return f"Write it as YYYY-MM-DD: {choices}"
