"""A run's headline, in plain sentences and in the order in which a reader asks."""

from collections.abc import Callable, Iterator
from enum import StrEnum

from analysis.runs.balancing_findings import balancing_findings
from analysis.runs.caveats import caveats, of_the_hours
from analysis.runs.folder import Run
from analysis.runs.funding_findings import owed_and_rent, who_bore_it, why_they_differ
from analysis.runs.gain_findings import who_won_and_lost, winners_and_losers
from analysis.runs.zonal_findings import zonal_findings
from analysis.wording import between_days, counted, listed, money, percent, security_rule
from market.cents import HALF_CENT
from scenarios.builtin.scenarios import DEFAULT_SCENARIO, is_chosen_month

__all__ = ["Topic", "caveats", "findings", "headline", "period", "scope", "winners_and_losers"]


class Topic(StrEnum):
    SAVING = "What switching saved"
    FUNDING = "What FTRs were owed, and what rent there was"
    CAUSES = "Why they differ"
    BURDEN = "Who bore any shortfall, net of the auction"
    BALANCING = "What real time changed"
    GAINS = "Who won and lost from switching"


def scope(run: Run) -> list[str]:
    """What was simulated."""
    return [*_scope(run), *zonal_findings(run), *_behaviour(run)]


def headline(run: Run) -> dict[Topic, list[str]]:
    """A topic on which there is nothing to say is left out."""
    parts: dict[Topic, tuple[Callable[[Run], Iterator[str]], ...]] = {
        Topic.SAVING: (_saving, _plans, _adequacy),
        Topic.FUNDING: (owed_and_rent,),
        Topic.CAUSES: (why_they_differ,),
        Topic.BURDEN: (who_bore_it,),
        Topic.BALANCING: (balancing_findings,),
        Topic.GAINS: (who_won_and_lost,),
    }
    told = {topic: [text for part in own for text in part(run)] for topic, own in parts.items()}
    return {topic: sentences for topic, sentences in told.items() if sentences}


def findings(run: Run) -> list[str]:
    """The scope and the headline, without headings."""
    return [*scope(run), *(text for sentences in headline(run).values() for text in sentences)]


def period(run: Run) -> str:
    return between_days(*run.table("hours")["time"].iloc[[0, -1]])


def _scope(run: Run) -> Iterator[str]:
    times, scenario = run.table("hours")["time"], run.manifest["scenario"]
    security = security_rule(run.setup.scenario)
    yield (
        f"Simulated {counted(len(times), 'hour')} of {run.manifest['name']} "
        f"({period(run)}), with {security}."
    )
    is_default = run.manifest["name"] == DEFAULT_SCENARIO and is_chosen_month(scenario)
    if is_default and run.summary["shortfall_outage"] >= HALF_CENT:
        yield (
            "This month and seed were chosen for a long outage and a large shortfall, so they say "
            "nothing of how common those are."
        )


def _saving(run: Run) -> Iterator[str]:
    summary, most_open = run.summary, run.manifest["scenario"]["switching"]["max_open"]
    saving, benchmark = summary["saving"], summary["benchmark_cost"]
    cost = money(summary["production_cost"])
    if not summary["switched_hours"] and abs(saving) < HALF_CENT:
        reason = "No line was opened" if most_open else "Switching was off"
        yield f"{reason}, so production cost was that of the benchmark: {cost}."
    else:
        effect = "saved" if saving >= 0 else "raised production cost by"
        share = f", or {percent(abs(saving / benchmark))} of" if benchmark else " against"
        yield (
            f"Switching {effect} {money(abs(saving))}{share} the {money(benchmark)} that the same "
            f"hours cost without it."
        )
        yield _operations(run)
    spared = (
        run.table("hours", benchmark=True)["penalty"].sum() - run.table("hours")["penalty"].sum()
    )
    if spared > HALF_CENT:
        yield (
            f"It also spared {money(spared)} of penalties. The ISO weighs those, but only lost "
            "load counts as production cost."
        )
    if summary["heuristic_hours"]:
        yield "Lines were chosen by the heuristic search, so a better choice may exist."


def _operations(run: Run) -> str:
    summary = run.summary
    count, days = int(summary["breaker_operations"]), summary["hours"] / 24
    return (
        f"Lines were open in {of_the_hours(run, summary['switched_hours'])}, at most "
        f"{run.table('hours')['lines_opened'].max()} at a time. That took "
        f"{counted(count, 'breaker operation')}"
        + f", or {round(count / days, 1):g} a day" * (count > days > 1)
        + "."
    )


def _plans(run: Run) -> Iterator[str]:
    if run.manifest["scenario"]["switching"]["plan"] != "static":
        gaps = (run.summary[name] for name in ("plan_gap", "benchmark_plan_gap"))
        yield (
            "The market and the benchmark planned commitment apart, with gaps of up to "
            f"{listed([percent(gap) for gap in gaps])}: an effect within those may be solver noise."
        )


def _adequacy(run: Run) -> Iterator[str]:
    delta = run.manifest["scenario"]["switching"]["adequacy"]
    if delta is not None:
        left = run.summary["left_on_table"]
        yield (
            f"Requiring rent of at least {percent(delta)} of the FTR target left "
            f"{money(left) if left >= HALF_CENT else 'no money'} on the table."
        )


def _behaviour(run: Run) -> Iterator[str]:
    if first := run.manifest.get("behaviour_from"):
        yield (
            "This run was settled anew with behaviour held fixed: offers, bids and dispatch are "
            f"those made under {first['funding']}, so the change of rule is a pure transfer."
        )
