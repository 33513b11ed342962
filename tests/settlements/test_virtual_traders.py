"""Virtual traders: what their bids do, and what the default ones learn."""

import re
from pathlib import Path

import numpy as np
import pytest

import sim
from agents.strategies.arbitrageur import Arbitrageur
from agents.strategies.base import Prices
from agents.strategies.virtual import TradedDay, TradingDay
from tests.settlements.three_buses import CLOSING_THE_GAP, REAL_TIME_ONLY, hourly, trading
from tests.sim.test_outlook import first_outlook
from tests.support.scenarios import audited


def stepped(keys):
    model = sim.MarketModel("hedman-3bus", REAL_TIME_ONLY | keys)
    while model.running:
        model.step()
    return model, model.datacollector.get_model_vars_dataframe()


@pytest.mark.long
@pytest.mark.parametrize(("traders", "noise"), [(1, 0), (4, 0.01), (50, 0)])
def test_they_learn_their_way_to_a_balancing_congestion_of_minus_3000(traders, noise):
    model, hours = stepped({"days": 3, "market.virtual_traders": traders, "load.noise": noise})
    first, last = hours[:24], hours[-24:]
    assert first["balancing_congestion"].mean() == pytest.approx(500, rel=0.1)
    assert last["balancing_congestion"].tolist() == pytest.approx([-3000] * 24, rel=0.1)
    # But for their margin of ten cents, the price gap is closed and their profit gone.
    market, benchmark = (hour.outcome for hour in model.journal.hours[-1])
    assert market.for_ftrs.lmp[0] == pytest.approx([50, 100, 100], abs=0.11)
    injected_mw = market.for_ftrs.generation_mw - market.for_ftrs.served_mw
    assert injected_mw[0] == pytest.approx([140, -40, -100])
    assert not benchmark.for_ftrs.virtual_mw.any()


@pytest.mark.long
def test_they_find_nothing_to_trade_on_where_both_markets_switch():
    model, hours = stepped({"days": 2, "market.virtual_traders": 2, "switching.day_ahead": True})
    assert hours["congestion_rent"].tolist() == pytest.approx([4000] * 48)
    assert not any(hour.outcome.for_ftrs.virtual_mw.any() for hour, _ in model.journal.hours)


@pytest.mark.long
def test_equal_bids_share_pro_rata_and_set_the_price(tmp_path, solver):
    """At $120 at C, B's price is 85 and its unit stops. A sends 120 MW, and traders sell 50."""
    larger = {"strategy": "tests.settlements.traders:Fixed", "bids": [("sell", "C", 400, 120)]}
    keys = trading(("sell", "C", 100, 120), traders=2) | {"agents.by_id": {"virtual:2": larger}}
    run = audited("hedman-3bus", tmp_path, **REAL_TIME_ONLY | keys, solver__name=solver)
    assert run.table("virtual_trades")["mw"].tolist() == pytest.approx([10, 40] * 24)
    assert hourly(run)[["virtual:1", "virtual:2"]].tolist() == pytest.approx([200, 800])


def test_equal_bids_at_different_buses_share_too():
    """Below 120 MW of load nothing binds, and A's price of $50 holds everywhere."""
    bids = trading(("sell", "B", 100, 40), ("sell", "C", 300, 40))
    model, _ = stepped(bids | {"load.scale": 0.2})
    assert model.latest.outcome.for_ftrs.virtual_mw[0] == pytest.approx([10, 30])


@pytest.mark.long
@pytest.mark.parametrize("method", ["search", "exact", "benders"])
def test_each_method_chooses_the_day_ahead_topology_for_the_physical_forecast(method):
    """With A-B open the hour costs 80 × 50 + 90 × 60 = $9,400.

    Closed, traders would have it for 140 × 50 + 70 × 60 - 40 × 59 = $8,840.
    """
    keys = trading(("sell", "C", 100, 60), ("buy", "B", 100, 59))
    model, _ = stepped(keys | {"switching.day_ahead": True, "switching.method": method})
    schedule = model.latest.outcome.for_ftrs
    assert (schedule.opened[0], schedule.objective) == ({0}, pytest.approx(9400))


