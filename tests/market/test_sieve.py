"""The sieve and its dual bounds against brute force, on seeded random grids."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from market.case import Bus, Link, Reserve
from market.problem import State
from market.switching import prove
from market.switching.candidates import Candidates, SwitchingRules
from market.switching.choose import choose
from market.switching.dual_bound import DualBounds
from market.switching.sieve import Sieve
from scenarios.cases import load_case
from tests.market.test_switching_properties import CENT, best_of
from tests.support import oracle
from tests.support.grids import auctioned, line, posed, random_grid, rules_for, switched, unit


@pytest.fixture(autouse=True)
def _sieve_without_a_search(monkeypatch):
    """A search would find most optima itself, and so hide a bound that is too high."""
    monkeypatch.setattr(prove, "MOST_FOR_THE_MILP", 0)
    monkeypatch.setattr("market.switching.choose.search", lambda candidates: None)


def with_everything(seed):
    """Commitment, reserve, a second island behind a link, and a bus that may have to shed."""
    case = random_grid(seed, awkward=True)
    lumpy = unit("lumpy", "b1", 90, 45, min_mw=40, min_output_cost_per_h=1900, initial_on=False)
    far = [Bus(id=name, load_mw=50) for name in "xyz"]
    ring = [line("x", "y", 30), line("y", "z", 40), line("z", "x", 55), line("x", "z", 25)]
    return replace(
        case,
        buses=(*case.buses, *far),
        lines=(*case.lines, *ring),
        units=(*case.units[1:], lumpy, unit("own", "y", 70, 90)),
        links=(Link(id="dc", from_bus="b2", to_bus="x", min_mw=-50, max_mw=130),),
        reserves=(Reserve(id="spin", requirement_mw=1100),),
        profiles=pd.DataFrame({"unused": [1.0]}, pd.date_range("2021-01-01", periods=1, freq="h")),
    )


@pytest.mark.parametrize("n_minus_1", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_any_topologys_duals_bound_all_others_and_meet_its_own_cost(seed, n_minus_1):
    engine, problem = posed(with_everything(seed), rules_for(n_minus_1))
    candidates, static = Candidates(engine, problem, SwitchingRules(2)), engine.static(problem)[0]
    bounds = DualBounds(
        engine.scuc(problem), static, np.array(sorted(candidates.switchable(static)))
    )
    pairs = [t for t in candidates.every_topology(static) if len(t.opened) == 2]
    costs = np.array([engine.relax(problem, [topology]).solution.objective for topology in pairs])
    opened = np.array([sorted(topology.opened) for topology in pairs])
    for own, topology in enumerate(pairs):
        (found,) = bounds.of(engine.relax(problem, [topology]), [opened])
        assert np.all(found <= costs + 1e-4)
        assert found[own] == pytest.approx(costs[own], abs=1e-4)


@pytest.mark.parametrize("n_minus_1", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_the_sieve_equals_enumeration(seed, n_minus_1):
    case, rules = random_grid(seed, awkward=seed % 2 == 1), rules_for(n_minus_1)
    topologies = list(oracle.every_topology(case, 2, n_minus_1))
    rights = auctioned(case, rules, seed)
    for delta in (None, 1.0):
        found = switched(case, rules, 2, "exact", rights, delta)
        assert (found.status, found.iterations[-1].cut) == ("optimal", "enumeration")
        assert found.cost == pytest.approx(best_of(case, topologies, rights, delta)[0], abs=CENT)
        assert found.bound == pytest.approx(found.cost, abs=CENT)
        cheapest = min(t.cost for t in topologies)
        assert found.cost - found.left_on_table == pytest.approx(cheapest, abs=CENT)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_with_operating_costs_and_an_angle_limit_it_equals_clearing_every_topology(seed):
    case = with_everything(seed)
    state = replace(State.initial(case), opened=frozenset({2, 6}))
    rules = SwitchingRules(3, "exact", cost_per_operation=60)
    candidates = Candidates(*posed(case, rules_for(angle_deg=12), state=state), rules, None)
    for topology in candidates.every_topology(candidates.grids[0]):
        candidates.evaluate((topology.opened,))
    found = choose(*posed(case, rules_for(angle_deg=12), state=state), rules)
    assert found.cost == pytest.approx(candidates.best.cost, abs=2 * CENT)


def test_an_unfinished_sieve_bounds_the_optimum():
    case = random_grid(0, buses=6, chords=6)
    optimum = min(t.cost for t in oracle.every_topology(case, 2, False))
    candidates = Candidates(*posed(case), SwitchingRules(2, "exact"), None)
    assert -np.inf < Sieve(candidates).bound <= optimum + CENT < candidates.best.cost


def test_a_sieve_out_of_time_is_bounded_by_the_cheapest_offers(monkeypatch):
    """The 200 MW cost 10,000 from A alone, and 18,000 at best on the grid."""
    clock = iter([0, 0])
    monkeypatch.setattr(prove, "monotonic", lambda: next(clock, np.inf))
    monkeypatch.setattr(DualBounds, "of", lambda own, solution, candidates: [])
    found = switched(load_case("hedman-3bus"), rules_for(), 1, "exact")
    assert (found.status, found.cost) == ("time_limit", pytest.approx(19_000))
    assert found.bound == pytest.approx(10_000)
