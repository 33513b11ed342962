"""The report of a comparison of market designs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from analysis.charts.designs import DESIGN_NAMES, design_costs, design_costs_data, gap_text
from analysis.report import assumptions
from analysis.report.page import Chart, Page, write_page
from analysis.runs.files import write_csv
from analysis.runs.manifest import installed_versions
from analysis.wording import counted, listed, money, percent
from market.case import Case
from market.stages.zonal.comparison import ComparisonRules
from scenarios.schema import Scenario

MOST_NAMED = 8

_CONTRASTS = (
    ("flow_based", "nodal", "Without switching, the flow-based market", "the nodal one"),
    ("nodal_switching", "nodal", "With switching, the nodal market", "without it"),
    (
        "flow_based_reactive",
        "flow_based",
        "With reactive switching, the flow-based market",
        "without it",
    ),
    ("flow_based_proactive", "flow_based_reactive", "Proactive switching", "reactive switching"),
    ("atc", "flow_based", "ATC coupling", "flow-based coupling"),
)


def comparison_assumptions(
    case: Case, scenario: Scenario, rules: ComparisonRules, snapshots: Sequence[str]
) -> dict[str, str]:
    market, method = scenario.market, {"method": rules.switching.method}
    kept = f"kept, at a penalty of {money(market.deviation_penalty, 6)}/MWh"
    when = "The case as it stands" if case.profiles is None else listed(snapshots[:MOST_NAMED])
    more = f", and {len(snapshots) - MOST_NAMED} more" * (len(snapshots) > MOST_NAMED)
    return {
        "Grid": assumptions.source(scenario) + assumptions.grid(case, scenario.load.scale),
        "Snapshots": f"{when}{more}. Each has no start costs, ramps or minimum times.",
        "Market": (
            f"Lossless DC flow and {counted(len({bus.zone for bus in case.buses}), 'zone')}. "
            "Redispatch is at true cost, with slow units fixed and net positions "
            f"{kept if market.net_positions == 'keep' else 'free'}."
        ),
        "Switching": assumptions.switching(scenario.switching.model_copy(update=method)),
        "Penalties per MWh": assumptions.penalties(scenario),
        "Solver": f"{scenario.solver.name}, with {scenario.switching.time_limit_s:g} s a proof.",
        "Versions": assumptions.versions(installed_versions()),
    }


def write_comparison(folder: Path, page: Page, tables: Mapping[str, pd.DataFrame]) -> Path:
    """Write each table as CSV, and `page` with the results added. Returns the page."""
    lists = {
        key: tables["snapshots"][key].map(" | ".join) for key in ("day_ahead_opened", "opened")
    }
    tables = {**tables, "snapshots": tables["snapshots"].assign(**lists)}
    for key, table in tables.items():
        write_csv(folder / f"{key}.csv", table)
    designs, count = tables["designs"], tables["snapshots"]["snapshot"].nunique()
    chart = Chart(
        "design_costs",
        "What each design costs above the cheapest",
        f"Day-ahead market and redispatch together, as a mean over {counted(count, 'snapshot')}.",
        design_costs_data(designs),
        partial(design_costs, designs),
    )
    page = replace(
        page,
        findings=[*_contrasts(designs), *page.findings],
        charts=[chart],
        context=f"{page.context} · {counted(count, 'snapshot')}",
        tables=tables,
        shown={"Cost an hour": costs_as_text(designs)},
    )
    return write_page(folder, page)


def _contrasts(designs: pd.DataFrame) -> Iterator[str]:
    cost = dict(zip(designs["design"], designs["total_cost"], strict=True))
    for design, other, subject, reference in _CONTRASTS:
        more = round(cost[design] - cost[other], 2)
        share = f" ({percent(abs(more / cost[other]))})" if cost[other] else ""
        difference = f"{money(abs(more))} an hour{share} {'more' if more > 0 else 'less'} than"
        yield f"{subject} costs {difference if more else 'the same as'} {reference}."


def costs_as_text(designs: pd.DataFrame) -> pd.DataFrame:
    costs = {"Day ahead": "day_ahead_cost", "Total": "total_cost", "Penalties": "penalty_cost"}
    return pd.DataFrame(
        {
            "Design": designs["design"].map(DESIGN_NAMES),
            **{title: designs[key].map("${:,.0f}".format) for title, key in costs.items()},
            "Gap": designs["gap"].map(gap_text),
            "Status": designs["status"].str.replace("_", " "),
        }
    )
