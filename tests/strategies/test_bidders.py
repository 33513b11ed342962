"""Hedgers and speculators, on prices that are given."""

import numpy as np
import pytest

from agents.strategies.base import Holder, Outlook, Prices
from agents.strategies.hedger import Hedger
from agents.strategies.speculator import Speculator

HOURS = 100
LOAD = Holder("hedger:load:2", "load_hedger", "load:2", "2")
TRADER = Holder("speculator:1", "speculator")


def outlook(spreads, payout_ratio):
    """Bus 1 generates at $30, and bus 2 takes 250 MW."""
    prices = Prices({"1": 0, "2": 1}, np.array([[30.0, 30.0 + spread] for spread in spreads]))
    return Outlook(HOURS, prices, payout_ratio, {"1": 500, "2": 0}, {"1": 0, "2": 250})


def bid(strategy, spreads, payout_ratio=None):
    holder = LOAD if isinstance(strategy, Hedger) else TRADER
    [only] = strategy.bid(holder, outlook(spreads, payout_ratio), np.random.default_rng(0))
    return only


@pytest.mark.parametrize(
    ("settings", "per_mwh"),
    [
        ({"risk_aversion": 0}, 20),
        ({"risk_aversion": 0.5}, 20 + 0.5 * 30),
        ({"risk_aversion": 0.5, "kind": "option"}, 25 + 0.5 * 25),
    ],
)
def test_a_hedger_pays_the_expected_target_and_a_risk_premium(settings, per_mwh):
    made = bid(Hedger(**settings), [50, -10])
    assert made.price_per_mw == pytest.approx(HOURS * per_mwh)
    right = made.right
    assert (right.source, right.sink, right.mw) == ("1", "2", 250)
    assert right.kind == settings.get("kind", "obligation")


@pytest.mark.parametrize("kind", [Hedger, lambda: Speculator(margin=0, doubt=0)])
def test_real_prices_replace_the_forecast_and_are_then_smoothed(kind):
    strategy = kind()
    months = [([100], None), ([40], 1.0), ([20], 1.0)]
    assert [bid(strategy, *month).price_per_mw / HOURS for month in months] == [100, 40, 30]


@pytest.mark.parametrize("kind", [Hedger, lambda: Speculator(margin=0, doubt=0)])
def test_bids_fall_after_derating_and_recover(kind):
    strategy = kind()
    bids = [bid(strategy, [50], ratio) for ratio in (None, 0.6, 0.6, 1.0, 50.0)]
    assert [b.price_per_mw / (50 * HOURS) for b in bids] == pytest.approx([1, 0.8, 0.7, 0.85, 1])
    assert len({b.right.mw for b in bids}) == 1


def test_a_liability_is_not_derated():
    assert bid(Hedger(), [-10], 0.5).price_per_mw == -10 * HOURS


def test_a_speculator_cannot_owe_more_than_its_budget():
    rng = np.random.default_rng(1)
    buses = {str(b): b for b in range(12)}
    sizes = dict(zip(buses, rng.uniform(0, 100, 12), strict=True))
    seen = Outlook(HOURS, Prices(buses, rng.uniform(0, 90, (24, 12))), None, sizes, sizes)
    bids = Speculator(budget=5000).bid(TRADER, seen, rng)
    assert len(bids) > 20
    assert sum(b.right.mw * b.price_per_mw for b in bids) == pytest.approx(5000)
    assert Speculator(budget=0).bid(TRADER, seen, rng) == []


def test_a_speculator_bids_towards_load_even_on_a_flat_forecast():
    made = bid(Speculator(doubt=0.1, margin=0.2), [0])
    assert (made.right.source, made.right.sink) == ("1", "2")
    assert made.price_per_mw == pytest.approx(HOURS * 0.1 * 30 * 0.8)
