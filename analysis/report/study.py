"""The page of one study."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from analysis.charts import study_curves as curves
from analysis.charts import study_intervals as intervals
from analysis.charts.study_operations import against_operations
from analysis.charts.study_panels import panels
from analysis.charts.theme import SIZE
from analysis.report import assumptions
from analysis.report.page import Chart, Page, write_page
from analysis.studies.estimates import CVAR, MEASURES
from analysis.studies.findings import cases, caveats, findings, is_indicative
from analysis.studies.folder import Study
from analysis.studies.operations import by_operations, operations_a_day
from analysis.studies.statistics import LEAST_EVENTS
from analysis.studies.tables import (
    cost_measure,
    differences_table,
    means_table,
    other_arms,
    plan_gaps,
)
from analysis.studies.trade_off import firm_positions, has_trade_off, remedies_table, trade_off
from analysis.wording import between_days, counted, percent, security_rule, words
from market.cents import HALF_CENT
from scenarios.schema import Scenario
from scenarios.settings import leaves
from scenarios.study import STUDY_FILE
from scenarios.study_schema import JOINT

_FRAME_INCHES, _MESSAGE_INCHES = 1.1, 0.9
_PAIRED = (
    "Each point is the mean, over replications, of an arm less the reference arm, and each bar its "
    "confidence interval. A hollow point has none, as too few replications differed. "
)
_GAP = (
    "A grey bar is the commitment plans' mean gap times the cost: a difference within it may be "
    "solver noise. Arms on the same plans have none."
)


def write_study_report(study: Study) -> Path:
    """Write `report.html`, `figures/` and `tables.xlsx`. Returns the page."""
    return write_page(study.folder, study_page(study))


def study_page(study: Study) -> Page:
    has_results = len(study.failures) < len(study.results)
    return Page(
        title=_title(study) + " (indicative)" * is_indicative(study),
        findings=findings(study),
        warnings=caveats(study),
        charts=_charts(study) if has_results else [],
        tables={"estimates": study.estimates, "results": study.results, "months": study.months},
        shown=_shown(study) if has_results else {},
        assumptions=_assumptions(study),
        notes=study.manifest["notes"],
        command="# STUDY is the folder that holds this page.\nftrsim study STUDY/inputs/study.toml",
        context=_context(study),
    )


def _charts(study: Study) -> list[Chart]:
    """Operating limits come first only in a study that is mostly of them."""
    first = [_operations(study), _remedies(study)]
    if 2 * len(by_operations(study, "saving")) <= len(study.manifest["arms"]):
        first.reverse()
    return [*chain(*first), *_comparisons(study), *_outcomes(study)]


def _title(study: Study) -> str:
    name, arms = study.manifest["name"], study.manifest["arms"]
    is_named = name != Path(STUDY_FILE).stem
    return f"Study: {name}" if is_named else f"{counted(len(arms), 'arm')} on {cases(study)}"


def _context(study: Study) -> str:
    manifest, periods = study.manifest, study.periods()
    first, last = min(own.first_measured for own in periods), max(own.last for own in periods)
    return (
        f"{cases(study)} · {'spread over ' * (len(periods) > 1)}{between_days(first, last)} · "
        f"{counted(manifest['replications'], 'replication')}"
        f"{' (indicative)' * is_indicative(study)} · "
        f"intervals are {100 * manifest['confidence']:g}%"
    )


def _chart(
    name: str, title: str, caption: str, data: pd.DataFrame, draw: Callable[[Axes], Axes]
) -> Chart:
    """One with an arm to a row, and as high as its rows need."""
    series = data["measure"].nunique() if "measure" in data else 2
    lines = max((arm.count(JOINT) + 1 for arm in data["arm"]), default=1)
    rows = max(data["arm"].nunique(), 2) * max(0.2 + 0.09 * series, 0.1 + 0.16 * lines)
    height = _FRAME_INCHES + rows if len(data) else _MESSAGE_INCHES
    return Chart(name, title, caption, data, draw, (SIZE[0], height))


def panel_chart(name: str, title: str, caption: str, data: pd.DataFrame) -> Chart:
    height = _FRAME_INCHES + 0.3 + 0.28 * max(data["arm"].nunique(), 3)
    return Chart(name, title, caption, data, partial(panels, data), (SIZE[0], height))


def _remedies(study: Study) -> Iterator[Chart]:
    if not has_trade_off(study):
        return
    reference = study.manifest["reference"]
    yield panel_chart(
        "saving_against_shortfall",
        "The saving kept, and the shortfall left",
        f"On the left is each arm's saving as a share of that under {reference}. On the right is "
        "what rent lacked of the FTR targets, whoever then bore it. Each bar is an interval. The "
        "arms meet the same weather, so their shortfalls' differences are better known than that.",
        trade_off(study),
    )
    if len(data := firm_positions(study)):
        yield panel_chart(
            "firm_differences",
            f"Which firms are better off than under {words(reference)}",
            _PAIRED + "A load or a generator counts together with its hedger, after the auction.",
            data,
        )


def _operations(study: Study) -> Iterator[Chart]:
    for measure, title, what in (
        ("saving", "What sparing the breakers costs", "saving against its own benchmark"),
        ("shortfall", "What sparing the breakers does to FTRs", "shortfall"),
    ):
        if len(data := by_operations(study, measure)):
            yield Chart(
                f"{measure}_against_operations",
                title,
                f"Each arm's mean {what}. An operation is one line opened or closed. A grey bar is "
                "the mean's interval, where it has one, and may run off the chart. The arms meet "
                "the same weather, so their differences are better known than that.",
                data,
                partial(against_operations, study, measure),
                SIZE if (data["mean"].abs() >= HALF_CENT).any() else (SIZE[0], _MESSAGE_INCHES),
            )


def _comparisons(study: Study) -> Iterator[Chart]:
    if not other_arms(study):
        return
    yield _chart(
        "net_position_differences",
        "Who is better off than in the reference arm",
        _PAIRED + "A net position is profit at true cost, after auction payments, refunds and "
        "the funding rule. FTRs bought at auction count under FTR holders, a hedger's too.",
        intervals.outcomes_by_role_data(study, "profit", True),
        partial(intervals.outcomes_by_role, study, "profit", True),
    )
    captions = {
        cost_measure(study): "",
        "auction_revenue": "Bids follow the spreads and payout ratio that holders have learned.",
        "shortfall_chance": "The share of months in which rent did not cover the FTR targets.",
        CVAR: f"The conditional value at risk (CVaR) is the mean shortfall of the worst "
        f"{100 * study.manifest['tail_share']:g}% of months.",
    }
    for measure, caption in captions.items():
        data = intervals.paired_differences_data(study, measure)
        if "solver_gap" in data and (data["solver_gap"] >= HALF_CENT).any():
            caption = _GAP
        if (data["value"].abs() >= HALF_CENT).any():
            draw = partial(intervals.paired_differences, study, measure)
            title = f"{MEASURES[measure].label}: differences"
            yield _chart(f"{measure}_differences", title, _PAIRED + caption, data, draw)


def _outcomes(study: Study) -> Iterator[Chart]:
    frontier = curves.saving_against_delta_data(study)
    if frontier["delta"].nunique() > 1:
        yield Chart(
            "saving_against_delta",
            "What revenue adequacy costs",
            "Each arm's saving against its own benchmark without switching. The intervals are of "
            "the means; those of paired differences are narrower.",
            frontier,
            partial(curves.saving_against_delta, study),
        )
    yield _chart(
        "payout_distribution",
        "What FTR holders were paid, month by month",
        "A dot is one month of one replication. A box holds the middle half, and whiskers all.",
        curves.payout_distribution_data(study),
        partial(curves.payout_distribution, study),
    )
    for kind, name, title, caption in (
        (
            "borne",
            "shortfall_borne",
            "Who bore the shortfall",
            "Cuts, net of repayments, and side payments.",
        ),
        (
            "gain",
            "gains_by_role",
            "Who gained from switching",
            "Against each arm's own benchmark without switching.",
        ),
    ):
        draw = partial(intervals.outcomes_by_role, study, kind, False)
        yield _chart(name, title, caption, intervals.outcomes_by_role_data(study, kind), draw)
    yield _chart(
        "hedge_effectiveness",
        "How well hedges worked",
        "The share of the variance of hedgers' daily energy bills that their FTRs removed. "
        "Below zero, the FTRs added risk. A generator's bill is its fuel less its sales.",
        intervals.hedge_effectiveness_data(study),
        partial(intervals.hedge_effectiveness, study),
    )
    measure = "profit_load" if other_arms(study) else "saving"
    data = curves.convergence_data(study, measure)
    yield Chart(
        "convergence",
        f"{MEASURES[measure].label} as replications are added",
        "The estimate and its interval from the first replications alone, for the arms that vary "
        "most. Where a line has no band, too few replications had differed to give an interval.",
        data,
        partial(curves.convergence, study, measure),
        SIZE
        if (data["replications"] >= curves.FEWEST_TO_SETTLE).any()
        else (SIZE[0], _MESSAGE_INCHES),
    )


def _shown(study: Study) -> dict[str, pd.DataFrame]:
    remedies = {"Each arm as a remedy": remedies_table(study)} if has_trade_off(study) else {}
    tables = remedies | {
        "Switching and the auction": means_table(
            study, ("saving", "auction_revenue", "payout_ratio")
        ),
        "Shortfalls": means_table(
            study, ("shortfall", "benchmark_shortfall", "shortfall_chance", CVAR)
        ),
    }
    if (rates := operations_a_day(study)).gt(0).any():
        cells = rates.map("{:,.1f}".format).where(rates.notna(), "none")
        switching = tables["Switching and the auction"]
        switching.insert(2, "Breaker operations a day", switching["Arm"].map(cells))
    if other_arms(study):
        measures = (cost_measure(study), "payout_ratio", "profit_load", "profit_ftr_holder")
        against = differences_table(study, measures)
        gaps = plan_gaps(study)["gap"].dropna()
        if gaps.any():
            written = gaps.map(percent)
            both = written + " and " + written.get(study.manifest["reference"], "none")
            against.insert(2, "Both plans' gaps", against["Arm"].map(both).fillna("none"))
        tables[f"Differences from {study.manifest['reference']}"] = against
    return tables


def _assumptions(study: Study) -> dict[str, str]:
    manifest = study.manifest
    arms = {
        f"Arm {name}": "; ".join(f"{key} = {value}" for key, value in leaves(arm["changes"]))
        or "The scenario as it is."
        for name, arm in manifest["arms"].items()
    }
    reference = manifest["arms"][manifest["reference"]]
    scenario, months = Scenario.model_validate(reference["scenario"]), reference["measured_months"]
    scale = scenario.load.scale
    return {
        "Reference arm": (
            f"{reference['case']} for {scenario.days} days from {scenario.start}, measured in "
            f"{' to '.join(dict.fromkeys([months[0], months[-1]]))}. "
            + "Later replications start in the months that follow. " * (len(study.periods()) > 1)
            + assumptions.source(scenario)
            + (f"Load is {scale:g} times the case's. " if scale != 1 else "")
            + f"Lossless DC flow, with {security_rule(scenario)}. manifest.json has every "
            "setting of every arm."
        ),
        "Its switching": assumptions.switching(scenario.switching) + _heuristic(study),
        "Its FTRs": assumptions.ftrs(scenario),
        "Its draws": assumptions.draws(scenario),
        "Its penalties per MWh": assumptions.penalties(scenario),
        **arms,
        "Chance": (
            f"Each replication has a seed of its own, spawned from {manifest['seed']}. Within it "
            "all arms meet the same draws of load, renewables, outages and agents, as far as their "
            "own settings allow."
        ),
        "Intervals": (
            f"{100 * manifest['confidence']:g}%, over replications: Student's t for means and "
            "paired differences, and Clopper and Pearson's for a chance. Those of rare or skewed "
            "amounts, such as shortfalls and the CVaR, allow for a replication beyond any seen. "
            f"A rare amount has none until it has arisen in {LEAST_EVENTS} replications. Intervals "
            "are not widened for the number of comparisons."
        ),
        "Versions": assumptions.versions(manifest["versions"]),
    }


def _heuristic(study: Study) -> str:
    searched = study.results.reindex(columns=["heuristic_hours"])["heuristic_hours"].sum()
    return " The search is a heuristic, so a better choice may exist." if searched else ""
