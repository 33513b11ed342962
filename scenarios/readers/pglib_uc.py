"""PGLib-UC instances: unit commitment on one bus, in JSON."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from math import inf
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from market.case import Case
from market.errors import InputError
from scenarios.readers import cost_curves
from scenarios.readers.cost_curves import CostCurve
from scenarios.readers.draft import Draft, Place, refuse, require_within_limit, some
from scenarios.readers.limits import MAX_COST_POINTS, MAX_HOURS
from scenarios.readers.tabular.time_columns import UNDATED_START
from scenarios.readers.text import read_text

BUS = "1"
RESERVE = "reserve"

_Hours = Annotated[int, Field(ge=0, le=10**9)]
# JSON can spell these, but no table could store them.
_UNWRITABLE = re.compile(r"[\x00\ud800-\udfff]")
_KEYS = {
    "min_mw": "power_output_minimum",
    "max_mw": "power_output_maximum",
    "ramp_up_mw_per_h": "ramp_up_limit",
    "ramp_down_mw_per_h": "ramp_down_limit",
    "startup_ramp_mw": "ramp_startup_limit",
    "shutdown_ramp_mw": "ramp_shutdown_limit",
    "start_costs": "startup",
    "id": "name",
}


class _Entry(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="allow")


class _Start(_Entry):
    lag: _Hours
    cost: float


class _Point(_Entry):
    mw: float
    cost: float


class _Thermal(_Entry):
    must_run: bool
    power_output_minimum: float
    power_output_maximum: float
    ramp_up_limit: float
    ramp_down_limit: float
    ramp_startup_limit: float
    ramp_shutdown_limit: float
    time_up_minimum: _Hours
    time_down_minimum: _Hours
    power_output_t0: float
    unit_on_t0: bool
    time_up_t0: _Hours
    time_down_t0: _Hours
    startup: list[_Start]
    piecewise_production: Annotated[list[_Point], Field(max_length=MAX_COST_POINTS)]


class _Renewable(_Entry):
    power_output_minimum: list[float]
    power_output_maximum: list[float]


class _Instance(_Entry):
    time_periods: Annotated[int, Field(ge=1, le=MAX_HOURS)]
    demand: list[float]
    reserves: list[float]
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = Field(default_factory=dict)


def read_pglib_uc(path: Path) -> Case:
    instance, draft = _parse(path), Draft(path)
    units = len(instance.thermal_generators) + len(instance.renewable_generators)
    require_within_limit("units", units, str(path))
    profiles = _profiles(path, instance)
    peak_mw = max(map(abs, instance.demand)) or 1.0
    profiles["demand"] /= peak_mw
    draft.add("buses", Place(f"{path}, demand"), id=BUS, load_mw=peak_mw, load_profile="demand")
    reserves = Place(f"{path}, reserves")
    draft.add("reserves", reserves, id=RESERVE, profile="reserves", response_minutes=inf)
    _add_thermal_units(draft, path, instance.thermal_generators)
    for name, renewable in instance.renewable_generators.items():
        _add_renewable(draft, Place(f"{path}, renewable_generators.{name}", _KEYS), name, renewable)
    draft.notes.append(f"The file has no dates, so its first hour is put on {UNDATED_START}.")
    if unread := sorted(set(_unread_keys(instance)) - {"name"}):
        draft.notes.append(f"These keys are left out: {some(unread)}.")
    return draft.finish(path.stem, profiles)


def _with_sound_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {name!r} comes twice in one object")
    if broken := [name for name in found if _UNWRITABLE.search(name)]:
        raise ValueError(f"the key {broken[0]!r} is not valid text")
    return found


def _parse(path: Path) -> _Instance:
    text = read_text(path).with_plain_line_ends
    try:
        content = json.loads(text, object_pairs_hook=_with_sound_keys)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{path}: its lists or objects are nested too deep to read") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(content, dict) or not content.keys() & _Instance.model_fields.keys():
        raise InputError(
            f"{path}: not a PGLib-UC instance, which has thermal_generators and demand"
        )
    try:
        return _Instance.model_validate(content)
    except ValidationError as error:
        refuse([f"{path}, {'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()])
        raise


def _unread_keys(instance: _Instance) -> Iterator[str]:
    units = (*instance.thermal_generators.values(), *instance.renewable_generators.values())
    for entry in (instance, *units):
        yield from entry.model_extra or ()


def _profiles(path: Path, instance: _Instance) -> pd.DataFrame:
    series = {"demand": instance.demand, "reserves": instance.reserves}
    for name, renewable in instance.renewable_generators.items():
        series[f"{name}_min"] = renewable.power_output_minimum
        series[f"{name}_max"] = renewable.power_output_maximum
    hours = instance.time_periods
    refuse(
        [
            f"{path}, {name}: {len(values)} values, but time_periods is {hours}"
            for name, values in series.items()
            if len(values) != hours
        ]
    )
    return pd.DataFrame(series, index=pd.date_range(str(UNDATED_START), periods=hours, freq="h"))


def _add_thermal_units(draft: Draft, path: Path, units: dict[str, _Thermal]) -> None:
    curves = {}
    for name, unit in units.items():
        place = Place(f"{path}, thermal_generators.{name}", _KEYS)
        points = [(point.mw, point.cost) for point in unit.piecewise_production]
        try:
            curve = cost_curves.from_points(
                points, unit.power_output_minimum, unit.power_output_maximum
            )
        except ValueError as error:
            draft.reject("units", name, f"{place.of('piecewise_production')}: {error}")
        else:
            curves[name] = curve
            draft.add("units", place, id=name, **_thermal_fields(unit, curve))
    draft.notes += cost_curves.describe(curves)


def _thermal_fields(unit: _Thermal, curve: CostCurve) -> dict[str, object]:
    min_mw = unit.power_output_minimum
    is_fixed = unit.power_output_maximum == min_mw
    starts = sorted(unit.startup, key=lambda start: start.lag)
    return {
        "bus": BUS,
        "min_mw": min_mw,
        "max_mw": unit.power_output_maximum,
        "min_output_cost_per_h": curve.min_output_cost_per_h,
        "blocks": curve.blocks,
        "start_costs": [{"hours_off": start.lag, "cost": start.cost} for start in starts],
        "ramp_up_mw_per_h": inf if is_fixed else unit.ramp_up_limit,
        "ramp_down_mw_per_h": inf if is_fixed else unit.ramp_down_limit,
        # PGLib's ramp limits hold for the output above the minimum, in a start or stop too.
        "startup_ramp_mw": min(unit.ramp_startup_limit, min_mw + unit.ramp_up_limit),
        "shutdown_ramp_mw": min(unit.ramp_shutdown_limit, min_mw + unit.ramp_down_limit),
        "min_up_hours": max(unit.time_up_minimum, 1),
        "min_down_hours": max(unit.time_down_minimum, 1),
        "must_run": unit.must_run,
        "reserves": (RESERVE,),
        "fuel": "thermal",
        "initial_on": unit.unit_on_t0,
        "initial_hours": max(unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0, 1),
        "initial_mw": unit.power_output_t0 or None,
    }


def _add_renewable(draft: Draft, place: Place, name: str, unit: _Renewable) -> None:
    max_mw = max(*unit.power_output_maximum, 0.0)
    draft.add(
        "units",
        place,
        id=name,
        bus=BUS,
        max_mw=max_mw,
        blocks=[{"mw": max_mw, "price_per_mwh": 0.0}] if max_mw else [],
        min_profile=f"{name}_min",
        max_profile=f"{name}_max",
        fuel="renewable",
    )
