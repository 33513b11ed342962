"""The page of one run."""

from analysis.charts.theme import ROLE_COLOURS, money_axis
from analysis.findings import caveats, findings
from analysis.report.page import Chart, Page
from analysis.runs.folder import Run


def run_page(run: Run) -> Page:
    gains = run.table("winners_losers").groupby("role", as_index=False)[["gain"]].sum()

    def draw(ax):  # type: ignore[no-untyped-def]
        ax.barh(gains["role"], gains["gain"], color=gains["role"].map(ROLE_COLOURS))
        money_axis(ax.xaxis)

    chart = Chart("gains_by_role", "Winners and losers", "Gain from switching.", gains, draw)
    return Page(run.manifest["name"], findings(run), caveats(run), [chart])
