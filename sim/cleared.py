"""One clearing of a case, outside any run, as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from analysis.runs.physical import physical_tables
from analysis.wording import counted
from market.case import Case, Ftr
from market.clearing.commit import EXACT
from market.clearing.engine import Engine
from market.errors import InputError
from market.ftr.incremental import ANY_MW, incremental_rights
from market.ftr.rights import Portfolio
from market.ftr.sft import Sft, sft_verdict
from market.problem import Conditions, Offers, Problem, State
from market.solver import require_solver
from market.switching.choose import Choice, choose
from market.switching.judge import Adequacy
from market.system import System
from scenarios.conditions import expected_conditions, with_all_units_on
from scenarios.coverage import left_out
from scenarios.rules import clearing_rules, switching_rules
from scenarios.schema import MOST_PLAN_HOURS, Scenario


@dataclass(frozen=True)
class Cleared:
    """The result of `clear`.

    `status` is `optimal` (within the gap), `heuristic` or `time_limit`. `cost` is offered cost
    with any penalties; `bound` is None where nothing is proved. `tables` has `hours`, `iterations`,
    `pfc_rights`, and the physical tables of a run folder. `notes` are for the user to see.
    """

    status: str
    cost: float
    bound: float | None
    static_cost: float
    penalty_cost: float
    adequacy_shortfall: float
    left_on_table: float
    tables: dict[str, pd.DataFrame]
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        def by_hour(table: str, key: str, value: str) -> list[dict[str, float]]:
            groups = dict(iter(self.tables[table].groupby("hour")))
            rows = (groups.get(hour) for hour in self.tables["hours"]["hour"])
            return [
                {} if r is None else dict(zip(r[key], r[value] + 0.0, strict=True)) for r in rows
            ]

        parts = {
            "lmp": by_hour("prices", "bus", "lmp"),
            "dispatch": by_hour("dispatch", "unit", "mw"),
            "flow": by_hour("flows", "line", "mw"),
            "device_mw": by_hour("devices", "device", "mw"),
        }
        hours = self.tables["hours"].to_dict("records")
        totals = {name: value for name, value in vars(self).items() if name != "tables"}
        return totals | {
            "hours": [
                {name: part[t] for name, part in parts.items()} | row for t, row in enumerate(hours)
            ],
            "iterations": self.tables["iterations"]
            .replace([np.inf, -np.inf], None)
            .to_dict("records"),
            "pfc_rights": self.tables["pfc_rights"].to_dict("records"),
        }


def clear_case(
    case: Case,
    scenario: Scenario,
    rights: Sequence[Ftr],
    outages: Sequence[str],
    hours: int | None,
) -> tuple[Cleared, list[str]]:
    """The clearing with its notes on the inputs, and apart from those its caveats."""
    require_solver(scenario.solver.name)
    delta = scenario.switching.adequacy
    if delta is not None and not rights:
        raise InputError(
            "--adequacy: there are no FTRs to keep adequate. Name a portfolio with --ftrs"
        )
    times, notes = horizon(case, scenario, hours), list(case.notes)
    if case.profiles is None:
        case = with_all_units_on(case)
    notes += (
        f"Cleared {counted(len(times), 'hour')} from {times[0]:%Y-%m-%d %H:%M}. {note} "
        "Choose others with --start and --hours."
        for note in left_out(case, times[0], len(times))
    )
    system, conditions = System(case), with_outages(case, expected_conditions(case, times), outages)
    engine = Engine(system, clearing_rules(scenario), len(times))
    engine.pose(Problem(conditions, Offers.at_cost(case), State.initial(case)))
    portfolio = Portfolio(system.network, rights)
    adequacy = (
        None if delta is None else Adequacy(delta, lambda c: portfolio.targets(c.lmp).sum(axis=1))
    )
    gap = EXACT if len(times) == 1 and case.profiles is None else scenario.solver.gap
    choice = choose(engine, switching_rules(scenario, case), adequacy, gap)

    if rights:
        notes.append(sft_verdict(Sft(system, engine.rules, rights)))
    made = physical_tables(case, 0, [choice.clearing], [conditions])
    tables = {name: pd.DataFrame(columns) for name, columns in made.items()}
    tables["hours"] = _hours(case, choice, portfolio)
    tables["iterations"] = _iterations(case, choice)
    tables["pfc_rights"] = _pfc_rights(engine, choice, rights)
    cleared = Cleared(
        status=choice.status,
        cost=choice.cost,
        bound=choice.bound,
        static_cost=choice.static_cost,
        penalty_cost=choice.clearing.penalty,
        adequacy_shortfall=choice.shortfall,
        left_on_table=choice.left_on_table,
        tables=tables,
        notes=tuple(notes),
    )
    return cleared, list(_caveats(choice, tables["hours"]))


def horizon(case: Case, scenario: Scenario, hours: int | None) -> pd.DatetimeIndex:
    """One hour of a snapshot; all of a short series; or else a day of it."""
    if case.profiles is None:
        if hours not in (None, 1) or scenario.start:
            raise InputError(f"--start and --hours: {case.name} is a snapshot, with no time series")
        return pd.date_range("2021-01-01", periods=1)
    index = pd.DatetimeIndex(case.profiles.index)
    if scenario.start:
        if pd.Timestamp(scenario.start) not in index:
            raise InputError(
                f"--start: the series of {case.name} run from {index[0]} to {index[-1]}"
            )
        index = index[index >= pd.Timestamp(scenario.start)]
    most = min(len(index), MOST_PLAN_HOURS)
    if hours is not None and not 1 <= hours <= most:
        raise InputError(f"--hours: should be from 1 to {most}, not {hours}")
    return index[: hours or (len(index) if len(index) <= MOST_PLAN_HOURS else 24)]


def with_outages(case: Case, conditions: Conditions, outages: Sequence[str]) -> Conditions:
    ids = [line.id for line in case.lines]
    for name in outages:
        if name not in ids:
            nearest = get_close_matches(name, ids, n=1) or ids[:1]
            hint = f". Its lines have ids such as {nearest[0]!r}" if nearest else ""
            raise InputError(f"--outage {name}: {case.name} has no such line{hint}")
    is_out = np.array([name in outages for name in ids], dtype=bool)
    return replace(conditions, line_available=conditions.line_available & ~is_out)


def _ids(case: Case, lines: frozenset[int]) -> list[str]:
    return [case.lines[k].id for k in sorted(lines)]


def _hours(case: Case, choice: Choice, portfolio: Portfolio) -> pd.DataFrame:
    clearing = choice.clearing
    return pd.DataFrame(
        {
            "hour": range(len(clearing.lmp)),
            "opened": [_ids(case, opened) for opened in clearing.opened],
            "congestion_rent": clearing.congestion_rent + 0.0,
            "service_payments": clearing.service_payments.sum(axis=1),
            "ftr_target": portfolio.targets(clearing.lmp).sum(axis=1) + 0.0,
            "shed_mw": clearing.shed_mw.sum(axis=1),
            "spill_mw": clearing.spill_mw.sum(axis=1),
            "overload_mw": clearing.total_overload_mw,
            "reserve_shortage_mw": clearing.reserve_shortage_mw.sum(axis=1),
        }
    )


def _iterations(case: Case, choice: Choice) -> pd.DataFrame:
    rows = [
        (
            n,
            step.lower_bound,
            step.upper_bound,
            step.cut,
            " | ".join(" ".join(_ids(case, k)) for k in step.opened),
        )
        for n, step in enumerate(choice.iterations, start=1)
    ]
    return pd.DataFrame(rows, columns=["iteration", "lower_bound", "upper_bound", "cut", "opened"])


def _pfc_rights(engine: Engine, choice: Choice, held: Sequence[Ftr]) -> pd.DataFrame:
    """What each PFC's owner could nominate along its line, on top of the rights held."""
    system, clearing, rows = engine.system, choice.clearing, []
    buses, mean_lmp = system.case.buses, clearing.lmp.mean(axis=0)
    paths = []
    for pfc, line in zip(system.case.pfcs, system.network.pfc_line, strict=True):
        source, sink = sorted(system.network.ends[line], key=lambda bus: mean_lmp[bus])
        paths.append(Ftr(holder=pfc.owner, source=buses[source].id, sink=buses[sink].id, mw=ANY_MW))
    for directions in np.unique(clearing.pfc_direction, axis=0) if paths else ():
        lmp = clearing.lmp[(clearing.pfc_direction == directions).all(axis=1)]
        rights = incremental_rights(
            system, engine.rules, held, paths=paths, directions=directions, expected_lmp=lmp.mean(0)
        )
        for device, right in rights or ():
            target = Portfolio(system.network, [right]).targets(lmp).sum()
            rows.append((device, right.holder, right.source, right.sink, right.mw, target))
    return pd.DataFrame(rows, columns=["device", "holder", "source", "sink", "mw", "target"])


def _caveats(choice: Choice, hours: pd.DataFrame) -> Iterator[str]:
    slacks = {
        "shed": "load shed",
        "spill": "over-generation",
        "overload": "overload",
        "reserve_shortage": "reserve shortage",
    }
    used = [
        f"{mwh:,.3f} MWh of {words}"
        for key, words in slacks.items()
        if (mwh := hours[f"{key}_mw"].sum())
    ]
    if used:
        yield (
            f"Not every limit can be met: {', '.join(used)}. The cost includes "
            f"${choice.clearing.penalty:,.2f} of penalties, and they set prices."
        )
    if choice.status == "heuristic":
        yield "The topology comes from the heuristic `search`: a cheaper one may exist."
    if choice.status == "time_limit":
        gap = "there is no bound" if choice.gap is None else f"the gap is {choice.gap:.3%}"
        yield f"A time limit was reached. This is the best found, and it is not proven: {gap}."
    if choice.shortfall:
        yield f"No topology found is revenue adequate. The closest lacks ${choice.shortfall:,.2f}."
    if not choice.clearing.has_rule_prices:
        yield "The lowest prices for this dispatch are unbounded, so these are the solver's own."
