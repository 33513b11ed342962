"""What a study found, and what qualifies it, in plain sentences."""

from collections.abc import Iterator, Sequence
from math import isnan

import pandas as pd

from analysis.runs.manifest import versions_notes
from analysis.studies.estimates import CVAR, MEASURES, by_replication
from analysis.studies.folder import Study
from analysis.studies.operations import by_operations
from analysis.studies.recorder import ROLES
from analysis.studies.statistics import Estimate
from analysis.studies.tables import (
    cost_measure,
    difference,
    level,
    of_measure,
    other_arms,
    plan_gaps,
    same_dispatch,
    same_plans,
    written,
)
from analysis.studies.withheld import missing_intervals, missing_tail
from analysis.wording import cause_name, counted, listed, money, percent, words
from market.cents import HALF_CENT
from market.settlement.closing import SHORTFALL_CAUSES
from scenarios.study_periods import MONTHS

FULL_SIZE_REPLICATIONS = 30
MOST_ARMS_TOLD = 8
MOST_FAILURES_TOLD = 5

_FLAGS = {
    "slack_hours": "Load was shed or a limit was broken, so that penalties set prices, in {hours}",
    "benchmark_slack_hours": "In the benchmark without switching, penalties set prices in {hours}",
    "day_ahead_slack_hours": "Penalties set day-ahead prices, on which FTRs settle, in {hours}",
    "benchmark_day_ahead_slack_hours": "Penalties set the benchmark's day-ahead prices in {hours}",
    "inadequate_hours": "No revenue-adequate topology was found in {hours}",
    "hold_broken_hours": "To keep the grid secure, a line closed within its hold time in {hours}",
    "solver_price_hours": "Prices are the solver's own, and not the price rule's, in {hours}",
    "time_limited_solves": "A time limit cut off {solves}, which may differ when repeated",
    "unsettled_auctions": "Trial auctions did not settle in {months}, so bids misjudged the rule",
}


def findings(study: Study) -> list[str]:
    if len(study.failures) == len(study.results):
        return ["No run finished, so there is nothing to report."]
    return [
        sentence for part in (scope, _reference, _operations, _arms) for sentence in part(study)
    ]


def caveats(study: Study) -> list[str]:
    parts = (
        _failures,
        _flags,
        _slack_shares,
        _unequal_periods,
        _part_months,
        _uneven_year,
        _unlearned,
        missing_intervals,
        missing_tail,
    )
    told = [sentence for part in parts for sentence in part(study)]
    return told + versions_notes(study.manifest)


def is_indicative(study: Study) -> bool:
    return bool(of_measure(study, "saving")["replications"].min() < FULL_SIZE_REPLICATIONS)


def cases(study: Study) -> str:
    return listed(list(dict.fromkeys(arm["case"] for arm in study.manifest["arms"].values())))


def scope(study: Study) -> Iterator[str]:
    manifest, count = study.manifest, study.manifest["replications"]
    periods, hours = study.periods(), study.results["hours"].dropna()
    learning = [period.learning_days for period in periods]
    is_alike = study.results.groupby("replication")["hours"].nunique().max() == 1
    yield (
        f"Ran {counted(len(manifest['arms']), 'arm')} on {cases(study)} in "
        f"{counted(count, 'replication')}"
        + f", which start in {len(periods)} calendar months in turn" * (len(periods) > 1)
        + ". Amounts are totals over "
        + (_span(list(hours), "hour") if is_alike else "each arm's period")
        + (f", after a learning period of {_span(learning, 'day')}" if any(learning) else "")
        + (f"; brackets hold {100 * manifest['confidence']:g}% intervals." if count > 1 else ".")
    )
    if is_indicative(study):
        yield (
            f"These results are indicative: they rest on fewer than {FULL_SIZE_REPLICATIONS} "
            "replications" + ("." if count > 1 else ", and one gives no intervals.")
        )


def _span(counts: Sequence[float], noun: str) -> str:
    least, most = int(min(counts)), int(max(counts))
    return f"{least:,} to " * (least < most) + counted(most, noun)


