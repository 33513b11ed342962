"""What a run found, and what qualifies it, in plain sentences."""

from collections.abc import Iterator

import pandas as pd

from analysis.runs.folder import Run
from analysis.runs.manifest import versions_notes
from analysis.runs.zonal_findings import zonal_caveats, zonal_findings
from analysis.wording import (
    between_days,
    cause_name,
    counted,
    listed,
    money,
    percent,
    security_rule,
    words,
)
from market.cents import HALF_CENT
from market.ftr.holdings import SETTLED_GAP
from market.settlement.causes import CAUSES
from scenarios.builtin.scenarios import DEFAULT_SCENARIO, is_chosen_month

LEAST_SHARE_TOLD = 0.0005
"""A role's part below this vanishes in the rounding of the whole."""

_SLACKS = {
    "shed_mw": "load shed",
    "spill_mw": "over-generation",
    "overload_mw": "line overload",
    "reserve_shortage_mw": "reserve shortage",
    "forgone_charge_mw": "planned charging forgone",
}


def findings(run: Run) -> list[str]:
    """What was simulated, what switching saved, and how far FTRs were funded."""
    parts = (
        _scope,
        zonal_findings,
        _saving,
        _plans,
        _adequacy,
        _funding,
        _unswitched,
        _rule,
        _behaviour,
    )
    return [sentence for part in parts for sentence in part(run)]


def caveats(run: Run) -> list[str]:
    """Every slack used, and every answer that is less than was asked for."""
    return [*_slacks(run), *zonal_caveats(run), *_shortcomings(run), *versions_notes(run.manifest)]


def period(run: Run) -> str:
    return between_days(*run.table("hours")["time"].iloc[[0, -1]])


def winners_and_losers(run: Run) -> pd.DataFrame:
    """Each agent that won or lost, with its `role` and its `gain` over the run, the greatest first.

    A contract and its hedge move against each other, so with contracts they are told by firm.
    """
    table = run.table("winners_losers")
    if run.has_table("contracts"):
        role_of = run.table("agents").set_index("agent")["role"]
        table = table.assign(agent=table["firm"], role=table["firm"].map(role_of))
    summed = table.groupby(["agent", "role"], as_index=False)[["gain"]].sum()
    moved = summed[summed["gain"].abs() >= HALF_CENT]
    return moved.sort_values("gain", ascending=False, kind="stable", ignore_index=True)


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
            f"hours cost without it. Lines were open in {_hours(run, 'switched_hours')}, at most "
            f"{run.table('hours')['lines_opened'].max()} at a time."
        )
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


def _funding(run: Run) -> Iterator[str]:
    summary = run.summary
    rent = summary["congestion_rent"] - summary["service_payments"]
    if run.table("ftrs").empty:
        yield f"No FTRs were held. Congestion rent was {money(summary['congestion_rent'])}."
        return
    if run.table("months")["positive_target"].sum() < HALF_CENT:
        yield "No FTR was owed anything, so none was underfunded."
        return
    after = " after transmission services" if summary["service_payments"] >= HALF_CENT else ""
    sums = (
        f"congestion rent{after} was {money(rent)} against a net target of "
        f"{money(summary['ftr_target'])}"
    )
    hours = _hours(run, "underfunded_hours")
    if summary["shortfall"] < HALF_CENT:
        lapses = f"Rent fell short in {hours}, and other hours made that up."
        yield f"FTRs were fully funded: {sums}. " + (
            lapses if summary["underfunded_hours"] else "No hour was underfunded."
        )
        return
    months = run.table("months")["shortfall"] >= HALF_CENT
    when = f", in {months.sum()} of {len(months)} months," if len(months) > 1 else ""
    yield (
        f"FTRs were {percent(summary['funded_ratio'])} funded: {sums}, and fell short in {hours}. "
        f"The shortfall{when} was {money(summary['shortfall'])}{_causes(run)}."
    )
    owed = run.table("months")["positive_target"].sum()
    if (paid_in := owed - summary["ftr_target"]) >= HALF_CENT:
        kind = "holders' positive net" if run.setup.scenario.ftr.netting else "positive"
        yield (
            f"That share is of the {money(owed)} of {kind} targets: negative ones paid in "
            f"{money(paid_in)}."
        )


def _unswitched(run: Run) -> Iterator[str]:
    """Causes are counted hour by hour, so they do not show what switching did on balance."""
    shortfall, static = run.summary["shortfall"], run.summary["benchmark_shortfall"]
    if static >= HALF_CENT and run.summary["switched_hours"]:
        change = shortfall - static
        effect = f"{'raised' if change > 0 else 'lowered'} it by {money(abs(change))}"
        yield (
            f"Without switching the shortfall would have been {money(static)}, so on balance "
            f"switching {effect if abs(change) >= HALF_CENT else 'left it as it was'}."
        )


