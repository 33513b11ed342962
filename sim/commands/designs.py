"""Nodal and zonal designs side by side, on snapshots of a case: what `ftrsim zonal` does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import comb
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.designs import caveats, comparison_tables
from analysis.display import summary_html, tables_named
from analysis.runs.files import owning, require_unused
from market.case import Case
from market.clearing.commit import EXACT
from market.errors import InputError
from market.problem import Offers, Problem, State
from market.stages.zonal.comparison import DESIGNS, Comparison, ComparisonRules, Designs
from market.system import System
from scenarios.conditions import expected_conditions, with_all_units_on
from scenarios.fuel_index import require_fuel_index_for
from scenarios.rules import clearing_rules, switching_rules
from scenarios.schema import Scenario
from sim.commands.flags import DEVICE_KEYS, GAP, Command, checked_case, several
from sim.commands.record import Record
from sim.notices import warn_of_inputs, warn_of_results
from sim.runner import Progress

MOST_LINES_PROVED = 50
MOST_WORK_PROVED = 4_000_000
"""`auto` proves a grid with few lines, or a larger one if its topologies × lines are few."""
TIME_LIMIT_S = 20.0

_COMMAND = Command(
    "zonal",
    flags={
        "market.security": "--security",
        "market.net_positions": "--net-positions",
        "switching.max_open": "--switch",
        "switching.method": "--method",
        "switching.time_limit_s": "--time-limit",
        "switching.gap": GAP,
        "solver.gap": GAP,
        "solver.name": "--solver",
        "start": "--at",
    },
    keys=(
        "switching.lines",
        "switching.gap",
        "switching.max_open_angle_deg",
        *DEVICE_KEYS,
        "penalties",
        "solver",
        "load.scale",
        "load.series",
        "load.time_zone",
        "fuel",
        "market.deviation_penalty",
    ),
)
_RULES = {
    "none": "No design has an N-1 rule: every final dispatch meets the intact grid's limits.",
    "preventive": "Every design's final dispatch meets the same preventive N-1 rule on lines, and "
    "so does the dispatch by which a zonal market accepts net positions.",
    "corrective": "Every design's final dispatch meets the same preventive N-1 rule on lines. The "
    "zonal markets accept net positions by the corrective N-1 rule on lines and units.",
}


@dataclass(frozen=True)
class Compared:
    """The result of `compare_designs`.

    `tables` has `designs` (means over the snapshots), `snapshots`, `zones`, `borders` and
    `rounds`. `rule` says under which security rule they are compared. `notes` are for the user.
    """

    tables: dict[str, pd.DataFrame] = field(repr=False)
    rule: str
    notes: tuple[str, ...]

    def _repr_html_(self) -> str:
        from analysis.report.designs import costs_as_text  # Matplotlib is slow to load.

        costs, see_also = costs_as_text(self.tables["designs"]), tables_named(self.tables)
        return summary_html(
            "Market designs, by cost an hour", [self.rule], costs, self.notes, see_also
        )

    def to_json(self) -> dict[str, Any]:
        def records(table: pd.DataFrame) -> list[Any]:
            return table.astype(object).where(table.notna(), None).to_dict("records")

        def of(design: str, name: str) -> list[Any]:
            table = self.tables[name]
            return records(table[table["design"] == design].drop(columns="design"))

        return {
            design: of(design, "designs")[0]
            | {"security_rule": self.rule}
            | {name: of(design, name) for name in ("snapshots", "zones", "rounds")}
            for design in DESIGNS
        }


def compare_designs(
    case: str | Path,
    *,
    security: str = "none",
    switch: int = 6,
    method: str = "auto",
    domain: str = "corrective",
    net_positions: str = "keep",
    snapshots: int | None = None,
    at: Sequence[datetime | str] = (),
    commit: bool = False,
    capacity_factors: Mapping[str, float] | None = None,
    solver: str = "highs",
    gap: float | None = None,
    time_limit_s: float = TIME_LIMIT_S,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Compared:
    """Cost the nodal, flow-based and ATC designs. With `out`, write tables, chart and report."""
    keys = {
        "case": str(case),
        "market.security": security,
        "market.net_positions": net_positions,
        "switching.max_open": switch,
        "switching.time_limit_s": time_limit_s,
        "solver.name": solver,
        "solver.gap": EXACT if gap is None else gap,
        **({} if gap is None else {"switching.gap": gap}),
    }
    scenario, at = _COMMAND.scenario(keys, settings or {}), several(at)
    if out is not None:
        require_unused(Path(out))
    loaded = _standing_alone(
        checked_case(case, scenario, capacity_factors=capacity_factors), commit
    )
    rules = _rules(scenario, loaded, method, domain)
    hours = _snapshots(loaded, snapshots, at)
    require_fuel_index_for(loaded, pd.DatetimeIndex([*hours.values()]), "choose hours with --at")
    designs = Designs(System(loaded), rules)
    warn_of_inputs(loaded.notes)

    found = _compare_each(designs, hours, progress)
    tables = comparison_tables(loaded, found)
    warn_of_results(doubts := tuple(caveats(loaded, found, tables["designs"])))
    rule = _RULES[rules.domain if rules.clearing.security.n_minus_1 else "none"]
    compared = Compared(tables, rule, (*doubts, *loaded.notes))
    if out is not None:
        # Imported late, as matplotlib is slow to load.
        from analysis.report.designs import comparison_assumptions, write_comparison
        from analysis.report.page import Page

        flags = {flag: keys.get(key) for key, flag in _COMMAND.flags.items()} | {
            GAP: gap,
            "--method": method,
            "--domain": domain,
            "--snapshots": snapshots,
            "--at": at,
            "--commit": commit,
            "--capacity-factor": [f"{k}={v}" for k, v in (capacity_factors or {}).items()],
        }
        typed = _COMMAND.line(case, flags, settings or {})
        flags |= {"--capacity-factor": None}  # The stored case has them.
        if loaded.profiles is not None:
            flags |= {"--snapshots": None, "--at": list(hours)}
        record = Record(_COMMAND, scenario, loaded, typed, flags, list(hours.values()))
        page = Page(
            f"Nodal and zonal markets on {loaded.name}",
            findings=[rule],
            warnings=doubts,
            assumptions=comparison_assumptions(loaded, scenario, rules, list(hours)),
            notes=loaded.notes,
            context=f"{loaded.name} · security: {security} · lines that may open: {switch}",
        )
        with owning(Path(out)):
            require_unused(Path(out))
            page = replace(page, command=record.write(Path(out), loaded.notes))
            write_comparison(Path(out), page, tables)
    return compared


def _standing_alone(case: Case, commit: bool) -> Case:
    """A snapshot has no past. Without series all its units are on, as `clear` has it."""
    if case.profiles is None and not commit:
        return with_all_units_on(case)
    units = tuple(unit.model_copy(update={"initial_on": None}) for unit in case.units)
    return replace(case, units=units)


def _rules(scenario: Scenario, case: Case, method: str, domain: str) -> ComparisonRules:
    problems = []
    if method not in ("auto", "search", "exact"):
        problems.append(f"--method: should be auto, search or exact, not {method!r}")
    if domain not in ("corrective", "preventive"):
        problems.append(f"--domain: should be corrective or preventive, not {domain!r}")
    if problems:
        raise InputError(*problems)
    switching, lines = switching_rules(scenario, case), len(case.lines)
    topologies = comb(lines, min(switching.max_open, lines // 2))
    is_small = lines <= MOST_LINES_PROVED or topologies * lines <= MOST_WORK_PROVED
    is_exact = method == "exact" or (method == "auto" and is_small)
    return ComparisonRules(
        clearing_rules(scenario),
        replace(switching, method="exact" if is_exact else "search"),
        "corrective" if domain == "corrective" else "preventive",
        max(scenario.solver.gap, EXACT),
    )


def _snapshots(
    case: Case, count: int | None, at: Sequence[datetime | str]
) -> dict[str, pd.Timestamp]:
    """The hours named, or else the middles of `count` equal slices of the load duration curve."""
    if case.profiles is None and case.fuel_index is not None and count is None:
        if not at:
            raise InputError(f"fuel.index: {case.name} has no date. Give its hours with --at")
        index = pd.DatetimeIndex(case.fuel_index.index)
        return {f"{t:%Y-%m-%d %H:%M}": t for t in (_hour(index, time) for time in at)}
    if case.profiles is None:
        if at or count not in (None, 1):
            raise InputError(f"--snapshots and --at: {case.name} has no time series to choose from")
        return {case.name: pd.Timestamp("2021-01-01")}
    index = pd.DatetimeIndex(case.profiles.index)
    if at and count is not None:
        raise InputError("--snapshots and --at: give one or the other")
    if not 1 <= (count := 1 if count is None else count) <= len(index):
        raise InputError(f"--snapshots: should be from 1 to {len(index)}, not {count}")
    profiled = [bus for bus in case.buses if bus.load_profile]
    load_mw = case.profiles[[bus.load_profile for bus in profiled]] @ np.array(
        [b.load_mw for b in profiled]
    )
    middles = (2 * np.arange(count) + 1) * len(index) // (2 * count)
    typical = index[np.sort(np.argsort(load_mw.to_numpy(), kind="stable")[middles])]
    return {f"{t:%Y-%m-%d %H:%M}": t for t in [_hour(index, time) for time in at] or typical}


def _hour(index: pd.DatetimeIndex, time: datetime | str) -> pd.Timestamp:
    try:
        if (hour := pd.Timestamp(time)) in index:
            return hour
    except (ValueError, TypeError):
        pass
    raise InputError(f"--at {time}: should be an hour from {index[0]} to {index[-1]}")


def _compare_each(
    designs: Designs, hours: Mapping[str, pd.Timestamp], progress: Progress | None
) -> dict[str, Comparison]:
    case, total = designs.system.case, len(DESIGNS) * len(hours)
    found: dict[str, Comparison] = {}

    def begins(design: str) -> None:
        if progress:
            progress(len(DESIGNS) * len(found) + DESIGNS.index(design), total)

    for name, time in hours.items():
        conditions = expected_conditions(case, pd.DatetimeIndex([time]))
        problem = Problem(conditions, Offers.at_cost(case), State.initial(case))
        found[name] = designs.compare(problem, begins)
    if progress:
        progress(total, total)
    return found
