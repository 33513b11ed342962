"""The folder that `clear --out` writes: its tables, and a page with its charts."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import pandas as pd

from analysis.charts import (
    bounds_by_iteration,
    bounds_by_iteration_data,
    sft_regions,
    sft_regions_data,
)
from analysis.report import assumptions
from analysis.report.page import Chart, Page, write_page
from analysis.runs.files import write_csv
from analysis.runs.manifest import installed_versions
from analysis.wording import security_rule
from market.case import Case, Ftr
from scenarios.schema import Scenario

FEW_LINES = 6


def write_clearing(
    folder: Path,
    page: Page,
    case: Case,
    scenario: Scenario,
    *,
    rights: Sequence[Ftr],
    tables: Mapping[str, pd.DataFrame],
) -> Path:
    """Write each table as CSV, and `page` with charts and assumptions added. Returns the page."""
    hours, security = tables["hours"], scenario.market.security
    opened = list(dict.fromkeys(line for hour in hours["opened"] for line in hour))
    tables = {**tables, "hours": hours.assign(opened=hours["opened"].str.join(" | "))}
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
    assumed = {
        "Grid": assumptions.source(scenario) + assumptions.grid(case, scenario.load.scale),
        "Market": f"Lossless DC flow, with {security_rule(scenario)}. Offers are at cost.",
        "Switching": assumptions.switching(scenario.switching),
        "Penalties per MWh": assumptions.penalties(scenario),
        "Solver": f"{scenario.solver.name}.",
        "Versions": assumptions.versions(installed_versions()),
    }
    charts = [*_bounds(tables["iterations"]), *_regions(case, rights, opened, security)]
    page = replace(page, context=f"{case.name} · {security_rule(scenario)}")
    return write_page(folder, replace(page, charts=charts, tables=tables, assumptions=assumed))


def _bounds(log: pd.DataFrame) -> Iterator[Chart]:
    if len(log):
        caption = "The proof is complete where the bounds meet."
        yield Chart(
            "bounds",
            "Bounds on cost",
            caption,
            bounds_by_iteration_data(log),
            partial(bounds_by_iteration, log),
        )


def _regions(
    case: Case, rights: Sequence[Ftr], opened: list[str], security: Literal["none", "n-1"]
) -> Iterator[Chart]:
    sizes: Counter[tuple[str, str]] = Counter()
    for right in rights:
        sizes[right.source, right.sink] += round(right.mw) * (right.source != right.sink)
    paths = sorted(path for path, mw in sizes.most_common(2) if mw)
    if len(paths) == 2:
        lines = None if len(case.lines) <= FEW_LINES else opened[:FEW_LINES]
        yield Chart(
            "sft_regions",
            "FTRs that pass the SFT, by topology",
            "For the portfolio's two largest paths, with no other rights held.",
            sft_regions_data(case, paths[0], paths[1], lines=lines, security=security),
            partial(sft_regions, case, paths[0], paths[1], lines=lines, security=security),
        )
