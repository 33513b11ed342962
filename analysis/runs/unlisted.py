"""What a run folder must hold that was written before folders listed their contents."""

import tomllib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.runs.contents import SOME, Contents, files_in, named_few, part_name, span_of
from analysis.runs.manifest import Manifest
from analysis.runs.recording import BENCHMARK
from scenarios.settings import leaves
from scenarios.setup import Setup

_FUNDING_RULES = 6
_DENSE = ("hours", "prices", "dispatch", "flows", "devices", "reserves", "storage")
_SPARSE = ("constraints", "reserve_awards")
_ZONAL_DENSE = ("zones", "scheduled_prices", "scheduled_dispatch", "scheduled_reserves")
_UNREADABLE = (OSError, ValueError, KeyError, pa.ArrowException)


def inferred_contents(folder: Path, manifest: Manifest, hours: int) -> Contents:
    """After so many `hours`. A table with the same rows in every hour tells its parts' sizes."""
    is_zonal = manifest["scenario"]["market"].get("design", "nodal") != "nodal"
    days = [min(24, hours - first) for first in range(0, hours, 24)]
    month_ends = _month_ends(folder, manifest, hours)
    contents: dict[str, int | None] = {}
    for world in ("", BENCHMARK):
        for table in _DENSE + _ZONAL_DENSE * is_zonal:
            each_hour = 1 if table == "hours" else _rows_an_hour(folder, world + table, days)
            for day, length in enumerate(days):
                contents[part_name(world + table, day)] = each_hour and each_hour * length
        for table in _SPARSE + ("scheduled_reserve_awards",) * is_zonal:
            contents |= {part_name(world + table, day): None for day in range(len(days))}
    for table in ("plans", "offers"):
        contents |= {part_name(table, day): None for day in range(len(days))}
    for table in ("ftrs", "pfcs", *("borders",) * is_zonal):
        contents |= {part_name(table, day): None for day in month_ends}
    books = SOME if _has_cost(folder) else None
    for world in ("", BENCHMARK):
        contents |= {part_name(f"{world}accruals", day): books for day in month_ends}
    texts = ["agents.csv", "inputs/scenario.toml", *files_in(folder, "inputs/**/*")]
    contents |= dict.fromkeys(texts)
    if manifest["complete"]:
        contents |= {part_name(f"{world}ledger", 0): books for world in ("", BENCHMARK)}
        contents |= _summing_up(folder, len(month_ends))
    return contents


def inputs_damage(folder: Path, manifest: Manifest, setup: Setup, hours: int) -> Iterator[str]:
    """Inputs that have lost whole lines still load, but no longer fit the run."""
    path, case = folder / "inputs" / "scenario.toml", setup.case
    kept = {key for key, _ in leaves(tomllib.loads(path.read_text(encoding="utf-8")))}
    if lost := [
        key
        for key, value in leaves(manifest["scenario"])
        if key not in kept and value not in (None, [], {}) and not key.startswith("devices.")
    ]:
        yield f"{path}: it is missing {named_few(lost)}"
    if setup.hours < hours:
        yield f"{folder / 'inputs'}: they cover {setup.hours:,} of the run's {hours:,} hours"
    tables: dict[tuple[str, str], Sequence[Any]] = {
        ("prices", "bus"): case.buses,
        ("flows", "line"): (*case.lines, *case.links),
        ("dispatch", "unit"): (*case.units, *case.storage),
        ("devices", "device"): (*case.pfcs, *case.shifters, *case.flowgates),
        ("reserves", "reserve"): case.reserves,
    }
    for (table, column), records in tables.items():
        ran = set(pd.read_parquet(folder / part_name(table, 0), columns=[column])[column])
        if lost := sorted(ran - {record.id for record in records}):
            yield f"{folder / 'inputs' / 'case'}: it is missing {column} {named_few(lost)}"


def _has_cost(folder: Path) -> bool:
    """Whether money changed hands in every month, so that no books can be empty."""
    with suppress(*_UNREADABLE):
        hours = pd.read_parquet(folder / "hours", columns=["month", "production_cost"])
        return bool(hours.groupby("month")["production_cost"].sum().gt(0).all())
    return False


def _month_ends(folder: Path, manifest: Manifest, hours: int) -> list[int]:
    """The days on which a month's books were closed."""
    start = pd.Timestamp(manifest["scenario"]["start"])
    with suppress(*_UNREADABLE):  # A series may begin within the first day.
        first = pd.read_parquet(folder / part_name("hours", 0), columns=["hour", "time"])
        start = first.set_index("hour")["time"][0]
    months = pd.date_range(start, periods=hours + 1, freq="h").month
    ends = [hour // 24 for hour in range(hours) if months[hour] != months[hour + 1]]
    is_over = manifest["complete"] or (folder / part_name("accruals", (hours - 1) // 24)).exists()
    return sorted({*ends, *[(hours - 1) // 24] * is_over})


def _rows_an_hour(folder: Path, table: str, days: list[int]) -> int | None:
    """The most in any sound part of either world."""
    name, counts = table.removeprefix(BENCHMARK), [0]
    for world in ("", BENCHMARK):
        for day in {0, len(days) - 1}:
            with suppress(*_UNREADABLE):
                footer = pq.read_metadata(folder / part_name(world + name, day))
                if span := span_of(footer, "hour"):
                    counts.append(footer.num_rows // (span[1] - span[0] + 1))
    return max(counts) or None


def _summing_up(folder: Path, months: int) -> Contents:
    """Each of these tables has a row for every agent but the ISO, so the longest tells how many."""
    agents = set[str]()
    for name in ("agents.csv", "winners_losers.csv", "who_pays.csv"):
        with suppress(*_UNREADABLE):
            if (folder / name).read_bytes().endswith(b"\n"):
                agents |= set(pd.read_csv(folder / name, dtype=str, na_filter=False)["agent"])
    count = len(agents - {"iso"})
    return {
        "summary.json": None,
        "agents.csv": 2 + count,
        "months.csv": 1 + months,
        "winners_losers.csv": 1 + months * count,
        "who_pays.csv": 1 + _FUNDING_RULES * count,
    }
