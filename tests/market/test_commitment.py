"""Commitment against enumeration of every on/off schedule, and how a plan steers an hour."""

from dataclasses import replace
from functools import cache
from itertools import groupby, product

import numpy as np
import pytest
from scipy.optimize import linprog

from market.case import Bus, Reserve, StartCost, Storage, Unit
from market.clearing.heuristics import clusters
from market.clearing.hourly import Plan, advance, follow_plan
from market.problem import Instructions, Problem, State
from market.solver.pooling import Pool
from tests.support.grids import cleared, line, one_bus, posed, rules_for, unit

HOURS = 5


def random_fleet(seed):
    """Two twins with their own pasts, a unit with tight ramps, and a dear one for the rest."""
    rng = np.random.default_rng(seed)

    def past(least):
        on = bool(rng.integers(2))
        return {
            "initial_on": on,
            "initial_hours": int(rng.integers(1, 4)),
            "initial_mw": on * least,
        }

    def kind():
        starts = (
            StartCost(cost=rng.uniform(0, 200)),
            StartCost(hours_off=3, cost=rng.uniform(200, 700)),
        )
        times = {"min_up_hours": int(rng.integers(1, 4)), "min_down_hours": int(rng.integers(1, 3))}
        return times | {
            "start_costs": starts,
            "shutdown_cost": rng.uniform(0, 50),
            "min_output_cost_per_h": rng.uniform(300, 700),
        }

    twin, ramps = (
        kind(),
        {
            "ramp_up_mw_per_h": 25,
            "ramp_down_mw_per_h": 30,
            "startup_ramp_mw": 35,
            "shutdown_ramp_mw": 40,
        },
    )
    units = [unit(name, "1", 60, 22, min_mw=15, **twin, **past(15)) for name in ("twin1", "twin2")]
    units += [
        unit("slow", "1", 100, 12, min_mw=20, **kind(), **ramps, **past(20)),
        unit("dear", "1", 300, 90),
    ]
    return one_bus(units, rng.uniform(55, 210, HOURS))


def schedules(each):
    """Every schedule that keeps the minimum times, with its fixed costs."""
    for on in product((False, True), repeat=HOURS):
        spells = [
            (state, len(list(run)))
            for state, run in groupby([each.initial_on] * each.initial_hours + list(on))
        ]
        if all(
            hours >= (each.min_up_hours if state else each.min_down_hours)
            for state, hours in spells[:-1]
        ):
            cost = sum(on) * each.min_output_cost_per_h
            for state, hours in spells[:-1]:
                cost += each.shutdown_cost if state else each.start_costs[hours >= 3].cost
            yield np.array(on), cost


@cache
def by_enumeration(seed):
    case = random_fleet(seed)
    twins, slow, load = case.units[:2], case.units[2], case.profiles["load"].to_numpy()
    cheapest = {}
    for (a, cost_a), (b, cost_b) in product(*map(schedules, twins)):
        count = tuple(a.astype(int) + b)
        cheapest[count] = min(cheapest.get(count, np.inf), cost_a + cost_b)
    best = np.inf
    for (count, twin_cost), (on, slow_cost) in product(cheapest.items(), list(schedules(slow))):
        running, before = np.array(count), np.array([slow.initial_on, *on[:-1]])
        merit = np.clip(load - 15 * running - 20 * on, 0, None)
        floor = (12 * np.minimum(merit, 80 * on) + 22 * np.clip(merit - 80 * on, 0, None)).sum()
        floor += (90 - 22) * np.clip(merit - 80 * on - 45 * running, 0, None).sum()
        if twin_cost + slow_cost + floor >= best:
            continue
        rise = np.hstack([np.eye(HOURS) - np.eye(HOURS, k=-1), np.zeros((HOURS, 2 * HOURS))])
        first = np.eye(HOURS)[0] * slow.initial_mw
        limits = np.concatenate([np.where(before, 25, 35) + first, np.where(on, 30, 40) - first])
        bounds = (
            [(20 * u, 100 * u) for u in on]
            + [(15 * n, 60 * n) for n in running]
            + [(0, 300)] * HOURS
        )
        found = linprog(
            np.repeat([12, 22, 90], HOURS),
            np.vstack([rise, -rise]),
            limits,
            np.tile(np.eye(HOURS), 3),
            load,
            bounds,
        )
        if found.success:
            best = min(
                best,
                twin_cost + slow_cost + found.fun - 12 * 20 * on.sum() - 22 * 15 * running.sum(),
            )
    return best


