"""A journal's entries as the tables of a run folder."""

from collections.abc import Sequence
from dataclasses import astuple
from itertools import chain

import numpy as np
import pandas as pd

from analysis.runs.accruals import accruals_table
from analysis.runs.journal import Journal, MonthEntry
from analysis.runs.physical import Columns, physical_tables, schedule_tables, text
from market.arrays import Floats
from market.case import Case
from market.clearing.hourly import PlanReport
from market.ftr.rights import bus_shares
from market.ftr.terms import in_force
from market.network.limits import TOLERANCE_MW
from market.problem import Offers
from market.settlement.causes import CAUSES
from market.settlement.hour import SettledHour
from market.stages.design import Outcome, Payment
from market.stages.zonal.zones import Zones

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
    for side, prefix in enumerate(("", BENCHMARK)):
        hours = [pair[side] for pair in journal.hours]
        tables[f"{prefix}hours"] = _hours(hours, case, times)
        if hours[0].outcome.design.stages[-1].payment is Payment.AT_COST:
            tables[f"{prefix}hours"] |= _redispatch(hours, case)
        if physical:
            tables |= {prefix + name: table for name, table in _stages(hours, case).items()}
    if physical:
        tables["offers"] = _offers(journal.offers, case)
    for entry in journal.months:
        tables["ftrs"] = _ftrs(entry)
        if entry.register.border_mw is not None:
            tables["ftrs"] |= _rights_zones(entry, case)
            tables["borders"] = _borders(entry.month, entry.register.border_mw, case)
        tables["auction_topologies"] = _auction_topologies(entry, case)
        tables["pfcs"] = _pfcs(entry, case)
        tables["accruals"] = accruals_table(entry.month, entry.books.actual, agents)
        tables[f"{BENCHMARK}accruals"] = accruals_table(entry.month, entry.books.benchmark, agents)
    return tables


def _stages(hours: Sequence[SettledHour], case: Case) -> dict[str, Columns]:
    """The last stage's tables have the plain names, and those of each earlier one a prefix."""
    first, outcomes = hours[0].hour, [hour.outcome for hour in hours]
    design, conditions = outcomes[0].design, [outcome.problem.conditions for outcome in outcomes]
    tables = physical_tables(case, first, [outcome.dispatch for outcome in outcomes], conditions)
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


def _hours(hours: Sequence[SettledHour], case: Case, times: pd.DatetimeIndex) -> Columns:
    numbers = np.array([hour.hour for hour in hours])
    choices, clearings = [h.outcome.choice for h in hours], [h.outcome.dispatch for h in hours]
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
        "congestion_rent": np.array([h.outcome.for_ftrs.congestion_rent.sum() for h in hours]),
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


def _ftrs(entry: MonthEntry) -> Columns:
    awards = entry.register.awards
    rights = [award.right for award in awards]

    def padded(targets: list[float]) -> np.ndarray:
        return np.array(targets + [0.0] * (len(awards) - len(targets)), dtype=float)

    return {
        "month": text([entry.month] * len(awards)),
        "holder": text([right.holder for right in rights]),
        "source": text([right.source for right in rights]),
        "sink": text([right.sink for right in rights]),
        "mw": np.array([right.mw for right in rights], dtype=float),
        "price": np.array([award.price_per_mw for award in awards], dtype=float),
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


def _redispatch(hours: Sequence[SettledHour], case: Case) -> Columns:
    """For the table `hours`."""
    zones, outcomes = Zones(case), [hour.outcome for hour in hours]
    raised = np.vstack([o.dispatch.output_mw - o.for_ftrs.output_mw for o in outcomes])
    return {
        "redispatch_cost": np.array([hour.redispatch_cost for hour in hours]),
        "redispatch_mw": np.where(raised > TOLERANCE_MW, raised, 0.0).sum(axis=1),
        "deviation_mw": np.abs(_deviations_mw(zones, outcomes)).sum(axis=1),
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


def _deviations_mw(zones: Zones, outcomes: Sequence[Outcome]) -> Floats:
    return np.vstack(
        [zones.deviations(o.dispatch, zones.net_positions(o.for_ftrs)) for o in outcomes]
    )
