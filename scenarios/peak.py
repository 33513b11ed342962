"""The keys that say which hours are peak hours."""

import re
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from market.case import TimeOfUse

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def _hours(value: Any) -> str:
    text = "-".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    ends = re.fullmatch(r" *(\d\d?) *[-–] *(\d\d?) *", text)
    if not ends or not 1 <= int(ends[1]) <= int(ends[2]) <= 24:
        raise ValueError('should be the first and last hours ending, from 1 to 24, like "7-22"')
    return f"{int(ends[1])}-{int(ends[2])}"


def _days(value: Any) -> str:
    day = f"({'|'.join(_DAYS)})[a-z]*"
    if not (ends := re.fullmatch(f" *{day} *[-–] *{day} *", str(value).lower())):
        raise ValueError('should be the first and last days of the week, like "mon-sat"')
    return f"{ends[1]}-{ends[2]}"


def _holidays(value: Any) -> tuple[date, ...] | str:
    if isinstance(value, str) and value.lower() in ("nerc", "none"):
        return "nerc" if value.lower() == "nerc" else ()
    try:
        days = value if isinstance(value, list | tuple) else str(value).strip("[]").split(",")
        return tuple(sorted({date.fromisoformat(str(day).strip()) for day in days}))
    except ValueError:
        raise ValueError('should be "nerc", or dates like [2024-07-04, 2024-09-02]') from None


PeakHours = Annotated[str, BeforeValidator(_hours)]
PeakDays = Annotated[str, BeforeValidator(_days)]
Holidays = Annotated[tuple[date, ...] | Literal["nerc"], BeforeValidator(_holidays)]


def peak_class(hours: PeakHours, days: PeakDays, holidays: Holidays) -> TimeOfUse:
    first_hour, last_hour = map(int, hours.split("-"))
    first_day, last_day = map(_DAYS.index, days.split("-"))
    week = ((first_day + n) % 7 for n in range((last_day - first_day) % 7 + 1))
    return TimeOfUse(
        name="peak",
        hours_ending=tuple(range(first_hour, last_hour + 1)),
        days=tuple(sorted(week)),
        holidays=holidays,
    )
