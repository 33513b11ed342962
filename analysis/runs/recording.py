"""A journal's entries as the tables of a run folder."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from itertools import chain

import numpy as np
import pandas as pd

from analysis.runs.accruals import accruals_table
from analysis.runs.day_ahead import PREFIX, both_markets, virtual_trades
from analysis.runs.journal import Journal
from analysis.runs.monthly import month_tables
from analysis.runs.physical import Columns, physical_tables, schedule_tables, text
from analysis.runs.surplus import surplus_tables
from market.arrays import Floats
from market.case import Case
from market.clearing.hourly import PlanReport
from market.network.limits import TOLERANCE_MW
from market.problem import Offers
from market.settlement.causes import CAUSES
from market.settlement.hour import SettledHour
from market.stages.design import Outcome, Payment
from market.stages.zonal.zones import Zones

BENCHMARK = "benchmark/"
_OF_BOTH_MARKETS = (
    "production_cost",
    "congestion_rent",
    "service_payments",
    "ftr_target",
    "deficit",
)
"""How the names begin of the columns of `hours` that no market has alone."""


def journal_tables(
    journal: Journal,
    case: Case,
    times: pd.DatetimeIndex,
    agents: Sequence[str],
    physical: bool = True,
) -> dict[str, Columns]:
    """The benchmark's names start with `benchmark/`. Without `physical`, only what sums need."""
    tables = {"plans": _plans(journal.plans)}
    for side, prefix in enumerate(("", BENCHMARK)):
        hours = [pair[side] for pair in journal.hours]
        tables[f"{prefix}hours"] = _hours(hours, case, times)
        if hours[0].outcome.design.stages[-1].payment is Payment.AT_COST:
            tables[f"{prefix}hours"] |= _redispatch(hours, case)
        if hours[0].outcome.day_ahead:
            tables[f"{prefix}hours"] |= both_markets(hours)
        if physical:
            tables |= {prefix + name: table for name, table in _stages(hours, case, times).items()}
    tables |= surplus_tables([actual for actual, _ in journal.hours], times)
    if physical:
        tables["offers"] = _offers(journal.offers, case)
    for entry in journal.months:
        tables |= month_tables(entry, case)
        tables["accruals"] = accruals_table(entry.month, entry.books.actual, agents)
        tables[f"{BENCHMARK}accruals"] = accruals_table(entry.month, entry.books.benchmark, agents)
    return tables


def _stages(
    hours: Sequence[SettledHour], case: Case, times: pd.DatetimeIndex
) -> dict[str, Columns]:
    """The last stage's tables have the plain names, and those of each earlier one a prefix."""
    first, outcomes = hours[0].hour, [hour.outcome for hour in hours]
    design, conditions = outcomes[0].design, [outcome.problem.conditions for outcome in outcomes]
    tables = physical_tables(case, first, [outcome.dispatch for outcome in outcomes], conditions)
    if design.day_ahead:
        tables["devices"]["payment"] = np.concatenate([hour.service_payments for hour in hours])
        return tables | _day_ahead(hours, case, times)
    for s, stage in enumerate(design.stages[:-1]):
        own = schedule_tables(
            case, first, [outcome.clearings[s] for outcome in outcomes], conditions
        )
        tables |= {f"{stage.name}_{name}": table for name, table in own.items()}
    if design.is_zonal:
        zones, schedules = Zones(case), [outcome.for_ftrs for outcome in outcomes]
        tables["zones"] = {
            "hour": np.repeat([hour.hour for hour in hours], len(zones)),
            "zone": np.tile(text(zones.ids), len(hours)),
            "price": np.concatenate([s.lmp[0, zones.first_bus] for s in schedules]),
            "net_position_mw": np.concatenate([zones.net_positions(s)[0] for s in schedules]),
            "deviation_mw": _deviations_mw(zones, outcomes).ravel(),
        }
    return tables


def _day_ahead(
    hours: Sequence[SettledHour], case: Case, times: pd.DatetimeIndex
) -> dict[str, Columns]:
    """That market has every table that real time has."""
    own = [replace(hour, outcome=hour.outcome.ftr_market) for hour in hours]
    totals = _hours(own, case, times).items()
    tables = _stages(own, case, times)
    tables["hours"] = {name: x for name, x in totals if not name.startswith(_OF_BOTH_MARKETS)}
    tables = {PREFIX + name: table for name, table in tables.items()}
    return tables | {"virtual_trades": virtual_trades(hours, case)}


