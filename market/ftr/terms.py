"""When rights are in force: their classes of hours and their dates."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from market.arrays import Bools, Floats, Ints
from market.case import Ftr, TimeOfUse

HOLIDAY = 7
"""In the `days` of a class, after Monday (0) to Sunday (6)."""

STANDARD_PEAK = TimeOfUse(name="peak", hours_ending=tuple(range(8, 24)), days=tuple(range(5)))

_MONDAY, _THURSDAY, _SUNDAY = 0, 3, 6
_YEAR = timedelta(days=366)
_ANY_DAY = date(2021, 1, 1)


class _Term(NamedTuple):
    time_of_use: TimeOfUse | None
    start: date | None
    end: date | None


def in_force(rights: Sequence[Ftr], times: pd.DatetimeIndex) -> Bools:
    """By hour and right. `times` are the hours' starts."""
    terms, term_of = _distinct_terms(rights)
    return _covered(terms, times)[:, term_of]


def periods(rights: Sequence[Ftr], times: pd.DatetimeIndex | None = None) -> Bools:
    """A row for each set of rights that are in force together in some hour, in order of time.

    Without `times`, every hour counts. An hour in which no right is in force gives no row.
    """
    if not any(right.has_term for right in rights):
        return np.ones((1, len(rights)), dtype=bool)
    terms, term_of = _distinct_terms(rights)
    covered = _covered(terms, _every_kind_of_hour(terms) if times is None else times)
    firsts = np.unique(np.packbits(covered, axis=1), axis=0, return_index=True)[1]
    distinct = covered[np.sort(firsts)]
    together: Bools = distinct[distinct.any(axis=1)][:, term_of]
    return together


def term_hours(right: Ftr) -> int | None:
    """How many hours it is in force in all, if it has both dates."""
    return _length(_Term(right.time_of_use, right.start, right.end))


def term_shares(rights: Sequence[Ftr], month: pd.DatetimeIndex) -> Floats:
    """The share of each right's price that falls on these hours of one month.

    It is zero only for a right that is in force in none of them. Without both dates, a right's
    price is for each month.
    """
    terms, term_of = _distinct_terms(rights)
    hours = _covered(terms, month).sum(axis=0).tolist()
    shares = [n and n / (_length(term) or n) for term, n in zip(terms, hours, strict=True)]
    return np.array(shares, dtype=float)[term_of]


def _distinct_terms(rights: Sequence[Ftr]) -> tuple[list[_Term], Ints]:
    """Thousands of rights share a few terms."""
    at: dict[_Term, int] = {}
    places = [at.setdefault(_Term(r.time_of_use, r.start, r.end), len(at)) for r in rights]
    return list(at), np.array(places, dtype=np.int64)


@lru_cache(maxsize=1024)
def _length(term: _Term) -> int | None:
    if not (term.start and term.end):
        return None
    return int(_covered([term], _hours(term.start, term.end)).sum())


def _hours(first: date, last: date) -> pd.DatetimeIndex:
    return pd.date_range(first, periods=24 * ((last - first).days + 1), freq="h")


def _every_kind_of_hour(terms: Sequence[_Term]) -> pd.DatetimeIndex:
    """A year beyond the last date that is named has every day of the week and every holiday."""
    named = [day for term in terms for day in (term.start, term.end) if day]
    for use in filter(None, {term.time_of_use for term in terms}):
        named += () if use.holidays == "nerc" else use.holidays
    return _hours(min(named, default=_ANY_DAY) - _YEAR, max(named, default=_ANY_DAY) + _YEAR)


def _covered(terms: Sequence[_Term], times: pd.DatetimeIndex) -> Bools:
    covered, days = np.ones((len(times), len(terms)), dtype=bool), times.to_numpy("datetime64[D]")
    classes = {use: _in_class(use, times) for use in {term.time_of_use for term in terms} if use}
    for column, (use, start, end) in zip(covered.T, terms, strict=True):
        if use:
            column &= classes[use]
        if start:
            column &= days >= np.datetime64(start)
        if end:
            column &= days <= np.datetime64(end)
    return covered


def _in_class(use: TimeOfUse, times: pd.DatetimeIndex) -> Bools:
    if use.holidays == "nerc":
        holidays = [day for year in times.year.unique() for day in _nerc_holidays(year)]
    else:
        holidays = list(use.holidays)
    is_holiday = np.isin(times.to_numpy("datetime64[D]"), np.array(holidays, "datetime64[D]"))
    day = np.where(is_holiday, HOLIDAY, times.day_of_week)
    inside: Bools = np.isin(day, use.days) & np.isin(times.hour + 1, use.hours_ending)
    return ~inside if use.rest else inside


def _nerc_holidays(year: int) -> Iterator[date]:
    """New Year, Independence Day and Christmas; then Memorial Day, Labor Day and Thanksgiving."""
    for fixed in (date(year, 1, 1), date(year, 7, 4), date(year, 12, 25)):
        yield fixed + timedelta(days=fixed.weekday() == _SUNDAY)
    for month, day, weekday in ((5, 25, _MONDAY), (9, 1, _MONDAY), (11, 22, _THURSDAY)):
        earliest = date(year, month, day)
        yield earliest + timedelta(days=(weekday - earliest.weekday()) % 7)
