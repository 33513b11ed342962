"""That agents learn, in a market that is really cleared."""

from dataclasses import replace

import numpy as np
import pytest

import sim
from agents.strategies.base import Outlook, Prices
from agents.strategies.investor import Investor
from agents.strategies.roth_erev import RothErev
from market.case import Block, Bus, Case, Flowgate, Line, Pfc, Unit
from scenarios.builtin.small import pfc_2bus
from scenarios.readers import write_case

PLAIN = {
    "market": {"security": "none", "lookahead_hours": 0},
    "switching": {"max_open": 0},
    "load": {"shape": "flat", "noise": 0.0},
}


def audited_run(folder, case, **settings):
    write_case(case, folder / "case")
    scenario = PLAIN | {"case": folder / "case", "outages": {"enabled": False}}
    run = sim.run(scenario, folder / "run", settings=settings, with_report=False)
    assert sim.audit(run)["passed"].all()
    return run


def unit(name, bus, mw, price):
    return Unit(id=name, bus=bus, max_mw=mw, blocks=(Block(mw=mw, price_per_mwh=price),))


def line(a, b, **keys):
    return Line(id=a + b, from_bus=a, to_bus=b, reactance_pu=0.1, rating_mw=100, **keys)


def three_sellers():
    """Bus b needs its own unit. Bus c needs the flowgate. At bus a, a rival costs $1 more."""
    return Case(
        "sellers",
        (Bus(id="a"), Bus(id="b", load_mw=150), Bus(id="c", load_mw=105)),
        (line("a", "b"), line("a", "c", owner="owner")),
        (
            unit("competitive", "a", 100, 30),
            unit("rival", "a", 500, 31),
            unit("pivotal", "b", 500, 80),
            unit("dear", "c", 500, 200),
        ),
        flowgates=(Flowgate(id="gate", line="ac", blocks=(Block(mw=10, price_per_mwh=20),)),),
    )


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_pivotal_sellers_raise_their_markup_and_a_competitive_one_does_not(tmp_path, seed):
    learner = {"strategy": "roth_erev", "markups": [0, 0.5], "recency": 0.3}
    learners = dict.fromkeys(("gen:competitive", "gen:pivotal", "owner"), learner)
    settings = {"days": 24, "seed": seed, "agents.by_id": learners, "market.offer_cap": 110}
    offers = audited_run(tmp_path, three_sellers(), **settings).table("offers")
    price = offers[offers["hour"] >= 14 * 24].groupby("asset")["price"]
    # Without learning, each would be marked up on half of the days.
    assert price.mean()["competitive"] <= 30 + 0.2 * 15
    assert price.mean()["pivotal"] >= 80 + 0.8 * 30
    assert price.mean()["gate"] >= 20 + 0.8 * 10
    assert price.max()["pivotal"] == 110


def markups_learned(profit_of, seed):
    """The mean mark-up of the last 20 of 90 days, with the default settings and noisy profits."""
    strategy, rng, tried = RothErev(), np.random.default_rng(seed), []
    for _ in range(90):
        tried.append(strategy.offer(np.ones(1), rng)[0] - 1)
        strategy.learn(profit_of(tried[-1]) + rng.normal(0, 0.1))
    return np.mean(tried[-20:])


def test_default_settings_learn_both_ways():
    by_chance = np.mean(RothErev().markups)
    assert np.mean([markups_learned(lambda m: m, s) for s in range(20)]) > 1.5 * by_chance
    assert np.mean([markups_learned(lambda m: m == 0, s) for s in range(20)]) < 0.5 * by_chance


def test_one_days_reinforcement():
    strategy = RothErev(markups=(0, 1, 2), recency=0.1, experimentation=0.2, profit_range=(0, 10))
    prices = {strategy.offer(np.ones(1), np.random.default_rng(s))[0] for s in range(9)}
    assert len(prices) == 1, "a second plan within the day keeps the mark-up"
    strategy.learn(5)
    expected = [0.9 + 0.5 * (0.8 if 1 + markup in prices else 0.1) for markup in (0, 1, 2)]
    assert strategy.propensities == pytest.approx(expected)


@pytest.mark.long
def test_derating_lowers_the_next_auctions_revenue(tmp_path):
    # With the 200 MW line out, half of the 200 MW of FTRs has no rent behind it.
    case = replace(pfc_2bus(), pfcs=())
    frail = case.lines[0].model_copy(update={"failures_per_year": 1500, "repair_hours": 6})
    case, months = replace(case, lines=(frail, case.lines[1])), {}
    for rule in ("derate", "load_uplift"):
        settings = {"start": "2021-01-31", "days": 2, "outages.enabled": True, "ftr.funding": rule}
        months[rule] = audited_run(tmp_path / rule, case, **settings).table("months")
    ratio, (cut, full) = months["derate"]["payout_ratio"][0], months.values()
    assert ratio < 0.95
    assert cut["auction_revenue"][0] == full["auction_revenue"][0]
    assert cut["auction_revenue"][1] == pytest.approx(full["auction_revenue"][1] * (1 + ratio) / 2)


@pytest.mark.long
def test_only_a_well_sited_pfc_is_built_and_grows(tmp_path):
    """`idle` has no spread. `radial` has a spread, but no other path to push flow onto."""
    case = pfc_2bus()
    costs = {"max_change": 0.1, "min_change": 0, "module_cost": 1e6}
    sites = {"good": "1", "idle": "13", "radial": "14"}
    case = replace(
        case,
        buses=(*case.buses, Bus(id="3", load_mw=10), Bus(id="4", load_mw=150)),
        lines=(*case.lines, line("1", "3"), line("1", "4")),
        units=(*case.units, unit("4", "4", 100, 90)),
        pfcs=tuple(Pfc(id=name, line=k, owner=name, **costs) for name, k in sites.items()),
    )
    settings = {"start": "2021-01-31", "days": 2, "agents.pfc_owners.strategy": "investor"}
    modules = audited_run(tmp_path, case, **settings).table("pfcs").groupby("device")["modules"]
    assert modules.agg(list).to_dict() == {"good": [1, 2], "idle": [0, 0], "radial": [1, 0]}


def test_an_investor_keeps_what_just_pays_and_does_not_repeat_a_mistake():
    [pfc], prices = pfc_2bus().pfcs, Prices({"1": 0, "2": 1}, np.array([[30.0, 80.0]]))
    outlook = Outlook(100, prices, 1.0, {}, {"2": 250})

    def after(income):
        investor = Investor(hurdle=0.1)
        investor.survey(pfc, pfc_2bus().lines[0])
        investor.learn(pfc, 1, income, 100)
        installed = investor.modules(pfc, 1, 1000, outlook)
        return installed, investor.modules(pfc, installed, 1000, outlook)

    assert [after(income) for income in (900, 1050, 1200)] == [(0, 0), (1, 1), (2, 3)]
