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
    """The index of its fuel, times its own cost profile."""
    index = fuel_index_at(case, times)
    own = {g: unit.cost_profile for g, unit in enumerate(case.units) if unit.cost_profile}
    if index is None and not own:
        return no_fuel_index()
    multiples = np.ones((len(times), len(case.units)))
    if index is not None:
        fuels = [unit.fuel for unit in case.units]
        multiples *= index.reindex(columns=fuels, fill_value=1.0).to_numpy(float)
    if own and case.profiles is not None:
        multiples[:, list(own)] *= case.profiles.loc[times, list(own.values())].to_numpy(float)
    return multiples
