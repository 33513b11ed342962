"""`outages.planned`: what the user's outages and deratings leave of lines and units, by hour."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from market.arrays import Floats
from market.case import Case, PlannedOutage
from market.problem import Conditions
from scenarios.named_files import require_portable
from scenarios.readers.draft import some
from scenarios.readers.outages import Kind, read_outages
from scenarios.schema import Scenario

_HOUR = pd.Timedelta(hours=1)


def with_planned_outages(case: Case, scenario: Scenario, base: Path) -> Case:
    if (name := scenario.outages.planned) is None:
        return case
    require_portable(name, base)
    outages, notes = read_outages(base / Path(name).expanduser(), case)
    return replace(case, outages=outages, notes=(*case.notes, *notes))


def outages_outside(case: Case, first: pd.Timestamp, hours: int) -> Iterator[str]:
    """A note on those that touch none of so many hours from `first`."""
    end = first + hours * _HOUR
    if outside := [str(o) for o in case.outages if o.end <= first or o.start >= end]:
        yield (
            f"Planned outages outside the hours from {first:%Y-%m-%d %H:%M} to "
            f"{end:%Y-%m-%d %H:%M} ({len(outside):,} of {len(case.outages):,}): {some(outside)}."
        )


class OutageSchedule:
    """Its `times` are consecutive hours. An outage takes every hour that it touches.

    `with_profiles`, those of committed units count as deratings. A run needs that, as its plans
    may not see a fall in time for the unit to ramp down or stop.
    """

    def __init__(self, case: Case, with_profiles: bool = False) -> None:
        self._profiles = case.profiles
        self._derated = {
            g: unit for g, unit in enumerate(case.units) if with_profiles and unit.derating_profile
        }
        self.is_empty = not (case.outages or self._derated)
        self._lines = _Spells("line", [line.id for line in case.lines], case.outages)
        self._units = _Spells("unit", [unit.id for unit in case.units], case.outages)
        self._rating_mw = np.array([line.rating_mw for line in case.lines])
        self._max_mw = np.array([unit.max_mw for unit in case.units])

    def line_shares(self, times: pd.DatetimeIndex) -> Floats:
        """By hour and line, the share of its ratings that is left. It is 0 while it is out."""
        left_mw = self._lines.left_mw(times[0], len(times))
        shares: Floats = np.ones_like(left_mw)
        np.divide(left_mw, self._rating_mw, out=shares, where=left_mw < np.inf)
        return shares

    def applied_to(
        self, conditions: Conditions, times: pd.DatetimeIndex, are_first: bool
    ) -> Conditions:
        """If these hours `are_first`, the units come to them as the case has it, at full size."""
        shares = self.line_shares(times)
        left_mw = self._units_left_mw(times[0] - _HOUR, 1 + len(times))
        if are_first:
            left_mw[0] = np.inf
        size_mw = np.minimum(np.where(left_mw > 0, left_mw, np.inf), self._max_mw)
        return replace(
            conditions,
            line_available=conditions.line_available & (shares > 0),
            line_rating_share=np.minimum(
                conditions.line_rating_share, np.where(shares > 0, shares, 1.0)
            ),
            unit_available=conditions.unit_available & (left_mw[1:] > 0),
            unit_min_mw=np.minimum(conditions.unit_min_mw, size_mw[1:]),
            unit_max_mw=np.minimum(conditions.unit_max_mw, size_mw[1:]),
            unit_lost_mw=np.maximum(-np.diff(size_mw, axis=0), 0),
        )

    def _units_left_mw(self, first: pd.Timestamp, hours: int) -> Floats:
        left_mw = self._units.left_mw(first, hours)
        if self._derated and self._profiles is not None:
            units, times = self._derated.values(), pd.date_range(first, periods=hours, freq="h")
            rows = self._profiles.reindex(times, fill_value=np.inf)
            mw = rows[[unit.derating_profile for unit in units]].to_numpy(float)
            mw, at = np.where(mw < [unit.min_mw for unit in units], 0, mw), list(self._derated)
            left_mw[:, at] = np.minimum(left_mw[:, at], mw)
        return left_mw


class _Spells:
    def __init__(self, kind: Kind, ids: list[str], outages: Sequence[PlannedOutage]) -> None:
        own, place = [o for o in outages if o.kind == kind], {name: n for n, name in enumerate(ids)}
        self._count, self._which = len(ids), [place[outage.id] for outage in own]
        self._left_mw = [outage.remaining_mw for outage in own]
        self._starts = np.array([outage.start for outage in own], dtype="datetime64[s]")
        self._ends = np.array([outage.end for outage in own], dtype="datetime64[s]")

    def left_mw(self, first: pd.Timestamp, hours: int) -> Floats:
        """By hour and part. It is infinite where nothing is planned."""
        origin, hour = np.datetime64(first, "s"), np.timedelta64(1, "h")
        starts = np.clip(np.floor((self._starts - origin) / hour), 0, hours).astype(int)
        ends = np.clip(np.ceil((self._ends - origin) / hour), 0, hours).astype(int)
        left_mw = np.full((hours, self._count), np.inf)
        for n in np.flatnonzero(starts < ends):
            spell = left_mw[starts[n] : ends[n], self._which[n]]
            np.minimum(spell, self._left_mw[n], out=spell)
        return left_mw
