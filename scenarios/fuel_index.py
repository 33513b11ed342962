"""`fuel.index`: running costs that move with fuel prices."""

from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from market.arrays import Floats
from market.case import Case
from market.errors import InputError
from market.problem import no_fuel_index
from scenarios.named_files import require_portable
from scenarios.readers.draft import Findings
from scenarios.readers.fuel import read_fuel_index
from scenarios.schema import Scenario


def with_fuel_index(case: Case, scenario: Scenario, base: Path) -> Case:
    name, zone = scenario.fuel.index, scenario.fuel.time_zone
    if name is None:
        if zone:
            raise InputError("fuel.time_zone: it is for fuel.index, which is not set")
        return case
    require_portable(name, base)
    path, findings = base / Path(name).expanduser(), Findings()
    index = read_fuel_index(path, case, ZoneInfo(zone) if zone else None, findings)
    return replace(case, fuel_index=index, notes=(*case.notes, *findings.notes))


def require_fuel_index_for(case: Case, times: pd.DatetimeIndex, remedy: str) -> None:
    if case.fuel_index is None or times.isin(hours := case.fuel_index.index).all():
        return
    first, last, missing = (
        f"{t:%Y-%m-%d %H:%M}" for t in (*hours[[0, -1]], times[~times.isin(hours)][0])
    )
    raise InputError(
        f"fuel.index: its hours run from {first} to {last}, so it has no values for {missing}. "
        f"Add rows, or {remedy}"
    )


def fuel_index_at(case: Case, times: pd.DatetimeIndex) -> pd.DataFrame | None:
    """A plan may look beyond the file's end, where its last values hold."""
    return None if case.fuel_index is None else case.fuel_index.reindex(times, method="ffill")


def fuel_index_by_unit(case: Case, times: pd.DatetimeIndex) -> Floats:
    if (index := fuel_index_at(case, times)) is None:
        return no_fuel_index()
    fuels = [unit.fuel for unit in case.units]
    return np.ascontiguousarray(index.reindex(columns=fuels, fill_value=1.0), dtype=float)
