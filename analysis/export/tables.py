"""The tables that can be exported, by name. An hourly one comes a day at a time."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial

import pandas as pd

from analysis.export.statement import AMOUNTS, statement
from analysis.runs.folder import Run
from analysis.studies.folder import Study
from market.errors import InputError


@dataclass(frozen=True)
class Table:
    """`blocks` gives at least one, for the headings. `cells` is a rough count, before reading."""

    about: str
    blocks: Callable[[], Iterator[pd.DataFrame]]
    is_usual: bool
    cells: int = 0
    money: Collection[str] = ()


@dataclass(frozen=True)
class _Hourly:
    """A table with a row for each hour and `key`. Its `values` are told by their column.

    The first goes by the table's own name, and the first `usual` are exported unasked.
    """

    key: str
    values: Mapping[str, str]
    usual: int = 1


_HOURLY = {
    "prices": _Hourly(
        "bus",
        {
            "lmp": "Price in $/MWh",
            "load_mw": "Demand in MW, before any shedding",
            "shed_mw": "Demand not served, in MW",
            "spill_mw": "Over-generation in MW",
        },
        usual=2,
    ),
    "dispatch": _Hourly(
        "unit",
        {
            "mw": "Output in MW",
            "on": "Whether it runs",
            "available": "Whether it is available",
            "min_mw": "Least output in MW",
            "max_mw": "Greatest output in MW",
        },
    ),
    "flows": _Hourly(
        "line",
        {
            "mw": "Flow in MW, positive from from_bus to to_bus",
            "closed": "Whether it is in the grid",
            "available": "Whether it is available",
            "overload_mw": "Overload in MW",
            "emergency_overload_mw": "Overload in MW in the worst contingency",
        },
        usual=2,
    ),
    "devices": _Hourly(
        "device",
        {
            "mw": "MW added to the line's flow or rating",
            "price": "Marginal value in $/MWh",
            "payment": "Payment in $",
            "direction": "Direction of a PFC's flow",
            "susceptance_pu": "Susceptance of a PFC's line, per unit",
            "step": "A shifter's step",
        },
    ),
    "reserves": _Hourly(
        "reserve",
        {
            "price": "Reserve price in $/MWh",
            "requirement_mw": "Requirement in MW",
            "shortage_mw": "Shortage in MW",
        },
    ),
    "storage": _Hourly(
        "unit",
        {
            "stored_mwh": "MWh stored at the hour's end",
            "charge_mw": "Charging in MW",
            "discharge_mw": "Discharging in MW",
            "forgone_charge_mw": "Planned charging forgone, in MW",
        },
    ),
    "zones": _Hourly(
        "zone",
        {
            "price": "Price in $/MWh",
            "net_position_mw": "Scheduled net position in MW",
            "deviation_mw": "Deviation from the net position, in MW",
        },
        usual=2,
    ),
}
_USUAL = {
    "months": "Rent, FTR targets and any shortfall in $, by month",
    "winners_losers": "Each agent's profit and gain from switching in $, by month",
    "ledger": "Every payment in $, by month",
    "hours": "The system's totals in $ and MW, by hour",
    "constraints": "The limits that bound, with shadow prices in $/MWh, by hour",
    "virtual_trades": "Virtual bids and what cleared of them, by hour",
}
_MARKETS = {"day_ahead_": "Day-ahead market. ", "scheduled_": "Zonal market's schedule. ", "": ""}
_OF_A_STUDY = {
    "estimates": "Each arm's mean and its difference from the reference arm, with intervals",
    "results": "A row for each arm and replication",
    "months": "A row for each arm, replication and month",
}


def run_tables(run: Run) -> dict[str, Table]:
    summary = pd.DataFrame(run.summary.items(), columns=["quantity", "value"])
    about = "What each right cost, was due and was paid in $, by month."
    about += " This run has no FTRs." * (not run.size_of("ftrs")[0])
    tables = {
        "summary": Table("The run's totals.", lambda: iter([summary]), True),
        "statement": Table(about, lambda: iter([statement(run)]), True, money=AMOUNTS),
    }
    order = {name: place for place, name in enumerate([*_USUAL, *_HOURLY])}
    for benchmark in (False, True):
        for market in reversed(_MARKETS):
            own = [name for name in run.table_names(benchmark=benchmark) if _market(name) == market]
            for name in sorted(own, key=lambda name: order.get(name[len(market) :], len(order))):
                tables |= _of_stored(run, name, benchmark)
    return tables


def study_tables(study: Study) -> dict[str, Table]:
    def blocks(name: str) -> Iterator[pd.DataFrame]:
        yield getattr(study, name)

    return {name: Table(f"{to}.", partial(blocks, name), True) for name, to in _OF_A_STUDY.items()}


def chosen(tables: Mapping[str, Table], names: Sequence[str], origin: str) -> dict[str, Table]:
    """Without `names`, the usual ones."""
    if not names:
        return {name: table for name, table in tables.items() if table.is_usual}
    plain = [_plain(name) for name in names]
    if unknown := [name for name, own in zip(names, plain, strict=True) if own not in tables]:
        known = ", ".join(n for n in tables if "." not in n and not n.startswith("benchmark_"))
        problems = []
        for name in unknown:
            nearest = get_close_matches(_plain(name), tables, n=1, cutoff=0.8)
            hint = f" Did you mean {nearest[0]}?" if nearest else ""
            problems.append(f"--table {name}: {origin} has no such table.{hint} It has {known}")
        raise InputError(*problems)
    return {name: tables[name] for name in plain}


def _plain(name: str) -> str:
    """`benchmark/prices`, as the folder has it, and `prices.lmp` are names too."""
    name = name.replace("/", "_")
    for base, hourly in _HOURLY.items():
        if name.endswith(f"{base}.{next(iter(hourly.values))}"):
            return name.partition(".")[0]
    return name


def _market(name: str) -> str:
    return next(prefix for prefix in _MARKETS if name.startswith(prefix))


def _of_stored(run: Run, stored: str, benchmark: bool) -> dict[str, Table]:
    base, name = stored.removeprefix(_market(stored)), "benchmark_" * benchmark + stored
    lead = "Without switching. " * benchmark + _MARKETS[_market(stored)]
    rows, columns = run.size_of(stored, benchmark=benchmark)
    is_shown = rows > 0 and not benchmark
    if not (hourly := _HOURLY.get(base)):
        about = _USUAL.get(base, f"The run folder's table {base}")
        blocks = partial(_with_times, run, stored, benchmark)
        return {name: Table(f"{lead}{about}.", blocks, is_shown and base in _USUAL, rows * columns)}
    return {
        f"{name}.{column}" if place else name: Table(
            f"{lead}{about}, by hour and {hourly.key}.",
            partial(_across, run, stored, benchmark, hourly.key, column),
            is_shown and place < hourly.usual,
            rows,
        )
        for place, (column, about) in enumerate(hourly.values.items())
    }


def _with_times(run: Run, name: str, benchmark: bool) -> Iterator[pd.DataFrame]:
    """As it is stored, but with `time` in place of `hour`."""
    if name == "hours":  # That of an early folder gains a column as it is opened.
        yield run.table(name, benchmark=benchmark).drop(columns="hour")
        return
    times = run.table("hours")["time"].to_numpy()
    for part in run.parts(name, benchmark=benchmark):
        if "hour" in part:
            hours = part.pop("hour").to_numpy(int)
            if "time" not in part:
                part.insert(0, "time", times[hours])
        yield part


def _across(run: Run, name: str, benchmark: bool, key: str, column: str) -> Iterator[pd.DataFrame]:
    """A row for each hour, and a column for each id in the case's order."""
    times, ids = run.table("hours")["time"].to_numpy(), None
    for part in run.parts(name, benchmark=benchmark, columns=["hour", key, column]):
        ids = part[key].unique() if ids is None else ids
        wide = part.pivot(index="hour", columns=key, values=column).reindex(columns=ids)
        wide.insert(0, "time", times[wide.index.to_numpy(int)], allow_duplicates=True)
        yield wide.rename_axis(columns=None).reset_index(drop=True)