def _hours(hours: Sequence[SettledHour], case: Case, times: pd.DatetimeIndex) -> Columns:
    numbers = np.array([hour.hour for hour in hours])
    choices, clearings = [h.outcome.choice for h in hours], [h.outcome.dispatch for h in hours]
    conditions = [hour.outcome.problem.conditions for hour in hours]
    for_ftrs = [hour.outcome.ftr_market.choice for hour in hours]

    def summed(name: str) -> np.ndarray:
        return np.array([getattr(clearing, name).sum() for clearing in clearings], dtype=float)

    def out_of(name: str, in_service: int) -> np.ndarray:
        return np.array([in_service - getattr(given, name).sum() for given in conditions])

    return {
        "hour": numbers,
        "time": times[numbers].to_numpy().astype("datetime64[us]"),
        "month": text(times[numbers].strftime("%Y-%m").tolist()),
        "load_mw": summed("demand_mw"),
        "production_cost": np.array([hour.production_cost for hour in hours]),
        "congestion_rent": np.array([hour.congestion_rent for hour in hours]),
        "service_payments": np.array([hour.service_payments.sum() for hour in hours]),
        "ftr_target": np.array([hour.ftr_target for hour in hours]),
        "deficit": np.array([sum(hour.deficits.values()) for hour in hours]),
        **{
            f"deficit_{cause}": np.array([hour.deficits[cause] for hour in hours])
            for cause in CAUSES
        },
        "lines_opened": np.array([len(clearing.opened[0]) for clearing in clearings]),
        "breaker_operations": np.array([choice.breaker_operations[0] for choice in choices]),
        "hold_broken": np.array([choice.hold_broken[0] for choice in choices]),
        "lines_out": out_of("line_available", sum(line.in_service for line in case.lines)),
        "units_out": out_of("unit_available", sum(unit.in_service for unit in case.units)),
        "shed_mw": summed("shed_mw"),
        "spill_mw": summed("spill_mw"),
        "overload_mw": summed("total_overload_mw"),
        "unsecured_mw": summed("unsecured_mw"),
        "is_corrective_binding": summed("is_corrective_binding") > 0,
        "reserve_shortage_mw": summed("reserve_shortage_mw"),
        "forgone_charge_mw": summed("forgone_charge_mw"),
        "penalty": np.array([clearing.penalty for clearing in clearings]),
        "objective": np.array([choice.cost for choice in choices]),
        "static_objective": np.array([choice.static_cost for choice in choices]),
        "status": text([choice.status for choice in choices]),
        "gap": np.array([choice.gap for choice in choices], dtype=float),
        "adequacy_shortfall": np.array([choice.shortfall for choice in for_ftrs]),
        "left_on_table": np.array([choice.left_on_table for choice in for_ftrs]),
        "has_rule_prices": np.array([clearing.has_rule_prices for clearing in clearings]),
    }


def _plans(reports: Sequence[PlanReport]) -> Columns:
    kinds = {"hour": int, "world": str, "hours": int, "cost": float, "gap": float, "status": str}
    rows = [astuple(report) for report in reports]
    return {name: np.array([r[i] for r in rows], kinds[name]) for i, name in enumerate(kinds)}


def _offers(by_hour: dict[int, Offers], case: Case) -> Columns:
    """Each holds from its hour until the next."""
    blocks = [("unit", unit.id, n) for unit in case.units for n in range(len(unit.blocks))]
    blocks += [("flowgate", gate.id, n) for gate in case.flowgates for n in range(len(gate.blocks))]
    blocks += [
        ("shifter", shifter.id, n) for shifter in case.shifters for n in range(len(shifter.steps))
    ]

    def prices(of_units: str) -> np.ndarray:
        parts = ((getattr(o, of_units), o.flowgate_price, o.step_price) for o in by_hour.values())
        return np.concatenate([np.zeros(0), *chain.from_iterable(parts)])

    return {
        "hour": np.repeat(np.array(list(by_hour), dtype=np.int64), len(blocks)),
        "kind": np.tile(text([kind for kind, _, _ in blocks]), len(by_hour)),
        "asset": np.tile(text([asset for _, asset, _ in blocks]), len(by_hour)),
        "block": np.tile(np.array([n + 1 for _, _, n in blocks], dtype=np.int64), len(by_hour)),
        "price": prices("block_price"),
        "end_price": prices("block_end_price"),
    }


def _redispatch(hours: Sequence[SettledHour], case: Case) -> Columns:
    """For the table `hours`."""
    zones, outcomes = Zones(case), [hour.outcome for hour in hours]
    raised = np.vstack([o.dispatch.output_mw - o.for_ftrs.output_mw for o in outcomes])
    return {
        "redispatch_cost": np.array([hour.redispatch_cost for hour in hours]),
        "redispatch_mw": np.where(raised > TOLERANCE_MW, raised, 0.0).sum(axis=1),
        "deviation_mw": np.abs(_deviations_mw(zones, outcomes)).sum(axis=1),
    }


def _deviations_mw(zones: Zones, outcomes: Sequence[Outcome]) -> Floats:
    return np.vstack(
        [zones.deviations(o.dispatch, zones.net_positions(o.for_ftrs)) for o in outcomes]
    )