def _reference(study: Study) -> Iterator[str]:
    arm = study.manifest["reference"]

    def figure(measure: str) -> str:
        return written(measure, level(study, measure, arm))

    if isnan(level(study, "saving", arm).value):
        return
    switches = study.manifest["arms"][arm]["scenario"]["switching"]["max_open"]
    saving = f"switching saved {figure('saving')}" if switches else "switching was off"
    tail = "" if isnan(level(study, CVAR, arm).value) else f", and a month's CVaR {figure(CVAR)}"
    yield (
        f"In the reference arm, {arm}, {saving} and holders were paid {figure('payout_ratio')} of "
        f"their targets. The chance of a shortfall in a month was {figure('shortfall_chance')}; "
        f"the shortfall was {figure('shortfall')}{tail}."
    )
    causes = [c for c in SHORTFALL_CAUSES if level(study, f"shortfall_{c}", arm).value >= HALF_CENT]
    if len(causes) == 1:
        yield f"All of that shortfall came from {cause_name(causes[0])}."
    elif causes:
        parts = [f"{figure(f'shortfall_{cause}')} from {cause_name(cause)}" for cause in causes]
        yield f"That shortfall was made up of {listed(parts)}."
    if switches and level(study, "benchmark_shortfall", arm).value >= HALF_CENT:
        yield f"Without switching, the same FTRs would have lacked {figure('benchmark_shortfall')}."


def _operations(study: Study) -> Iterator[str]:
    savings = by_operations(study, "saving")
    if savings.empty:
        return
    each = [
        f"{money(saving)} under {arm} ({rate:,.1f})"
        for arm, rate, saving in savings[["arm", "operations_a_day", "mean"]].to_numpy()
    ]
    told = each if len(each) <= MOST_ARMS_TOLD else [each[0], each[-1]]
    yield f"With its breaker operations a day in brackets, switching saved {listed(told)}."
    if len(losing := savings[(savings["mean"] <= -HALF_CENT) & (savings["min_hold_hours"] > 1)]):
        yield (
            f"Switching lost money under {listed(list(losing['arm']))}, as lines had to be held "
            "open through hours in which they did harm. With switching.look_ahead the ISO foresees "
            "those, but not failures or errors in its forecast."
        )


def _arms(study: Study) -> Iterator[str]:
    reference, same, arms = study.manifest["reference"], same_dispatch(study), other_arms(study)
    if len(arms) > MOST_ARMS_TOLD:
        yield f"The charts and tables compare the other {len(arms)} arms with it."
        return
    if same:
        revenue = of_measure(study, "auction_revenue").loc[same, "difference"]
        is_fixed = revenue.abs().max() < HALF_CENT
        yield (
            f"Cost under {listed(same)} was exactly that under {reference}, so what differs is "
            + (
                "a pure transfer: nobody's behaviour changed."
                if is_fixed
                else "who pays, net of what FTR holders then bid in the auction."
            )
        )
    told: dict[str, list[str]] = {}
    for arm in arms:
        if not isnan(difference(study, "saving", arm).value):
            parts = [(_auction if arm in same else _cost)(study, arm), _positions(study, arm)]
            told.setdefault("; ".join(filter(None, parts)), []).append(arm)
    for sentence, alike in told.items():
        yield f"Under {listed(alike)}, against {reference}, {sentence}."


def _auction(study: Study, arm: str) -> str:
    change = difference(study, "auction_revenue", arm)
    amount = written("auction_revenue", change, True)
    return f"auction revenue changed by {amount}" if abs(change.value) >= HALF_CENT else ""


def _cost(study: Study, arm: str) -> str:
    measure, gaps = cost_measure(study), plan_gaps(study).loc[[arm, study.manifest["reference"]]]
    change, noise = difference(study, measure, arm), gaps["gap_cost"].max()
    label = MEASURES[measure].label
    changed = f"{label[0].lower()}{label[1:]} changed by {written(measure, change, True)}"
    gap = percent(gaps["gap"].max())
    if arm in same_plans(study):
        return f"{changed}, on the very same plans, so their gap of {gap} is no part of it"
    where = "within" if abs(change.value) < noise else "beside"
    return f"{changed}, {where} the solver's gap of {gap} ({money(noise)})"


def _positions(study: Study, arm: str) -> str:
    """The two roles whose net position moved most."""
    changes = {role: difference(study, f"profit_{role}", arm) for role in ROLES}
    changes = {role: change for role, change in changes.items() if not isnan(change.value)}
    largest = sorted(changes, key=lambda role: -abs(changes[role].value))[:2]
    moved = [
        _position(role, changes[role])
        for role in sorted(largest, key=ROLES.index)
        if abs(changes[role].value) >= HALF_CENT
    ]
    return "; ".join(moved) or "no role's net position changed in these replications"


