"""`load.series`: MW by hour, turned into the loads and profiles of a case."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from market.arrays import Floats
from market.case import Bus, Case
from market.errors import InputError
from scenarios.named_files import numbered
from scenarios.readers.draft import Findings, some
from scenarios.readers.loads import TOTAL, ZONE, read_loads
from scenarios.schema import Scenario

ROUNDING = 1e-3
"""The share by which published parts may miss their published sum."""


def with_load_series(case: Case, scenario: Scenario, base: Path) -> Case:
    """Each bus that the series covers gets its peak as `load_mw`, and a profile of shares of it."""
    if scenario.load.series is None:
        if scenario.load.time_zone:
            raise InputError("load.time_zone: it is for load.series, which is not set")
        return case
    path, findings = base / Path(scenario.load.series).expanduser(), Findings()
    zone = ZoneInfo(scenario.load.time_zone) if scenario.load.time_zone else None
    loads = read_loads(path, case, zone, _year(case, scenario), findings)
    buses, shapes = list(case.buses), {}
    taken = set() if case.profiles is None else set(case.profiles.columns)
    covered: set[int] = set()
    for label, shares, mw in _shared_out(path, case, loads, findings):
        name = next(n for k in count(1) if (n := numbered(f"load {label}", k)) not in taken)
        taken.add(name)
        if peak_mw := float(mw[np.abs(mw).argmax()]):
            shapes[name] = mw / peak_mw
        for b, share in shares.items():
            load = {"load_mw": share * peak_mw, "load_profile": name if share * peak_mw else None}
            buses[b] = buses[b].model_copy(update=load)
        covered |= shares.keys()
    notes = [*findings.notes, *_doubts(path, case, loads, covered)]
    loaded = replace(case, buses=tuple(buses))
    profiles = _beside_others(path, loaded, pd.DataFrame(shapes, index=loads.index), notes)
    return replace(loaded, profiles=profiles, notes=(*case.notes, *notes))


def _year(case: Case, scenario: Scenario) -> int | None:
    if scenario.start and 1700 <= scenario.start.year <= 2200:
        return scenario.start.year
    return None if case.profiles is None else int(case.profiles.index[0].year)


def _shared_out(
    path: Path, case: Case, loads: pd.DataFrame, findings: Findings
) -> Iterator[tuple[str, dict[int, float], Floats]]:
    """Buses, then zones, then the total: each gives its other buses what its parts leave."""
    buses, given = case.buses, list[tuple[set[int], Floats]]()
    columns = dict(zip(loads.columns.tolist(), loads.to_numpy(float).T, strict=True))
    for target in sorted(columns, key=lambda t: (isinstance(t, str), t == TOTAL)):
        mw = columns[target]
        if isinstance(target, int):
            given.append(({target}, mw))
            yield buses[target].id, {target: 1.0}, mw
            continue
        within = {b for b, bus in enumerate(buses) if target in (TOTAL, f"{ZONE}{bus.zone}")}
        parts = [(own, own_mw) for own, own_mw in given if own <= within]
        others = sorted(within.difference(*(own for own, _ in parts)))
        rest = mw - sum(own_mw for _, own_mw in parts)
        rounding = ROUNDING * np.abs(mw).max()
        weights = {b: buses[b].load_mw for b in others}
        if len(others) == 1 and not parts:
            weights = {others[0]: 1.0}
        if sum(weights.values()) <= 0:
            if not parts and mw.any():
                raise InputError(
                    f"{path}: {target} cannot be shared among its buses, as they have no load in "
                    f"{case.name}. Give them a load_mw, or give each bus a column"
                )
            if (off_mw := np.abs(rest).max()) > rounding:
                findings.notes.append(
                    f"In {path.name}, {target} is not used, as all its loads have other columns. "
                    f"It differs from their sum by up to {off_mw:,.1f} MW."
                )
            continue
        if parts and rest.min() < -rounding:
            raise InputError(
                f"{path}: at {loads.index[rest.argmin()]:%Y-%m-%d %H:%M}, {target} is "
                f"{-rest.min():g} MW less than the columns that are part of it"
            )
        if parts:
            findings.notes.append(
                f"In {path.name}, {target} includes the columns that are part of it, and its other "
                "buses share the rest."
            )
        given.append((set(others), rest))
        total = sum(weights.values())
        yield target, {b: weight / total for b, weight in weights.items()}, rest


def _doubts(path: Path, case: Case, loads: pd.DataFrame, covered: set[int]) -> Iterator[str]:
    left = [bus for b, bus in enumerate(case.buses) if b not in covered and bus.load_mw]
    for how, buses in (
        ("in every hour", [bus for bus in left if not bus.load_profile]),
        ("with its profile", [bus for bus in left if bus.load_profile]),
    ):
        if buses:
            yield (
                f"{path.name} does not cover these buses, which keep the case's load "
                f"({_total_mw(buses):,g} MW) {how}: {some(bus.id for bus in buses)}."
            )
    before_mw, most = _total_mw([case.buses[b] for b in covered]), loads.to_numpy(float).max()
    if most <= 2 and before_mw > 10 * most * loads.shape[1] > 0:
        yield (
            f"No value in {path.name} is above {most:g} MW, where the case has {before_mw:,g} MW. "
            "If they are shares of the peak, they belong in the case's profiles."
        )
    if most > 10 * (capacity_mw := sum(unit.max_mw for unit in case.units)):
        yield (
            f"{path.name} reaches {most:,.0f} MW, and the units have {capacity_mw:,.0f} MW. "
            "If it is in kW, or of a larger system, set load.scale."
        )


def _total_mw(buses: list[Bus]) -> float:
    return sum(bus.load_mw for bus in buses)


def _beside_others(path: Path, case: Case, loads: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """With those of the case's profiles that are still in use, over the hours that both have."""
    used = case.profiles_in_use
    if case.profiles is None:
        return loads
    if replaced := [name for name in case.profiles.columns if name not in used]:
        notes.append(f"With {path.name}, these profiles are not used: {some(replaced)}.")
    if (others := case.profiles.drop(columns=replaced)).empty:
        return loads
    both = others.join(loads, how="inner")
    if both.empty:
        raise InputError(
            f"{path}: it runs {_span(loads)}, and the profiles of {case.name} {_span(others)}, so "
            "they have no hour in common"
        )
    if len(both) < max(len(loads), len(others)):
        notes.append(
            f"{path.name} and the case's profiles both run only {_span(both)}. Hours left out: "
            f"{len(loads) - len(both):,} of the load, and {len(others) - len(both):,} of the "
            "profiles."
        )
    return both


def _span(series: pd.DataFrame) -> str:
    return f"from {series.index[0]:%Y-%m-%d %H:%M} to {series.index[-1]:%Y-%m-%d %H:%M}"
