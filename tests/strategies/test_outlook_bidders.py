"""Traders and contract hedgers, on Hedman's three buses with 170 MW of load.

All closed, prices are 50, 100 and 150. With A-B open they are 50, 100 and 100, with 4,000 of rent.
"""

from datetime import datetime, timedelta
from math import inf

import numpy as np
import pytest

import sim
from agents.iso import trial
from agents.strategies.base import Holder, Outlook, Prices, SampleHours, Samples
from agents.strategies.contract_hedger import ContractHedger
from agents.strategies.trader import Trader
from agents.strategies.valuation import OutlookBidder
from analysis.runs.findings import caveats
from market.ftr.contracts import Contract
from market.settlement.funding import FUNDING_RULES
from sim.outlook import day_weights
from tests.support.grids import unit
from tests.support.scenarios import audited

FORESEEN = {"load.scale": 0.85, "ftr.load_hedgers": 0, "ftr.generator_hedgers": 0}
NEUTRAL = FORESEEN | {
    "agents.speculators": {"strategy": "trader", "margin": 0, "risk_aversion": 0},
}


class FromAToC(OutlookBidder):
    def bid(self, holder, outlook, rng):
        return self.curves([sim.Ftr(holder=holder.id, source="A", sink="C", mw=200)], outlook, 1)


ONE_PATH = FORESEEN | {"ftr.speculators": 1, "agents.speculators.strategy": f"{__name__}:FromAToC"}


def hourly(run, agent, *items):
    ledger = run.table("ledger")
    own = ledger[ledger["item"].isin(items)] if items else ledger
    paid, got = (own.loc[own[side] == agent, "amount"].sum() for side in ("payer", "payee"))
    return (got - paid) / 24


@pytest.mark.long
@pytest.mark.parametrize(
    ("rule", "bought", "back"), [("derate", 4000, 0), ("load_uplift", 6000, 2000)]
)
def test_load_nets_the_rent_under_either_rule(tmp_path, rule, bought, back):
    run = audited("hedman-3bus", tmp_path / "run", ftr__funding=rule, **ONE_PATH)
    assert run.table("ftrs")["mw"].tolist() == pytest.approx([120])
    assert hourly(run, "load:C", "auction_refund") == pytest.approx(bought)
    assert hourly(run, "load:C", "side_payment") == pytest.approx(-back)


@pytest.mark.long
@pytest.mark.parametrize("rule", FUNDING_RULES)
def test_a_bidder_who_foresees_the_month_pays_what_it_will_be_paid(tmp_path, rule):
    run = audited("hedman-3bus", tmp_path / "run", ftr__funding=rule, **ONE_PATH)
    assert hourly(run, "speculator:1", "ftr_target") == pytest.approx(6000)
    assert hourly(run, "speculator:1") == pytest.approx(0, abs=0.005)


@pytest.mark.long
@pytest.mark.parametrize("scale", np.random.default_rng(0).uniform(0.7, 1.2, 3).round(3))
@pytest.mark.parametrize("rule", ["derate", "load_uplift"])
def test_neutral_traders_make_no_profit_and_leave_load_the_rent(tmp_path, rule, scale):
    keys = NEUTRAL | {"load.scale": float(scale), "ftr.funding": rule}
    run = audited("hedman-3bus", tmp_path / "run", **keys)
    assert run.summary["ftr_paid"] > 0
    assert run.summary["auction_revenue"] == pytest.approx(run.summary["ftr_paid"])
    kept = hourly(run, "load:C", "auction_refund", "side_payment", "surplus_refund")
    assert 24 * kept == pytest.approx(run.summary["congestion_rent"])


@pytest.mark.long
def test_a_margin_sets_the_price_level(tmp_path):
    trader = {"strategy": "trader", "margin": 0.25}
    keys = FORESEEN | {"agents.speculators": trader, "ftr.funding": "load_uplift"}
    run = audited("hedman-3bus", tmp_path / "run", **keys)
    assert run.summary["auction_revenue"] / run.summary["ftr_paid"] == pytest.approx(0.75)


@pytest.mark.long
def test_trials_that_are_cut_off_are_told(tmp_path, monkeypatch):
    """The first trial pays two thirds of what bidders assumed."""
    monkeypatch.setattr(trial, "MOST_ROUNDS", 1)
    with pytest.warns(sim.ResultWarning, match="did not settle in 2021-01"):
        run = audited("hedman-3bus", tmp_path / "run", **ONE_PATH)
    assert any("33.3%" in caveat for caveat in caveats(run))


