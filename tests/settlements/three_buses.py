"""Hedman's three buses at 170 MW, with A-B open in real time only.

Closed, A and B sell 70 and 100 MW at $50 and $100, and load pays $150. With A-B open they make 80
and 90 MW, and C's price is $100.
"""

REAL_TIME_ONLY = {
    "format_version": 1,
    "load.scale": 0.85,
    "market.settlement": "two",
    "market.lookahead_hours": 0,
    "switching.day_ahead": False,
}


def trading(*bids, traders=1):
    choice = {"strategy": "tests.settlements.traders:Fixed", "bids": list(bids)}
    return {"market.virtual_traders": traders, "agents.virtual_traders": choice}


CLOSING_THE_GAP = trading(("sell", "C", 100, 101), ("buy", "B", 100, 99))
"""Day-ahead injections are then 140, -40 and -100 MW at $50, $99 and $101, for a rent of $7,060.

Real time takes 60 MW less at A, 130 more at B and 70 less at C: 3,000 - 13,000 + 7,000 = -$3,000.
"""


def holding_120_mw(folder):
    (folder / "ftrs.csv").write_text("holder,source,sink,mw\nfund,A,C,120\n")
    return {"ftr.portfolio": folder / "ftrs.csv"}


def hourly(run, column="profit"):
    return run.table("winners_losers").groupby("agent")[column].sum() / run.summary["hours"]
