"""Prices and dispatch: what sets them, and what must not."""

from dataclasses import replace

import numpy as np
import pytest

from market.case import Bus, Case, Link, Reserve
from tests.support import oracle
from tests.support.grids import cleared, line, one_bus, random_grid, rules_for, switched, unit


@pytest.mark.parametrize("n_minus_1", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_cost_and_prices_equal_an_angle_based_lp(solver, seed, n_minus_1):
    case = random_grid(seed, buses=7, chords=4, awkward=seed % 2 == 0)
    expected = oracle.dispatch(case, set(range(len(case.lines))), n_minus_1)
    found = cleared(case, rules_for(n_minus_1, solver))
    assert (found.objective, found.congestion_rent[0]) == pytest.approx(
        (expected.cost, expected.rent)
    )
    assert found.lmp[0] == pytest.approx(expected.lmp, abs=1e-6)


def shuffled(case, seed):
    """Another order of buses, so another reference bus, and of lines, some entered backwards."""
    rng = np.random.default_rng(seed)

    def backwards(k):
        ends = {"from_bus": k.to_bus, "to_bus": k.from_bus, "shift_deg": -k.shift_deg}
        return k.model_copy(
            update=ends | {"min_angle_deg": -k.max_angle_deg, "max_angle_deg": -k.min_angle_deg}
        )

    lines = [backwards(k) if rng.random() < 0.5 else k for k in case.lines]
    return replace(
        case,
        buses=tuple(case.buses[i] for i in rng.permutation(len(case.buses))),
        lines=tuple(lines[i] for i in rng.permutation(len(lines))),
    )


def by_bus(case, lmp):
    return {bus.id: price for bus, price in zip(case.buses, lmp, strict=True)}


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_does_not_depend_on_how_the_grid_is_entered(seed):
    case, rules = random_grid(seed, awkward=True), rules_for(seed % 2 == 0)
    other = shuffled(case, seed)
    first, second = cleared(case, rules), cleared(other, rules)
    assert second.output_mw == pytest.approx(first.output_mw, abs=1e-6)
    assert by_bus(other, second.lmp[0]) == pytest.approx(by_bus(case, first.lmp[0]), abs=1e-6)
    assert switched(other, rules, 2, "exact").cost == pytest.approx(
        switched(case, rules, 2, "exact").cost, abs=0.011
    )


@pytest.mark.parametrize("seed", range(4))
def test_of_many_valid_prices_the_lowest_are_taken(solver, seed):
    """Both lines are full, so any price from 10 to 50 would do at bus 2."""
    buses = (Bus(id="1"), Bus(id="2"), Bus(id="3", load_mw=150))
    case = Case(
        "chain",
        buses,
        (line("1", "2", 100), line("2", "3", 100)),
        (unit("a", "1", 500, 10), unit("b", "3", 500, 50)),
    )
    case = shuffled(case, seed)
    assert by_bus(case, cleared(case, rules_for(solver=solver)).lmp[0]) == pytest.approx(
        {"1": 10, "2": 10, "3": 50}
    )


def test_a_load_that_just_fills_a_unit_is_priced_by_that_unit(solver):
    case = one_bus([unit("a", "1", 100, 10), unit("b", "1", 100, 50)], [100, 200])
    assert cleared(case, rules_for(solver=solver)).lmp[:, 0] == pytest.approx([10, 50])


def test_equal_offers_at_one_bus_share_pro_rata(solver):
    units = [unit(name, "1", size, 20) for name, size in (("a", 100), ("b", 100), ("c", 200))]
    found = cleared(one_bus([*units, unit("d", "1", 40, 5)], [140, 340]), rules_for(solver=solver))
    assert found.output_mw == pytest.approx(np.array([[25, 25, 50, 40], [75, 75, 150, 40]]))


def test_twins_share_their_reserve_too():
    twins = [unit(name, "1", 100, 20, min_mw=10, must_run=True, reserves=("r",)) for name in "ab"]
    found = cleared(one_bus(twins, [130], reserves=(Reserve(id="r", requirement_mw=70),)))
    assert (found.output_mw[0], found.reserve_mw[0]) == (
        pytest.approx([65, 65]),
        pytest.approx([35, 35]),
    )


def test_reserve_is_priced_at_its_opportunity_cost():
    units = [unit("cheap", "1", 100, 10, reserves=("r",)), unit("dear", "1", 100, 45)]
    found = cleared(one_bus(units, [120], reserves=(Reserve(id="r", requirement_mw=30),)))
    assert (found.objective, found.reserve_price[0, 0]) == pytest.approx(
        (70 * 10 + 50 * 45, 45 - 10)
    )


def test_each_slack_sets_its_penalty_as_the_price():
    short = cleared(one_bus([unit("a", "1", 100, 10)], [130]))
    assert (short.shed_mw[0, 0], short.lmp[0, 0], short.penalty) == pytest.approx(
        (30, 10_000, 300_000)
    )
    long = cleared(one_bus([unit("a", "1", 100, 10, min_mw=60, must_run=True)], [50]))
    assert (long.spill_mw[0, 0], long.lmp[0, 0]) == pytest.approx((10, -10_000))
    case = one_bus(
        [unit("a", "1", 100, 10, reserves=("r",))],
        [90],
        reserves=(Reserve(id="r", requirement_mw=25),),
    )
    assert (cleared(case).reserve_shortage_mw[0, 0], cleared(case).lmp[0, 0]) == pytest.approx(
        (15, 1_010)
    )


def test_islands_balance_apart_unless_a_link_joins_them(solver):
    buses = (Bus(id="1", load_mw=50), Bus(id="2", load_mw=80), Bus(id="dead"))
    case = Case("islands", buses, (), (unit("a", "1", 500, 10), unit("b", "2", 500, 40)))
    apart = cleared(case, rules_for(True, solver))
    assert (apart.objective, *apart.lmp[0]) == pytest.approx((50 * 10 + 80 * 40, 10, 40, 0))
    link = Link(id="dc", from_bus="2", to_bus="1", min_mw=-30, max_mw=30)
    joined = cleared(replace(case, links=(link,)), rules_for(True, solver))
    assert (joined.link_mw[0, 0], joined.congestion_rent[0]) == pytest.approx((-30, 30 * 30))


def test_a_bus_spills_only_what_it_cannot_help_producing():
    """The far unit's 60 MW have nowhere to go. The near bus must not serve as a dump for them."""
    units = (
        unit("far", "1", 100, 10, min_mw=60, must_run=True),
        unit("near", "2", 100, 20, min_mw=5, must_run=True),
    )
    found = cleared(Case("glut", (Bus(id="1"), Bus(id="2")), (line("1", "2"),), units))
    assert found.spill_mw[0] == pytest.approx([60, 5])
