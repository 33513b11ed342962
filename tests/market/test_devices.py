"""The examples of Sahraei-Ardakani and of Aazami and Haghifam, and what devices must never do."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sim
from market.case import Block, Bus, Case, Flowgate, Ftr, Pfc
from market.problem import State
from scenarios.cases import load_case
from scenarios.readers import write_ftrs
from tests.support import oracle
from tests.support.grids import (
    cleared,
    line,
    random_grid,
    rules_for,
    switched,
    unit,
    with_random_devices,
)

WITHOUT = {"devices.from_case": False}


@pytest.mark.parametrize(
    ("name", "settings", "dispatch", "prices", "cost", "rent"),
    [
        ("pfc-2bus", WITHOUT, [200, 50], [30, 80], 10_000, 10_000),
        ("pfc-2bus", {}, [220, 30], [30, 80], 9_000, 11_000),
        ("pfc-3bus", WITHOUT, [200, 50], [30, 80, 130], 10_000, 22_500),
        ("pfc-3bus", {}, [225, 25], [30, 80, 155], 8_750, 30_000),
        ("pfc-3bus", {"devices.pfc_directions": "exact"}, [225, 25], [30, 80, 155], 8_750, 30_000),
    ],
)
def test_merchant_pfc_examples(solver, name, settings, dispatch, prices, cost, rent):
    found = sim.clear(name, solver=solver, settings=settings)
    assert list(found.tables["dispatch"]["mw"]) == pytest.approx(dispatch)
    assert list(found.tables["prices"]["lmp"]) == pytest.approx(prices)
    assert (found.cost, found.tables["hours"]["congestion_rent"][0]) == pytest.approx((cost, rent))


@pytest.mark.parametrize(
    ("name", "held", "held_worth", "mw", "worth", "change", "flow"),
    [
        ("pfc-2bus", [("1", "2", 200)], 10_000, 20, 1_000, 1.2, 120),
        ("pfc-3bus", [("1", "3", 200), ("2", "3", 50)], 25_000 + 3_750, 25, 1_250, 1.5, 75),
    ],
)
def test_the_owners_ftr_in_the_examples(
    tmp_path, solver, name, held, held_worth, mw, worth, change, flow
):
    write_ftrs(
        [Ftr(holder="h", source=a, sink=b, mw=size) for a, b, size in held], tmp_path / "f.csv"
    )
    found = sim.clear(name, ftrs=tmp_path / "f.csv", solver=solver)
    right = found.tables["pfc_rights"].iloc[0]
    assert (right["source"], right["sink"]) == ("1", "2")
    assert (right["mw"], right["target"]) == pytest.approx((mw, worth))
    assert found.tables["hours"]["ftr_target"][0] == pytest.approx(held_worth)
    assert found.tables["flows"]["mw"][0] == pytest.approx(flow)
    assert found.tables["devices"]["susceptance_pu"][0] == pytest.approx(
        change / load_case(name).lines[0].reactance_pu
    )


@pytest.mark.parametrize(
    ("name", "transfer", "cost", "paid"),
    [("flowgate-2bus", 220, 9_600, 1_000), ("shifter-2bus", 215, 9_550, 750)],
)
def test_transmission_service_examples(solver, name, transfer, cost, paid):
    found = sim.clear(name, solver=solver)
    hour = found.tables["hours"].iloc[0]
    assert (found.tables["flows"]["mw"].sum(), found.cost) == pytest.approx((transfer, cost))
    assert (hour["service_payments"], hour["congestion_rent"] - paid) == pytest.approx(
        (paid, 10_000)
    )


def test_a_shifter_as_added_capacity():
    """On the 100 MW line each MW moves two, worth $100: 15 MW save 1,500 and cost 300."""
    case = load_case("shifter-2bus")
    shifter = case.shifters[0].model_copy(update={"form": "capacity", "line": "2"})
    assert cleared(replace(case, shifters=(shifter,))).objective == pytest.approx(
        10_000 - 1_500 + 300
    )


@pytest.mark.parametrize(
    ("charge", "step_before", "cost"),
    [(100, 0, 9_650), (451, 0, 10_000), (451, 3, 9_550), (451, 2, 9_650)],
)
def test_the_charge_for_changing_step(charge, step_before, cost):
    """Steps of 5, 10 and 15 MW save 200, 350 and 450 net of their prices."""
    case = load_case("shifter-2bus")
    case = replace(case, shifters=(case.shifters[0].model_copy(update={"change_cost": charge}),))
    state = replace(State.initial(case), shifter_step=np.array([step_before]))
    assert cleared(case, state=state).objective == pytest.approx(cost)


@pytest.mark.parametrize(("hours_before", "hours_above"), [(0, 4), (1, 3), (2, 3)])
def test_the_limit_on_hours_in_a_row(hours_before, hours_above):
    """Five hours, at most two in a row: 11011, or after one such hour 10110, or after two 01101."""
    case = load_case("flowgate-2bus")
    case = replace(
        case,
        flowgates=(case.flowgates[0].model_copy(update={"max_hours_in_row": 2}),),
        profiles=pd.DataFrame(index=pd.date_range("2021-01-01", periods=5, freq="h")),
    )
    state = replace(State.initial(case), hours_above_rating=np.array([hours_before]))
    assert cleared(case, state=state).objective == pytest.approx(5 * 10_000 - 400 * hours_above)


def test_contingency_blocks_raise_only_the_emergency_rating():
    """Losing the 200 MW line leaves 100 MW. Ten more, reserved at $40, each save $50."""
    gate = Flowgate(id="f", line="2", blocks=(Block(mw=10, price_per_mwh=40),), kind="contingency")
    case = replace(load_case("flowgate-2bus"), flowgates=(gate,))
    assert cleared(case).objective == pytest.approx(10_000)
    secure = cleared(case, rules_for(n_minus_1=True))
    assert secure.objective == pytest.approx(110 * 30 + 140 * 80 + 10 * 40)
    assert secure.service_payments[0, 0] == pytest.approx(10 * 50)


def test_a_pfc_rests_when_it_saves_nothing_or_is_regulated():
    case = load_case("pfc-2bus")
    light = replace(
        case, buses=tuple(bus.model_copy(update={"load_mw": bus.load_mw / 2}) for bus in case.buses)
    )
    assert cleared(light).pfc_change[0, 0] == 0
    regulated = replace(case, pfcs=(case.pfcs[0].model_copy(update={"regulated": True}),))
    assert cleared(regulated).objective == pytest.approx(10_000)


@pytest.mark.parametrize("seed", range(8))
def test_a_set_point_is_a_real_susceptance_and_none_is_better(seed):
    """With the line's reactance set to the reported value, a plain LP costs the same."""
    plain = random_grid(seed)
    case = with_random_devices(plain, seed, pfcs=1)
    k, every = (
        [line.id for line in case.lines].index(case.pfcs[0].line),
        set(range(len(case.lines))),
    )

    def cost_at(change):
        line = plain.lines[k].model_copy(
            update={"reactance_pu": plain.lines[k].reactance_pu / (1 + change)}
        )
        return oracle.dispatch(
            replace(plain, lines=(*plain.lines[:k], line, *plain.lines[k + 1 :])), every, False
        ).cost

    shortcut, exact = cleared(case), cleared(case, rules_for(pfc_directions="exact"))
    for found in (shortcut, exact):
        assert found.objective == pytest.approx(cost_at(found.pfc_change[0, 0]))
    assert (
        exact.objective <= min(shortcut.objective, *map(cost_at, np.linspace(-0.4, 0.5, 7))) + 1e-6
    )


