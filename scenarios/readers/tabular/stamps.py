"""One cell as a date, a time of day and an offset from UTC, in the usual spellings."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5},
    **{"mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11},
}
_CLOCK = re.compile(
    r"(?:^|(?<=[ t]))(?P<hour>\d\d?)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>[a-z]+)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$"
)
_COMPACT = re.compile(r"(\d{8})[t ]?(\d\d)(\d\d)(\d\d)?(z|[-+]\d{4})?")
_DATE_AND_HOUR = re.compile(r"^(\d{4}-\d\d-\d\dt\d\d(?=$|[-+z])|\d+[-/.]\d+[-/.]\d+ \d\d?$)")
_SERIAL = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_YEARS = range(1900, 2200)
_LONGEST = 80


@dataclass(frozen=True)
class Stamp:
    """`days` are the readings with the month first and with the day first; they differ only for
    dates like 01/02/2024, and one is None if it is impossible. `clock` may be 24:00."""

    days: tuple[date | None, date | None] | None
    clock: timedelta | None
    offset: timedelta | None = None


def read_stamp(cell: str) -> Stamp:
    text = _WEEKDAY.sub("", " ".join(cell[:_LONGEST].casefold().split()).replace("\u2212", "-"))
    text = re.sub(r"\(([a-z]+)\)$", r"\1", text)
    text = _DATE_AND_HOUR.sub(r"\1:00", text)
    if _SERIAL.fullmatch(text):
        moment = _EXCEL_EPOCH + timedelta(minutes=round(float(text.replace(",", ".")) * 1440))
        return Stamp((moment.date(),) * 2, timedelta(hours=moment.hour, minutes=moment.minute))
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5] or ''}"
    try:
        if not (clock := _CLOCK.search(text)):
            return Stamp(_days(text), None)
        day_text = re.sub(r"(?<=\d)t$| at $", "", text[: clock.start()]).strip(" ,")
        return Stamp(_days(day_text) if day_text else None, _time_of_day(clock), _offset(clock))
    except ValueError:
        cause = "is not a date or time that can be read; write it like 2020-07-06 13:00"
        raise ValueError(f"{cell.strip()[:40]!r} {cause}") from None


def read_offset(cell: str) -> timedelta:
    """Of a cell such as EDT or -05:00."""
    if (offset := read_stamp(f"0:00 {cell}").offset) is None:
        raise ValueError(f"{cell.strip()[:40]!r} is no offset from UTC")
    return offset


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    # Spreadsheets keep times as fractions of a day, and so turn 01:00 into 00:59:59.999.
    second = round(float((clock["second"] or "0").replace(",", ".")))
    if clock["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    if minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
        raise ValueError
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _offset(clock: re.Match[str]) -> timedelta | None:
    if clock["sign"]:
        size = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        if size > timedelta(hours=14):
            raise ValueError
        return -size if clock["sign"] == "-" else size
    if clock["zone"] and clock["zone"] not in _ZONE_HOURS:
        raise ValueError
    return timedelta(hours=_ZONE_HOURS[clock["zone"]]) if clock["zone"] else None


@lru_cache(maxsize=64)
def _days(text: str) -> tuple[date | None, date | None]:
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    text = re.sub(r"^(\d\d?)([a-z]{3})(\d{2,4})$", r"\1-\2-\3", text)
    first, second, third = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    if len(first) == 4 and first.isdigit():
        readings = (_day(first, second, third),) * 2
    elif first.isalpha():
        readings = (_day(third, first, second),) * 2
    elif second.isalpha() or "." in text:
        readings = (_day(third, second, first),) * 2
    else:
        readings = (_day(third, first, second), _day(third, second, first))
    if readings == (None, None):
        raise ValueError
    return readings


def _day(year: str, month: str, day: str) -> date | None:
    named = [n for n, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month)]
    try:
        # Two-digit years turn at 1969, as in POSIX.
        century = (2000 if int(year) < 69 else 1900) if len(year) == 2 else 0
        found = date(century + int(year), named[0] if named else int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found if found.year in _YEARS else None
