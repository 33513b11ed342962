"""Who won and who lost from switching, and why that is so much more than it saved."""

from collections.abc import Iterator

import pandas as pd

from analysis.runs.folder import Run
from analysis.wording import is_worth_telling, listed, money, signed, words
from market.cents import HALF_CENT

MOST_NAMED = 3
LARGE_AGAINST_THE_SAVING = 2
"""Gains of more than so many times the saving call for an explanation."""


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


def biggest(run: Run) -> dict[str, pd.DataFrame]:
    """The first few `winners` and `losers`, if there are any."""
    gains = winners_and_losers(run)
    sides = {"winners": gains[gains["gain"] > 0], "losers": gains[gains["gain"] < 0][::-1]}
    return {side: own.head(MOST_NAMED) for side, own in sides.items() if len(own)}


def biggest_in_words(run: Run) -> Iterator[str]:
    for side, own in biggest(run).items():
        named = [f"{a} ({money(abs(g))})" for a, g in zip(own["agent"], own["gain"], strict=True)]
        were = f"{side} were" if len(named) > 1 else f"{side[:-1]} was"
        yield f"The biggest {were} {listed(named)}."


def who_won_and_lost(run: Run) -> Iterator[str]:
    summary, gains = run.summary, winners_and_losers(run)
    if gains.empty:
        return
    by_role = gains.groupby("role")["gain"].sum().sort_values(ascending=False)
    names = {role: f"{words(str(role))}s" for role in by_role.index}
    if run.has_table("contracts"):
        names["ftr_holder"] = "FTR holders who hedge nobody"
    told = [
        f"{names[role]} {signed(gain, 'gained', 'lost')}"
        for role, gain in by_role.items()
        if is_worth_telling(abs(gain), by_role.abs().max())
    ]
    kept = summary["carried_balance"] - summary["benchmark_carried_balance"]
    if abs(kept) >= HALF_CENT:
        told.append(f"the ISO's balance {signed(kept, 'rose by', 'fell by')}")
    if told:
        yield f"Against the same hours without switching, {listed(told)}."
    if run.has_table("contracts"):
        yield "Loads and generators count as firms, with their energy contracts and their FTRs."
    won, lost = gains["gain"].clip(lower=0).sum(), -gains["gain"].clip(upper=0).sum()
    if lost >= HALF_CENT and won > LARGE_AGAINST_THE_SAVING * abs(summary["saving"]):
        yield (
            f"Winners gained {money(won)} and losers lost {money(lost)}, far more than the "
            f"{'saving' if summary['saving'] > 0 else 'change in cost'}. Switching changes the "
            "cost of only the MWh that it moves, but the price of every MWh. What one side gains "
            "from a price, another loses."
        )
    paid = run.table("ledger").query("item == 'compensation' and payee == 'iso'")["amount"].sum()
    if paid >= HALF_CENT:
        yield f"These figures are after winners paid losers {money(paid)}."
