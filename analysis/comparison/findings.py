"""A comparison in plain sentences: the inputs, then cost, funding and positions."""

from collections.abc import Iterator
from enum import StrEnum
from math import isinf, isnan

import pandas as pd

from analysis.comparison.differences import Differences
from analysis.comparison.input_findings import inputs_in_words
from analysis.comparison.weather import hours_of_other_load
from analysis.runs.caveats import caveats as caveats_of_run
from analysis.runs.contents import named_few
from analysis.runs.findings import period
from analysis.runs.settlement import COST_ITEMS
from analysis.wording import counted, is_worth_telling, listed, money, percent, signed, words
from market.cents import HALF_CENT, dollars

MOST_NAMED = 3
_FUNDING = {
    "ftr_target": "FTRs were owed",
    "rent_for_ftrs": "The rent for them was",
    "shortfall": "The shortfall was",
    "auction_revenue": "Holders bought their rights for",
}


class Topic(StrEnum):
    INPUTS = "What differs in the inputs"
    COST = "Cost"
    FUNDING = "FTR funding"
    POSITIONS = "Who is better off in B"


def names(found: Differences) -> tuple[str, str]:
    """As few of the folders' last parts as tell them apart."""
    first, second = (run.folder.resolve().parts for run in (found.a, found.b))
    count = next((n for n in range(1, len(first)) if first[-n:] != second[-n:]), 1)
    return "/".join(first[-count:]), "/".join(second[-count:])


def scope(found: Differences) -> list[str]:
    first, second = (
        f"{counted(int(run.summary['hours']), 'hour')} of {run.manifest['name']} ({period(run)})"
        for run in (found.a, found.b)
    )
    a, b = names(found)
    both = f"Both have {first}." if first == second else f"A has {first}, and B has {second}."
    return [f"Run A is “{a}”, and run B is “{b}”.", both, "Every difference is B less A."]


def headline(found: Differences) -> dict[Topic, list[str]]:
    return {
        Topic.INPUTS: [*_inputs(found), *_weather(found)],
        Topic.COST: [*_cost(found), *_gaps(found), *_switching(found)],
        Topic.FUNDING: list(_funding(found)),
        Topic.POSITIONS: list(_positions(found)),
    }


def caveats(found: Differences) -> Iterator[str]:
    """What may make a difference mislead, then what qualifies each run."""
    if found.weather:
        yield (
            "The weather differs, so the differences are not the effect of the other inputs "
            "alone. Give both runs the same seed, dates, noise and outages, or compare many "
            "draws with `ftrsim study`."
        )
    if found.total("hours")[2]:
        yield "The runs differ in length, so their totals do not compare. Cost per MWh does."
    if found.is_within_gap:
        yield (
            "The difference in cost is within the plans' gaps, so it may be no more than where "
            "the solver stopped. Other plans also move prices, and with them funding and "
            "positions. To tell, run both with a lower solver.gap."
        )
    first, second = caveats_of_run(found.a), caveats_of_run(found.b)
    for text in dict.fromkeys([*first, *second]):
        which = "Run B" if text not in first else "Both runs" if text in second else "Run A"
        yield f"{which}: {text}"


def _inputs(found: Differences) -> Iterator[str]:
    yield from inputs_in_words(changes := found.tables["inputs"])
    if changes.empty:
        yield "The inputs are the same: settings, case, series and files."
    for side, run in (("A", found.a), ("B", found.b)):
        if first := run.manifest.get("behaviour_from"):
            yield (
                f"{side} was settled anew, so its offers, bids and dispatch are those made under "
                f"{first['funding']}."
            )


def _weather(found: Differences) -> Iterator[str]:
    if found.weather:
        yield f"The weather differs: {'; '.join(found.weather)}."
        return
    yield "The weather is the same: both runs met the same hours, noise and outages."
    if found.a.manifest["seed"] != found.b.manifest["seed"]:
        yield "The seeds differ, which here bears only on what agents draw for their own choices."
    if hours := hours_of_other_load(found.a, found.b):
        first, second, _ = found.total("load_mwh")
        yield (
            f"The inputs give another load in {counted(hours, 'hour')}. In all it is "
            f"{first:,.0f} MWh in A, and {second:,.0f} MWh in B."
        )


def _both(found: Differences, quantity: str) -> str:
    """With as many figures as tell the two apart, up to six."""
    first, second, change = found.total(quantity)
    if abs(change) < HALF_CENT:
        return f"{money(first)} in both"
    digits = next((n for n in (3, 4, 5) if money(first, n) != money(second, n)), 6)
    return f"{money(first, digits)} in A and {money(second, digits)} in B"


def _more_or_less(change: float) -> str:
    return f"{money(abs(change))} {'more' if change > 0 else 'less'}"


