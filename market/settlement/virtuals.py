"""What virtual trades earn."""

from collections import defaultdict

from market.stages.design import Outcome


def virtual_profits(outcome: Outcome) -> dict[str, float]:
    """By trader, in one hour: what it sold day-ahead it buys back in real time, and the reverse."""
    profits, day_ahead = defaultdict[str, float](float), outcome.ftr_market
    if bids := day_ahead.problem.virtual_bids:
        spread = (day_ahead.dispatch.lmp[0] - outcome.dispatch.lmp[0])[bids.bus]
        amounts = spread * day_ahead.dispatch.virtual_mw[0]
        for trader, amount in zip(bids.traders, amounts.tolist(), strict=True):
            profits[trader] += amount
    return profits
