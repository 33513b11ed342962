"""The report of a comparison of market designs."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from analysis.charts.zonal import DESIGN_NAMES, design_costs, design_costs_data, gap_text
from analysis.report.page import Chart, Page, write_page
from analysis.runs.files import write_csv
from analysis.wording import counted, money, percent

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


def write_comparison(
    folder: Path, name: str, tables: Mapping[str, pd.DataFrame], rule: str, notes: Sequence[str]
) -> Path:
    """Write each table as CSV, and the chart and the page. Returns the page."""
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
    page = Page(
        title=f"Nodal and zonal markets on {name}",
        findings=[*_contrasts(designs), rule],
        warnings=notes,
        charts=[chart],
        tables=tables,
        shown={"Cost an hour": _shown(designs)},
    )
    return write_page(folder, page)


def _contrasts(designs: pd.DataFrame) -> Iterator[str]:
    cost = dict(zip(designs["design"], designs["total_cost"], strict=True))
    for design, other, subject, reference in _CONTRASTS:
        more = round(cost[design] - cost[other], 2)
        share = f" ({percent(abs(more / cost[other]))})" if cost[other] else ""
        difference = f"{money(abs(more))} an hour{share} {'more' if more > 0 else 'less'} than"
        yield f"{subject} costs {difference if more else 'the same as'} {reference}."


def _shown(designs: pd.DataFrame) -> pd.DataFrame:
    costs = {"Day ahead": "day_ahead_cost", "Total": "total_cost", "Penalties": "penalty_cost"}
    return pd.DataFrame(
        {
            "Design": designs["design"].map(DESIGN_NAMES),
            **{title: designs[key].map("${:,.0f}".format) for title, key in costs.items()},
            "Gap": designs["gap"].map(gap_text),
            "Status": designs["status"].str.replace("_", " "),
        }
    )