@pytest.mark.parametrize("seed", range(8))
def test_commitment_equals_enumeration(solver, seed):
    case = random_fleet(seed)
    found = cleared(case, rules_for(solver=solver))
    assert found.objective == pytest.approx(by_enumeration(seed), abs=1e-4)
    assert found.gap < 1e-7


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_within_a_gap_brackets_the_optimum(seed):
    case = random_fleet(seed)
    found, optimum = cleared(case, gap=0.03), cleared(case).objective
    assert found.bound - 1e-6 <= optimum <= found.objective + 1e-6
    assert found.gap <= 0.03


def unlike_units(no_load_costs, sizes, load_mw):
    units = [
        unit(f"g{n}", "1", mw, 20, 10, min_output_cost_per_h=cost)
        for n, (cost, mw) in enumerate(zip(no_load_costs, sizes, strict=True))
    ]
    return one_bus(units, load_mw)


@pytest.mark.parametrize(("first_branchings", "gap"), [(12, 0.01), (0, 0.02)])
def test_counting_units_at_the_peak_proves_a_plan_without_the_solvers_branching(
    monkeypatch, first_branchings, gap
):
    """The relaxation runs 4.5 units in the second hour, which is 2.2% below the five it takes."""
    monkeypatch.setattr(clusters, "FIRST_BRANCHINGS", first_branchings)
    monkeypatch.setattr(clusters, "LARGE_FLEET", 0)
    monkeypatch.setattr(Pool, "solve_mip", lambda *_, **__: pytest.fail("it had to branch"))
    costs = 1000 + np.arange(8)
    found = cleared(unlike_units(costs, [100] * 8, [200, 450]), gap=gap)
    assert found.objective == pytest.approx(costs[:2].sum() + costs[:5].sum() + 20 * (650 - 70))
    assert found.gap <= gap


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_from_counting_units_is_never_above_the_optimum(seed):
    rng = np.random.default_rng(seed)
    costs, sizes, load_mw = (
        rng.uniform(*limits) for limits in ((800, 1200, 7), (60, 120, 7), (100, 400, 3))
    )
    on = np.array(list(product((0, 1), repeat=7)))
    optimum = sum(
        (on @ costs + 20 * (mw - 10 * on.sum(axis=1)))[on @ sizes >= mw].min() for mw in load_mw
    )
    found = cleared(unlike_units(costs, sizes, load_mw), gap=0.005)
    assert found.bound - 1e-6 <= optimum <= found.objective + 1e-6
    assert found.gap <= 0.005


def test_a_must_run_unit_runs_at_a_loss():
    units = [
        unit("nuclear", "1", 50, 99, min_mw=40, min_output_cost_per_h=4000, must_run=True),
        unit("b", "1", 200, 10),
    ]
    assert cleared(one_bus(units, [100])).objective == pytest.approx(4000 + 60 * 10)


def test_renewables_are_curtailed_only_down_to_their_minimum():
    wind = unit("wind", "1", 100, 0, max_profile="wind")
    river = unit("river", "1", 100, 5, max_profile="river", min_profile="river")
    found = cleared(
        one_bus(
            [wind, river, unit("gas", "1", 200, 30)],
            [60, 150],
            series={"wind": [80, 80], "river": [20, 20]},
        )
    )
    assert found.output_mw == pytest.approx(np.array([[40, 20, 0], [80, 20, 50]]))
    assert found.lmp[:, 0] == pytest.approx([0, 30])


