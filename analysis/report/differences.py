"""The folder that `compare --out` writes: its tables, and a page with its charts."""

import shlex
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from analysis.charts import differences as charts
from analysis.charts.theme import SIZE
from analysis.comparison import shown
from analysis.comparison.differences import Differences
from analysis.comparison.findings import biggest, headline, names, scope
from analysis.report.page import Chart, Page, write_page
from analysis.runs.files import write_csv

FIRMS_EACH_WAY = 10


def write_differences(folder: Path, found: Differences) -> Path:
    """Write each table as CSV, and the page, whose path is returned."""
    for name, table in found.tables.items():
        write_csv(folder / f"{name}.csv", table)
    a, b = names(found)
    context = [*dict.fromkeys(run.manifest["name"] for run in (found.a, found.b))]
    context += [f"run A: {a}", f"run B: {b}", *["the weather differs"] * bool(found.weather)]
    page = Page(
        title=f"Two runs compared: {a} and {b}",
        findings=scope(found),
        topics={str(topic): sentences for topic, sentences in headline(found).items()},
        warnings=found.notes,
        charts=list(_charts(found)),
        tables=found.tables,
        shown={title: table for title, table in _shown(found) if len(table)},
        command=shlex.join(["ftrsim", "compare", str(found.a.folder), str(found.b.folder)]),
        context=" · ".join(context),
    )
    return write_page(folder, page)


def _shown(found: Differences) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "Totals", shown.totals_as_text(found)
    yield "Positions by role", shown.roles_as_text(found)
    for side, firms in biggest(found.tables["firms"], FIRMS_EACH_WAY).items():
        yield f"The biggest {side} in B", shown.firms_as_text(firms)
    inputs, count = shown.inputs_as_text(found), len(found.tables["inputs"])
    some = f": {len(inputs)} of the {count:,} in inputs.csv" * (len(inputs) < count)
    yield f"Inputs that differ{some}", inputs


def _charts(found: Differences) -> Iterator[Chart]:
    firms = min(len(charts.firm_differences_data(found)), 2 * FIRMS_EACH_WAY)
    for name, title, caption, size in (
        (
            "cost_difference",
            "How the difference in cost builds up",
            "Production cost in B less that in A, summed over the hours that both runs have. The "
            "line rises in hours in which B costs more.",
            SIZE,
        ),
        (
            "funding_difference",
            "What FTRs were owed and paid in each run",
            "Targets and payments are net of negative targets. The shortfall is summed by month, "
            "so one month's surplus does not offset it.",
            SIZE,
        ),
        (
            "role_differences",
            "Which roles are better off in B",
            "A position is all that a firm receives, less all that it pays and its true costs. A "
            "hedger's FTRs count with the load or generator that it hedges.",
            SIZE,
        ),
        (
            "firm_differences",
            "Which firms are better off in B",
            "firms.csv has every firm, with its difference split by ledger item and cost.",
            (SIZE[0], max(1.4 + 0.18 * firms, 2.2)),
        ),
    ):
        data, draw = getattr(charts, f"{name}_data")(found), partial(getattr(charts, name), found)
        yield Chart(name, title, caption, data, draw, size)
