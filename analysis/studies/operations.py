"""What a study's arms save, and leave unfunded, for the breakers that they work."""

from typing import Any

import pandas as pd

from analysis.studies.estimates import LEVEL, by_replication
from analysis.studies.folder import Study
from analysis.studies.tables import of_measure
from scenarios.schema import Switching

LIMITS = {
    "min_hold_hours": "a hold time",
    "min_saving": "a least saving",
    "cost_per_operation": "a cost of operating",
}


def operations_a_day(study: Study) -> "pd.Series[float]":
    """By arm, as a mean over the replications. NaN where the runs did not count them."""
    counts, hours = (
        by_replication(study.results, name) for name in ("breaker_operations", "hours")
    )
    return (24 * counts / hours).mean()


def by_operations(study: Study, measure: str) -> pd.DataFrame:
    """The largest set of arms that switch and differ only in `LIMITS`, the busiest first.

    It has no rows if no two arms differ so.
    """
    rates, groups = operations_a_day(study).dropna(), dict[str, dict[tuple[Any, ...], str]]()
    for name, arm in study.manifest["arms"].items():
        switching = dict(arm["scenario"]["switching"])
        limits = tuple(switching.pop(key, Switching.model_fields[key].default) for key in LIMITS)
        if switching["max_open"] and name in rates:
            rest = repr(arm["scenario"] | {"switching": switching})
            groups.setdefault(rest, {}).setdefault(limits, name)
    alike = max(groups.values(), key=len, default={})
    rows = [
        (name, *limits, rates[name], *of_measure(study, measure)[LEVEL].T[name])
        for limits, name in sorted(alike.items(), key=lambda item: -rates[item[1]])
        if len(alike) > 1
    ]
    return pd.DataFrame(rows, columns=["arm", *LIMITS, "operations_a_day", *LEVEL])