@pytest.mark.long
def test_but_not_one_that_their_bids_make_inadequate(tmp_path):
    """With A-B open, the rent of 4,000 covers any right from B to C, which have one price.

    A trader who sells 200 MW at B for nothing and buys at C makes B's $0 and C's $150. The 100 MW
    on B-C and the 80 on A-C then earn 23,000, against a target of 24,000 for 160 MW.
    """
    (tmp_path / "ftrs.csv").write_text("holder,source,sink,mw\nfund,B,C,160\n")
    keys = REAL_TIME_ONLY | trading(("sell", "B", 200, 0), ("buy", "C", 100, 150))
    keys |= {"switching.day_ahead": True, "ftr.portfolio": tmp_path / "ftrs.csv"}
    free, held = (
        audited("hedman-3bus", tmp_path / str(delta), **keys, switching__adequacy=delta).summary
        for delta in ("none", 1)
    )
    assert free["shortfall"] == pytest.approx(24 * 1000)
    assert held["shortfall"] < free["shortfall"]


def test_a_trader_learns_its_own_profit_and_its_twin_the_benchmarks():
    """In the benchmark, real time has $100 at B and $150 at C."""
    [trader] = stepped(CLOSING_THE_GAP)[0].virtual_traders
    assert trader.strategy.profits == pytest.approx([24 * (70 + 40)])
    assert trader.twin.strategy.profits == pytest.approx([24 * (70 * (101 - 150) + 40)])


def test_a_bid_beyond_the_cap_cannot_buy_a_penalty_price():
    model, _ = stepped(trading(("buy", "C", 5000, 1e6)))
    schedule = model.latest.outcome.for_ftrs
    assert (schedule.penalty, schedule.lmp[0, 2]) == (0, pytest.approx(1000))


@pytest.mark.parametrize(
    ("bid", "words"),
    [
        (("inc", "C", 1, 1), "buy or sell"),
        (("buy", "D", 1, 1), "'D', which is no bus"),
        (("buy", "C", -1, 1), "from 0 up"),
        (("buy", "C", [1, 2], 1), "each of the day's 24 hours"),
    ],
)
def test_a_bad_bid_names_its_trader(bid, words):
    with pytest.raises(sim.InputError, match=f"strategy of virtual:1 .*{words}"):
        stepped(trading(bid))


@pytest.mark.long
def test_the_manuals_strategy_runs(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "reference/strategies.md").read_text(
        encoding="utf-8"
    )
    (tmp_path / "own.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    choice = {"agents.virtual_traders.strategy": f"{tmp_path / 'own.py'}:BuyTheEvening"}
    keys = REAL_TIME_ONLY | choice | {"market.virtual_traders": 1}
    trades = audited("hedman-3bus", tmp_path / "run", **keys).table("virtual_trades")
    assert trades[["hour", "bid_price"]].to_numpy().tolist() == [[18, 155]]


def test_the_default_trader_goes_by_like_hours_and_bids_less_when_they_disagree():
    """Cheap hours came out as forecast. Dear ones were $5 dearer, and the last at a penalty.

    $70 is $10 from the dear ones, whose premiums are on average $200 off their median.
    """

    def prices(lmp):
        return Prices({"1": 0}, np.array(lmp, dtype=float)[:, None])

    def day(lmp):
        return TradingDay((), prices(lmp), np.ones((len(lmp), 1)), 1)

    trader, forecast = Arbitrageur(max_mw=100, doubt_per_mwh=2), [20] * 5 + [60] * 5
    real_time = prices([20] * 5 + [65] * 4 + [1065])
    trader.learn(TradedDay(day(forecast), prices(forecast), real_time, 0.0))
    for expected, mw, tomorrow in ((20, 100, 20), (22, 50, 22), (75, 100 / 106, 70)):
        buy, sell = trader.bid(day([tomorrow]), None)
        found = [buy.price_per_mwh[0], sell.price_per_mwh[0], buy.mw[0]]
        assert found == pytest.approx([expected - 0.1, expected + 0.1, mw])


@pytest.mark.long
@pytest.mark.parametrize(("bearer", "rent"), [("load", 7006), ("fund", 4006)])
def test_the_outlook_shows_bidders_the_day_ahead_market_that_traders_will_make(bearer, rent):
    keys = {"days": 9, "ftr.outlook_days": 1, "market.virtual_traders": 1, "ftr.balancing": bearer}
    samples, _ = first_outlook(REAL_TIME_ONLY | keys)
    assert samples.with_switching.prices.at("C") == pytest.approx([100.1] * 24)
    assert samples.with_switching.rent == pytest.approx([rent] * 24)
