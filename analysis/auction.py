"""One auction of a user's bids, outside any run, as tables and in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from analysis.display import summary_html, tables_named
from analysis.wording import counted, listed, words
from market.arrays import Bools
from market.case import Case, Ftr
from market.cents import HALF_CENT, dollars
from market.ftr.auction import Auction, FtrBid

ALL_HOURS = "all hours"
_TRACE_MW = 1e-6
_DAY = timedelta(days=1)
_IN_JSON = ["holder", "source", "sink", "kind", "mw", "price_per_mw"]


@dataclass(frozen=True)
class Auctioned:
    """The result of `auction`.

    `value` is the area under the awarded bids, and `revenue` what they pay; sales count against
    both. `tables` has `awards`, `holders` and `constraints`. `notes` are for the user to see.
    """

    value: float
    revenue: float
    tables: dict[str, pd.DataFrame] = field(repr=False)
    notes: tuple[str, ...] = ()

    def _repr_html_(self) -> str:
        see_also = tables_named(self.tables)
        return summary_html("An FTR auction", findings(self), None, self.notes, see_also)

    def to_json(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "revenue": self.revenue,
            "awards": self.tables["awards"][_IN_JSON].to_dict("records"),
            "constraints": self.tables["constraints"].to_dict("records"),
        }


def tabulate(case: Case, bids: Sequence[FtrBid], auction: Auction) -> Auctioned:
    awards = _awards(bids, auction)
    constraints = _constraints(case, [bid.right for bid in bids], auction)
    tables = {"awards": awards, "holders": _holders(awards), "constraints": constraints}
    return Auctioned(float(auction.value) + 0.0, float(auction.revenue) + 0.0, tables)


def findings(auctioned: Auctioned) -> Iterator[str]:
    awards, holders, limits = (auctioned.tables[t] for t in ("awards", "holders", "constraints"))
    counts = awards["filled"].value_counts()
    full, part, none = (f"{counts.get(key, 0):,}" for key in ("full", "part", "none"))
    bids = counted(len(awards), "bid")
    yield f"Of {bids}, the auction fills {full} in full and {part} in part, and turns down {none}."
    for side, verb in (("buy", "Buyers get"), ("sell", "Sellers sell")):
        if bid_mw := (own := awards[awards["side"] == side])["bid_mw"].sum():
            yield f"{verb} {own['mw'].sum():,.1f} MW of the {bid_mw:,.1f} MW that they bid."
    yield (
        f"The auction raises {dollars(auctioned.revenue)}. At the bidders' own prices, the awards "
        f"are worth {dollars(auctioned.value)}."
    )
    most = max(holders.to_dict("records"), key=lambda holder: holder["payment"])
    if len(holders) > 1 and most["payment"] >= HALF_CENT:
        yield f"The holder that pays most is {most['holder']}, with {dollars(most['payment'])}."
    if limits.empty:
        yield "No line's limit binds."
        return
    first = limits.to_dict("records")[0]
    yield (
        f"{counted(len(limits), 'limit binds', 'limits bind')}. The highest shadow price is "
        f"{dollars(first['shadow_price'])} per MW, on {limit_name(first)}."
    )


def as_text(auctioned: Auctioned, most_rows: int) -> dict[str, pd.DataFrame]:
    """Tables to read, by title. In each, the first `attrs["text_columns"]` are not numbers."""
    awards, holders, limits = (auctioned.tables[t] for t in ("awards", "holders", "constraints"))
    mw, payment = "{:,.2f}".format, {"payment": ("pays", dollars)}
    won = {"bid_mw": ("MW bid", mw), "mw": ("MW won", mw), "price_per_mw": ("per MW", dollars)}
    traded = {"bought_mw": ("MW bought", mw), "sold_mw": ("MW sold", mw)}
    priced = {"limit_mw": ("limit, MW", mw), "shadow_price": ("shadow price", dollars)}
    usual = {"kind": "obligation", "side": "buy", "class": "24h", "start": "", "end": ""}
    right = ["holder", "source", "sink", *(c for c in usual if (awards[c] != usual[c]).any())]
    limits = limits.assign(
        constraint=[limit_name(row) for row in limits.to_dict("records")],
        direction=np.where(limits["side"] > 0, "forward", "backward"),
    )
    parts: list[tuple[str, pd.DataFrame, str, list[str], dict[str, Any]]] = [
        ("Awards", awards, "payment", right, won | payment),
        ("Binding constraints", limits, "shadow_price", ["constraint", "direction"], priced),
    ]
    if len(holders) < len(awards):
        parts.insert(1, ("Holders", holders, "payment", ["holder"], traded | payment))
    shown = {}
    for title, table, size, labels, numbers in parts:
        if len(table) > most_rows:
            title += f": the {most_rows} largest of {len(table):,}, by {words(size)}"
            table = table.loc[table[size].abs().nlargest(most_rows).index]
        if len(table):
            cells = {name: table[column].map(write) for column, (name, write) in numbers.items()}
            shown[title] = table[labels].assign(**cells)
            shown[title].attrs["text_columns"] = len(labels)
    return shown


def limit_name(limit: Mapping[Any, Any]) -> str:
    """A row of `constraints`, such as "A-C after the loss of B-C, with A-B open"."""
    is_angle = limit["kind"].endswith("angle")
    name = f"the angle across {limit['line']}" if is_angle else f"line {limit['line']}"
    name += f" after the loss of {limit['lost_line']}" if limit["lost_line"] else ""
    name += f", with {listed(limit['opened'])} open" if limit["opened"] else ""
    return name + (f" ({limit['period']})" if limit["period"] != ALL_HOURS else "")


def _awards(bids: Sequence[FtrBid], auction: Auction) -> pd.DataFrame:
    rows = [
        {
            "holder": bid.right.holder,
            "source": bid.right.source,
            "sink": bid.right.sink,
            "kind": bid.right.kind,
            "side": bid.right.side,
            "class": bid.right.class_name,
            "start": str(bid.right.start or ""),
            "end": str(bid.right.end or ""),
            "bid_mw": bid.right.mw,
            "bid_first_price": float(bid.price_per_mw),
            "bid_last_price": float(
                bid.price_per_mw if bid.end_price_per_mw is None else bid.end_price_per_mw
            ),
        }
        for bid in bids
    ]
    table = pd.DataFrame(rows).assign(mw=auction.mw + 0.0, price_per_mw=auction.price_per_mw + 0.0)
    left_mw, signs = table["bid_mw"] - table["mw"], [bid.right.sign for bid in bids]
    return table.assign(
        payment=table["mw"] * table["price_per_mw"] * signs + 0.0,
        filled=np.select([table["mw"] < _TRACE_MW, left_mw < _TRACE_MW], ["none", "full"], "part"),
    )


def _holders(awards: pd.DataFrame) -> pd.DataFrame:
    is_bought = awards["side"] == "buy"
    parts = awards.assign(
        bids=1, bought_mw=awards["mw"] * is_bought, sold_mw=awards["mw"] * ~is_bought
    )
    columns = ["bids", "bid_mw", "bought_mw", "sold_mw", "payment"]
    return parts.groupby("holder", sort=False)[columns].sum().reset_index()


def _constraints(case: Case, rights: Sequence[Ftr], auction: Auction) -> pd.DataFrame:
    sets = {each.in_force.tobytes(): each.in_force for each in auction.constraints}
    periods = {key: _period(rights, in_force) for key, in_force in sets.items()}
    rows = [
        (
            case.lines[each.limit.line].id,
            each.limit.kind.name.lower(),
            "" if each.limit.lost is None else case.lines[each.limit.lost].id,
            [case.lines[k].id for k in sorted(each.opened)],
            periods[each.in_force.tobytes()],
            each.limit.side,
            each.limit_mw,
            each.shadow_price,
        )
        for each in sorted(auction.constraints, key=lambda each: -each.shadow_price)
    ]
    columns = ["line", "kind", "lost_line", "opened", "period", "side", "limit_mw", "shadow_price"]
    return pd.DataFrame(rows, columns=columns)


def _period(rights: Sequence[Ftr], in_force: Bools) -> str:
    """The hours in which just these rights are in force, such as "peak, until 2024-07-31"."""
    terms = {
        (r.time_of_use, r.start or date.min, r.end or date.max): bool(on)
        for r, on in zip(rights, in_force, strict=True)
    }
    classes = {use for (use, _, _), on in terms.items() if on and use}
    edges = {date.min, *(start for _, start, _ in terms)}
    edges |= {end + _DAY for _, _, end in terms if end < date.max}
    spans = [(a, b - _DAY) for a, b in pairwise(sorted(edges))] + [(max(edges), date.max)]
    spans = [
        (first, last)
        for first, last in spans
        if all(
            on == (start <= first <= end)
            for (use, start, end), on in terms.items()
            if use is None or use in classes
        )
    ]
    has_others = any(
        use and start <= first <= end for use, start, end in terms for first, _ in spans
    )
    hours = listed(sorted({use.name for use in classes})) or ("other hours" * has_others)
    days = listed([_days(first, last) for first, last in spans])
    return ", ".join(filter(None, [hours, days])) or ALL_HOURS


def _days(first: date, last: date) -> str:
    if first == date.min:
        return "" if last == date.max else f"until {last}"
    return f"from {first}" if last == date.max else f"{first} to {last}"
