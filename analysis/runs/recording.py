"""A journal's entries as the tables of a run folder."""

from collections.abc import Sequence
from dataclasses import fields
from itertools import chain

import numpy as np
import pandas as pd

from analysis.runs import zonal
from analysis.runs.accruals import accruals_table
from analysis.runs.journal import Journal, MonthEntry
from analysis.runs.physical import Columns, physical_tables, text
from market.case import Case
from market.money.causes import CAUSES
from market.outcome import PlanReport, SettledHour
from market.problem import Offers

BENCHMARK = "benchmark/"


def journal_tables(
    journal: Journal,
    case: Case,
    times: pd.DatetimeIndex,
    agents: Sequence[str],
    physical: bool = True,
) -> dict[str, Columns]:
    """The benchmark's names start with `benchmark/`. Without `physical`, only what sums need."""
    tables = {"plans": _plans(journal.plans)}
    for world, prefix in enumerate(("", BENCHMARK)):
        hours = [pair[world] for pair in journal.hours]
        tables[f"{prefix}hours"] = _hours(hours, case, times)
        if is_zonal := hours[0].outcome.schedule is not None:
            tables[f"{prefix}hours"] |= zonal.redispatch_columns(hours, case)
        if physical:
            clearings = [hour.outcome.clearing for hour in hours]
            conditions = [hour.outcome.problem.conditions for hour in hours]
            made = physical_tables(case, hours[0].hour, clearings, conditions)
            made |= zonal.market_tables(hours, case) if is_zonal else {}
            tables |= {prefix + name: table for name, table in made.items()}
    if physical:
        tables["offers"] = _offers(journal.offers, case)
    for entry in journal.months:
        tables["ftrs"] = _ftrs(entry)
        if entry.border_mw is not None:
            tables["ftrs"] |= zonal.zone_columns(entry, case)
            tables["borders"] = zonal.borders_table(entry.month, entry.border_mw, case)
        tables["pfcs"] = _pfcs(entry, case)
        tables["accruals"] = accruals_table(entry.month, entry.books.actual, agents)
        tables[f"{BENCHMARK}accruals"] = accruals_table(entry.month, entry.books.benchmark, agents)
    return tables


def _hours(hours: Sequence[SettledHour], case: Case, times: pd.DatetimeIndex) -> Columns:
    numbers = np.array([hour.hour for hour in hours])
    choices, clearings = [h.outcome.choice for h in hours], [h.outcome.clearing for h in hours]
    conditions = [hour.outcome.problem.conditions for hour in hours]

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
        "congestion_rent": np.array([h.outcome.market.congestion_rent.sum() for h in hours]),
        "service_payments": summed("service_payments"),
        "ftr_target": np.array([hour.ftr_target for hour in hours]),
        "deficit": np.array([sum(hour.deficits.values()) for hour in hours]),
        **{
            f"deficit_{cause}": np.array([hour.deficits[cause] for hour in hours])
            for cause in CAUSES
        },
        "lines_opened": np.array([len(clearing.opened[0]) for clearing in clearings]),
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
        "adequacy_shortfall": np.array([choice.shortfall for choice in choices]),
        "left_on_table": np.array([choice.left_on_table for choice in choices]),
        "has_rule_prices": np.array([clearing.has_rule_prices for clearing in clearings]),
    }


def _plans(reports: Sequence[PlanReport]) -> Columns:
    kinds = {"hour": int, "world": str, "hours": int, "cost": float, "gap": float, "status": str}
    return {
        f.name: np.array([getattr(r, f.name) for r in reports], kinds[f.name])
        for f in fields(PlanReport)
    }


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


def _ftrs(entry: MonthEntry) -> Columns:
    awards = entry.register.awards

    def padded(targets: list[float]) -> np.ndarray:
        return np.array(targets + [0.0] * (len(awards) - len(targets)), dtype=float)

    return {
        "month": text([entry.month] * len(awards)),
        "holder": text([award.right.holder for award in awards]),
        "source": text([award.right.source for award in awards]),
        "sink": text([award.right.sink for award in awards]),
        "mw": np.array([award.right.mw for award in awards], dtype=float),
        "price": np.array([award.price_per_mw for award in awards], dtype=float),
        "kind": text([award.right.kind for award in awards]),
        "origin": text([award.origin for award in awards]),
        "device": text([award.device or "" for award in awards]),
        "directions": text(["".join("0+-"[d] for d in award.directions or ()) for award in awards]),
        "target": padded(entry.books.actual.targets),
        "benchmark_target": padded(entry.books.benchmark.targets),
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
