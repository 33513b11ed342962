"""Writes a run folder: its inputs, then a part of each table a day, then what sums them up."""

from collections.abc import Mapping
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.runs.accruals import read_books
from analysis.runs.auction_grid import auction_grid_table
from analysis.runs.contents import files_in, list_contents, part_name
from analysis.runs.files import replacing, write_csv, write_json
from analysis.runs.folder import Run
from analysis.runs.manifest import installed_versions
from analysis.runs.physical import Columns
from analysis.runs.recording import BENCHMARK
from analysis.runs.settlement import settle_months, who_pays
from analysis.runs.summary import summarise
from analysis.runs.surplus import BY_CAUSE, with_surplus
from market.settlement.funding.rule import FundingOptions
from scenarios import versions
from scenarios.export import write_inputs
from scenarios.fuel_index import fuel_index_at
from scenarios.setup import Setup

_LATER_KEYS = {
    "ftr": (
        "known_outage_days",
        "outlook_days",
        "auction_topologies",
        "auction_revenue",
        "contract_hub",
        "balancing",
    ),
    "switching": ("min_hold_hours", "min_saving", "look_ahead", "day_ahead"),
    "market": ("settlement", "virtual_traders"),
    "agents": ("virtual_traders",),
}


def new_manifest(setup: Setup) -> dict[str, Any]:
    scenario = setup.scenario
    return {
        "format_version": scenario.format_version,
        "kind": "run",
        "complete": False,
        "name": setup.case.name,
        "seed": scenario.seed,
        "solver": scenario.solver.name,
        "versions": installed_versions(),
        "other_versions": [],
        "lists_contents": True,
        "inputs_sha256": fingerprint(setup),
        "scenario": scenario.model_dump(mode="json"),
    }


def fingerprint(setup: Setup) -> str:
    """Of what the inputs say, wherever the case and portfolio lie and however they are spelt."""
    # The rights and bids, as they were read, stand for their files and for the peak hours.
    as_read = {"portfolio", "bids", "hubs", "peak_hours", "peak_days", "holidays"}
    files: dict[str, Any] = {"case": True, "ftr": as_read, "load": {"series", "time_zone"}}
    files["market"] = {"monitored_lines", "contingencies"}
    settings = setup.scenario.model_dump(exclude=files | {"outages": {"planned"}, "fuel": True})
    # A later key that is unset leaves a fingerprint as it was.
    if settings[versions.KEY] == versions.FIRST:
        del settings[versions.KEY]
    for section, keys in _LATER_KEYS.items():
        given = getattr(setup.scenario, section)
        for key in keys:
            if getattr(given, key) == type(given).model_fields[key].default:
                del settings[section][key]
    case = replace(setup.case, name="", notes=(), profiles=None)
    digest = sha256(repr((settings, case, setup.portfolio)).encode())
    if setup.bids or case.hubs:
        digest.update(repr((setup.bids, case.hubs)).encode())
    if case.outages:
        digest.update(repr(case.outages).encode())
    if (lists := (case.monitored_lines, case.contingencies)) != (None, None):
        digest.update(repr(lists).encode())
    if setup.case.profiles is not None:
        digest.update(
            setup.case.profiles.loc[setup.times].sort_index(axis=1).to_numpy(float).tobytes()
        )
    if (index := fuel_index_at(case, setup.times)) is not None:
        digest.update(repr(list(index.columns)).encode() + index.to_numpy(float).tobytes())
    return digest.hexdigest()


def start_folder(folder: Path, setup: Setup, roster: pd.DataFrame) -> None:
    write_inputs(setup, folder / "inputs")
    write_csv(folder / "agents.csv", roster)
    names = ["agents.csv", *files_in(folder, "inputs/**/*")]
    if setup.scenario.ftr.auction_outage_days is not None:
        names.append(part_name("auction_grid", 0))
        _write_part(folder / names[-1], pa.table(auction_grid_table(setup)))
    list_contents(folder, names, anew=True)


def list_anew(folder: Path) -> None:
    """List the inputs and the parts that are there, which the caller has found to be whole."""
    patterns = ("agents.csv", "inputs/**/*", "*/part-*.parquet", f"{BENCHMARK}*/part-*.parquet")
    list_contents(folder, [name for each in patterns for name in files_in(folder, each)], anew=True)


def write_day(folder: Path, day: int, tables: Mapping[str, Columns]) -> None:
    """A day that is run again gives the same parts, which replace those of the first attempt."""
    for name, columns in tables.items():
        _write_part(folder / part_name(name, day), pa.table(dict(columns)))
    list_contents(folder, [part_name(name, day) for name in tables])


def write_settlement(folder: Path, options: FundingOptions) -> None:
    """Everything that depends on the funding rule, from the stored accruals."""
    run = Run(folder, allow_unfinished=True)
    agents = run.table("agents")
    tables = run.table("accruals"), run.table("accruals", benchmark=True), run.table("ftrs")
    months = list(read_books(*tables, agents["agent"].tolist()))
    settled = settle_months(months, agents, options)
    if run.has_table(BY_CAUSE):
        settled = replace(settled, months=with_surplus(settled.months, run.table(BY_CAUSE)))
    ledgers = {
        part_name("ledger", 0): settled.ledger,
        part_name(f"{BENCHMARK}ledger", 0): settled.benchmark_ledger,
    }
    for name, ledger in ledgers.items():
        _write_part(folder / name, pa.Table.from_pandas(ledger, preserve_index=False))
    sums = {
        "winners_losers.csv": settled.winners_losers,
        "months.csv": settled.months,
        "who_pays.csv": who_pays(months, agents, options),
    }
    for name, table in sums.items():
        write_csv(folder / name, table)
    hours = run.table("hours"), run.table("hours", benchmark=True)
    write_json(folder / "summary.json", summarise(*hours, run.table("plans"), settled.months))
    list_contents(folder, [*ledgers, *sums, "summary.json"])


def _write_part(path: Path, table: Any) -> None:
    with replacing(path) as file:
        pq.write_table(table, file, write_page_checksum=True)
