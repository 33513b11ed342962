"""Hold times and the least saving, by arithmetic and against enumeration."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

from market.clearing.engine import Engine
from market.clearing.hourly import advance
from market.problem import LONG_AGO, State
from market.switching import prove
from market.switching.candidates import Adequacy, SwitchingRules
from market.switching.choose import choose
from tests.support import oracle
from tests.support.grids import posed, random_grid, rules_for, triangle, unit

METHODS = ["search", "exact", "benders"]


def hour_by_hour(case, rules, out=(), adequacy=None, clearing_rules=None):
    """`out` holds pairs of an hour and a line."""
    engine, problem = posed(case, clearing_rules)
    hourly, state = Engine(engine.system, engine.rules), problem.state
    for hour, k in out:
        problem.conditions.line_available[hour, k] = False
    for hour in range(engine.hours):
        now = replace(problem, conditions=problem.conditions[hour : hour + 1], state=state)
        yield (choice := choose(hourly, now, rules, adequacy))
        state = advance(engine.system, state, choice.clearing)


def story(choices):
    """By hour: `o` with a line open, `-` with none, and `!` where a hold is broken."""
    return "".join(
        "!" if broken else "o" if opened else "-"
        for choice in choices
        for opened, broken in zip(choice.clearing.opened, choice.hold_broken, strict=True)
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("hours", [1, 3])
@pytest.mark.parametrize(("least", "cost"), [(600, 13_500), (400, 13_000)])
def test_a_line_opens_only_for_the_least_saving_which_is_no_cost(method, hours, least, cost):
    found = choose(*posed(triangle([170] * hours)), SwitchingRules(1, method, min_saving=least))
    assert found.cost == found.clearing.objective == pytest.approx(hours * cost)
    assert found.bound is None if method == "search" else found.gap < 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_a_line_that_has_earned_its_opening_stays_until_closing_pays(method):
    """Opening saves $1,000 at 180 MW, $250 at 165 and nothing at 50. At 100 it costs $1,000."""
    case, rules = triangle([165, 180, 165, 50, 100, 165]), SwitchingRules(1, method, min_saving=400)
    assert story(hour_by_hour(case, rules)) == story([choose(*posed(case), rules)]) == "-ooo--"


@pytest.mark.parametrize("method", METHODS)
def test_a_line_is_held_open_and_then_held_closed_whatever_it_costs(method):
    case, rules = (
        triangle([170, 100, 100, 100, 170, 170, 170]),
        SwitchingRules(1, method, min_hold_hours=3),
    )
    found = list(hour_by_hour(case, rules))
    assert story(found) == "ooo---o"
    savings = [choice.static_cost - choice.cost for choice in found]
    assert savings == pytest.approx([500, -1000, -1000, 0, 0, 0, 500])
    assert [choice.breaker_operations[0] for choice in found] == [1, 0, 0, 1, 0, 0, 1]
    assert all(choice.gap is None or choice.gap < 1e-6 for choice in found)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("out", "expected", "operations"),
    [(1, "o!--o", [1, 1, 0, 0, 1]), (0, "o--oo", [1, 0, 0, 1, 0])],
)
def test_outages_during_a_hold(method, out, expected, operations):
    """Without A-C, A would be an island. A-B itself comes back closed, with its time running."""
    rules = SwitchingRules(1, method, min_hold_hours=3)
    found = list(hour_by_hour(triangle([170] * 5), rules, out=[(1, out)]))
    assert story(found) == expected
    assert [choice.breaker_operations[0] for choice in found] == operations


def without_a_local_unit(loads_mw):
    """With A-B open, 80 MW come from A and 50 from B. Closed, 145 MW reach C."""
    case = triangle(loads_mw)
    return replace(case, units=(case.units[0], unit("B", "B", 50, 100)))


@pytest.mark.parametrize("method", METHODS)
def test_a_hold_gives_way_to_lost_load_and_not_to_adequacy(method):
    held = replace(
        State.initial(case := without_a_local_unit([140])),
        opened=frozenset({0}),
        hours_since_operated=np.array([1, LONG_AGO, LONG_AGO]),
    )
    rules = SwitchingRules(1, method, min_hold_hours=3)
    found = choose(*posed(case, state=held), rules)
    assert (story([found]), found.clearing.penalty) == ("!", 0)
    found = choose(
        *posed(without_a_local_unit([120, 120, 140, 120]), state=held),
        replace(rules, min_hold_hours=9),
    )
    assert story([found]) == "oo!-"

    # Rent is $12,000 closed and $4,000 open.
    adequacy, case = Adequacy(1.0, lambda _: np.array([9000.0])), triangle([170])
    found = choose(
        *posed(
            case,
            state=replace(
                State.initial(case),
                opened=held.opened,
                hours_since_operated=held.hours_since_operated,
            ),
        ),
        rules,
        adequacy,
    )
    assert (story([found]), found.shortfall, found.left_on_table) == ("o", pytest.approx(5000), 0)


@pytest.mark.parametrize("method", METHODS)
def test_a_horizon_opens_no_line_that_it_cannot_hold(method):
    engine, problem = posed(triangle([170] * 6))
    problem.conditions.line_available[2, 1] = False
    found = choose(engine, problem, SwitchingRules(1, method, min_hold_hours=3))
    assert story([found]) == "---ooo"


def changing(seed, hours, buses, chords):
    """Each bus has a load of its own in each hour, and too little at home to be sure of it."""
    case, rng = random_grid(seed, buses, chords), np.random.default_rng([seed, 3])
    times = pd.date_range("2021-01-01", periods=hours, freq="h")
    shapes = pd.DataFrame({bus.id: rng.uniform(0.3, 1.3, hours) for bus in case.buses}, times)
    units = [
        unit(own.id, own.bus, 50, own.blocks[0].price_per_mwh) if own.max_mw == 200 else own
        for own in case.units
    ]
    loads = tuple(bus.model_copy(update={"load_profile": bus.id}) for bus in case.buses)
    return replace(case, buses=loads, units=tuple(units), profiles=shapes)


def costs_in(case, hour, budget, out, n_minus_1=False):
    """By topology, of those that are allowed and need no slack."""
    loads = tuple(
        bus.model_copy(update={"load_mw": bus.load_mw * case.profiles[bus.id].iloc[hour]})
        for bus in case.buses
    )
    every = oracle.every_topology(replace(case, buses=loads), budget, n_minus_1, out)
    return {each.opened: each.cost for each in every}


@cache
def a_day(seed, hours=12):
    case, rng = changing(seed, hours, 4, 3), np.random.default_rng([seed, 4])
    out = [set(rng.choice(7, rng.integers(3)).tolist()) for _ in range(hours)]
    return case, out, [costs_in(case, hour, 2, out[hour]) for hour in range(hours)]


@pytest.mark.long
@pytest.mark.parametrize("method", [*METHODS, "sieve"])
def test_each_hour_equals_enumeration(method, monkeypatch):
    if method == "sieve":
        monkeypatch.setattr(prove, "MOST_FOR_THE_MILP", 0)
    met, hold = Counter(), 4
    for seed, least in enumerate([0, 0, 100, 100]):
        case, out, costs = a_day(seed)
        rules = SwitchingRules(
            2, method.replace("sieve", "exact"), min_hold_hours=hold, min_saving=least
        )
        before, operated = frozenset(), {}
        outages = [(hour, k) for hour, lines in enumerate(out) for k in lines]
        for hour, choice in enumerate(hour_by_hour(case, rules, outages)):
            before, opened = before - out[hour], choice.clearing.opened[0]
            held = frozenset(k for k, when in operated.items() if hour - when < hold)
            assert not opened & held - before
            assert choice.hold_broken == (bool(held & before - opened),)
            if frozenset() in costs[hour]:
                ranks = {
                    lines: (len(held & before - lines), cost + least * len(lines - before))
                    for lines, cost in costs[hour].items()
                    if not lines & held - before
                }
                assert choice.cost == pytest.approx(costs[hour][opened])
                best = ranks[held & before if held & before in ranks else frozenset()]
                if method != "search":
                    best = min(ranks.values())
                    assert (choice.status, choice.gap) == ("optimal", pytest.approx(0, abs=1e-6))
                assert ranks[opened] <= (best[0], best[1] + 0.02)
                met["broken"] += choice.hold_broken[0]
                met["dearer"] += choice.cost > choice.static_cost + 1
            operated |= dict.fromkeys(before ^ opened, hour)
            before = opened
    assert met["broken"]
    assert met["dearer"]


@pytest.mark.parametrize("seed", range(4))
def test_a_horizon_equals_enumeration(seed):
    """Line 0 was opened an hour ago, and line 1 closed two hours ago."""
    hours, hold = 5, 3
    case = changing(seed, hours, buses=4, chords=2)
    case = replace(case, units=random_grid(seed, 4, 2).units)
    costs = [costs_in(case, hour, 1, set()) for hour in range(hours)]

    def is_allowed(schedule):
        operated, before = {0: -1, 1: -2}, {0}
        for hour, opened in enumerate(schedule):
            if any(hour - operated.get(k, -hold) < hold for k in before ^ opened):
                return False
            operated, before = operated | dict.fromkeys(before ^ opened, hour), opened
        return True

    allowed = filter(is_allowed, product(*costs))
    least = min(
        sum(own[opened] for own, opened in zip(costs, each, strict=True)) for each in allowed
    )
    since = np.array([1, 2, *[LONG_AGO] * 4])
    state = replace(State.initial(case), opened=frozenset({0}), hours_since_operated=since)
    for method in METHODS:
        rules = SwitchingRules(1, method, min_hold_hours=hold)
        found = choose(*posed(case, rules_for(), state=state), rules)
        assert is_allowed(found.clearing.opened)
        assert found.cost >= least - 1e-6
        if method != "search":
            assert (found.cost, found.bound) == pytest.approx((least, least), abs=0.05)


@pytest.mark.long
def test_under_n_minus_1_as_few_holds_are_broken_as_will_do():
    """Two lines drawn at random are held open, and one more may open."""
    met = Counter()
    for seed in range(6):
        case, rng = changing(seed, 1, 4, 4), np.random.default_rng([seed, 5])
        held = frozenset(rng.choice(8, 2, replace=False).tolist())
        since = np.where(np.isin(range(8), list(held)), 1, LONG_AGO)
        state = replace(State.initial(case), opened=held, hours_since_operated=since)
        costs = costs_in(case, 0, 3, set(), n_minus_1=True)
        if frozenset() in costs:
            broken, cost = min((len(held - lines), cost) for lines, cost in costs.items())
            met[broken] += 1
            for method in METHODS:
                rules = SwitchingRules(3, method, min_hold_hours=2)
                found = choose(*posed(case, rules_for(True), state=state), rules)
                assert len(held - found.clearing.opened[0]) == broken
                assert method == "search" or found.cost == pytest.approx(cost, abs=0.03)
    assert len(met) > 1
