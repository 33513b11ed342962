"""The ways of a large grid, tried on small ones, where enumeration and other programs can tell."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from market.case import Block, Bus, Case, Ftr, Reserve, Unit
from market.clearing.unlinked import is_solved_by_hour
from market.ftr.auction import FtrBid, clear_auction
from market.network import network, outage_bounds
from market.network.limits import Limits, Loading
from market.network.screen import overloads_after_outages, worst_after_outages
from market.problem import Security
from market.switching.redispatch import Redispatch
from market.system import System
from tests.support import oracle
from tests.support.grids import (
    cleared,
    line,
    posed,
    random_grid,
    rules_for,
    switched,
    unit,
    with_random_devices,
)


@pytest.fixture
def as_large(monkeypatch):
    """From the call on, every grid counts as large, and its bounds keep hardly any factors."""

    def begin():
        monkeypatch.setattr(network, "LARGEST_TABLE", -1)
        monkeypatch.setattr(outage_bounds, "KEPT_PER_OUTAGE", 3)

    return begin


def flows_by_angles(case, closed, injection, with_shifts=True):
    at = {bus.id: i for i, bus in enumerate(case.buses)}
    ends = np.zeros((len(case.lines), len(at)))
    for k, each in enumerate(case.lines):
        ends[k, [at[each.from_bus], at[each.to_bus]]] = 1, -1
    b = closed * np.array([case.base_mva / k.reactance_pu / k.tap for k in case.lines])
    shifted = -b * np.radians([k.shift_deg for k in case.lines]) * with_shifts
    angles = np.linalg.pinv(ends.T @ (b[:, None] * ends), 1e-12) @ (injection - ends.T @ shifted)
    return b * (ends @ angles) + shifted


@pytest.mark.parametrize("options", [0, 2])
@pytest.mark.parametrize("seed", range(6))
def test_the_screen_finds_what_a_power_flow_for_each_outage_does(as_large, seed, options):
    as_large()
    case, rng = random_grid(seed, 40, 25, awkward=True), np.random.default_rng(seed)
    topology = System(case).intact
    for _ in range(seed % 3):
        topology = topology.opening(int(rng.choice(topology.openable(keep_redundancy=False))))
    injections = rng.normal(0, 12, (1 + options, 40)) * [[1], *[[0.1]] * options]
    injections -= injections.mean(axis=1, keepdims=True)
    # Each line has some room before the outage, so only the outage factors can take it over.
    allowed_mw, expected = np.abs(topology.flows(injections[0])) + rng.uniform(2, 15, 65), {}
    for lost in oracle.survivable(case, set(np.flatnonzero(topology.closed).tolist())):
        rest = topology.closed & (np.arange(len(case.lines)) != lost)
        size = sum(
            np.abs(flows_by_angles(case, rest, mw, n == 0)) for n, mw in enumerate(injections)
        )
        expected |= {(k, lost): size[k] for k in np.flatnonzero(size > allowed_mw).tolist()}
    flow = topology.flows(injections[0])
    either_way = topology.transfer_flows(injections[1:].T) if options else None
    assert flow == pytest.approx(flows_by_angles(case, topology.closed, injections[0]), abs=1e-8)

    found = overloads_after_outages(topology, flow, allowed_mw, either_way)
    assert expected
    assert {(k, lost): abs(mw) for k, lost, mw in zip(*found, strict=True)} == pytest.approx(
        expected
    )
    worst = worst_after_outages(topology, flow, allowed_mw, either_way, enough=100)
    assert dict(zip(worst.line, np.abs(worst.mw), strict=True)) == pytest.approx(
        {k: max(mw for (own, _), mw in expected.items() if own == k) for k, _ in expected}
    )


def test_a_full_radial_line_is_one_limit_after_outages_and_not_one_for_each(as_large):
    as_large()
    ring = random_grid(0, 8)
    spur = line("far", "b0", 10)
    lines = (*(k.model_copy(update={"emergency_rating_mw": 999}) for k in ring.lines), spur)
    system = System(replace(ring, buses=(*ring.buses, Bus(id="far")), lines=lines))
    load = Loading(np.array([-10.0, *[0] * 7, 10]), *np.zeros((2, len(lines))))
    tight = Limits(system.network, Security(n_minus_1=True)).tight(0, system.intact, load)
    assert sorted(limit.kind.name for limit in tight) == ["CONTINGENCY", "NORMAL"]


@pytest.mark.parametrize("seed", range(4))
def test_cost_and_prices_equal_an_angle_based_lp(as_large, solver, seed):
    as_large()
    case = random_grid(seed, buses=9, chords=5, awkward=seed % 2 == 0)
    expected = oracle.dispatch(case, set(range(len(case.lines))), True)
    found = cleared(case, rules_for(True, solver))
    assert found.objective == pytest.approx(expected.cost)
    assert found.lmp[0] == pytest.approx(expected.lmp, abs=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_a_proof_of_switching_equals_enumeration(as_large, seed):
    as_large()
    case = random_grid(seed, awkward=seed == 1)
    least = min(found.cost for found in oracle.every_topology(case, 2, True))
    assert switched(case, rules_for(True), 2, "exact").cost == pytest.approx(least)


@pytest.mark.parametrize(("supply_mw", "shed_mw", "lmp"), [(500, 40, 10), (45, 55, 10_000)])
def test_a_slack_that_was_left_out_comes_back(as_large, supply_mw, shed_mw, lmp):
    """The line takes 60 of the 100 MW, and shedding is cheaper than overloading it."""
    as_large()
    buses = (Bus(id="1"), Bus(id="2", load_mw=100))
    found = cleared(Case("short", buses, (line("1", "2", 60),), (unit("g", "1", supply_mw, 10),)))
    assert found.shed_mw[0] == pytest.approx([0, shed_mw])
    assert found.lmp[0] == pytest.approx([lmp, 10_000])


def with_few_quadratic_units(case):
    """Most buses then have only a load, and some of it must be shed."""
    sloped = (Block(mw=200, price_per_mwh=20, end_price_per_mwh=45),)
    return replace(
        case,
        units=tuple(
            u.model_copy(update={"max_mw": 200, "blocks": sloped}) for u in case.units[::3]
        ),
    )


@pytest.mark.parametrize("seed", range(4))
def test_devices_slacks_and_quadratic_costs_clear_as_on_a_small_grid(as_large, seed):
    grid = with_few_quadratic_units(random_grid(seed, 10, 6, awkward=True))
    case = with_random_devices(grid, seed, pfcs=1, flowgates=1, shifters=1)
    small = switched(case, rules_for(True), 1, "search")
    as_large()
    large = switched(case, rules_for(True), 1, "search")
    assert large.cost == pytest.approx(small.cost)
    assert large.clearing.lmp == pytest.approx(small.clearing.lmp, abs=1e-3)


def with_commitment_and_reserve(case):
    terms = {"min_mw": 10, "min_output_cost_per_h": 300, "reserves": ("r",)}
    sloped = tuple(Block(mw=60, price_per_mwh=p, end_price_per_mwh=p + 25) for p in (20, 50))
    more = (Unit(id=f"s{n}", bus=f"b{n}", max_mw=130, blocks=sloped, **terms) for n in (1, 4))
    return replace(case, units=(*case.units, *more), reserves=(Reserve(id="r", requirement_mw=70),))


@pytest.mark.parametrize("change", [replace, with_few_quadratic_units, with_commitment_and_reserve])
@pytest.mark.parametrize("seed", range(3))
def test_a_redispatch_costs_what_the_whole_model_does(as_large, seed, change):
    as_large()
    case = change(random_grid(seed, 10, 6, awkward=True))
    engine, problem = posed(case, rules_for(True, angle_deg=8))
    static, [grid] = engine.clear(problem), engine.static(problem)
    redispatch = Redispatch(engine.scuc(problem), static)
    for opened in grid.openable(keep_redundancy=True):
        whole = engine.relax(problem, [topology := grid.opening(opened)]).solution.objective
        # Each may understate quadratic costs by two millionths.
        assert redispatch.relax(topology).solution.objective == pytest.approx(whole, rel=3e-6)


@pytest.mark.parametrize("seed", range(4))
def test_an_auction_in_angles_equals_that_in_shift_factors(as_large, seed):
    case, rng = random_grid(seed, 9, 5, awkward=True), np.random.default_rng(seed)
    bids = []
    for n in range(60):
        a, b = (bus.id for bus in rng.choice(case.buses, 2, replace=False))
        kind, price = "obligation" if n % 4 else "option", rng.uniform(1, 50)
        right = Ftr(holder="h", source=a, sink=b, mw=rng.uniform(5, 40), kind=kind)
        bids.append(FtrBid(right, price, price / 2 if n % 3 else None))
    small = clear_auction(System(case), rules_for(True), bids)
    as_large()
    large = clear_auction(System(case), rules_for(True), bids)
    assert small.constraints
    assert large.mw == pytest.approx(small.mw, abs=1e-3)
    assert large.price_per_mw == pytest.approx(small.price_per_mw, abs=1e-3)


def two_buses(loads_mw, **more):
    units = (
        unit("far", "1", 100, 10, min_mw=40, min_output_cost_per_h=700),
        unit("near", "2", 60, 20, min_mw=20, min_output_cost_per_h=600, **more),
        unit("dear", "2", 50, 50, min_mw=5, min_output_cost_per_h=260),
    )
    times = pd.date_range("2021-01-01", periods=len(loads_mw), freq="h")
    buses = (Bus(id="1"), Bus(id="2", load_mw=1, load_profile="load"))
    profiles = pd.DataFrame({"load": loads_mw}, times, dtype=float)
    return Case("two", buses, (line("1", "2", 70),), units, profiles=profiles)


def least_cost(units: tuple[Unit, ...], load_mw):
    """Over every commitment, in merit order. The line holds the first unit to 70 MW."""
    costs = []
    for on in product([False, True], repeat=len(units)):
        running = [u for u, is_on in zip(units, on, strict=True) if is_on]
        left_mw, cost = load_mw - sum(u.min_mw for u in running), 0
        for u in running if left_mw >= 0 else ():
            mw = min(left_mw, min(u.max_mw, 70) - u.min_mw)
            left_mw, cost = (
                left_mw - mw,
                cost + u.min_output_cost_per_h + mw * u.blocks[0].price_per_mwh,
            )
        costs += [cost] * (left_mw == 0)
    return min(costs)


@pytest.mark.parametrize("gap", [1e-9, 1e-4])
def test_hours_that_nothing_links_are_planned_one_by_one(as_large, gap):
    as_large()
    case = two_buses(loads_mw := [30, 76, 120, 10, 150])
    engine, problem = posed(case)
    plan = engine.clear(problem, gap=gap)
    assert not len(plan.columns)
    assert plan.objective == pytest.approx(sum(least_cost(case.units, mw) for mw in loads_mw))
    assert plan.output_mw.sum(axis=1) == pytest.approx(loads_mw)
    assert {limit.hour for limit in plan.congestion} == {1, 2, 4}
    assert engine.relaxed_lmp(problem).shape == plan.lmp.shape == (5, 2)


@pytest.mark.parametrize("gap", [0.002, 0.02])
@pytest.mark.parametrize("seed", range(4))
def test_a_plan_of_all_or_nothing_units_proves_its_gap(as_large, seed, gap):
    """Free farms share a line of 70 MW. The rest costs 20 a MWh, rising by 0.1 with each MW."""
    as_large()
    sizes = np.random.default_rng(seed).uniform(10, 40, 6).round(1)
    farms = [Unit(id=f"farm {n}", bus="1", min_mw=mw, max_mw=mw) for n, mw in enumerate(sizes)]
    rising = Block(mw=1000, price_per_mwh=20, end_price_per_mwh=120)
    loads_mw = [100, 900, 65, 500]
    units = (*farms, Unit(id="gas", bus="2", max_mw=1000, blocks=(rising,)))
    engine, problem = posed(replace(two_buses(loads_mw), units=units))
    plan = engine.clear(problem, gap=gap)
    totals = np.array(list(product([0, 1], repeat=6))) @ sizes
    rest = np.array([mw - totals[totals <= min(mw, 70) + 1e-9].max() for mw in loads_mw])
    least = (20 * rest + 0.05 * rest**2).sum()
    assert plan.bound - 0.01 <= least <= plan.objective + 0.01
    assert plan.gap <= gap


@pytest.mark.parametrize(
    "link",
    [
        {"min_up_hours": 3},
        {"min_down_hours": 3},
        {"ramp_up_mw_per_h": 5},
        {"ramp_down_mw_per_h": 5},
        {"startup_ramp_mw": 25},
        {"shutdown_ramp_mw": 25},
        {"shutdown_cost": 400},
        {"start_costs": [{"cost": 400}]},
    ],
)
def test_linked_hours_are_planned_together(as_large, link):
    case = two_buses([120, 60, 120, 10, 120], **link)
    small = cleared(case)
    as_large()
    assert not is_solved_by_hour(System(case))
    assert cleared(case).objective == pytest.approx(small.objective)
