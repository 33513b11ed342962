"""The month's FTRs against the user's own files: the stored portfolio, and the stored bids."""

import numpy as np
import pandas as pd

from analysis.audit.breaches import DOLLARS, Axis, Breach, Findings, excess, never, unequal
from analysis.audit.reading.inputs import Inputs
from analysis.audit.reading.terms import TERM, as_table, in_month

PRODUCT = ["holder", "source", "sink", "kind", "side", *TERM]


def check_portfolio_is_stored(given: Inputs, held: pd.DataFrame) -> Findings:
    stored, order = as_table(given.portfolio or ()), [*PRODUCT, "mw", "price"]
    for month in given.months.ids:
        due = in_month(given, stored, month)
        due = due.assign(price=due["price"] * due["share"]).sort_values(order)
        found = held[held["month"] == month].sort_values(order)
        if found[order[:-1]].to_numpy().tolist() != due[order[:-1]].to_numpy().tolist():
            yield never("the rights are not the stored portfolio", True, Axis("month", [month]))
        else:
            paid, owed = (table["mw"] * table["price"] for table in (found, due))
            axis = Axis(f"{month}, FTR of", found["holder"])
            yield unequal("the price paid for a right", paid, owed, axis, measure=DOLLARS)


def check_verdict(given: Inputs, overload: Breach, is_exact: bool = True) -> Findings:
    """The run's note on the user's portfolio. A hair's breadth is no ground to contradict it.

    Unless the audit's test `is_exact`, it may pass what the run's did not.
    """
    notes = given.run.manifest.get("notes", ())
    passes, fails = (
        any(note.startswith(f"The FTR portfolio {word} the SFT") for note in notes)
        for word in ("passes", "fails")
    )
    tolerance = overload.measure.tolerance
    is_overloaded, has_room = overload.size > 10 * tolerance, overload.size < tolerance / 100
    yield never("the run says that the portfolio passes the SFT", passes and is_overloaded)
    yield never("the run says that the portfolio fails the SFT", fails and has_room and is_exact)
    yield str(overload) if overload.is_fault else "the user's portfolio passes the SFT"


def check_bids(given: Inputs, awards: pd.DataFrame) -> Findings:
    """A user's award is no more than its bids want at its price, nor less than they insist on."""
    bids = given.run.setup.bids
    if not bids:
        return
    stored = as_table(bid.right for bid in bids).assign(
        first=[bid.price_per_mw for bid in bids],
        last=[b.price_per_mw if b.end_price_per_mw is None else b.end_price_per_mw for b in bids],
    )
    # An agent of the same name has bids of its own, which are not stored.
    is_agent = (given.roster["role"] == "ftr_holder") & (given.roster["strategy"].fillna("") != "")
    users = set(stored["holder"]) - set(given.roster.loc[is_agent, "agent"])
    for month, rights in awards[awards["holder"].isin(users)].groupby("month"):
        won = rights.groupby(PRODUCT, as_index=False).agg({"mw": "sum", "price": "mean"})
        own = won.drop(columns="mw").reset_index()
        own = own.merge(in_month(given, stored, month).drop(columns="price"), on=PRODUCT)
        sign = np.where(own["side"] == "sell", -1, 1)
        margin = sign * (own["first"] * own["share"] - own["price"])
        fall = (sign * (own["first"] - own["last"]) * own["share"]).clip(lower=1e-12)
        least, most = (
            np.bincount(own["index"], own["mw"] * ((margin + slack) / fall).clip(0, 1), len(won))
            for slack in (-DOLLARS.tolerance, DOLLARS.tolerance)
        )
        axis = Axis(f"{month}, FTR of", won["holder"])
        beyond = np.maximum(least - won["mw"], won["mw"] - most) - 0.01  # Of sloped bids' awards.
        yield excess("an award is not what was bid for at its price", beyond, axis)
