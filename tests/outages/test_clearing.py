"""Clearings over several hours with planned outages, against enumeration and arithmetic."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import sim
from market.case import PlannedOutage, Reserve, StartCost
from market.clearing.hourly import Plan, advance, follow_plan
from market.problem import Problem, Rules, Security
from scenarios.cases import load_case
from tests.support import oracle
from tests.support.grids import cleared, one_bus, posed, random_grid, rules_for, switched, unit

HOURS = 8
TIMES = pd.date_range("2021-01-01", periods=HOURS + 1, freq="h")
DEAR = 90


def outage(kind, name, first, after, remaining_mw=0.0):
    return PlannedOutage(
        kind=kind, id=name, start=TIMES[first], end=TIMES[after], remaining_mw=remaining_mw
    )


def slow_unit(seed):
    """A unit of 20 to 100 MW with tight ramps, out or derated at random, beside a dear one."""
    rng = np.random.default_rng(seed)
    on = bool(rng.integers(2))
    slow = unit(
        "slow",
        "1",
        100,
        12,
        min_mw=20,
        min_output_cost_per_h=rng.uniform(500, 3000),
        start_costs=(StartCost(cost=50), StartCost(hours_off=3, cost=400)),
        shutdown_cost=70,
        ramp_up_mw_per_h=40,
        ramp_down_mw_per_h=15,
        shutdown_ramp_mw=30,
        min_up_hours=int(rng.integers(1, 6)),
        min_down_hours=int(rng.integers(1, 4)),
        must_run=seed % 4 == 3,
        initial_on=on,
        initial_hours=int(rng.integers(1, 4)),
        initial_mw=on * 95,
    )
    left = rng.choice([100, 0, 45], HOURS, p=[0.6, 0.2, 0.2])
    outages = [outage("unit", "slow", t, t + 1, mw) for t, mw in enumerate(left) if mw < 100]
    load = rng.uniform(100, 130, HOURS)
    return one_bus([slow, unit("dear", "1", 300, DEAR)], load, outages=tuple(outages)), left


def fixed_cost(slow, on, left):
    """None if the schedule breaks a rule."""
    cost, was_on, hours = 0.0, slow.initial_on, slow.initial_hours
    for is_on, is_out in zip(on, left == 0, strict=True):
        must_rest = not was_on and hours < slow.min_down_hours
        must_stay = slow.must_run or (was_on and hours < slow.min_up_hours)
        if is_on != (must_stay or is_on) and not (is_out or must_rest):
            return None
        if is_on and (is_out or must_rest):
            return None
        cost += is_on * slow.min_output_cost_per_h
        cost += (is_on and not was_on) * slow.start_costs[hours >= 3].cost
        cost += (was_on and not is_on and not is_out) * slow.shutdown_cost
        was_on, hours = is_on, hours + 1 if is_on == was_on else 1
    return cost


@cache
def by_enumeration(seed):
    case, left = slow_unit(seed)
    slow, best = case.units[0], np.inf
    size = np.where(left == 0, 100, left)
    lost = np.maximum(np.append(100, size[:-1]) - size, 0)
    rise, first = np.eye(HOURS) - np.eye(HOURS, k=-1), np.eye(HOURS)[0] * slow.initial_mw
    for on in map(np.array, product((False, True), repeat=HOURS)):
        if (cost := fixed_cost(slow, on, left)) is not None:
            fall = np.select([left == 0, on], [100, 15 + lost], 30)
            limits = np.concatenate([40 + first, fall - first])
            bounds = list(zip(20 * on, size * on, strict=True))
            found = linprog([12 - DEAR] * HOURS, np.vstack([rise, -rise]), limits, bounds=bounds)
            if found.success:
                best = min(best, cost + found.fun - 12 * 20 * on.sum())
    return best + DEAR * case.profiles["load"].sum()


@pytest.mark.parametrize("seed", range(24))
def test_a_plan_equals_enumeration_and_its_hours_can_follow_it(seed):
    planner, problem = posed(case := slow_unit(seed)[0])
    found = planner.clear(problem)
    assert found.objective == pytest.approx(by_enumeration(seed), abs=1e-4)
    plan, state, system = Plan.of(found, problem.conditions), problem.state, planner.system
    hourly, _ = posed(replace(case, profiles=case.profiles[:1]))
    for t in range(HOURS):
        asked = follow_plan(system.fleet, plan, t, state)
        hour = hourly.clear(Problem(problem.conditions[t : t + 1], problem.offers, state, asked))
        assert hour.output_mw[0] == pytest.approx(found.output_mw[t], abs=1e-6)
        state = advance(system, state, hour)


def test_of_two_like_units_each_keeps_its_own_outage(solver):
    twin = {"min_mw": 20, "min_output_cost_per_h": 200, "min_up_hours": 4}
    units = [unit(name, "1", 60, 10, **twin) for name in "ab"] + [unit("dear", "1", 99, DEAR)]
    outages = outage("unit", "a", 2, 4), outage("unit", "b", 0, 4, 30)
    found = cleared(one_bus(units, [80] * 4, outages=outages), rules_for(solver=solver), gap=0.01)
    assert found.output_mw[:, 2] == pytest.approx([0, 0, 50, 50])


@pytest.mark.parametrize(("load_mw", "is_spinning", "held_mw"), [(45, True, 5), (0, False, 50)])
def test_reserve_comes_only_from_what_a_derating_leaves(load_mw, is_spinning, held_mw):
    offers = {"reserves": ("a", "b"), "fast_start": True, "min_output_cost_per_h": 99}
    case = one_bus(
        [unit("gas", "1", 100, 10, min_mw=20, **offers)],
        [load_mw],
        reserves=tuple(Reserve(id=name, requirement_mw=40, spinning=is_spinning) for name in "ab"),
        outages=(outage("unit", "gas", 0, 1, 50),),
    )
    assert cleared(case).reserve_mw.sum() == pytest.approx(held_mw)


def test_a_derated_unit_corrects_a_loss_only_with_what_it_has_left():
    """The cheap unit's 40 MW must be replaceable, and 10 MW are lacking at 5,000 a MW."""
    units = [unit("cheap", "1", 100, 10), unit("gas", "1", 100, 50, min_mw=10, must_run=True)]
    case = one_bus(units, [50], outages=(outage("unit", "gas", 0, 1, 40),))
    found = cleared(case, Rules(Security(corrective_minutes=60)))
    assert found.unsecured_mw == pytest.approx([10])