def test_a_battery_moves_energy_at_its_efficiency():
    """It charges 20 MW at $10, and gives back 16 MW in place of $50 energy."""
    battery = Storage(
        id="s", bus="1", charge_mw=20, discharge_mw=20, energy_mwh=50, round_trip_efficiency=0.8
    )
    case = one_bus(
        [unit("a", "1", 100, 10), unit("b", "1", 100, 50)], [50, 150], storage=(battery,)
    )
    assert cleared(case).objective == pytest.approx(70 * 10 + 100 * 10 + 34 * 50)


def test_a_solar_thermal_store_keeps_what_it_can_and_lets_the_rest_go():
    plant = Storage(id="csp", bus="1", discharge_mw=30, energy_mwh=25, inflow_profile="sun")
    case = one_bus([unit("a", "1", 200, 40)], [100, 100], storage=(plant,), series={"sun": [90, 0]})
    assert cleared(case).discharge_mw[:, 0] == pytest.approx([30, 25])


@pytest.mark.parametrize(("spinning", "cost"), [(True, 90 * 10 + 700), (False, 100 * 10)])
def test_a_fast_unit_gives_operating_reserve_while_off(spinning, cost):
    peaker = unit(
        "ct", "1", 50, 70, min_mw=10, min_output_cost_per_h=700, fast_start=True, reserves=("r",)
    )
    case = one_bus(
        [unit("a", "1", 100, 10), peaker],
        [100],
        reserves=(Reserve(id="r", requirement_mw=20, spinning=spinning),),
    )
    assert cleared(case).objective == pytest.approx(cost)


def following(case, actual_load):
    """Plan on the case's load, then clear each hour on another."""
    planner, problem = posed(case)
    plan, state, system = (
        Plan.of(planner.clear(problem), problem.conditions),
        problem.state,
        planner.system,
    )
    hourly, _ = posed(replace(case, profiles=case.profiles[:1]))
    for hour, load in enumerate(actual_load):
        now = replace(
            problem.conditions[hour : hour + 1], demand_mw=np.array([[load]], dtype=float)
        )
        found = hourly.clear(
            Problem(now, problem.offers, state, follow_plan(system.fleet, plan, hour, state))
        )
        state = advance(system, state, found)
        yield found.output_mw[0]


def peaker(**more) -> Unit:
    starts = (StartCost(cost=500),)
    return unit(
        "ct",
        "1",
        50,
        60,
        min_mw=10,
        min_output_cost_per_h=600,
        start_costs=starts,
        fast_start=True,
        initial_on=False,
        **more,
    )


def test_a_fast_unit_starts_for_load_that_the_plan_did_not_see():
    case = one_bus([unit("a", "1", 100, 10), peaker()], [90, 90])
    assert np.array(list(following(case, [130, 90]))) == pytest.approx(
        np.array([[100, 30], [90, 0]])
    )


@pytest.mark.parametrize(("price", "stays_on"), [(11, True), (9, False)])
def test_a_fast_unit_is_charged_for_the_restart_that_stopping_forces(price, stays_on):
    """Idling costs 600 less the 10 MW that it displaces, against a restart of 500."""
    case = one_bus([unit("a", "1", 100, price), peaker()], [130, 130, 130])
    assert list(following(case, [130, 80, 130]))[1][1] == pytest.approx(10 * stays_on)


def test_a_slow_unit_stays_within_reach_of_the_plan():
    """The plan has it at 100 MW next hour, so with a ramp of 20 it may not fall below 80 now."""
    slow = unit("slow", "1", 100, 30, min_mw=10, ramp_up_mw_per_h=20, must_run=True)
    case = one_bus([slow, unit("cheap", "1", 50, 5), unit("dear", "1", 100, 500)], [130, 150])
    assert next(following(case, [100, 150])) == pytest.approx([80, 20, 0])


def test_a_unit_within_its_minimum_down_time_gives_no_reserve():
    resting = peaker(min_down_hours=3, initial_hours=1, reserves=("r",))
    reserve = Reserve(id="r", requirement_mw=20, spinning=False)
    found = cleared(one_bus([unit("a", "1", 100, 10), resting], [90] * 3, reserves=(reserve,)))
    assert found.reserve_shortage_mw[:, 0] == pytest.approx([20, 20, 0])