@pytest.mark.parametrize("strategy", ["trader", "contract_hedger"])
def test_they_need_an_outlook(strategy):
    keys = {"ftr.outlook_days": 0, "agents.load_hedgers.strategy": strategy}
    with pytest.raises(sim.InputError, match=f"{strategy} reads the outlook"):
        sim.MarketModel("hedman-3bus", keys)


@pytest.fixture
def two_days():
    """A spread of 1 on one day and 3 on the other, for a month of ten days.

    A MW is worth 240 × 2, with a variance of 240² × 2 × (1/10 + 1/2) = 69,120.
    """
    times = tuple(datetime(2021, 1, 1) + timedelta(hours=t) for t in range(48))
    prices = Prices({"a": 0, "b": 1}, np.repeat([[20.0, 21.0], [20.0, 23.0]], 24, axis=0))
    load_mw, congestion = {"b": np.full(48, 100.0)}, {"line": {"a": -1.0, "b": 1.0}}
    output_mw = dict.fromkeys("12", np.full(48, 25.0))
    hours = SampleHours(prices, output_mw, load_mw, np.full(48, 200.0), ((),) * 48, congestion)
    samples = Samples(times, hours, hours, np.full(48, 1 / 48))
    contracts = Contract("load:b", "b", "a", 50, 20), Contract("gen", "a", "b", -50, 20)
    return Outlook(240, prices, None, {}, {}, contracts, {}, lambda: samples)


def ends(bids):
    return [(b.right.source, b.right.mw, b.price_per_mw, b.end_price_per_mw) for b in bids]


def test_a_hedgers_premium_is_gone_at_its_last_mw(two_days):
    """Its stake is 50 × 20 × 240, so its premium is 2 / 240,000 × 69,120 × 50 = 28.8."""
    bids = ContractHedger().bid(Holder("h", "load_hedger", "load:b"), two_days, None)
    assert ends(bids) == [("a", 50, pytest.approx(508.8), pytest.approx(480))]
    assert not ContractHedger().bid(Holder("h", "generator_hedger", "idle"), two_days, None)


@pytest.mark.parametrize(
    ("ids", "hours_to_failure", "cost", "share"),
    [
        ("1", inf, 15, 1),
        ("1", 90, 15, (2 - 0.09 * 2 * 5) / (2 + 0.09 * 4)),
        ("12", 90, 15, (2 - 0.045 * 2 * 5) / (2 + 0.045 * 4)),
        ("1", 90, 0, 0),
    ],
)
def test_a_generator_that_can_fail_hedges_less(two_days, ids, hours_to_failure, cost, share):
    """The spread has a mean and a variance of 2. A unit that is out a tenth of the time adds a
    variance of 0.09, and two such halves add 0.045. The price at its bus is 20.
    """
    fails = {"hours_to_failure": hours_to_failure, "repair_hours": 10}
    units = tuple(unit(name, "a", 50, cost, **fails) for name in ids)
    holder = Holder("h", "generator_hedger", "gen", "a", 50, units)
    (bid,) = ContractHedger().bid(holder, two_days, None)
    assert (bid.right.mw, bid.end_price_per_mw) == pytest.approx((50 * share, 480))


@pytest.mark.parametrize(
    ("scarce", "month_days", "weights"),
    [
        ([0, 0, 0], 30, [10, 10, 10]),
        ([1, 1, 1], 30, [10, 10, 10]),
        ([1, 0, 0], 30, [1, 14.5, 14.5]),
        ([1, 1, 0], 31, [8, 8, 15]),
        ([1, 0, 0], 3, [1, 1, 1]),
    ],
)
def test_penalty_prices_are_expected_again_only_as_they_recur(scarce, month_days, weights):
    """With two such days of three, each sees another in one of two: so 14 of the other 28 days."""
    assert day_weights(np.array(scarce, dtype=bool), month_days) == pytest.approx(weights)


def test_a_trader_bids_both_ways_and_less_for_each_further_mw(two_days):
    """Its stake is 200 × 240, so 100 MW take 2 / 48,000 × 69,120 × 100 = 288 off its price."""
    assert ends(Trader().bid(Holder("t", "speculator"), two_days, None)) == [
        ("a", pytest.approx(100), pytest.approx(432), pytest.approx(144)),
        ("b", pytest.approx(100), pytest.approx(-528), pytest.approx(-816)),
    ]
