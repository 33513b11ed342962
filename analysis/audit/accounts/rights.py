"""The month's FTRs: that they fit the grid, and what they are due."""

import numpy as np
import pandas as pd

from analysis.audit.accounts.feasibility import PfcRanges, Sft, on_every_topology
from analysis.audit.accounts.stored import check_bids, check_portfolio_is_stored, check_verdict
from analysis.audit.breaches import (
    DOLLARS,
    MW,
    NUMBER,
    Array,
    Axis,
    Breach,
    Findings,
    never,
    unequal,
)
from analysis.audit.reading.inputs import Inputs
from analysis.audit.reading.terms import TERM, in_force, paths, signed_mw
from analysis.audit.reading.world import World

SIGNS = {"+": 1, "0": 0, "-": -1}


def rights_axis(given: Inputs) -> Axis:
    names = given.rights[["month", "holder", "source", "sink"]].itertuples(index=False)
    return Axis("FTR", ["of {}: {}, {} to {}".format(*row) for row in names])


def directions_taken(world: World) -> Array:
    """By hour, as the `ftrs` table spells them."""
    symbols = {sign: symbol for symbol, sign in SIGNS.items()}
    return np.array(["".join(symbols[d] for d in row) for row in world.of_pfcs("direction")])


def targets(world: World) -> tuple[Array, Array]:
    """What is due in each hour, and what each right is due in its month."""
    given, taken = world.given, directions_taken(world)
    by_hour, by_right = np.zeros(len(given.hours)), np.zeros(len(given.rights))
    month_of_right = given.months.find(given.rights["month"])
    for month in range(len(given.months)):
        hours, own = given.month_of == month, month_of_right == month
        rights, lmp = given.rights[own], world.buses["lmp"][hours]
        spread = -lmp @ paths(given, rights).T
        spread = np.where(rights["kind"] == "option", np.maximum(spread, 0), spread)
        is_paid = taken[hours, None] == rights["directions"].to_numpy(dtype=str)
        is_paid |= (rights["origin"] != "pfc").to_numpy()
        due = spread * signed_mw(rights) * is_paid * in_force(given, rights, given.times[hours])
        by_hour[hours], by_right[own] = due.sum(axis=1), due.sum(axis=0)
    return by_hour, by_right


def check_awards(given: Inputs) -> Findings:
    yield from check_origins(given)
    if given.portfolio is None:
        yield from _auctions(given, given.rights[given.rights["origin"] == "auction"])
    else:
        yield from _portfolio(given, given.rights[given.rights["origin"] == "portfolio"])


def check_origins(given: Inputs) -> Findings:
    rights, axis = given.rights, rights_axis(given)
    given.months.find(rights["month"])
    origins = ["pfc", "auction" if given.portfolio is None else "portfolio"]
    is_odd = ~rights["origin"].isin(origins) | ~rights["kind"].isin(["obligation", "option"])
    is_odd |= ~rights["side"].isin(["buy", "sell"]) | (rights["mw"] < 0)
    yield never("a right has no valid origin, kind, side or MW", is_odd, axis)
    for month, own in rights.groupby("month") if "hours" in rights else ():
        due = in_force(given, own, given.times_of(month)).sum(axis=0)
        holders = Axis(f"{month}, FTR of", own["holder"])
        yield unequal("the count of hours in force", own["hours"], due, holders, measure=NUMBER)
    is_granted = rights["origin"] == "pfc"
    yield never("a right from no auction has a price", is_granted & (rights["price"] != 0), axis)


def _auctions(given: Inputs, awards: pd.DataFrame) -> Findings:
    for month, rights in awards.groupby("month"):
        tests = on_every_topology(given, month, (ftr := given.scenario.ftr).capacity_share)
        yield never(f"{month} has too many topologies", len(tests) - 1 > ftr.auction_topologies)
        overload = max(sft.overload(rights) for sft in tests)
        yield Breach("the awards fail the SFT", overload.mw, MW, f"{month}, {overload.place}")
        yield from check_auction_prices(rights, paths(given, rights), str(month))
    yield from check_bids(given, awards)
    yield f"{len(awards)} awards"


def check_auction_prices(rights: pd.DataFrame, injected: Array, month: str) -> Findings:
    """For one term, an obligation's price is a difference of places' prices, or a loop would pay.

    `injected` is by right and place.
    """
    for rows in rights.groupby(TERM).indices.values():
        own = [int(row) for row in rows if rights["kind"].iloc[row] == "obligation"]
        prices, axis = (
            rights["price"].to_numpy()[own],
            Axis(f"{month}, FTR of", rights["holder"].iloc[own]),
        )
        fitted = injected[own] @ np.linalg.lstsq(injected[own], prices)[0]
        yield unequal("an auction price, against the rest,", prices, fitted, axis, measure=DOLLARS)


def _portfolio(given: Inputs, held: pd.DataFrame) -> Findings:
    yield from check_portfolio_is_stored(given, held)
    tests = {month: Sft(given, month) for month in given.months.ids}
    overload = max(sft.overload(held[held["month"] == month]) for month, sft in tests.items())
    breach = Breach("the user's portfolio fails the SFT", overload.mw, MW, overload.place)
    yield from check_verdict(
        given, breach, is_exact=not any(t.standing_mw.any() for t in tests.values())
    )


def check_pfc_rights(market: World, benchmark: World) -> Findings:
    given, rights = market.given, market.given.rights
    is_pfcs, owners = rights["origin"] == "pfc", {pfc.id: pfc.owner for pfc in given.case.pfcs}
    is_misheld = is_pfcs & (rights["device"].map(owners) != rights["holder"])
    yield never("a PFC's right is not its owner's", is_misheld, rights_axis(given))
    if not owners:
        yield "there is no PFC"
        return
    taken = np.array([directions_taken(market), directions_taken(benchmark)])
    sets, unmended = 0, 0
    for m, month in enumerate(given.months.ids):
        held, extra = (rights[(rights["month"] == month) & part] for part in (~is_pfcs, is_pfcs))
        tests = on_every_topology(given, month)
        for directions in sorted({*taken[:, given.month_of == m].ravel(), *extra["directions"]}):
            own, signs = extra[extra["directions"] == directions], [SIGNS[s] for s in directions]
            ranges = given.built["min_change"][m], given.built["max_change"][m]
            together, pfcs = pd.concat([held, own]), PfcRanges(np.array(signs), *ranges)
            overload = max(sft.overload(together, pfcs) for sft in tests)
            if len(own):
                sets += 1
                place = f"{month}, directions {directions}, {overload.place}"
                excused = 0.0 if given.portfolio is None else tests[0].overload(held).mw
                yield Breach("a PFC set fails the SFT", overload.mw - excused, MW, place)
            else:
                unmended += any(signs) and overload.mw > MW.tolerance
    yield f"{sets} sets"
    if unmended:
        yield f"under {unmended} directions the rights do not fit, and no set mends that"
