"""One clearing of a case, outside any run, as tables and in words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analysis.display import summary_html, tables_named
from analysis.runs.physical import physical_tables
from analysis.wording import counted, listed, money
from market.arrays import Floats
from market.case import Case
from market.problem import Conditions
from market.solver import Status
from market.switching.choose import Choice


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
    tables: dict[str, pd.DataFrame] = field(repr=False)
    notes: tuple[str, ...]

    def _repr_html_(self) -> str:
        low, high = (money(lmp, 6) for lmp in self.tables["prices"]["lmp"].agg(["min", "max"]))
        prices = f"Prices run from {low} to {high}" if low != high else f"Every price is {low}"
        told = [*findings(self), f"{prices} per MWh."]
        return summary_html("One clearing", told, None, self.notes, tables_named(self.tables))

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


def tabulate(
    case: Case,
    choice: Choice,
    conditions: Conditions,
    ftr_target: Floats,
    pfc_rights: pd.DataFrame,
) -> Cleared:
    """`ftr_target` is by hour. Its notes are the caveats of the result."""
    made = physical_tables(case, 0, [choice.clearing], [conditions])
    tables = {name: pd.DataFrame(columns) for name, columns in made.items()}
    tables["hours"] = _hours(case, choice, ftr_target)
    tables |= {"iterations": _iterations(case, choice), "pfc_rights": pfc_rights}
    return Cleared(
        status=str(choice.status),
        cost=choice.cost,
        bound=choice.bound,
        static_cost=choice.static_cost,
        penalty_cost=choice.clearing.penalty,
        adequacy_shortfall=choice.shortfall,
        left_on_table=choice.left_on_table,
        tables=tables,
        notes=tuple(_caveats(choice, tables["hours"])),
    )


def findings(cleared: Cleared) -> Iterator[str]:
    hours = cleared.tables["hours"]
    yield (
        f"The cost of {counted(len(hours), 'hour')} is ${cleared.cost:,.2f} "
        f"({cleared.status.replace('_', ' ')})."
    )
    if opened := list(dict.fromkeys(line for hour in hours["opened"] for line in hour)):
        saving = cleared.static_cost - cleared.cost
        effect = "saves {}" if saving >= 0 else "costs {}, and keeps the FTRs more nearly funded"
        yield f"Opening {listed(opened)} {effect.format(money(abs(saving)))}."
    rent, target = (money(hours[name].sum()) for name in ("congestion_rent", "ftr_target"))
    against = f", against an FTR target of {target}" if hours["ftr_target"].any() else ""
    yield f"Congestion rent is {rent}{against}."


def _ids(case: Case, lines: frozenset[int]) -> list[str]:
    return [case.lines[k].id for k in sorted(lines)]


def _hours(case: Case, choice: Choice, ftr_target: Floats) -> pd.DataFrame:
    clearing = choice.clearing
    return pd.DataFrame(
        {
            "hour": range(len(clearing.lmp)),
            "opened": [_ids(case, opened) for opened in clearing.opened],
            "congestion_rent": clearing.congestion_rent + 0.0,
            "service_payments": clearing.service_payments.sum(axis=1),
            "ftr_target": ftr_target + 0.0,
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
            str(step.cut),
            " | ".join(" ".join(_ids(case, k)) for k in step.opened),
        )
        for n, step in enumerate(choice.iterations, start=1)
    ]
    return pd.DataFrame(rows, columns=["iteration", "lower_bound", "upper_bound", "cut", "opened"])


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
    if choice.status is Status.HEURISTIC:
        yield "The topology comes from the heuristic `search`: a cheaper one may exist."
    if choice.status is Status.TIME_LIMIT:
        gap = "there is no bound" if choice.gap is None else f"the gap is {choice.gap:.3%}"
        yield f"A time limit was reached. This is the best found, and it is not proven: {gap}."
    if choice.shortfall:
        yield f"No topology found is revenue adequate. The closest lacks ${choice.shortfall:,.2f}."
    if not choice.clearing.has_rule_prices:
        yield "The lowest prices for this dispatch are unbounded, so these are the solver's own."