def _cost(found: Differences) -> Iterator[str]:
    first, _, change = found.total("production_cost")
    if abs(change) < HALF_CENT:
        yield f"Production cost is {_both(found, 'production_cost')}."
    else:
        share = f" ({percent(abs(change / first))})" if abs(first) >= HALF_CENT else ""
        yield (
            f"B costs {_more_or_less(change)} than A{share}: production cost is "
            f"{_both(found, 'production_cost')}."
        )
    parts = {item: found.total(item)[2] for item in COST_ITEMS if item != "capital"}
    told = {k: v for k, v in parts.items() if is_worth_telling(abs(v), abs(change))}
    if told.keys() - {"fuel"}:
        yield f"It spends {listed([f'{_more_or_less(v)} on {words(k)}' for k, v in told.items()])}."
    if abs(capital := found.total("capital")[2]) >= HALF_CENT:
        yield f"Beside that, its PFCs cost {_more_or_less(capital)} in capital."
    *per_mwh, known = found.total("cost_per_mwh")
    if abs(found.total("load_mwh")[2]) > 1e-6 and not isnan(known):
        in_a, in_b = map(dollars, per_mwh)
        yield f"For each MWh of load, the cost is {in_a} in A and {in_b} in B."
    hours = found.tables["hours"]
    if 0 < len(hours) < max(found.total("hours")[:2]):
        shared = hours["difference"].sum()
        amount = _more_or_less(shared) if abs(shared) >= HALF_CENT else "the same"
        yield f"In the {counted(len(hours), 'hour')} that both have, B costs {amount}."


def _gaps(found: Differences) -> Iterator[str]:
    gaps, change = found.gaps, abs(found.total("production_cost")[2])
    if change < HALF_CENT or found.total("hours")[2]:
        return
    if gaps.of_all < HALF_CENT:
        yield "Every commitment plan was proved best, so no gap is part of the difference."
    elif gaps.of_unshared < HALF_CENT:
        yield "Both runs followed the same commitment plans, so no gap is part of the difference."
    elif isinf(gaps.of_unshared):
        yield "A commitment plan has no bound, so the difference is within the plans' gaps."
    else:
        shared = gaps.of_unshared < gaps.of_all - HALF_CENT
        yield (
            f"The difference is {'within' if found.is_within_gap else 'beyond'} the plans' gaps, "
            f"which reach {percent(gaps.widest)} and leave {money(gaps.of_unshared)} open"
            f"{' in the plans that differ' * shared}."
        )


def _switching(found: Differences) -> Iterator[str]:
    first, second, _ = found.total("breaker_operations")
    if first or second:
        operations = f"{first:,.0f} and {second:,.0f} breaker operations"
        yield (
            f"Against each run's own benchmark, switching saved {_both(found, 'saving')}, with "
            f"{counted(int(first), 'breaker operation') if first == second else operations}."
        )


def _funding(found: Differences) -> Iterator[str]:
    without = [side for side, run in (("A", found.a), ("B", found.b)) if run.table("ftrs").empty]
    if len(without) == 2:
        yield f"Neither run has FTRs. Congestion rent was {_both(found, 'congestion_rent')}."
        return
    yield from (f"{side} has no FTRs." for side in without)
    for quantity, lead in _FUNDING.items():
        if quantity != "auction_revenue" or any(found.total(quantity)[:2]):
            yield f"{lead} {_both(found, quantity)}."
    if min(found.total("positive_target")[:2]) >= HALF_CENT:
        first, second = map(percent, found.total("payout_ratio")[:2])
        shares = f"{first} in both" if first == second else f"{first} in A and {second} in B"
        yield f"Of their positive targets, holders were paid {shares}."


def _positions(found: Differences) -> Iterator[str]:
    firms, roles = found.tables["firms"], found.tables["roles"].set_index("role")["difference"]
    if not (firms["difference"].abs() >= HALF_CENT).any():
        yield "Nobody: every firm's position is the same, to the cent."
        return
    has_hedgers = any((run.table("agents")["hedges"] != "").any() for run in (found.a, found.b))
    called = {role: f"{words(role)}s" for role in roles.index}
    called["ftr_holder"] = "FTR holders" + " who hedge nobody" * has_hedgers
    told = [
        f"{called[role]} {signed(change, 'gain', 'lose')}"
        for role, change in roles.sort_values(ascending=False).items()
        if is_worth_telling(abs(change), roles.abs().max())
    ]
    if abs(kept := found.total("carried_balance")[2]) >= HALF_CENT:
        told.append(f"the ISO holds {_more_or_less(kept)}")
    yield f"In B, {listed(told) or 'money moves only between firms of one role'}."
    if all(abs(found.total(cost)[2]) < HALF_CENT for cost in ("production_cost", "capital")):
        yield "As cost is the same, these are pure transfers."
    for side, own in biggest(firms).items():
        named = [
            f"{firm} ({money(abs(change))})"
            for firm, change in own[["firm", "difference"]].to_numpy()
        ]
        were = f"{side} are" if len(named) > 1 else f"{side[:-1]} is"
        yield f"The biggest {were} {listed(named)}."
    if has_hedgers:
        yield "Loads and generators count as firms, with their hedgers' FTRs and any contracts."
    for side, other in (("A", "b"), ("B", "a")):
        if only := list(firms.loc[firms[other].isna(), "firm"]):
            yield f"Only {side} has {named_few(only)}. A firm that a run lacks counts as $0 there."


def biggest(firms: pd.DataFrame, count: int = MOST_NAMED) -> dict[str, pd.DataFrame]:
    """The first few `winners` and `losers`, if there are any."""
    change = firms["difference"]
    sides = {"winners": firms[change >= HALF_CENT], "losers": firms[change <= -HALF_CENT][::-1]}
    return {side: own.head(count) for side, own in sides.items() if len(own)}
