"""The designs, the adversary and column-and-constraint generation against brute force."""

from itertools import pairwise, product

import numpy as np
import pytest

from market.problem import Rules, SolverSettings
from market.stages.zonal.adversary import Adversary
from market.stages.zonal.domain import Domain
from market.stages.zonal.zones import Zones
from market.switching.candidates import SwitchingRules
from market.system import System
from tests.zonal.enumeration import INTACT, PENALTY, Enumeration
from tests.zonal.grids import compare, problem_of, random_case

CENTS = {"abs": 0.05}


def seeds(quick, more):
    return [*quick, *(pytest.param(s, marks=pytest.mark.long) for s in more if s not in quick)]


def positions(case, result):
    return Zones(case).net_positions(result.day_ahead.choice.clearing)[0]


@pytest.mark.parametrize("seed", seeds([1], range(12)))
def test_every_stage_without_n_1(seed, solver):
    case = random_case(seed, zones=2 + seed % 2)
    static, switched = Enumeration(case, 0), Enumeration(case, 2)
    results = compare(case, 2, solver=solver).results
    expected = {
        "nodal": (static.nodal(), None),
        "nodal_switching": (switched.nodal(), None),
        "flow_based": (static.day_ahead(), static),
        "flow_based_reactive": (static.day_ahead(), switched),
        "flow_based_proactive": (switched.day_ahead(), switched),
    }
    for design, (day_ahead, real_time) in expected.items():
        result = results[design]
        total = real_time.redispatch(positions(case, result)) if real_time else day_ahead
        assert result.day_ahead.choice.cost == pytest.approx(day_ahead, **CENTS)
        assert result.real_time.cost == pytest.approx(total, **CENTS)
        assert result.day_ahead.choice.status == result.real_time.status == "optimal"


@pytest.mark.parametrize("seed", seeds([2], range(8)))
def test_the_milp_finds_the_optimum_without_the_heuristic(seed, solver, monkeypatch):
    monkeypatch.setattr("market.switching.choose.search", lambda candidates: None)
    case = random_case(seed)
    brute, results = Enumeration(case, 2), compare(case, 2, solver=solver).results
    proactive = results["flow_based_proactive"]
    assert proactive.day_ahead.choice.cost == pytest.approx(brute.day_ahead(), **CENTS)
    total = brute.redispatch(positions(case, proactive))
    assert proactive.real_time.cost == pytest.approx(total, **CENTS)


@pytest.mark.parametrize("budget", [0, 1])
@pytest.mark.parametrize("seed", seeds([0], range(8)))
def test_the_adversary_finds_the_worst_outage(seed, budget, solver):
    case = random_case(seed, zones=3)
    brute, rules = Enumeration(case, budget), Rules(solver=SolverSettings(solver))
    adversary = Adversary(Domain(System(case), rules, True), problem_of(case))
    asked = np.random.default_rng(seed).uniform(-90, 90, 3)
    asked -= asked.mean()
    attack = adversary.attack(asked, SwitchingRules(budget, "exact"))
    worst = max(brute.distance(asked, outage) for outage in brute.outages())
    assert attack.upper_mw == pytest.approx(worst, abs=1e-3)
    assert attack.lower_mw == pytest.approx(worst, abs=1e-3)


@pytest.mark.parametrize("seed", seeds([2, 6], range(16)))
def test_column_and_constraint_generation(seed, solver):
    case = random_case(seed, buses=4, chords=2)
    comparison = compare(case, 1, n_1=True, solver=solver)
    for design, budget in (("flow_based", 0), ("flow_based_proactive", 1)):
        brute, found = Enumeration(case, budget), comparison.results[design].day_ahead
        optimum = brute.day_ahead(brute.outages())
        assert found.choice.cost == pytest.approx(optimum, **CENTS)
        assert found.choice.status == "optimal"
        for step in found.rounds:
            assert step.lower_bound - 0.05 <= optimum <= step.upper_bound + 0.05
        assert all(b.upper_bound <= a.upper_bound for a, b in pairwise(found.rounds))
    assert len(comparison.unsurvivable) == len(case.lines) + len(case.units) - len(brute.outages())


@pytest.mark.parametrize("n_1", [False, pytest.param(True, marks=pytest.mark.long)])
@pytest.mark.parametrize("seed", seeds([1], range(8)))
def test_every_corner_of_the_atc_box_is_acceptable_and_no_side_can_grow(seed, n_1, solver):
    case = random_case(seed, buses=6, zones=3)
    brute, box = Enumeration(case, 0), compare(case, n_1=n_1, solver=solver).box
    states, exports = [INTACT, *(brute.outages() if n_1 else ())], Zones(case).exports

    # Where no net positions survive every outage, the box must miss by no more than the least.
    brute.price[:] = 0
    allowed_mw = dict.fromkeys(states, brute.day_ahead(states[1:]) / PENALTY) | {INTACT: 0}
    assert box.excess_mw == pytest.approx(max(allowed_mw.values()), abs=1e-3)

    def is_acceptable(ends):
        corners = (exports @ corner for corner in product(*ends.T))
        return all(
            brute.distance(p, state) < allowed_mw[state] + 1e-3 for p in corners for state in states
        )

    ends = np.array([box.least_mw, box.most_mw])
    assert is_acceptable(ends)
    for side, border in np.ndindex(ends.shape):
        wider = ends.copy()
        wider[side, border] += 0.1 if side else -0.1
        assert not is_acceptable(wider)