def _position(role: str, change: Estimate) -> str:
    measure = f"profit_{role}"
    if isnan(change.low):
        return f"{words(role)}s' net position changed by {written(measure, change, True)}"
    if change.low <= 0 <= change.high:
        amount = written(measure, change, True)
        return f"{words(role)}s were not clearly better or worse off, at {amount}"
    if change.value > 0:
        return f"{words(role)}s were better off by {written(measure, change)}"
    loss = Estimate(-change.value, -change.high, -change.low)
    return f"{words(role)}s were worse off by {written(measure, loss)}"


def _failures(study: Study) -> Iterator[str]:
    if (failures := study.failures).empty:
        return
    yield (
        f"{len(failures):,} of {counted(len(study.results), 'run')} failed. Means are over the "
        "rest, and differences over the replications that both arms finished, which biases them "
        "if the hard cases are those that fail. `--resume` tries the failed runs again."
    )
    by_error = list(failures.groupby(["arm", "error"], sort=False)["replication"])
    for (arm, error), replications in by_error[:MOST_FAILURES_TOLD]:
        numbers = ", ".join(map(str, replications[:10])) + ", …" * (len(replications) > 10)
        yield f"Arm {arm} failed in replication {numbers}: {error}"
    if len(by_error) > MOST_FAILURES_TOLD:
        yield "The column `error` of results.csv has the other failures."


def _flags(study: Study) -> Iterator[str]:
    results = study.results.reindex(columns=["hours", "uncompensated", *_FLAGS])
    for column, sentence in _FLAGS.items():
        if count := int(results[column].sum()):
            hours = f"{count:,} of {counted(int(results['hours'].sum()), 'hour')}"
            runs = f"{(results[column] > 0).sum():,} of {counted(len(results), 'run')}"
            counts = {f"{noun}s": counted(count, noun) for noun in ("solve", "month")}
            yield f"{sentence.format(hours=hours, **counts)} ({runs})."
    if runs_short := int((results["uncompensated"] >= HALF_CENT).sum()):
        yield f"In {counted(runs_short, 'run')}, winners' gains did not cover all losses."


def _slack_shares(study: Study) -> Iterator[str]:
    arm = study.manifest["reference"]
    columns = ["target_share_with_slack", "deficit_share_with_slack"]
    target, deficits = study.results[study.results["arm"] == arm].reindex(columns=columns).mean()
    if target > 0:
        yield (
            f"In the mean run of {arm}, hours with a penalty price gave {percent(target)} of the "
            f"FTR target and {percent(deficits)} of the hourly deficits."
        )


def _unequal_periods(study: Study) -> Iterator[str]:
    by_arm = by_replication(study.results, "hours")
    if len(unequal := by_arm[by_arm.nunique(axis=1) > 1]):
        hours = unequal.iloc[0].dropna()
        each = listed([f"{arm} over {counted(int(n), 'hour')}" for arm, n in hours.items()])
        yield f"The arms' totals are not alike, and their differences include that: {each}."


def _part_months(study: Study) -> Iterator[str]:
    periods = study.periods()
    whole = sum(pd.Period(month).days_in_month for own in periods for month in own.measured_months)
    if (days := sum(own.days - own.learning_days for own in periods)) < whole:
        yield (
            f"The measured months are not whole: they hold {days} of their {whole} days. So "
            "monthly figures, such as the chance of a shortfall, are those of shorter periods."
        )


def _uneven_year(study: Study) -> Iterator[str]:
    count = study.manifest["replications"]
    if study.manifest.get("spread_over_year") and count % MONTHS:
        yield (
            f"With {counted(count, 'replication')}, the calendar months do not count equally, so "
            f"the means are not those of a year. That takes a multiple of {MONTHS}."
        )


def _unlearned(study: Study) -> Iterator[str]:
    asked, months = study.manifest["learning_months"], study.months
    discarded = (~months["is_measured"]).groupby([months["arm"], months["replication"]]).sum()
    if (discarded < asked).any():
        yield (
            f"The runs are too short for a learning period of {counted(asked, 'month')}, so the "
            "results include a month in which agents are still learning."
        )
