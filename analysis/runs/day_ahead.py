"""What two settlements add to a run's tables."""

from collections.abc import Sequence

import numpy as np

from analysis.runs.physical import Columns, text
from market.case import Case
from market.problem import VirtualBids
from market.settlement.hour import SettledHour

PREFIX = "day_ahead_"
_NO_BIDS = VirtualBids((), np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))


def both_markets(hours: Sequence[SettledHour]) -> Columns:
    """For the table `hours`."""
    schedules = [hour.outcome.for_ftrs for hour in hours]
    return {
        "day_ahead_rent": np.concatenate([own.congestion_rent for own in schedules]),
        "balancing_congestion": np.array([hour.balancing.congestion for hour in hours]),
        "balancing_service_payments": np.array([h.balancing.service_payments.sum() for h in hours]),
        "day_ahead_penalty": np.array([own.penalty for own in schedules]),
        "has_rule_prices": np.array(
            [all(own.has_rule_prices for own in hour.outcome.priced) for hour in hours]
        ),
    }


def virtual_trades(hours: Sequence[SettledHour], case: Case) -> Columns:
    """A row for each bid, whether or not it cleared."""
    bids = [hour.outcome.ftr_market.problem.virtual_bids or _NO_BIDS for hour in hours]
    bid_mw = np.concatenate([own.mw for own in bids])
    return {
        "hour": np.repeat([hour.hour for hour in hours], [len(own.mw) for own in bids]),
        "trader": text([trader for own in bids for trader in own.traders]),
        "bus": text([case.buses[bus].id for own in bids for bus in own.bus]),
        "side": np.where(bid_mw > 0, "sell", "buy"),
        "bid_mw": np.abs(bid_mw),
        "bid_price": np.concatenate([own.price_per_mwh for own in bids]),
        "mw": np.abs(np.concatenate([hour.outcome.for_ftrs.virtual_mw[0] for hour in hours])),
    }
