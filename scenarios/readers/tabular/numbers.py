"""Numbers in the spellings of different countries."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

from scenarios.readers.tabular.cells import NumberCell, narrow

_CURRENCY = r"(?:(?:US|CA?|AU?|NZ|R)?\$|[€£¥₹]|USD|EUR|GBP|CAD|AUD|CHF)"
_CURRENCY_AT_AN_END = re.compile(rf"^([-+(]?) *{_CURRENCY}|{_CURRENCY} *(\)?)$")
# Accountants put a loss in brackets, and some ledgers put its sign last.
_SIGNED = re.compile(r"\((?P<loss>.*)\)|(?P<sign>[-+]?)(?P<digits>.*?)(?P<last>-?)", re.DOTALL)
_DASHES = ("-", "\u2212", "\u2013", "\u2014")
_AS_HYPHENS = str.maketrans(dict.fromkeys(_DASHES, "-"))
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_GROUPS = r"\d+|[1-9]\d{0,2}(?:[%s '’]\d{3})+"
_SPELLINGS = {
    ".": re.compile(rf"(?:(?:{_GROUPS % ','})(?:\.\d*)?|\.\d+){_EXPONENT}", re.ASCII),
    ",": re.compile(rf"(?:(?:{_GROUPS % '.'})(?:,\d*)?|,\d+){_EXPONENT}", re.ASCII),
}
_ONLY_PLAIN_CHARACTERS = re.compile(r"[-+.\deE ]*", re.ASCII)
_INFINITE = ("inf", "infinity", "∞", "unlimited")
_LONGEST = 400


@dataclass(frozen=True)
class Notation:
    """A table's decimal mark, which matters only for numbers like 1,234 and 1.234.

    `shown` is whether its other numbers prove the mark. If none does, `mark` is the one that goes
    with the table's separator; and only between commas, which rule out a decimal comma, is the
    other mark then trusted to separate thousands.
    """

    mark: str | None
    shown: bool
    separator: str | None = None

    @staticmethod
    def of(columns: Iterable[Sequence[str]], separator: str | None) -> "Notation":
        columns = list(columns)
        if _is_shown(",", columns):
            return Notation(None, True) if _is_shown(".", columns) else Notation(",", True)
        if _is_shown(".", columns):
            return Notation(".", True)
        return Notation("," if separator == ";" else ".", False, separator)

    def notes(self, table_name: str, columns: Iterable[Sequence[str]]) -> list[str]:
        columns = list(columns)
        # Some sources write a dash for a value that they lack.
        has_dash = any(not set(_DASHES).isdisjoint(map(str.strip, cells)) for cells in columns)
        dash_note = f"In {table_name}, a dash is read as 0, as in Excel's accounting format."
        return [dash_note] * has_dash + self._comma_notes(table_name, columns)

    def _comma_notes(self, table_name: str, columns: list[Sequence[str]]) -> list[str]:
        """Says so if a comma was read by the separator's custom alone."""
        if self.shown or self.separator not in (",", ";"):
            return []
        for cell in (cell for cells in columns for cell in cells if "," in cell):
            if len(set((found := readings(cell)).values())) > 1:
                value = found[self.mark or "."]
                return [f"In {table_name}, numbers like {cell.strip()} are read as {value:g}."]
        return []

    def read(self, cell: str, percent: bool = False) -> float:
        if isinstance(cell, NumberCell):
            return float(cell)
        if cell.rstrip(") ").endswith("%") and readings(bare := cell.replace("%", "", 1)):
            if not percent:
                raise ValueError(f"{cell.strip()!r} is not a number; give the amount, not a share")
            return self.read(bare) / 100
        found = readings(cell)
        if not found:
            raise ValueError(f"{cell.strip()[:40]!r} is not a number")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        if self.mark is not None and (self.shown or self.mark in cell or self.separator == ","):
            return found[self.mark]
        small, large = sorted(found.values(), key=abs)
        raise ValueError(
            f"{cell.strip()!r} could be {small:g} or {large:g}, and the table's other numbers do "
            "not tell which; write it without a thousands separator, or with a fourth decimal"
        )

    def read_plain(self, cells: Sequence[str]) -> NDArray[np.float64] | None:
        """A whole column at once, if it is spelled as Python spells numbers."""
        if self.mark != "." or not _ONLY_PLAIN_CHARACTERS.fullmatch("".join(cells)):
            return None
        try:
            return np.array(list(map(float, cells)))
        except ValueError:
            return None


def _is_shown(mark: str, columns: list[Sequence[str]]) -> bool:
    """Whether some number can be read only with this decimal mark."""
    other = "," if mark == "." else "."
    for cells in columns:
        joined = "".join(cells)
        if mark not in joined and (other not in joined or not re.search(_grouped(other), joined)):
            continue
        for cell in cells:
            telling = mark in cell or cell.count(other) > 1
            is_text = not isinstance(cell, NumberCell)
            if telling and is_text and list(readings(cell.rstrip("% "))) == [mark]:
                return True
    return False


def _grouped(separator: str) -> str:
    return rf"[{separator}]\d\d\d[{separator}]"


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is well formed."""
    if len(cell) > _LONGEST:
        return {}
    text = cell.strip()
    if not text.isascii():
        spaced = "".join(" " if c.isspace() else c for c in text if unicodedata.category(c) != "Cf")
        text = narrow(spaced).translate(_AS_HYPHENS)
    text = _CURRENCY_AT_AN_END.sub(r"\1\2", text, count=1).strip()
    if text == "-":
        return dict.fromkeys(_SPELLINGS, 0.0)
    match = _SIGNED.fullmatch(text)
    if not match or (match["sign"] and match["last"]):
        return {}
    is_negative = match["loss"] or "-" in (match["sign"], match["last"])
    sign, digits = -1 if is_negative else 1, (match["loss"] or match["digits"] or "").strip()
    if digits.casefold() in _INFINITE:
        return dict.fromkeys(_SPELLINGS, sign * inf)
    return {
        mark: sign * float(re.sub(rf"[^-+\deE{mark}]", "", digits).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(digits)
    }
