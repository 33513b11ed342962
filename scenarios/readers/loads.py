"""A file of load in MW by hour, for buses, zones or the whole system."""

import re
from collections import Counter
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from market.case import Case
from market.consistency import like_one_of
from market.errors import InputError
from market.ftr.rights import ZONE_PREFIX
from scenarios.readers.draft import Findings, refuse, some
from scenarios.readers.matpower.changes import read_load_changes
from scenarios.readers.tabular.cells import key, tidy
from scenarios.readers.tabular.layouts import in_columns
from scenarios.readers.tabular.series import read_series, series_headings, series_sheet
from scenarios.readers.tabular.table import Table, find_table
from scenarios.readers.tabular.time_columns import TimeColumns
from scenarios.readers.tabular.totals import refuse_totals_in_series

TOTAL, ZONE = "total", ZONE_PREFIX
Target = int | str
"""A bus's place among the case's, or `zone:NAME`, or `total`."""

_UNIT = re.compile(r"[\s_]*(?:[(\[]mwh?[)\]]|(?<=[\s_])mwh?)$", re.IGNORECASE)
_PREFIX = re.compile(r"(bus|node|zone|area)[\s_:]*(.+)", re.IGNORECASE)
_KINDS = {"bus": "bus", "node": "bus", "zone": "zone", "area": "zone"}
_LOAD = re.compile(r"^(?:load|demand)[\s_:]+|[\s_]+(?:load|demand)$", re.IGNORECASE)
_WHOLE_SYSTEM = re.compile(
    r"(?:actual)?(?:system)?(?:total)?(?:load|demand|mwh?|)|actualtotalload.*"
)


def read_loads(
    path: Path, case: Case, zone: ZoneInfo | None, year: int | None, findings: Findings
) -> pd.DataFrame:
    """A column for each target. `year` is for a change table, which has none of its own."""
    if path.suffix.lower() == ".m":
        return read_load_changes(path, case, year, findings)
    names = _Names(case)
    # A row of loads must not pass for a header of numbered buses.
    words = [name for name in names.all if not key(name).isdigit()]
    sheet = series_sheet(path, ("load", "loads", "load series"), words, findings)
    table = find_table(sheet, series_headings(words), findings)
    if not table.row_numbers:
        raise InputError(f"{table.place(None)}: there are no rows under the header")
    if 0 in TimeColumns(table, names.all).all:
        refuse_totals_in_series(table)
    table = in_columns(table, names.all, findings, lone=TOTAL)
    targets = _targets(table, names, findings)
    series = read_series(table, targets, findings, zone=zone)
    values = series.values
    for name in targets:
        if not (is_finite := np.isfinite(values[name].to_numpy())).all():
            place = series.place(int(is_finite.argmin()), name)
            findings.problems.append(f"{place}: this is not a finite number")
    refuse(findings.problems)
    if unknown := [name for name in values.columns if name not in targets]:
        findings.notes.append(
            f"These columns of {path.name} are no bus or zone of {case.name}, and are not used: "
            f"{some(unknown)}{like_one_of(unknown[0], set(names.all)) or '.'}"
        )
    return values[list(targets)].set_axis(pd.Index(targets.values(), dtype=object), axis=1)


class _Names:
    """What a heading may call each target: exactly, or else but for case and punctuation."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.zones = sorted({bus.zone for bus in case.buses if bus.zone})
        buses: dict[str, Target] = {bus.id: n for n, bus in enumerate(case.buses)}
        zones: dict[str, Target] = {zone: ZONE + zone for zone in self.zones}
        # A bare number is always a bus.
        bare = {zone: target for zone, target in zones.items() if not zone.isdigit()}
        self.all = bare | {TOTAL: TOTAL} | {str(z): z for z in zones.values()} | buses
        self._by_prefix = {"bus": _loosely(buses), "zone": _loosely(zones), "": _loosely(self.all)}

    def find(self, heading: str) -> Target | None:
        without_unit = _UNIT.sub("", heading)
        for text in (heading, without_unit, _LOAD.sub("", without_unit)):
            tries = [("", text)]
            if prefixed := _PREFIX.fullmatch(text):
                tries.append((_KINDS[prefixed[1].casefold()], prefixed[2]))
            for prefix, name in tries:
                for spelling in (name, key(name)):
                    if spelling in self._by_prefix[prefix]:
                        return self._by_prefix[prefix][spelling]
        return None


def _loosely(targets: dict[str, Target]) -> dict[str, Target]:
    counts = Counter(map(key, targets))
    return {key(n): target for n, target in targets.items() if counts[key(n)] == 1} | targets


def _targets(table: Table, names: _Names, findings: Findings) -> dict[str, Target]:
    """By heading."""
    times, case = TimeColumns(table, names.all).all, names.case
    headings = [tidy(h) for n, h in enumerate(table.header) if n not in times and h.strip()]
    targets: dict[str, Target] = {}
    for heading in headings:
        if (target := names.find(heading)) is None:
            if heading.casefold().startswith(ZONE):
                known = f"Its zones are {some(names.zones)}" if names.zones else "It has none"
                cause = f"{case.name} has no zone {heading[len(ZONE) :].strip()!r}. {known}"
                findings.problems.append(f"{table.place(None)}: {cause}")
        elif same := [other for other, own in targets.items() if own == target]:
            cause = f"the columns {same[0]} and {heading} are the same load; keep one"
            findings.problems.append(f"{table.place(None)}: {cause}")
        else:
            targets[heading] = target
    refuse(findings.problems)
    whole = [h for h in headings if _WHOLE_SYSTEM.fullmatch(key(_UNIT.sub("", h)))]
    if not targets and len(whole) == 1:
        findings.notes.append(f"In {table.sheet.name}, the column {whole[0]} is read as total.")
        return {whole[0]: TOTAL}
    if not targets:
        raise InputError(
            f"{table.place(None)}: no column is a load of {case.name}. Head each with a bus, such "
            f"as {case.buses[0].id}, or with zone:NAME or total, not {some(headings) or 'blank'}"
        )
    return targets
