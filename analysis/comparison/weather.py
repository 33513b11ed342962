"""Whether two runs met the same hours, draws and outages."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.runs.folder import Run
from analysis.wording import counted, percent

_OUTAGES = {"line": "flows", "unit": "dispatch"}


def shared_hours(a: Run, b: Run, column: str) -> pd.DataFrame:
    """A column of `hours` as `a` and `b`, by the times that both runs have."""
    own = {"a": a.table("hours"), "b": b.table("hours")}
    columns = {side: hours.set_index("time")[column] for side, hours in own.items()}
    return pd.concat(columns, axis=1, join="inner")


def weather_differences(a: Run, b: Run) -> list[str]:
    """As clauses. A seed counts only where something was drawn with it."""
    first, second = a.setup.scenario, b.setup.scenario
    shared = shared_hours(a, b, "hour").index
    outages, noises = list(_outages(a, b, shared)), (_noise(a), _noise(b))
    found = list(_dates(a, b, len(shared)))
    is_noisy = any(share for own in noises for share, _ in own.values())
    if first.seed != second.seed and (is_noisy or outages):
        found.append(f"the seed is {first.seed} in A and {second.seed} in B")
    for kind in noises[0]:
        (share, ids), (other_share, other_ids) = (own[kind] for own in noises)
        if share != other_share:
            found.append(f"{kind} noise is {percent(share)} in A and {percent(other_share)} in B")
        elif share and ids != other_ids:
            parts = "buses" if kind == "load" else "units"
            found.append(f"{kind} noise was drawn anew, as the cases have different {parts}")
    return found + outages


def hours_of_other_load(a: Run, b: Run) -> int:
    """Of those that both runs have."""
    load = shared_hours(a, b, "load_mw")
    return int((~np.isclose(load["a"], load["b"], rtol=1e-9, atol=1e-6)).sum())


def _noise(run: Run) -> dict[str, tuple[float, set[str]]]:
    """Its size, and the ids for which it is drawn."""
    scenario, case = run.setup.scenario, run.setup.case
    has_renewables = any(unit.max_profile for unit in case.units)
    return {
        "load": (scenario.load.noise or 0.0, {bus.id for bus in case.buses}),
        "renewables'": (scenario.renewables.noise * has_renewables, {u.id for u in case.units}),
    }


def _dates(a: Run, b: Run, shared: int) -> Iterator[str]:
    if not a.summary["hours"] == b.summary["hours"] == shared:
        common = counted(shared, "hour") if shared else "no hour"
        yield f"the dates differ, with {common} in common"


def _outages(a: Run, b: Run, times: pd.Index) -> Iterator[str]:
    """Forced or planned, in the hours that both runs have."""
    for kind in _OUTAGES:
        first, second = _out(a, kind, times), _out(b, kind, times)
        if hours := len({time for time, _ in first ^ second}):
            yield (
                f"{kind} outages differ in {counted(hours, 'hour')} "
                f"({counted(len(first), f'{kind}-hour')} out in A, and {len(second):,} in B)"
            )


def _out(run: Run, kind: str, times: pd.Index) -> set[tuple[object, str]]:
    """Each time and id. What the case has out of service is an input, and no outage."""
    ids = {part.id for part in getattr(run.setup.case, f"{kind}s") if part.in_service}
    own_times, found = pd.DatetimeIndex(run.table("hours")["time"]), set[tuple[object, str]]()
    is_shared = own_times.isin(times)
    for part in run.parts(_OUTAGES[kind], columns=["hour", kind, "available"]):
        out = part[~part["available"] & is_shared[part["hour"].to_numpy(int)]]
        pairs = zip(own_times[out["hour"].to_numpy(int)], out[kind], strict=True)
        found.update(pair for pair in pairs if pair[1] in ids)
    return found
