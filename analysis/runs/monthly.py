"""What a month's auction left, as tables: rights, contracts and the grid that was sold."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from analysis.runs.journal import MonthEntry
from analysis.runs.physical import Columns, text
from market.arrays import Floats
from market.case import Case
from market.ftr.auction import Award
from market.ftr.rights import bus_shares
from market.ftr.terms import in_force
from market.stages.zonal.zones import Zones


def month_tables(entry: MonthEntry, case: Case) -> dict[str, Columns]:
    register, month = entry.register, entry.month
    tables = {
        "ftrs": _ftrs(entry),
        "auction_topologies": _auction_topologies(entry, case),
        "pfcs": _pfcs(entry, case),
    }
    if register.border_mw is not None:
        tables["ftrs"] |= _rights_zones(entry, case)
        tables["borders"] = _borders(month, register.border_mw, case)
    if register.revenue_rights is not None:
        tables["revenue_rights"] = _paths(month, register.revenue_rights)
    if rows := [{"month": month} | asdict(contract) for contract in register.contracts]:
        tables["contracts"] = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    if gaps := register.trial_gaps:
        tables["trial_auctions"] = {
            "month": text([month] * len(gaps)),
            "round": np.arange(1, len(gaps) + 1),
            "gap": np.array(gaps),
        }
    return tables


def _paths(month: str, awards: Sequence[Award]) -> Columns:
    return {
        "month": text([month] * len(awards)),
        "holder": text([award.right.holder for award in awards]),
        "source": text([award.right.source for award in awards]),
        "sink": text([award.right.sink for award in awards]),
        "mw": np.array([award.right.mw for award in awards], dtype=float),
        "price": np.array([award.price_per_mw for award in awards], dtype=float),
    }


def _ftrs(entry: MonthEntry) -> Columns:
    awards = entry.register.awards
    rights = [award.right for award in awards]

    def padded(targets: list[float]) -> np.ndarray:
        return np.array(targets + [0.0] * (len(awards) - len(targets)), dtype=float)

    return _paths(entry.month, awards) | {
        "kind": text([right.kind for right in rights]),
        "origin": text([award.origin for award in awards]),
        "device": text([award.device or "" for award in awards]),
        "directions": text(["".join("0+-"[d] for d in award.directions or ()) for award in awards]),
        "target": padded(entry.books.actual.targets),
        "benchmark_target": padded(entry.books.benchmark.targets),
        "side": text([right.side for right in rights]),
        "class": text([right.class_name for right in rights]),
        "start": text([str(right.start or "") for right in rights]),
        "end": text([str(right.end or "") for right in rights]),
        "hours": in_force(rights, entry.register.times).sum(axis=0),
    }


def _auction_topologies(entry: MonthEntry, case: Case) -> Columns:
    topologies = enumerate(entry.register.grid.topologies, start=1)
    rows = [(number, case.lines[k].id) for number, opened in topologies for k in sorted(opened)]
    return {
        "month": text([entry.month] * len(rows)),
        "topology": np.array([number for number, _ in rows], dtype=np.int64),
        "line": text([line for _, line in rows]),
    }


def _pfcs(entry: MonthEntry, case: Case) -> Columns:
    built = [
        pfc.with_modules(count) for pfc, count in zip(case.pfcs, entry.pfc_modules, strict=True)
    ]
    return {
        "month": text([entry.month] * len(built)),
        "device": text([pfc.id for pfc in built]),
        "modules": np.array(entry.pfc_modules, dtype=np.int64),
        "min_change": np.array([pfc.min_change for pfc in built], dtype=float),
        "max_change": np.array([pfc.max_change for pfc in built], dtype=float),
    }


def _rights_zones(entry: MonthEntry, case: Case) -> Columns:
    """For the table `ftrs`."""
    zone_of = {bus.id: str(bus.zone) for bus in case.buses}
    rights = [award.right for award in entry.register.awards]
    for place in {end for right in rights for end in (right.source, right.sink)} - zone_of.keys():
        zones = {zone_of[bus] for bus in bus_shares(case, place)}
        zone_of[place] = zones.pop() if len(zones) == 1 else ""
    return {
        "source_zone": text([zone_of[right.source] for right in rights]),
        "sink_zone": text([zone_of[right.sink] for right in rights]),
    }


def _borders(month: str, border_mw: Floats, case: Case) -> Columns:
    zones = Zones(case)
    first, second = text(zones.ids)[zones.borders.T]
    return {
        "month": text([month] * 2 * len(first)),
        "from_zone": np.concatenate([first, second]),
        "to_zone": np.concatenate([second, first]),
        "capacity_mw": border_mw.ravel(),
    }