@pytest.mark.parametrize("n_minus_1", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_switching_and_devices_never_raise_the_objective(seed, n_minus_1):
    plain, rules = random_grid(seed, awkward=seed % 3 == 0), rules_for(n_minus_1)
    base = {budget: switched(plain, rules, budget, "exact").cost for budget in (0, 1)}
    assert base[1] <= base[0] + 1e-6
    for devices in ({"pfcs": 2}, {"flowgates": 3}, {"shifters": 2}):
        case = with_random_devices(plain, seed, **devices)
        static, opened = (switched(case, rules, budget, "exact").cost for budget in (0, 1))
        assert static <= base[0] + 1e-6
        assert opened <= min(static, base[1] + 0.005) + 1e-6


def test_services_never_raise_the_objective_on_six_buses(solver):
    with_services, without = (
        sim.clear("dts-6bus", gap=0, solver=solver, settings=s) for s in ({}, WITHOUT)
    )
    assert with_services.cost <= without.cost + 1e-6


def test_a_plan_does_not_keep_a_direction_that_only_its_relaxation_has():
    """Relaxed, the big unit serves both buses. Whole, it cannot run, and the flow turns round."""
    units = [
        unit("big", "1", 200, 10, 100, min_output_cost_per_h=1000),
        unit("small", "2", 100, 30),
    ]
    case = replace(
        load_case("pfc-2bus"),
        buses=(Bus(id="1", load_mw=20), Bus(id="2", load_mw=20)),
        units=tuple(units),
        profiles=pd.DataFrame(index=pd.date_range("2021-01-01", periods=2, freq="h")),
    )
    assert cleared(case, gap=0.01).objective == pytest.approx(2 * 40 * 30)


def test_an_idle_pfc_does_not_cap_an_import_entered_as_negative_load():
    buses = Bus(id="A", load_mw=-3_000), Bus(id="B", load_mw=3_050)
    pfc = Pfc(id="p", line="A-B", owner="o", min_change=-0.1, max_change=0.1, regulated=True)
    found = cleared(Case("x", buses, (line("A", "B"),), (unit("g", "B", 100, 30),), pfcs=(pfc,)))
    assert found.objective == pytest.approx(50 * 30)
