"""The siting table: candidate lines for a PFC, ranked by system saving and by merchant income."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from market.case import Pfc
from market.errors import InputError
from market.ftr.siting import appraise
from scenarios.builtin.scenarios import DEFAULT_SCENARIO
from scenarios.rules import capital_recovery
from scenarios.setup import ScenarioSource, Setup, load_setup
from scenarios.weather import HOURS_PER_YEAR
from sim.commands.flags import several
from sim.model import MarketModel
from sim.notices import warn_of_inputs
from sim.runner import Progress

CANDIDATE = "candidate PFC"


def site(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    lines: Sequence[str] = (),
    change: float = 0.2,
    cost: float = 0.0,
    days: int = 2,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """One row a line, best saving first, in dollars a year.

    The device changes susceptance by up to ± `change`, and costs `cost` to build. The scenario's
    first `days` are run without switching, within its first month, and scaled to a year.
    """
    if not 0 < change < 1 or not 0 <= cost < np.inf or days < 1:
        raise InputError(
            "--change must lie between 0 and 1, --cost be 0 or more, and --days 1 or more"
        )
    setup = load_setup(scenario, {**(settings or {}), "switching.max_open": 0})
    if setup.scenario.market.design != "nodal":
        raise InputError(
            "key market.design: merchant PFCs earn nodal FTRs, so siting needs a nodal market"
        )
    candidates = _candidates(setup, list(map(str, several(lines))))
    first_month = int((setup.times.month == setup.times[0].month)[: 31 * 24].sum())
    model = MarketModel(replace(setup, hours=min(24 * days, setup.hours, first_month)))
    hours, settlement = [], model.iso.settlement
    while model.running:
        model.step()
        hours.append((model.latest.outcome.problem, model.latest.outcome.dispatch.objective))
    warn_of_inputs(
        [
            *model.notes(),
            f"Yearly figures are scaled from {len(hours)} hours, with the plan held fixed.",
        ]
    )

    rows = []
    for done, line in enumerate(candidates):
        if progress:
            progress(done, len(candidates))
        pfc = Pfc(id=CANDIDATE, line=line, owner=CANDIDATE, min_change=-change, max_change=change)
        found = appraise(settlement.system, settlement.rules, hours, settlement.month.register, pfc)
        rows.append(
            (line, *np.array([found.saving, found.merchant_income]) * HOURS_PER_YEAR / len(hours))
        )
    table = pd.DataFrame(rows, columns=["line", "saving", "merchant_income"]).round(2)
    table["capital_cost"] = cost * capital_recovery(setup.scenario)
    for column in ("saving", "merchant_income"):
        table[f"rank_by_{column}"] = table[column].rank(method="min", ascending=False).astype(int)
    yearly = {name: f"{name}_per_year" for name in ("saving", "merchant_income", "capital_cost")}
    return table.rename(columns=yearly).sort_values(
        "rank_by_saving", kind="stable", ignore_index=True
    )


def _candidates(setup: Setup, asked: Sequence[str]) -> list[str]:
    taken = {pfc.line for pfc in setup.case.pfcs}
    free = [line.id for line in setup.case.lines if line.in_service and line.id not in taken]
    for line in asked:
        if line not in free:
            cause = (
                "has a PFC already"
                if line in taken
                else f"is no line in service in {setup.case.name}"
            )
            raise InputError(f"--line {line}: this {cause}")
    if not free:
        raise InputError(f"{setup.case.name} has no line without a PFC")
    return list(dict.fromkeys(asked)) or free
