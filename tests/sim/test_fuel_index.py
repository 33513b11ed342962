"""`fuel.index` against arithmetic, and against cases whose own costs have been multiplied."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sim
from analysis.charts.learning import offer_markups_data
from market.case import Block, Bus, Case, Line, StartCost, Unit
from market.errors import InputError
from scenarios.export import write_study_inputs
from scenarios.readers import write_case
from scenarios.study import load_study
from sim.checkpoint import load_checkpoint, save_checkpoint
from sim.studies.replication import Job, run_job
from tests.audit.doctor import change, copy_of, one_check, plus
from tests.support.grids import unit
from tests.support.scenarios import audited

HOURS = pd.date_range("2024-07-01", periods=48, freq="h")
WAVE = np.resize([1.0, 1.5, 0.5, 2.0, 0.625], 48)


def two_towns(*more):
    """Coal at $30 reaches the east's 100 MW over two lines of 30 MW. Gas there costs $40."""
    return Case(
        "towns",
        (
            Bus(id="west", zone="all"),
            Bus(id="east", load_mw=100, zone="all"),
            Bus(id="far", zone="far"),
        ),
        tuple(
            Line(id=name, from_bus="west", to_bus=end, reactance_pu=0.1, rating_mw=30)
            for name, end in (("north", "east"), ("south", "east"), ("spur", "far"))
        ),
        more
        or (unit("coal", "west", 200, 30, fuel="coal"), unit("gas", "east", 200, 40, fuel="gas")),
    )


def scenario(folder, case, gas=None, **keys):
    write_case(case, folder / "case")
    own = {"case": str(folder / "case"), "start": "2024-07-01", "days": 2, "format_version": 2}
    own |= {"load.shape": "flat", "load.noise": 0, "market.security": "none"}
    own |= {"market.lookahead_hours": 2, "switching.max_open": 0, "ftr.outlook_days": 1}
    if gas is not None:
        pd.DataFrame({"time": HOURS, "gas": gas}).to_csv(folder / "index.csv", index=False)
        own["fuel.index"] = str(folder / "index.csv")
    return own | {key.replace("__", "."): value for key, value in keys.items()}


def least_cost(gas):
    return np.where(40 * gas < 30, 100 * 40 * gas, 60 * 30 + 40 * 40 * gas)


def east_price(run, table="prices"):
    return run.table(table).query("bus == 'east'")["lmp"].to_numpy()


@pytest.fixture(scope="module")
def wavy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wavy")
    keys = scenario(folder, two_towns(), WAVE, market__settlement="two", switching__max_open=1)
    run = audited(keys, folder / "run")
    (folder / "index.csv").unlink()
    return run


def test_both_markets_and_the_benchmark_pay_each_hours_fuel_price(wavy):
    for benchmark in (False, True):
        cost = wavy.table("hours", benchmark=benchmark)["production_cost"]
        assert cost.to_numpy() == pytest.approx(least_cost(WAVE))
    for table in ("prices", "day_ahead_prices"):
        assert east_price(wavy, table) == pytest.approx(40 * WAVE)


def test_offers_at_cost_show_no_mark_up(wavy):
    assert offer_markups_data(wavy)["markup"].to_numpy() == pytest.approx(0)


@pytest.mark.long
def test_the_folder_settles_anew_without_the_users_file(wavy, tmp_path):
    again = sim.settle(wavy, "load_uplift", tmp_path / "again", with_report=False)
    assert sim.audit(again)["passed"].all()
    assert again.summary["production_cost"] == pytest.approx(least_cost(WAVE).sum())


def other_index(folder):
    path = folder / "inputs" / "fuel.csv"
    path.write_text(path.read_text().replace("2024-07-01 03:00,2.0", "2024-07-01 03:00,1.9"))


@pytest.mark.parametrize(
    ("check", "doctor"),
    [
        ("production cost", other_index),
        ("prices and units", other_index),
        ("day-ahead prices and units", other_index),
        ("offers", change("offers", "hour == 24 and asset == 'gas'", price=40.0, end_price=40.0)),
        ("production cost", change("hours", "hour == 3", production_cost=plus(-1600))),
    ],
)
def test_the_audit_catches_a_doctored_index(wavy, tmp_path, check, doctor):
    folder = copy_of(wavy, tmp_path)
    assert one_check(folder, check)[0]
    doctor(folder)
    assert not one_check(folder, check)[0]


@pytest.mark.long
def test_a_mark_up_moves_with_the_index_up_to_the_cap(tmp_path):
    strategy = {"strategy": "fixed_markup", "markup": 0.5}
    keys = scenario(tmp_path, two_towns(), WAVE, agents__generators=strategy, market__offer_cap=70)
    run = audited(keys, tmp_path / "run")
    # At 2, the cost of $80 is itself above the cap.
    by_index = {1.0: 60, 1.5: 70, 0.5: 30, 2.0: 80, 0.625: 37.5}
    assert east_price(run) == pytest.approx([by_index[index] for index in WAVE])


@pytest.mark.long
@pytest.mark.parametrize("design", ["flow_based", "atc"])
def test_redispatch_is_at_the_hours_cost(tmp_path, design):
    keys = scenario(tmp_path, two_towns(), WAVE, market__design=design, days=1)
    run = audited(keys, tmp_path / "run")
    assert run.table("hours")["production_cost"].to_numpy() == pytest.approx(least_cost(WAVE[:24]))


