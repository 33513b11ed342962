"""A comparison of market designs as tables, and what qualifies it in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.wording import counted, listed
from market.case import Case
from market.solver import Status
from market.stages.zonal.comparison import DESIGNS, Comparison, Result
from market.stages.zonal.domain import Outage
from market.stages.zonal.zones import Zones

Snapshots = Mapping[str, Comparison]
"""By the name of each snapshot: its hour, or the case's name if it has no series."""

_AMOUNTS = {
    "insecurity_mw": ("The worst outage does not allow the day-ahead net positions", "day-ahead"),
    "deviation_mw": ("Redispatch misses the net positions, summed over zones", "total"),
    "shed_mw": ("Load is shed", "total"),
    "spill_mw": ("There is over-generation", "total"),
    "overload_mw": ("Lines are overloaded", "total"),
    "reserve_shortage_mw": ("Reserve is short", "total"),
}
_MOST_NAMED = 5


def comparison_tables(case: Case, snapshots: Snapshots) -> dict[str, pd.DataFrame]:
    """`docs/reference/designs.md` lists them. A gap that a figure lacks is NaN."""
    zones = Zones(case)
    results = [
        ({"snapshot": name, "design": design}, result)
        for name, comparison in snapshots.items()
        for design, result in comparison.results.items()
    ]
    each = pd.DataFrame([key | _figures(case, result) for key, result in results])
    zonal = [(key, result) for key, result in results if not key["design"].startswith("nodal")]
    columns = ["snapshot", "design", "round", "lower_bound", "upper_bound", "worst_outage"]
    columns += ["distance_lower_mw", "distance_upper_mw", "recourse_solves"]
    rounds = [(*key.values(), *row) for key, result in zonal for row in _rounds(case, result)]
    return {
        "designs": _means(each),
        "snapshots": each,
        "zones": pd.concat(
            [_zones(zones, key, result) for key, result in zonal], ignore_index=True
        ),
        "borders": pd.concat(
            [_borders(zones, *pair) for pair in snapshots.items()], ignore_index=True
        ),
        "rounds": pd.DataFrame(rounds, columns=columns).astype({"lower_bound": float}),
    }


def caveats(case: Case, snapshots: Snapshots, designs: pd.DataFrame) -> Iterator[str]:
    """Every slack used, every answer that is not proved, and every outage left out."""
    table, mean = designs.set_index("design"), ", on average" if len(snapshots) > 1 else ""
    for column, (words, cost) in _AMOUNTS.items():
        if used := [f"{mw:,.3f} MW in {name}" for name, mw in table[column].items() if mw > 0]:
            yield f"{words}{mean}: {listed(used)}. The {cost} cost includes its penalty."
    for status, cause in (("heuristic", "A heuristic"), ("time_limit", "A time limit")):
        if names := table.index[table["status"] == status].tolist():
            yield f"{cause} was at work in {listed(names)}: those costs are not proved optimal."
    if not all(comparison.box.is_checked for comparison in snapshots.values()):
        yield (
            "Not every corner of the ATC box was checked, for lack of time or as there are too "
            "many zones, so the capacities may be too generous."
        )
    left_out = {u for comparison in snapshots.values() for u in comparison.unsurvivable}
    if names := sorted(_outage_name(case, outage) for outage in left_out):
        more = [f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else []
        yield (
            f"The corrective rule leaves out {counted(len(names), 'outage')} that no net "
            f"positions survive: {listed(names[:_MOST_NAMED] + more)}."
        )


def _figures(case: Case, result: Result) -> dict[str, Any]:
    market, final = result.day_ahead.choice, result.real_time
    clearing, schedule = final.clearing, result.day_ahead.choice.clearing
    gaps = np.array([market.gap, final.gap], dtype=float)
    return {
        "day_ahead_cost": market.cost,
        "total_cost": final.cost,
        "gap": gaps.max(),
        "day_ahead_gap": gaps[0],
        "real_time_gap": gaps[1],
        "status": str(Status.weakest(market.status, final.status)),
        "penalty_cost": clearing.penalty + result.deviation_cost,
        "redispatch_mw": np.maximum(clearing.output_mw - schedule.output_mw, 0).sum(),
        "deviation_mw": np.abs(result.deviation_mw).sum(),
        "insecurity_mw": result.day_ahead.insecurity_mw,
        "shed_mw": clearing.shed_mw.sum(),
        "spill_mw": clearing.spill_mw.sum(),
        "overload_mw": (clearing.overload_mw + clearing.emergency_overload_mw).sum(),
        "reserve_shortage_mw": clearing.reserve_shortage_mw.sum(),
        "day_ahead_opened": [case.lines[k].id for k in sorted(market.clearing.opened[0])],
        "opened": [case.lines[k].id for k in sorted(clearing.opened[0])],
    }


def _means(each: pd.DataFrame) -> pd.DataFrame:
    """Mean costs and amounts, with the widest gap and the weakest status."""

    def summary(design: str) -> dict[str, Any]:
        rows = each[each["design"] == design]
        figures = {
            name: column.max(skipna=False) if str(name).endswith("gap") else column.mean()
            for name, column in rows.select_dtypes("number").items()
        }
        return {"design": design, **figures, "status": str(Status.weakest(*rows["status"]))}  # type: ignore[dict-item]

    return pd.DataFrame(map(summary, DESIGNS))


def _zones(zones: Zones, key: dict[str, str], result: Result) -> pd.DataFrame:
    schedule = result.day_ahead.choice.clearing
    columns = {
        "zone": zones.ids,
        "price": schedule.lmp[0, zones.first_bus],
        "net_position_mw": zones.net_positions(schedule)[0],
        "deviation_mw": result.deviation_mw,
    }
    return pd.DataFrame({**key, **columns})


def _borders(zones: Zones, name: str, comparison: Comparison) -> pd.DataFrame:
    first, second = np.array(zones.ids)[zones.borders.T]
    ends = {"least_mw": comparison.box.least_mw, "most_mw": comparison.box.most_mw}
    return pd.DataFrame({"snapshot": name, "from_zone": first, "to_zone": second, **ends})


def _rounds(case: Case, result: Result) -> Iterator[tuple[Any, ...]]:
    for n, step in enumerate(result.day_ahead.rounds, start=1):
        attack = step.attack
        worst = "" if attack.outage is None else _outage_name(case, attack.outage)
        yield (
            n,
            step.lower_bound,
            step.upper_bound,
            worst,
            attack.lower_mw,
            attack.upper_mw,
            attack.solves,
        )


def _outage_name(case: Case, outage: Outage) -> str:
    if outage.line is not None:
        return f"line {case.lines[outage.line].id}"
    return f"unit {case.units[outage.unit or 0].id}"
