"""Cells as names, flags and lists, and names as cells that a spreadsheet leaves alone."""

import re
import unicodedata
from collections.abc import Iterable


class NumberCell(str):
    """A workbook's number in Python's spelling, whatever the locale of the text around it."""


class DateCell(str):
    """A workbook's date or time in ISO spelling."""


class DayCell(DateCell):
    """One at midnight, of which the workbook shows only the date."""


class BrokenCell(str):
    """A workbook's cell that has no value. The text is the cause."""


_WHOLE_NUMBER = re.compile(r"(-?\d+)(?:\.0+|,00?)")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_FORMULA_STARTS = ("=", "+", "-", "@")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TOTALS = ("total", "totals", "grandtotal", "sum")
_LIST_ITEM = re.compile(r"(?:\\.|[^|,;])+", re.DOTALL)
_FLAGS = dict.fromkeys(
    ("true", "t", "yes", "y", "on", "1", "wahr", "vrai", "verdadero", "vero", "waar"), True
) | dict.fromkeys(("false", "f", "no", "n", "off", "0", "falsch", "faux", "falso", "onwaar"), False)
_FLAGS |= dict.fromkeys(("in", "in service", "in-service", "closed", "online", "active"), True)
_FLAGS |= dict.fromkeys(
    ("out", "out of service", "out-of-service", "open", "offline", "inactive"), False
)


def key(heading: str) -> str:
    """What is left of a heading without case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def narrow(text: str) -> str:
    """East Asian keyboards type full-width forms of ASCII."""
    return text.translate(_FULL_WIDTH)


def is_total(cell: str) -> bool:
    return not cell.startswith("'") and key(cell) in _TOTALS


def tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).replace("\u00a0", " ")
    text = text.strip()
    match = _WHOLE_NUMBER.fullmatch(text) or _TEXT_FORMULA.fullmatch(text)
    return match[1] if match else text


def _needs_apostrophe(text: str) -> bool:
    bare = text.lstrip("'")
    return not bare or bare.startswith(_FORMULA_STARTS) or tidy(bare) != bare or is_total(bare)


def write_name(text: str) -> str:
    """An apostrophe goes before text that a spreadsheet would run, or a reader would alter."""
    return f"'{text}" if _needs_apostrophe(text) else text


def read_name(cell: str) -> str:
    """`101.0` is `101`, since tools that meet a blank turn a column of ids into decimals."""
    if isinstance(cell, DateCell):
        raise ValueError(f"the spreadsheet holds a date here ({cell}); format the column as text")
    if cell.startswith("'") and _needs_apostrophe(cell):
        return cell[1:]
    return tidy(cell)


def write_names(names: Iterable[str]) -> str:
    return "|".join(re.sub(r"[\\|,;]", r"\\\g<0>", write_name(name)) for name in names)


def read_names(cell: str) -> tuple[str, ...]:
    items = (re.sub(r"\\([\\|,;])", r"\1", item) for item in _LIST_ITEM.findall(cell))
    return tuple(read_name(item) for item in items if item.strip())


def is_flag(cell: str) -> bool:
    return tidy(cell).casefold() in _FLAGS


def read_flag(cell: str) -> bool:
    try:
        return _FLAGS[tidy(cell).casefold()]
    except KeyError:
        raise ValueError(f"{cell.strip()!r} is neither true nor false") from None