def lumpy(multiple):
    sloped = Block(mw=80, price_per_mwh=20 * multiple, end_price_per_mwh=36 * multiple)
    gas = {"min_mw": 20, "max_mw": 100, "min_output_cost_per_h": 500 * multiple, "fuel": "gas"}
    gas |= {"start_costs": (StartCost(cost=300),), "min_up_hours": 3, "initial_on": False}
    return two_towns(
        unit("coal", "west", 200, 30, fuel="coal"),
        Unit(id="gas", bus="east", blocks=(sloped,), hours_to_failure=500, repair_hours=20, **gas),
    )


@pytest.mark.long
def test_a_steady_index_is_the_case_with_those_costs(tmp_path):
    keys = {"days": 1, "agents__generators": {"strategy": "roth_erev"}, "market__offer_cap": 50}
    runs = [
        audited(scenario(tmp_path / name, case, gas, **keys), tmp_path / name / "run")
        for name, case, gas in (("indexed", lumpy(1), 1.5), ("dear", lumpy(1.5), None))
    ]
    for table in ("prices", "offers", "ftrs", "winners_losers"):
        pd.testing.assert_frame_equal(*(run.table(table) for run in runs), atol=1e-4)


def cleared(folder, case, gas):
    hours = HOURS[: len(gas)]
    pd.DataFrame({"time": hours, "gas": gas}).to_csv(folder / "index.csv", index=False)
    case = replace(case, profiles=pd.DataFrame({"flat": 1.0}, index=hours))
    return sim.clear(case, gap=0, settings={"fuel.index": folder / "index.csv"})


def test_a_commitment_weighs_each_hours_price_and_slope(tmp_path):
    """At 1 gas runs until it costs $30, at 70 MW; at 0.5 to its end; and at 2 only as it must."""
    by_hour = [500 + 50 * 25 + 30 * 30, (500 + 80 * 28) / 2, 2 * (500 + 20 * 22) + 60 * 30]
    assert cleared(tmp_path, lumpy(1), [1, 0.5, 2]).cost == pytest.approx(300 + sum(by_hour))


def test_units_that_differ_only_in_fuel_are_not_alike(tmp_path):
    twin = {"min_output_cost_per_h": 1000}
    case = two_towns(
        *(unit(fuel, "east", 100, 20, 20, fuel=fuel, **twin) for fuel in ("gas", "oil"))
    )
    result = cleared(tmp_path, case, [0.5, 2, 2, 0.5])
    assert result.cost == pytest.approx((1000 + 80 * 20) * (0.5 + 1 + 1 + 0.5))


def test_a_snapshot_needs_its_hour(tmp_path):
    keys = scenario(tmp_path, two_towns(), WAVE)
    case, settings = keys["case"], {"fuel.index": keys["fuel.index"]}
    assert sim.clear(case, start="2024-07-01 03:00", settings=settings).cost == pytest.approx(5000)
    compared = sim.compare_designs(case, switch=0, at=["2024-07-01 03:00"], settings=settings)
    assert compared.tables["designs"]["total_cost"].to_numpy() == pytest.approx(5000)
    with pytest.raises(InputError, match="Give its hour with --start"):
        sim.clear(case, settings=settings)
    with pytest.raises(InputError, match="no values for 2024-07-03 00:00"):
        sim.clear(case, start="2024-07-03", settings=settings)
    with pytest.raises(InputError, match="Give its hours with --at"):
        sim.compare_designs(case, settings=settings)


def test_it_must_cover_the_run(tmp_path):
    with pytest.raises(InputError, match=r"key fuel.index: .* no values for 2024-07-03 00:00"):
        sim.MarketModel(scenario(tmp_path, two_towns(), WAVE, days=3))


def test_a_plan_in_force_keeps_its_fuel_prices_over_a_checkpoint(tmp_path):
    keys = scenario(tmp_path, two_towns(), np.roll(WAVE, -1), market__plan_every_hours=48)
    first, second = sim.MarketModel(keys), sim.MarketModel(keys)
    for _ in range(24):
        first.step()
    save_checkpoint(first, tmp_path / "checkpoint")
    load_checkpoint(second, tmp_path / "checkpoint")
    for gas in np.roll(WAVE, -1)[24:29]:
        second.step()
        assert second.latest.outcome.dispatch.lmp[0, 1] == pytest.approx(40 * gas)


def test_a_run_is_not_resumed_under_another_index(tmp_path):
    sim.run(scenario(tmp_path, two_towns(), 1.0, days=1), tmp_path / "run", with_report=False)
    with pytest.raises(InputError, match="the inputs have changed"):
        sim.run(scenario(tmp_path, two_towns(), 2.0, days=1), tmp_path / "run", resume=True)


@pytest.mark.long
def test_arms_with_other_indices_have_their_own_dispatch(tmp_path):
    keys, arms = scenario(tmp_path, two_towns(), days=1), {"plain": {}}
    del keys["format_version"]
    for name, gas in (("cheap", 0.5), ("dear", 2)):
        (tmp_path / f"{name}.csv").write_text(f"date,gas\n2024-07-01,{gas}\n")
        arms[name] = {"fuel.index": str(tmp_path / f"{name}.csv")}
    plan = load_study({"format_version": 2, "replications": 1, "scenario": keys, "arms": arms})
    write_study_inputs(plan, tmp_path / "stored")
    runs = run_job(Job(1, load_study(tmp_path / "stored").arms, {}))
    assert [run.dispatch_of for run in runs] == list(arms)
    costs = [run.figures["production_cost"] for run in runs]
    assert costs == pytest.approx(24 * least_cost(np.array([1, 0.5, 2])))
