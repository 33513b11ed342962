"""Checks across a case's records. What one record can check alone, it checks in `case`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from math import inf, isinf

import numpy as np
import pandas as pd

from market.case import PROFILE_FIELDS, Case, Record
from market.errors import InputError

ISO = "iso"
"""The system operator's id in the ledger, which no owner or holder may take."""

_ID_SPACES = (
    ("buses",),
    ("lines", "links"),
    ("units", "storage"),
    ("reserves",),
    ("pfcs", "flowgates", "shifters"),
)
_BUS_FIELDS = (
    ("lines", "from_bus"),
    ("lines", "to_bus"),
    ("links", "from_bus"),
    ("links", "to_bus"),
    ("units", "bus"),
    ("storage", "bus"),
)
_MW_PROFILE_FIELDS = (
    ("units", "min_profile"),
    ("units", "max_profile"),
    ("storage", "inflow_profile"),
    ("reserves", "profile"),
)
_POSITIVE_PROFILE_FIELDS = (("lines", "rating_profile"), ("units", "cost_profile"))
_PROFILE_SLACK_MW = 1e-9
MOST_NAMES_COMPARED = 200
"""Beyond this, a hint for each of many bad rows would be slow."""


@dataclass(frozen=True)
class Inconsistency:
    """One inconsistency, placed so that a reader can point at the row that it came from.

    `table` is an attribute of the case and `index` a position in it; for `profiles` these are the
    hour's position and, in `field`, the profile. `unknown_id` is the id that was not found.
    """

    table: str
    index: int | None
    field: str | None
    cause: str
    unknown_id: str | None = None


def find_problems(case: Case) -> list[Inconsistency]:
    return [problem for check in _CHECKS for problem in check(case)]


def require_consistent(case: Case) -> None:
    if problems := find_problems(case):
        raise InputError(*(f"{place_in(case, p)}: {p.cause}" for p in problems))


def missing_costs(case: Case) -> str:
    """What keeps the case from being dispatched, if anything."""
    unpriced = set(case.units_without_costs)
    if not (names := [unit.id for unit in case.units if unit.in_service and unit.id in unpriced]):
        return ""
    listed = ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)
    return (
        f"{case.name} has no costs for these units, so it cannot be dispatched: {listed}. Give "
        "each a price_per_mwh in the table units. From a PSS/E file, `ftrsim init FILE.raw DIR` "
        "writes that table, and `ftrsim auction` needs no costs"
    )


def place_in(case: Case, problem: Inconsistency) -> str:
    """Where a problem is, by the case's own names."""
    parts = [f"case {case.name}", problem.table]
    if problem.index is not None and problem.table != "profiles":
        parts[-1] += f" {getattr(case, problem.table)[problem.index].id!r}"
    return ", ".join([*parts, problem.field] if problem.field else parts)


def _column(case: Case, table: str, field: str) -> Iterator[tuple[int, str]]:
    """The positions and values of a text field, where it is set."""
    records: Sequence[Record] = getattr(case, table)
    for index, record in enumerate(records):
        if (value := getattr(record, field)) is not None:
            yield index, value


def _check_not_empty(case: Case) -> Iterator[Inconsistency]:
    for table in ("buses", "units"):
        if not getattr(case, table):
            yield Inconsistency(table, None, None, f"there are no {table}")


def _check_base(case: Case) -> Iterator[Inconsistency]:
    if not 0 < case.base_mva < inf:
        yield Inconsistency("base_mva", None, None, "the MVA base must be a positive number")


def _check_unique_ids(case: Case) -> Iterator[Inconsistency]:
    for tables in _ID_SPACES:
        taken_in: dict[str, str] = {}
        for table in tables:
            for index, name in _column(case, table, "id"):
                if name in taken_in:
                    cause = f"the id {name!r} is already used in {taken_in[name]}"
                    yield Inconsistency(table, index, "id", cause)
                taken_in.setdefault(name, table)


def like_one_of(name: str, known: set[str]) -> str:
    """A hint, for a name that differs from one known only in case, or by a slip of the pen."""
    if len(known) > MOST_NAMES_COMPARED or name.isdigit():
        return ""
    by_lower = {other.lower(): other for other in sorted(known)}
    nearest = get_close_matches(name.lower(), by_lower, n=1, cutoff=0.85)
    return f". Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def _unknown(
    case: Case, table: str, field: str, kind: str, known: set[str]
) -> Iterator[Inconsistency]:
    for index, name in _column(case, table, field):
        if name not in known:
            cause = f"there is no {kind} {name!r}{like_one_of(name, known)}"
            yield Inconsistency(table, index, field, cause, name)


def _check_known_buses(case: Case) -> Iterator[Inconsistency]:
    buses = {bus.id for bus in case.buses}
    for table, field in _BUS_FIELDS:
        yield from _unknown(case, table, field, "bus", buses)


def _check_known_lines(case: Case) -> Iterator[Inconsistency]:
    lines = {line.id for line in case.lines}
    for table in ("pfcs", "flowgates", "shifters"):
        yield from _unknown(case, table, "line", "line", lines)


def _check_known_reserves(case: Case) -> Iterator[Inconsistency]:
    reserves = {reserve.id for reserve in case.reserves}
    for index, unit in enumerate(case.units):
        for name in dict.fromkeys(unit.reserves):
            if name not in reserves:
                yield Inconsistency(
                    "units", index, "reserves", f"there is no reserve {name!r}", name
                )
            elif unit.reserves.count(name) > 1:
                yield Inconsistency(
                    "units", index, "reserves", f"the reserve {name!r} is named twice"
                )


