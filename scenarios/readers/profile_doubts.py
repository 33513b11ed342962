"""Profiles that are legal, but are probably not what the user meant.

A load profile is a multiple and every other one is in MW, so each is easily written as the other.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from market.case import Case
from scenarios.readers.draft import some

_MOST_SHARE = 1.05
_MOST_ROUGH_SHARE = 1.5
"""Measured output may exceed the nameplate, so shares of a much larger unit may exceed 1."""
_MOST_USUAL_MULTIPLE = 3
_MOST_MULTIPLE = 10
_MOST_WEIGHT = 2
"""A `load_mw` up to this is a bus's part of a profile in MW, perhaps with the scenario's scale."""
_ROUNDING_MW = 1e-6
_NAMED_IN_PERCENT = re.compile("%|pct|percent", re.IGNORECASE)
_MOST_NAMED = 20
_REMEDY = (
    "For load in MW, set load_mw to the bus's share of the profile (1 for all of it), or empty "
    "load_profile and give the series to the scenario key load.series"
)


def with_doubts(case: Case, *others: str) -> Case:
    return replace(case, notes=tuple(dict.fromkeys((*case.notes, *others, *doubts(case)))))


def doubts(case: Case) -> Iterator[str]:
    if case.profiles is not None:
        yield from _unused(case, case.profiles)
        yield from _doubtful_loads(case, case.profiles)
        yield from _doubtful_outputs(case, case.profiles)


def loads_in_mw(case: Case) -> Iterator[tuple[str, str]]:
    """Each load profile that is plainly in MW and would be multiplied wrongly, with the cause."""
    if case.profiles is None:
        return
    capacity_mw = sum(unit.max_mw for unit in case.units)
    capacity_mw += sum(store.discharge_mw for store in case.storage)
    for name, loads_mw in _loads_by_profile(case).items():
        values, total_mw = case.profiles[name], sum(loads_mw)
        if not _is_beyond_multiples(values):
            continue
        peak = values.max()
        cause = f"it reaches {peak:,.6g}, so it is in MW, but a load profile multiplies load_mw"
        is_own_peak = peak / 2 <= total_mw <= peak * 2
        is_absurd = peak * total_mw > 2 * capacity_mw
        if not any(loads_mw):
            yield name, f"{cause}, which is 0 or blank at its buses. {_REMEDY}"
        elif max(loads_mw) > _MOST_WEIGHT and (is_own_peak or is_absurd):
            percent = ". If it is in percent, write 50% or 0.5" * bool(peak <= 150)
            yield name, f"{cause}, which would give {peak * total_mw:,.0f} MW. {_REMEDY}{percent}"


def _is_beyond_multiples(values: pd.Series) -> bool:
    return bool(values.max() > _MOST_MULTIPLE or values.median() > _MOST_USUAL_MULTIPLE)


def _loads_by_profile(case: Case) -> dict[str, list[float]]:
    loads_mw = defaultdict(list)
    for bus in case.buses:
        if bus.load_profile:
            loads_mw[bus.load_profile].append(bus.load_mw)
    return loads_mw


def _unused(case: Case, profiles: pd.DataFrame) -> Iterator[str]:
    named = case.profiles_in_use
    if unused := [name for name in profiles.columns if name not in named]:
        yield (
            f"These profiles are not used, as nothing names them: {some(unused, _MOST_NAMED)}. "
            "A bus names its profile in the column load_profile, and a unit in max_profile."
        )


def _doubtful_loads(case: Case, profiles: pd.DataFrame) -> Iterator[str]:
    loads_mw = _loads_by_profile(case)
    if idle := [name for name, loads in loads_mw.items() if not any(loads)]:
        yield (
            "These load profiles give no load, as they multiply load_mw, which is 0 or blank at "
            f"their buses: {some(idle)}. {_REMEDY}."
        )
    if large := [
        name
        for name, loads in loads_mw.items()
        if max(map(abs, loads)) > _MOST_WEIGHT and _is_beyond_multiples(profiles[name])
    ]:
        yield (f"These load profiles look like MW, but multiply load_mw: {some(large)}. {_REMEDY}.")


def _doubtful_outputs(case: Case, profiles: pd.DataFrame) -> Iterator[str]:
    peaks, shares, above = profiles.max(), [], []
    for unit in case.units:
        # A small minimum beside an availability in MW is just a small minimum.
        if (name := unit.max_profile or unit.min_profile) is None or not unit.max_mw:
            continue
        is_percent = _NAMED_IN_PERCENT.search(name) and peaks[name] <= 100
        most = _MOST_ROUGH_SHARE if unit.max_mw > 10 * _MOST_ROUGH_SHARE else _MOST_SHARE
        if is_percent or 0 < peaks[name] <= most < unit.max_mw:
            shares.append(f"{name} of {unit.id} ({unit.max_mw:g} MW)")
        if peaks[name] > unit.max_mw + _ROUNDING_MW:
            above.append(f"{name} of {unit.id} ({unit.max_mw:g} MW)")
    if shares:
        yield (
            "These profiles look like shares of a unit's size, but are read as MW: "
            f"{some(shares, _MOST_NAMED)}. If they are shares, multiply them by max_mw."
        )
    if above:
        yield (
            "These profiles rise above their unit's max_mw, and are cut to it: "
            f"{some(above, _MOST_NAMED)}. A unit's profile is in MW, not in kW or percent."
        )
