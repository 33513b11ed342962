"""What a zonal run has beyond a nodal one's tables. `docs/zonal.md` lists it."""

from collections.abc import Sequence

import numpy as np

from analysis.runs.journal import MonthEntry
from analysis.runs.physical import Columns, schedule_tables, text
from market.arrays import Floats
from market.case import Case
from market.grid.limits import TOLERANCE_MW
from market.outcome import Outcome, SettledHour
from market.zonal.zones import Zones


def redispatch_columns(hours: Sequence[SettledHour], case: Case) -> Columns:
    """For the table `hours`."""
    zones, outcomes = Zones(case), [hour.outcome for hour in hours]
    raised = np.vstack([o.clearing.output_mw - o.market.output_mw for o in outcomes])
    return {
        "redispatch_cost": np.array([hour.redispatch_cost for hour in hours]),
        "redispatch_mw": np.where(raised > TOLERANCE_MW, raised, 0.0).sum(axis=1),
        "deviation_mw": np.abs(_deviations_mw(zones, outcomes)).sum(axis=1),
    }


def market_tables(hours: Sequence[SettledHour], case: Case) -> dict[str, Columns]:
    zones, outcomes = Zones(case), [hour.outcome for hour in hours]
    schedules, conditions = [o.market for o in outcomes], [o.problem.conditions for o in outcomes]
    tables = schedule_tables(case, hours[0].hour, schedules, conditions)
    return {f"scheduled_{name}": table for name, table in tables.items()} | {
        "zones": {
            "hour": np.repeat([hour.hour for hour in hours], len(zones)),
            "zone": np.tile(text(zones.ids), len(hours)),
            "price": np.concatenate([s.lmp[0, zones.first_bus] for s in schedules]),
            "net_position_mw": np.concatenate([zones.net_positions(s)[0] for s in schedules]),
            "deviation_mw": _deviations_mw(zones, outcomes).ravel(),
        }
    }


def zone_columns(entry: MonthEntry, case: Case) -> Columns:
    """For the table `ftrs`."""
    zone_of = {bus.id: str(bus.zone) for bus in case.buses}
    rights = [award.right for award in entry.register.awards]
    return {
        "source_zone": text([zone_of[right.source] for right in rights]),
        "sink_zone": text([zone_of[right.sink] for right in rights]),
    }


def borders_table(month: str, border_mw: Floats, case: Case) -> Columns:
    zones = Zones(case)
    first, second = text(zones.ids)[zones.borders.T]
    return {
        "month": text([month] * 2 * len(first)),
        "from_zone": np.concatenate([first, second]),
        "to_zone": np.concatenate([second, first]),
        "capacity_mw": border_mw.ravel(),
    }


def _deviations_mw(zones: Zones, outcomes: Sequence[Outcome]) -> Floats:
    return np.vstack(
        [zones.deviations(o.clearing, zones.net_positions(o.market)) for o in outcomes]
    )