def test_charging_gives_way_to_load_and_the_store_then_has_less_to_give():
    """The plan charges 55 MW. With 20 MW more load, 5 come from gas and 15 from not charging."""
    battery = Storage(id="b", bus="1", charge_mw=100, discharge_mw=100, energy_mwh=1000)
    units = [
        unit("wind", "1", 100, 0, max_profile="wind"),
        unit("gas", "1", 5, 80),
        unit("oil", "1", 50, 2000),
    ]
    case = one_bus(units, [30, 55], series={"wind": [85, 0]}, storage=(battery,))
    assert np.array(list(following(case, [50, 55]))) == pytest.approx(
        np.array([[85, 5, 0], [0, 5, 10]])
    )


@pytest.mark.parametrize("load_mw", [150, 190, 230, 255])
def test_cuts_for_a_pocket_hold_for_wind_plants_with_different_profiles(load_mw):
    """Beyond 50 MW of imports and 64 of wind, the pocket takes the cheapest set of its units."""
    wind = [
        unit(f"w{n}", "B", 100, 0, max_profile=name)
        for n, name in enumerate(("calm", "calm", "windy"))
    ]
    g = unit("g", "B", 100, 30, 10, min_output_cost_per_h=1500)
    h = unit("h", "B", 130, 35, 10, min_output_cost_per_h=1700)
    case = replace(
        one_bus(
            [unit("far", "A", 500, 10), *wind, g, h, unit("dear", "B", 300, 200)],
            [1, 1],
            series={"calm": [2, 2], "windy": [60, 60]},
        ),
        buses=(Bus(id="A"), Bus(id="C"), Bus(id="B", load_mw=load_mw)),
        lines=(line("A", "B", 50), line("A", "C")),
    )
    need = load_mw - 114
    with_g = 1500 + 30 * (min(need, 100) - 10) + 200 * max(need - 100, 0)
    with_h = 1700 + 35 * (min(need, 130) - 10) + 200 * max(need - 130, 0)
    with_both = 3200 + 30 * min(need - 20, 90) + 35 * max(need - 110, 0)
    assert cleared(case).objective == pytest.approx(
        2 * (500 + min(200 * need, with_g, with_h, with_both))
    )


def test_where_the_lowest_price_is_unbounded_the_solvers_stands_in():
    """A block-loaded unit, a full line and a load that just matches: nothing can use less."""
    block = Unit(id="f", bus="A", min_mw=50, max_mw=50, min_output_cost_per_h=500, fast_start=True)
    case = replace(
        one_bus([block], [1]),
        buses=(Bus(id="A"), Bus(id="B", load_mw=50)),
        lines=(line("A", "B", 50),),
    )
    engine, problem = posed(case)
    plan = Plan.of(engine.clear(problem), problem.conditions)
    engine.forget()
    found = engine.clear(
        replace(problem, instructions=follow_plan(engine.system.fleet, plan, 0, problem.state))
    )
    assert (found.objective, found.has_rule_prices) == (pytest.approx(500), False)


def test_planned_charging_that_gives_way_is_a_slack():
    """100 MW serve a load of 95, so half of the 10 MW planned are forgone, at $1,000."""
    store = Storage(id="s", bus="1", discharge_mw=10, charge_mw=10, energy_mwh=50)
    engine, problem = posed(one_bus([unit("g", "1", 100, 30)], [95], storage=(store,)))
    free, plan = np.ones((1, 1), dtype=bool), np.array([[10.0]])
    instructions = Instructions(~free, free, charge_mw=plan, discharge_mw=0 * plan)
    found = engine.clear(replace(problem, instructions=instructions))
    assert (found.forgone_charge_mw.item(), found.penalty) == pytest.approx((5, 5_000))


def test_an_initial_output_of_zero_is_not_a_blank():
    pump = unit("pump", "1", 50, 1, -50, initial_on=True, initial_mw=0)
    assert State.initial(one_bus([pump], [10])).output_mw.tolist() == [0]
    with pytest.raises(ValueError, match="outside the unit's range"):
        unit("coal", "1", 50, 1, 20, initial_on=True, initial_mw=0)