def changing_grid(seed):
    """Three hours: a whole grid, one with the fullest line derated, and one with another out."""
    case = random_grid(seed)
    loading = np.abs(cleared(case).flow_mw[0]) / [k.rating_mw for k in case.lines]
    other, fullest = np.argsort(loading.round(9), kind="stable")[-2:]
    lines, weak = list(case.lines), case.lines[fullest]
    ratings = {"rating_mw": weak.rating_mw, "emergency_rating_mw": weak.post_outage_rating_mw}
    lines[fullest] = weak.model_copy(update={name: 0.6 * mw for name, mw in ratings.items()})
    hours = [(case, ()), (replace(case, lines=tuple(lines)), ()), (case, (other,))]
    outages = (
        outage("line", weak.id, 1, 2, 0.6 * weak.rating_mw),
        outage("line", case.lines[other].id, 2, 3),
    )
    return replace(case, profiles=pd.DataFrame(index=TIMES[:3]), outages=outages), hours


@pytest.mark.parametrize(
    ("seed", "n_minus_1", "method"),
    [(0, False, "search"), (0, False, "benders"), (1, True, "search"), (1, True, "exact")],
)
def test_each_hour_is_switched_on_its_own_grid(seed, n_minus_1, method):
    case, hours = changing_grid(seed)
    best = [
        min(found.cost for found in oracle.every_topology(grid, 1, n_minus_1, out))
        for grid, out in hours
    ]
    assert len({round(cost) for cost in best}) == 3
    found = switched(case, rules_for(n_minus_1), 1, method)
    assert found.cost == pytest.approx(sum(best), abs=0.01)


@pytest.mark.parametrize("method", ["exact", "benders"])
def test_an_open_line_that_goes_out_costs_no_operation(method):
    """Opening A-B saves 1,000 in the first hour, and is worth one operation at 600, but not two."""
    case = replace(
        load_case("hedman-3bus"),
        profiles=pd.DataFrame(index=TIMES[:2]),
        outages=(outage("line", "A-B", 1, 2),),
    )
    found = switched(case, Rules(), 1, method, cost_per_operation=600)
    assert found.cost == pytest.approx(2 * 18_000 + 600)


def test_clear_takes_a_snapshots_date_from_start(planned):
    """With 70 MW on B-C and A-B out, A gives 80, B 70 and C 50 MW."""
    settings = planned("line,A-B,2021-03-01,2021-03-02,", "line,B-C,2021-03-02,2021-03-02,70")
    costs = [sim.clear("hedman-3bus", start=f"2021-03-0{d}", settings=settings).cost for d in "123"]
    assert costs == pytest.approx([18_000, 80 * 50 + 70 * 100 + 50 * 200, 19_000])
    with pytest.raises(sim.InputError, match="Give its hour with --start"):
        sim.clear("hedman-3bus", settings=settings)
