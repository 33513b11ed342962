"""The folder that `auction --out` writes: its tables, and a page with its charts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from analysis.auction import Auctioned, as_text
from analysis.charts import auction as charts
from analysis.report import assumptions
from analysis.report.page import Chart, Page, write_page
from analysis.runs.files import write_csv
from analysis.runs.manifest import installed_versions
from analysis.wording import heading, listed, percent, security_rule
from market.case import Case
from scenarios.schema import Scenario

MOST_ROWS = 20


def write_auction(
    folder: Path,
    page: Page,
    case: Case,
    scenario: Scenario,
    auctioned: Auctioned,
    *,
    outages: Sequence[str],
    topologies: Sequence[Sequence[str]],
) -> Path:
    """Write each table as CSV, and `page` with charts and assumptions added. Returns the page."""
    awards, limits = auctioned.tables["awards"], auctioned.tables["constraints"]
    tables = {
        **auctioned.tables,
        "constraints": limits.assign(opened=limits["opened"].map(" | ".join)),
    }
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
    assumed = {
        "Grid": assumptions.source(scenario) + assumptions.grid(case, 1),
        "Outages": f"{listed(outages) or 'None'}.",
        "Feasibility test": " ".join(_test(scenario, topologies)),
        "Prices": "Each award pays the value, at the shadow prices, of the capacity that it takes. "
        "Prices are per MW for the right's whole term.",
        "Solver": f"{scenario.solver.name}.",
        "Versions": assumptions.versions(installed_versions()),
    }
    page = replace(
        page,
        context=f"{case.name} · {security_rule(scenario)}",
        charts=list(_charts(awards, limits)),
        tables=tables,
        shown={
            title: table.rename(columns=heading)
            for title, table in as_text(auctioned, MOST_ROWS).items()
        },
        assumptions=assumed,
    )
    return write_page(folder, page)


def _test(scenario: Scenario, topologies: Sequence[Sequence[str]]) -> Iterator[str]:
    yield (
        f"Lossless DC flow, with {security_rule(scenario)}, on "
        f"{percent(scenario.ftr.capacity_share)} of the grid's capacity."
    )
    if topologies:
        each = "; ".join(f"with {listed(ids)} open" for ids in topologies)
        yield f"The awards fit the grid as it stands, and also {each}."
        if angle := scenario.switching.max_open_angle_deg:
            yield f"The angle across an open line is at most {angle:g}°."


def _charts(awards: pd.DataFrame, limits: pd.DataFrame) -> Iterator[Chart]:
    yield Chart(
        "bids_and_prices",
        "Bids against their clearing prices",
        "A buyer gets each MW for which it bids above the clearing price, and a seller sells each "
        "MW that it offers below it. A bid that meets its price may be filled in part.",
        charts.bids_and_prices_data(awards),
        partial(charts.bids_and_prices, awards),
        charts.bids_and_prices_size(awards),
    )
    yield Chart(
        "binding_constraints",
        "The limits that set the prices",
        "A shadow price is what one more MW of the limit would add to the value of the awards.",
        charts.binding_constraints_data(limits),
        partial(charts.binding_constraints, limits),
        charts.rows_size(len(limits)),
    )