def _causes(run: Run) -> str:
    amounts = {cause_name(cause): run.summary[f"shortfall_{cause}"] for cause in CAUSES}
    causes = {cause: amount for cause, amount in amounts.items() if amount >= HALF_CENT}
    if len(causes) > 1:
        return ": " + listed([f"{money(amount)} from {cause}" for cause, amount in causes.items()])
    return "".join(f", all from {cause}" for cause in causes)


def _rule(run: Run) -> Iterator[str]:
    if run.summary["shortfall"] >= HALF_CENT:
        rule, paying = run.manifest["scenario"]["ftr"]["funding"], run.table("who_pays")
        borne = paying[paying["rule"] == rule].groupby("role")["shortfall_borne"].sum()
        shares = [
            f"{words(str(role))}s bore {money(amount)}"
            for role, amount in borne.sort_values(ascending=False).items()
            if amount >= max(HALF_CENT, LEAST_SHARE_TOLD * borne.sum())
        ]
        yield (
            f"Under the rule {rule}, holders were paid {percent(run.summary['payout_ratio'])} of "
            f"their positive targets; {listed(shares) or 'surplus of other months met the rest'}."
        )
    paid = run.table("ledger").query("item == 'compensation' and payee == 'iso'")["amount"].sum()
    if paid >= HALF_CENT:
        yield f"Winners from switching also paid its losers {money(paid)}."
    if run.summary["carried_balance"] >= HALF_CENT:
        yield f"The ISO still carries a surplus of {money(run.summary['carried_balance'])}."


def _behaviour(run: Run) -> Iterator[str]:
    if first := run.manifest.get("behaviour_from"):
        yield (
            "This run was settled anew with behaviour held fixed: offers, bids and dispatch are "
            f"those made under {first['funding']}, so the change of rule is a pure transfer."
        )


def _slacks(run: Run) -> Iterator[str]:
    summary = run.summary
    if used := _slacks_used(run.table("hours")):
        shares = (
            f", which gave {percent(summary['target_share_with_slack'])} of the FTR target and "
            f"{percent(summary['deficit_share_with_slack'])} of the hourly deficits"
        )
        yield (
            f"Not every limit could be met: {used}. Penalties set prices in "
            f"{_hours(run, 'slack_hours')}{shares if len(run.table('ftrs')) else ''}."
        )
    if summary["slack_hours"] > summary["hours"] / 4:
        yield (
            "So these results say more of the penalties than of the market. Most public grids are "
            "not N-1 feasible at their full load: try market.security = none, or a lower "
            "load.scale."
        )
    if used := _slacks_used(run.table("hours", benchmark=True)):
        yield (
            f"In the benchmark without switching, not every limit could be met: {used}. Penalties "
            f"set its prices in {_hours(run, 'benchmark_slack_hours')}, and so shape who wins and "
            "who loses."
        )


def _slacks_used(hours: pd.DataFrame) -> str:
    return listed(
        [
            f"{f'{mwh:,.1f}' if mwh >= 1 else f'{mwh:.2g}'} MWh of {name}"
            for column, name in _SLACKS.items()
            if (mwh := hours[column].sum()) > 0
        ]
    )


def _shortcomings(run: Run) -> Iterator[str]:
    summary = run.summary
    if solves := int(summary["time_limited_solves"]):
        yield (
            f"A time limit cut off {counted(solves, 'solve')}. The best answer found was used: it "
            "is not proven, and may differ when the run is repeated."
        )
    if summary["inadequate_hours"]:
        lacking = run.table("hours")["adequacy_shortfall"].sum()
        yield (
            f"No revenue-adequate topology was found in {_hours(run, 'inadequate_hours')}. "
            f"The closest ones lacked {money(lacking)} in all."
        )
    if summary["saving"] <= -HALF_CENT and run.setup.scenario.switching.min_hold_hours > 1:
        yield (
            "Lines that are held open can do more harm later than they saved at first. With "
            "switching.look_ahead the ISO foresees that, but not failures or forecast errors."
        )
    if summary["hold_broken_hours"]:
        yield (
            f"A line was closed within its hold time in {_hours(run, 'hold_broken_hours')}, as "
            "holding it would have risked islanding a bus, or paid more in penalties than the "
            "static grid."
        )
    if summary["solver_price_hours"]:
        yield (
            f"The price rule has no bounded answer in {_hours(run, 'solver_price_hours')}. "
            "Those prices are the solver's own, and another solver may give others."
        )
    if run.has_table("trial_auctions"):
        gaps = run.table("trial_auctions").groupby("month")["gap"].last()
        if len(gaps := gaps[gaps > SETTLED_GAP]):
            yield (
                f"Trial auctions did not settle in {listed(list(gaps.index))}. Bidders misjudged "
                f"the funding rule by up to {percent(gaps.max())} of the greatest target."
            )
    if summary["uncompensated"] >= HALF_CENT:
        yield (
            f"The winners' gains did not reach: {money(summary['uncompensated'])} of losses "
            "were left uncompensated."
        )


def _hours(run: Run, count: str) -> str:
    return f"{int(run.summary[count]):,} of {counted(int(run.summary['hours']), 'hour')}"
