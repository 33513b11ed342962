"""A run as a notebook shows it."""

import pandas as pd

from analysis.display import summary_html
from analysis.runs.findings import caveats, scope
from analysis.runs.folder import Run
from analysis.wording import money, percent
from market.errors import InputError

_AMOUNTS = {
    "production_cost": "Production cost",
    "saving": "Saved by switching",
    "congestion_rent": "Congestion rent",
    "ftr_target": "FTR target",
    "shortfall": "Shortfall",
}


def run_html(run: Run) -> str:
    title = f"Run in {run.folder}"
    if not run.manifest["complete"]:
        return summary_html(title, ["It is unfinished. Finish it with `ftrsim run --resume`."])
    try:
        figures = {label: money(run.summary[key]) for key, label in _AMOUNTS.items()}
        if len(run.table("ftrs")):
            figures["Positive targets paid"] = percent(run.summary["payout_ratio"])
        rule = f"The funding rule is {run.manifest['scenario']['ftr']['funding']}."
        see_also = f"See .summary, and .table(name) for {', '.join(run.table_names())}."
        return summary_html(
            title, [*scope(run), rule], pd.DataFrame([figures]), caveats(run), see_also
        )
    except InputError as error:
        return summary_html(title, error.problems)
