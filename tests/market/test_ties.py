"""The order of a case's rows picks no winner."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import sim
from market.case import Block, Bus, Case, Ftr, StartCost, Storage, Unit
from market.ftr.auction import FtrBid, clear_auction
from market.system import System
from scenarios.readers.native.writer import write_case
from tests.support.grids import cleared, line, one_bus, random_grid, rules_for, unit


def star(units, load_mw, **ratings):
    """Each unit's bus has a line to the town."""
    buses = sorted({each.bus for each in units})
    return Case(
        "star",
        (*(Bus(id=name) for name in buses), Bus(id="town", load_mw=load_mw)),
        tuple(line(name, "town", ratings.get(name, 1000)) for name in buses),
        tuple(units),
    )


def outputs(case, solver="highs"):
    found = cleared(case, rules_for(solver=solver))
    return dict(zip((each.id for each in case.units), found.output_mw[0], strict=True))


@pytest.mark.parametrize(
    ("ratings", "shares"),
    [
        ({}, (50, 50, 100)),
        ({"a": 20}, (20, 60, 120)),
        ({"a": 20, "c": 110}, (20, 70, 110)),
    ],
)
def test_equal_offers_share_across_buses_as_far_as_the_lines_allow(solver, ratings, shares):
    units = [unit("a", "a", 100, 30), unit("b", "b", 100, 30), unit("c", "c", 200, 30)]
    for order in permutations(units):
        found = outputs(star(order, 200, **ratings), solver)
        assert found == pytest.approx(dict(zip("abc", shares, strict=True)))


def test_one_equal_block_is_shared_between_unlike_offers():
    """After the 40 MW at $10, 60 MW are left for blocks of 60 and 120 MW."""
    blocks = (Block(mw=40, price_per_mwh=10), Block(mw=60, price_per_mwh=30))
    units = [Unit(id="a", bus="a", max_mw=100, blocks=blocks), unit("b", "b", 120, 30)]
    assert outputs(star(units, 100)) == pytest.approx({"a": 60, "b": 40})


def test_shed_load_is_shared_by_size(solver):
    buses = (Bus(id="a", load_mw=100), Bus(id="b", load_mw=300))
    case = Case("short", buses, (line("a", "b"),), (unit("g", "a", 360, 10),))
    assert cleared(case, rules_for(solver=solver)).shed_mw[0] == pytest.approx([10, 30])


@pytest.mark.parametrize("seed", range(10))
def test_no_order_of_rows_changes_the_dispatch(seed):
    case = random_grid(seed)
    prices = np.random.default_rng(seed).choice([20.0, 50.0], len(case.units))
    case = replace(
        case,
        units=tuple(
            unit(u.id, u.bus, u.max_mw, p) for u, p in zip(case.units, prices, strict=True)
        ),
    )
    turned = replace(case, units=case.units[::-1], buses=case.buses[::-1], lines=case.lines[::-1])
    assert outputs(turned) == pytest.approx(outputs(case), abs=1e-5)


def lumpy(name, bus, **more):
    return unit(name, bus, 100, 30, min_mw=40, min_output_cost_per_h=1500, **more)


def energy_by_unit(folder, units, shape):
    case = star(units, 1)
    town = case.buses[-1].model_copy(update={"load_profile": "load"})
    hours = pd.date_range("2021-01-01", periods=len(shape), freq="h")
    profiles = pd.DataFrame({"load": shape}, hours, dtype=float)
    write_case(replace(case, buses=(*case.buses[:-1], town), profiles=profiles), folder / "case")
    keys = {"market.security": "none", "switching.max_open": 0}
    run = sim.run(folder / "case", folder / "run", settings=keys, with_report=False)
    assert sim.audit(run)["passed"].all()
    return run.table("dispatch").groupby("unit")["mw"].sum(), run.summary["production_cost"]


DAY = [60] * 8 + [160] * 12 + [60] * 4
STARTS = {"start_costs": (StartCost(cost=200),)}


@pytest.mark.long
@pytest.mark.parametrize(
    ("buses", "more", "shape", "cost"),
    [
        ("aaa", STARTS, 3 * DAY, 3 * (12 * 2100 + 12 * 5400 + 200)),
        ("abc", STARTS, 3 * DAY, 3 * (12 * 2100 + 12 * 5400 + 200)),
        ("abc", STARTS | {"fast_start": True}, 3 * DAY, 3 * (12 * 2100 + 12 * 5400 + 200)),
        ("abc", {}, [160] * 72, 72 * 5400),
    ],
)
def test_like_units_take_turns_at_no_cost(tmp_path, buses, more, shape, cost):
    """One unit at 60 MW costs 1,500 + 20 × 30, and two at 160 MW cost 3,000 + 80 × 30."""
    units = [lumpy(f"u{n}", bus, **more) for n, bus in enumerate(buses)]
    mwh, paid = energy_by_unit(tmp_path / "one", units, shape)
    assert paid == pytest.approx(cost)
    assert mwh.min() > 0.2 * mwh.sum()
    turned, _ = energy_by_unit(tmp_path / "other", units[::-1], shape)
    assert turned.to_dict() == pytest.approx(mwh.to_dict())


def test_no_start_is_paid_for_only_to_take_turns():
    found = cleared(one_bus([lumpy(name, "1", **STARTS) for name in "abc"], [160] * 30))
    assert found.objective == pytest.approx(30 * 5400)


@pytest.mark.parametrize("order", [1, -1])
def test_like_stores_share_their_work_over_equal_hours(solver, order):
    """They hold 30 and 60 MWh, bought at $30 in two hours, and sold at $90 in the next two."""
    units = [unit("base", "1", 200, 30), unit("peak", "1", 200, 90)]
    stores = tuple(
        Storage(id=f"s{mw}", bus="1", discharge_mw=mw, charge_mw=mw, energy_mwh=mw)
        for mw in (30, 60)
    )[::order]
    case = replace(one_bus(units[::order], [100, 100, 300, 300]), storage=stores)
    found = cleared(case, rules_for(solver=solver))
    assert found.objective == pytest.approx(690 * 30 + 110 * 90)
    net_mw = (found.discharge_mw - found.charge_mw)[:, ::order]
    assert net_mw == pytest.approx(np.array([[-15, -30], [-15, -30], [15, 30], [15, 30]]))


def test_bids_on_paths_that_load_the_grid_alike_share_in_any_order(solver):
    """Both cross the town's one line, of 90 MW, so bids for 100 and 200 MW get 30 and 60."""
    buses = tuple(Bus(id=name) for name in ("a", "b", "town"))
    case = Case("spur", buses, (line("a", "b"), line("b", "town", 90)), ())
    bids = [
        FtrBid(Ftr(holder=bus, source=bus, sink="town", mw=mw), 7)
        for bus, mw in (("a", 100), ("b", 200))
    ]
    for order in permutations(bids):
        awards = clear_auction(System(case), rules_for(solver=solver), order).awards
        assert {a.right.holder: a.right.mw for a in awards} == pytest.approx({"a": 30, "b": 60})
