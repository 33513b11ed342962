"""Switching against brute force, on seeded random grids."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from market.network.big_m import OpenAngles, angle_flow_bounds
from market.network.topology import Topology
from market.problem import State
from market.switching.candidates import Adequacy, Candidates, SwitchingRules
from market.switching.choose import choose
from market.system import System
from scenarios.cases import load_case
from tests.support import oracle
from tests.support.grids import (
    auctioned,
    cleared,
    line,
    posed,
    random_grid,
    rules_for,
    switched,
    unit,
    with_random_devices,
)

CENT = 0.011
"""Half a cent for each of two lines is the least saving for which they open."""
PROVERS = [("exact", {}), ("benders", {}), ("benders", {"benders_master": "paper"})]


def best_of(case, topologies, rights, delta):
    """The cheapest adequate topology or, if there is none, the cheapest of the closest."""

    def shortfall(found):
        return (
            0
            if delta is None
            else max(delta * oracle.target(case, rights, found.lmp) - found.rent, 0)
        )

    closest = min(map(shortfall, topologies))
    return min(t.cost for t in topologies if shortfall(t) <= closest + 0.004), closest


@pytest.mark.long
@pytest.mark.parametrize("n_minus_1", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_proofs_equal_enumeration(seed, n_minus_1):
    case, rules = random_grid(seed, awkward=seed % 2 == 1), rules_for(n_minus_1)
    topologies, rights = (
        list(oracle.every_topology(case, 2, n_minus_1)),
        auctioned(case, rules, seed),
    )
    for (method, more), delta in product(PROVERS, (None, 1.0)):
        found = switched(case, rules, 2, method, rights, delta, **more)
        assert found.status == "optimal"
        assert found.cost == pytest.approx(best_of(case, topologies, rights, delta)[0], abs=CENT)
        assert found.cost - found.left_on_table == pytest.approx(
            min(t.cost for t in topologies), abs=CENT
        )


@pytest.mark.cbc
@pytest.mark.parametrize(("seed", "n_minus_1"), [(0, False), (1, False), (2, True)])
def test_proofs_equal_enumeration_on_cbc(seed, n_minus_1):
    case, rules = (
        random_grid(seed, buses=4, chords=3, awkward=seed == 1),
        rules_for(n_minus_1, "cbc"),
    )
    topologies, rights = (
        list(oracle.every_topology(case, 2, n_minus_1)),
        auctioned(case, rules, seed),
    )
    for method, delta in product(("exact", "benders"), (None, 1.0)):
        found = switched(case, rules, 2, method, rights, delta)
        assert found.cost == pytest.approx(best_of(case, topologies, rights, delta)[0], abs=CENT)


def test_the_random_grids_are_no_easy_test():
    """In several, switching saves money; in several, adequacy gives some of it back."""
    saves, costs = 0, 0
    for seed in range(8):
        case = random_grid(seed, awkward=seed % 2 == 1)
        found = switched(case, rules_for(), 2, "exact", auctioned(case, rules_for(), seed), 1.0)
        saves += found.cost - found.left_on_table < found.static_cost - 1
        costs += found.left_on_table > 1
    assert saves >= 5
    assert costs >= 2


@pytest.mark.long
def test_after_an_outage_switching_regains_adequacy_or_comes_closest():
    regained, closest = 0, 0
    for seed, (out, oversold) in product(range(4), [(0, 1), (5, 1), (1, 3)]):
        case, rules = random_grid(seed), rules_for()
        rights, topologies = (
            auctioned(case, rules, seed),
            list(oracle.every_topology(case, 2, False, {out})),
        )
        rights = [right.model_copy(update={"mw": oversold * right.mw}) for right in rights]
        cost, shortfall = best_of(case, topologies, rights, 1.0)
        for method in ("exact", "benders"):
            found = switched(case, rules, 2, method, rights, 1.0, out=[f"l{out}"])
            assert (found.cost, found.shortfall) == pytest.approx((cost, shortfall), abs=CENT)
        before = best_of(case, topologies[:1], rights, 1.0)[1]
        assert (
            switched(case, rules, 2, "search", rights, 1.0, out=[f"l{out}"]).shortfall
            <= before + CENT
        )
        regained += before > 1 and shortfall < CENT
        closest += shortfall > 1
    assert regained
    assert closest


@pytest.mark.parametrize("seed", range(4))
def test_the_angle_limit_on_open_lines(seed):
    case = random_grid(seed)
    cost = min(t.cost for t in oracle.every_topology(case, 2, False, open_angle_deg=5))
    for method, more in PROVERS:
        assert switched(case, rules_for(angle_deg=5), 2, method, **more).cost == pytest.approx(
            cost, abs=CENT
        )


def test_an_unlimited_negative_reactance_is_still_proved():
    """No big-M holds for it, so the proof is by screening every topology."""
    case = random_grid(3, awkward=True)
    free = case.lines[0].model_copy(update={"rating_mw": np.inf, "emergency_rating_mw": None})
    case = replace(case, lines=(free, *case.lines[1:]))
    found = switched(case, rules_for(), 2, "exact")
    assert (found.status, found.iterations[-1].cut) == ("optimal", "enumeration")
    assert found.cost == pytest.approx(
        min(t.cost for t in oracle.every_topology(case, 2, False)), abs=CENT
    )


@pytest.mark.parametrize("seed", range(4))
def test_big_m_bounds_every_feasible_angle(seed):
    case = random_grid(seed, awkward=True)
    system, rng = System(case), np.random.default_rng(seed)
    network = system.network
    most_flow, _ = angle_flow_bounds(network, 1000, 0, 0)
    angles = OpenAngles(network, network.in_service, most_flow)
    candidates = Candidates(*posed(case), SwitchingRules(2), None)
    for topology in candidates.every_topology(system.intact):
        injections = rng.normal(size=(network.bus_count, 50))
        injections -= injections.mean(axis=0)
        drivers = np.vstack([injections * rng.uniform(1, 100, 50), np.ones(50)])
        flows = (
            Topology(network, topology.closed).angle_ptdf(np.arange(network.line_count)) @ drivers
        )
        fits = (np.abs(flows) <= most_flow[:, None])[topology.closed].all(axis=0)
        for k in topology.opened:
            across = flows[k, fits] / network.susceptance[k] + network.shift_rad[k]
            assert (
                np.abs(across).max(initial=0)
                <= angles.widest_rad(k, range(len(case.lines)), 2) + 1e-9
            )


@pytest.mark.parametrize("n_minus_1", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_with_devices_the_milp_equals_clearing_every_topology(seed, n_minus_1):
    case = with_random_devices(random_grid(seed), seed, pfcs=1, flowgates=2, shifters=1)
    rules = rules_for(n_minus_1)
    candidates = Candidates(*posed(case, rules), SwitchingRules(2), None)
    for topology in candidates.every_topology(candidates.grids[0]):
        candidates.evaluate((topology.opened,))
    for method in ("exact", "benders"):
        assert switched(case, rules, 2, method).cost == pytest.approx(
            candidates.best.cost, abs=CENT
        )


@pytest.mark.parametrize("seed", range(10))
def test_search_never_costs_more_and_opens_lines_only_for_a_saving(seed):
    case, n_minus_1 = random_grid(seed, buses=6, chords=6), seed % 2 == 0
    every = set(range(len(case.lines)))
    found = switched(case, rules_for(n_minus_1), 3, "search")
    opened = found.clearing.opened[0]
    assert found.cost == pytest.approx(oracle.dispatch(case, every - opened, n_minus_1).cost)
    assert found.cost <= oracle.dispatch(case, every, n_minus_1).cost + 1e-6
    assert oracle.islands(case, every - opened) == 1
    assert not n_minus_1 or oracle.survivable(case, every - opened) == every - opened
    for k in opened:
        assert oracle.dispatch(case, every - opened | {k}, n_minus_1).cost > found.cost


@pytest.mark.parametrize("method", ["search", "exact", "benders"])
def test_the_list_of_lines_and_the_cost_of_operating(method):
    """Opening A-B saves $1,000, and no other line saves anything."""
    case = load_case("hedman-3bus")
    assert switched(case, rules_for(), 1, method, lines=frozenset({1, 2})).cost == pytest.approx(
        19_000
    )
    assert switched(case, rules_for(), 1, method, cost_per_operation=400).cost == pytest.approx(
        18_400
    )
    assert switched(case, rules_for(), 1, method, cost_per_operation=1001).cost == pytest.approx(
        19_000
    )
    already_open = posed(case, state=replace(State.initial(case), opened=frozenset({0})))
    assert choose(
        *already_open, SwitchingRules(1, method, cost_per_operation=1001)
    ).cost == pytest.approx(18_000)


@pytest.mark.parametrize(("surplus", "cost"), [(None, 19_000), (999, 19_000), (1001, 18_000)])
def test_a_running_surplus_may_be_spent(surplus, cost):
    """Prices are 50, 100 and 200 either way, and rent is 21,000 closed and 22,000 with A-B open.

    So that only the open grid falls short, its target is put at 23,000.
    """
    adequacy = Adequacy(1.0, lambda c: np.array([23_000 if c.opened[0] else 21_000]), surplus)
    assert choose(
        *posed(load_case("hedman-3bus")), SwitchingRules(1, "exact"), adequacy
    ).cost == pytest.approx(cost)


def test_without_a_big_m_a_horizon_is_labelled_heuristic():
    case = over_three_hours(0)
    free = line("b0", "b2", reactance_pu=-0.02, name="capacitor")
    found = switched(replace(case, lines=(*case.lines, free)), rules_for(), 1, "exact")
    assert (found.status, found.bound) == ("heuristic", None)


def over_three_hours(seed):
    case = random_grid(seed, buses=4, chords=2)
    lumpy = unit(
        "lumpy",
        "b1",
        90,
        45,
        min_mw=40,
        min_output_cost_per_h=1900,
        min_up_hours=2,
        initial_on=False,
    )
    shape = pd.DataFrame(
        {"load": [0.5, 1.2, 0.8]}, pd.date_range("2021-01-01", periods=3, freq="h")
    )
    buses = tuple(bus.model_copy(update={"load_profile": "load"}) for bus in case.buses)
    return replace(case, buses=buses, units=(*case.units, lumpy), profiles=shape)


@pytest.mark.parametrize("seed", range(3))
def test_commitment_and_topology_together_equal_enumeration(seed):
    case = over_three_hours(seed)
    lumpy = case.units[-1]

    def best_hour(scale, is_on):
        """The lumpy unit's minimum is a cut in load, and its block is a unit like the others."""
        buses = tuple(
            bus.model_copy(
                update={"load_mw": scale * bus.load_mw - 40 * (is_on and bus.id == "b1")}
            )
            for bus in case.buses
        )
        hour = replace(
            case, buses=buses, units=(*case.units[:-1], unit("rest", "b1", 50 * is_on, 45))
        )
        return is_on * lumpy.min_output_cost_per_h + min(
            t.cost for t in oracle.every_topology(hour, 1, False)
        )

    costs = [[best_hour(scale, is_on) for is_on in (0, 1)] for scale in case.profiles["load"]]
    runs = [on for on in product((0, 1), repeat=3) if on not in ((1, 0, 0), (1, 0, 1), (0, 1, 0))]
    optimum = min(sum(hour[is_on] for hour, is_on in zip(costs, on, strict=True)) for on in runs)
    for method in ("exact", "benders"):
        assert switched(case, rules_for(), 1, method).cost == pytest.approx(optimum, abs=0.02)
    assert (
        optimum - 0.02 <= switched(case, rules_for(), 1, "search").cost <= cleared(case).objective
    )