def _check_known_profiles(case: Case) -> Iterator[Inconsistency]:
    profiles = set() if case.profiles is None else set(case.profiles.columns)
    for table, field in PROFILE_FIELDS:
        yield from _unknown(case, table, field, "profile", profiles)
    for k, line in enumerate(case.lines):
        if line.rating_profile and line.rating_mw == inf:
            yield Inconsistency("lines", k, "rating_profile", "it needs a rating_mw to lower")


def _check_link_ends(case: Case) -> Iterator[Inconsistency]:
    for index, link in enumerate(case.links):
        if link.from_bus == link.to_bus:
            yield Inconsistency("links", index, "to_bus", f"both ends are at bus {link.to_bus}")


def _check_one_device_a_line(case: Case) -> Iterator[Inconsistency]:
    placements = {
        "pfcs": [("PFC", pfc.line) for pfc in case.pfcs],
        "flowgates": [(f"{gate.kind} flowgate", gate.line) for gate in case.flowgates],
        "shifters": [("shifter", shifter.line) for shifter in case.shifters],
    }
    for table, devices in placements.items():
        seen = set()
        for index, (kind, line) in enumerate(devices):
            if (kind, line) in seen:
                yield Inconsistency(table, index, "line", f"line {line!r} already has a {kind}")
            seen.add((kind, line))


def _check_added_capacity_has_a_rating(case: Case) -> Iterator[Inconsistency]:
    no_rating = {line.id for line in case.lines if isinf(line.rating_mw)}
    no_emergency_rating = {line.id for line in case.lines if isinf(line.post_outage_rating_mw)}
    cause = "line {!r} has no rating, so there is none to add capacity to"
    for index, gate in enumerate(case.flowgates):
        if gate.line in (no_rating if gate.kind == "steady" else no_emergency_rating):
            yield Inconsistency("flowgates", index, "line", cause.format(gate.line))
    for index, shifter in enumerate(case.shifters):
        if shifter.form == "capacity" and shifter.line in no_rating:
            yield Inconsistency("shifters", index, "line", cause.format(shifter.line))


def _check_owners(case: Case) -> Iterator[Inconsistency]:
    for table in ("lines", "units", "storage", "pfcs"):
        for index, owner in _column(case, table, "owner"):
            if owner == ISO:
                yield Inconsistency(
                    table, index, "owner", f"{ISO!r} is the system operator's own name"
                )


def _check_hours(case: Case) -> Iterator[Inconsistency]:
    if case.profiles is None:
        return
    hours = case.profiles.index
    if not isinstance(hours, pd.DatetimeIndex) or hours.tz is not None or hours.empty:
        yield Inconsistency(
            "profiles", None, None, "profiles need an index of hours without a time zone"
        )
    elif hours[0] != hours[0].floor("h"):
        yield Inconsistency("profiles", 0, None, f"{hours[0]} is not on the hour")
    elif len(jumps := np.flatnonzero(np.diff(hours.to_numpy()) != np.timedelta64(1, "h"))):
        at = int(jumps[0]) + 1
        yield Inconsistency(
            "profiles", at, None, f"{hours[at]} is not one hour after {hours[at - 1]}"
        )


def _first_hour(
    profiles: pd.DataFrame, name: str, bad: pd.Series, cause: str
) -> Iterator[Inconsistency]:
    """One problem for a whole profile, at the first of its bad hours."""
    if len(positions := np.flatnonzero(bad)):
        at = int(positions[0])
        more = f", and in {len(positions) - 1} more hours" if len(positions) > 1 else ""
        value = profiles[name].iloc[at]
        yield Inconsistency(
            "profiles", at, name, f"{value:g} {cause} at {profiles.index[at]}{more}"
        )


def _check_profile_values(case: Case) -> Iterator[Inconsistency]:
    if (profiles := case.profiles) is None:
        return
    in_mw = {name for place in _MW_PROFILE_FIELDS for _, name in _column(case, *place)}
    positive = {name for place in _POSITIVE_PROFILE_FIELDS for _, name in _column(case, *place)}
    for name in profiles.columns:
        values = profiles[name]
        yield from _first_hour(profiles, name, ~(values.abs() < inf), "is not a finite number")
        if name in in_mw:
            yield from _first_hour(profiles, name, values < 0, "MW is negative")
        if name in positive:
            yield from _first_hour(profiles, name, values <= 0, "is not above 0")


def _check_profile_ranges(case: Case) -> Iterator[Inconsistency]:
    if (profiles := case.profiles) is None:
        return
    for unit in case.units:
        if unit.min_profile is None or unit.min_profile not in profiles:
            continue
        least_mw = profiles[unit.min_profile] - _PROFILE_SLACK_MW
        too_high = least_mw > unit.max_mw
        if unit.max_profile is not None and unit.max_profile in profiles:
            too_high |= least_mw > profiles[unit.max_profile]
        cause = f"MW, the minimum of unit {unit.id!r}, is above its maximum"
        yield from _first_hour(profiles, unit.min_profile, too_high, cause)


_CHECKS: tuple[Callable[[Case], Iterator[Inconsistency]], ...] = (
    _check_not_empty,
    _check_base,
    _check_unique_ids,
    _check_known_buses,
    _check_known_lines,
    _check_known_reserves,
    _check_known_profiles,
    _check_link_ends,
    _check_one_device_a_line,
    _check_added_capacity_has_a_rating,
    _check_owners,
    _check_hours,
    _check_profile_values,
    _check_profile_ranges,
)
