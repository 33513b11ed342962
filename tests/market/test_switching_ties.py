"""Among topologies of equal cost, the last hour's stays."""

from dataclasses import replace

import numpy as np
import pytest

from market.problem import State
from market.switching.candidates import Adequacy, SwitchingRules
from market.switching.choose import choose
from tests.support import oracle
from tests.support.grids import posed, random_grid, rules_for, triangle

METHODS = ["search", "exact", "benders"]


def after(opened, case, rules, adequacy=None, n_minus_1=False):
    state = replace(State.initial(case), opened=frozenset(opened))
    return choose(*posed(case, rules_for(n_minus_1), state=state), rules, adequacy)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("adequacy", [None, Adequacy(1.0, lambda _: np.array([9000.0]))])
def test_either_of_two_lines_in_series_stays_open(method, adequacy):
    """With a target of $9,000 only the closed grid, whose rent is $12,000, is adequate."""
    for opened in ({0}, {1}):
        found = after(opened, triangle([170], True), SwitchingRules(1, method), adequacy)
        assert found.clearing.opened == ((set() if adequacy else opened),)
        assert found.cost == pytest.approx(13_500 if adequacy else 13_000)


@pytest.mark.parametrize("method", METHODS)
def test_a_tie_stays_where_no_topology_is_adequate(method):
    adequacy = Adequacy(1.0, lambda _: np.array([100.0]))
    for opened in (set(), {0}, {1}):
        found = after(opened, triangle([50], True), SwitchingRules(1, method), adequacy)
        assert (found.clearing.opened, found.shortfall) == ((opened,), pytest.approx(100))


@pytest.mark.parametrize("method", METHODS)
def test_an_idle_line_stays_open_until_closing_it_saves_a_cent(method):
    """With A-B open, A sends 80 MW at most. Each MW beyond that costs $50 more."""
    assert after({0}, triangle([80]), SwitchingRules(1, method)).clearing.opened == ({0},)
    assert after({0}, triangle([80.0002]), SwitchingRules(1, method)).clearing.opened == (set(),)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("searches", [True, False])
def test_over_a_horizon_no_breaker_moves_before_it_must(method, searches):
    """At 100 MW the closed grid is $1,000 cheaper."""
    rules = SwitchingRules(1, method, searches=searches or method == "search")
    found = after((), triangle([50, 170, 50, 170, 50, 100, 50], True), rules).clearing.opened
    assert len(found[1]) == 1
    assert found == (set(), *[found[1]] * 4, set(), set())


def with_twins(case):
    halves = [
        each.model_copy(
            update={
                "id": each.id + twin,
                "reactance_pu": 2 * each.reactance_pu,
                "rating_mw": each.rating_mw / 2,
                "emergency_rating_mw": each.emergency_rating_mw / 2,
            }
        )
        for each in case.lines
        for twin in "ab"
    ]
    return replace(case, lines=tuple(halves))


@pytest.mark.long
@pytest.mark.parametrize(("seed", "n_minus_1"), [(0, False), (1, False), (2, False), (0, True)])
def test_of_the_cheapest_topologies_the_nearest_is_taken(seed, n_minus_1):
    case = with_twins(random_grid(seed, buses=4, chords=1))
    every = list(oracle.every_topology(case, 2, n_minus_1))
    least = min(each.cost for each in every)
    cheapest = [each.opened for each in every if each.cost < least + 1e-6]
    others = [every[k].opened for k in np.random.default_rng(seed).choice(len(every), 3)]
    for before in (*cheapest[:2], cheapest[-1], *others):
        for method in METHODS:
            found = after(before, case, SwitchingRules(2, method), n_minus_1=n_minus_1)
            cost = least if method != "search" or before in cheapest else found.cost
            tied = [each.opened for each in every if abs(each.cost - cost) < 1e-6]
            assert found.clearing.opened[0] in tied
            assert len(found.clearing.opened[0] ^ before) == min(len(k ^ before) for k in tied)
