"""The outlook's sample days, and an auction that anticipates their topologies."""

from dataclasses import replace

import numpy as np
import pytest

import sim
from agents.iso.dispatcher import Dispatcher
from market.solver import Status
from scenarios.setup import load_setup
from scenarios.weather import Weather
from tests.audit.doctor import copy_of, one_check, rewrite
from tests.support.scenarios import audited

FLAT = {"days": 2, "load.shape": "flat", "load.noise": 0, "load.scale": 0.85}
NO_AGENTS = {f"ftr.{group}": 0 for group in ("load_hedgers", "generator_hedgers", "speculators")}


class Reader(sim.FtrStrategy):
    def bid(self, holder, outlook, rng):
        READ.append(outlook.samples)
        return []


READ = []


def first_outlook(settings):
    """The samples that a strategy is shown, and the model after its first hour."""
    model = sim.MarketModel("hedman-3bus", settings)
    next(iter(model.ftr_holders)).strategy = Reader()
    model.step()
    return READ.pop(), model


def test_a_time_limit_in_the_outlook_is_told(monkeypatch):
    plan = Dispatcher.plan

    def cut_off(*given):
        return [replace(report, status=Status.TIME_LIMIT, gap=0.05) for report in plan(*given)]

    monkeypatch.setattr(Dispatcher, "plan", cut_off)
    with pytest.warns(sim.ResultWarning, match="outlook's plan for .* gap of 5.0%"):
        first_outlook(FLAT | {"ftr.outlook_days": 1})


def test_samples_follow_the_runs_rules_with_switching_and_without():
    """With a 10% mark-up, at 170 MW: C's price is 165 closed and 110 with A-B open."""
    markup = {"agents.generators.strategy": "fixed_markup", "agents.generators.markup": 0.1}
    samples, _ = first_outlook(FLAT | markup | {"days": 10, "ftr.outlook_days": 2})
    assert [time.day for time in samples.times] == [3] * 24 + [8] * 24
    for hours, price, rent, opened in (
        (samples.with_switching, 110, 4400, ("A-B",)),
        (samples.without_switching, 165, 13_200, ()),
    ):
        assert hours.prices.at("C") == pytest.approx([price] * 48)
        assert hours.rent == pytest.approx([rent] * 48)
        assert sum(hours.output_mw.values()) == pytest.approx(hours.load_mw["C"])
        assert set(hours.opened) == {opened}


def test_samples_have_noise_of_their_own_and_leave_the_run_as_it_was():
    noisy = FLAT | {"days": 1, "load.noise": 0.1, "agents.generators.strategy": "roth_erev"}
    samples, model = first_outlook(noisy)
    plain = sim.MarketModel("hedman-3bus", noisy)
    for each in (model, plain):
        each.run_model()
    hours, unread = (each.datacollector.get_model_vars_dataframe() for each in (model, plain))
    assert len(samples.times) == 24
    assert not np.isclose(samples.with_switching.load_mw["C"], hours["load_mw"]).any()
    assert hours["production_cost"].equals(unread["production_cost"])


def test_an_imagined_future_depends_only_on_what_is_known():
    """Two runs that differ in what is to come, and not in what is out now, imagine alike."""
    setup = load_setup("rts24")
    weathers = [
        Weather(replace(setup, scenario=setup.scenario.model_copy(update={"seed": seed})))
        for seed in range(40)
    ]

    def out(weather, hours):
        return np.array([~weather.actual(hour).unit_available[0] for hour in hours])

    month = range(0, 744, 24)
    one, other = [weather for weather in weathers if not out(weather, [0]).any()][:2]
    assert not np.array_equal(out(one, month), out(other, month))
    imagined = out(one.imagined(0, seed=5), month)
    assert imagined.any()
    assert np.array_equal(imagined, out(other.imagined(0, seed=5), month))
    for weather in weathers[:5]:
        known = ~weather.forecast(0, 744).unit_available[month]
        assert (out(weather.imagined(0, seed=5), month) >= known).all()


def test_a_strategy_or_an_auction_that_needs_an_outlook_says_so():
    with pytest.raises(sim.InputError, match=r"ftr\.outlook_days: a strategy reads"):
        first_outlook(FLAT | {"format_version": 1})
    with pytest.raises(sim.InputError, match=r"set ftr\.outlook_days too"):
        load_setup("hedman-3bus", {"format_version": 1, "ftr.auction_topologies": 2})
    with pytest.raises(sim.InputError, match="for the nodal design"):
        load_setup("three-zone", {"ftr.auction_topologies": 2})


def auctioned(folder, topologies):
    (bids := folder / "bids.csv").write_text(
        "holder,source,sink,mw,price_per_mw\nh,A,C,200,100\nh,B,C,200,40\n"
    )
    keys = FLAT | NO_AGENTS | {"days": 1, "ftr.bids": bids, "ftr.auction_topologies": topologies}
    return audited("hedman-3bus", folder / "run", **keys)


@pytest.mark.long
@pytest.mark.parametrize(("topologies", "mw", "short"), [(0, [120], 2000), (8, [80, 80], 0)])
def test_the_auction_that_knows_a_line_will_open_is_not_short(tmp_path, topologies, mw, short):
    """With A-B open, rent is 4,000 an hour, and a right from A to C is owed 50 a MW."""
    run = auctioned(tmp_path, topologies)
    assert run.table("ftrs")["mw"].tolist() == pytest.approx(mw)
    assert run.summary["shortfall"] == pytest.approx(24 * short, abs=0.005)
    assert run.summary["saving"] == pytest.approx(24 * 500)
    assert run.table("auction_topologies")["line"].tolist() == ["A-B"] * bool(topologies)


@pytest.mark.long
def test_the_audit_tests_the_awards_on_each_topology(tmp_path):
    """With B-C open in place of A-B, 160 MW would have to cross A-C, which carries 80."""
    folder = copy_of(auctioned(tmp_path, 8), tmp_path / "copy")
    rewrite("auction_topologies", lambda table: table.assign(line="B-C"))(folder)
    passed, detail = one_check(folder, "FTR awards")
    assert not passed
    assert "fail the SFT by 80" in detail
