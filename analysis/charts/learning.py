"""How behaviour moved: mark-ups on offers, and what bidders paid for FTRs."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from analysis.charts.theme import (
    BLUE,
    INK,
    NAVY,
    ROLE_COLOURS,
    WINE,
    legend,
    money_axis,
    say_instead,
    themed,
)
from analysis.charts.timeline import days, month_axis, time_axis, times
from analysis.runs.folder import Run
from market.arrays import Floats
from market.case import Case
from scenarios.fuel_index import fuel_index_by_unit

_SELLERS = {
    "unit": ("Generators", ROLE_COLOURS["generator"], "-"),
    "flowgate": ("Flowgates", ROLE_COLOURS["transmission_owner"], "--"),
    "shifter": ("Phase shifters", NAVY, ":"),
}


def offer_markups_data(run: Run) -> pd.DataFrame:
    """By day and `kind`: the `markup` of all blocks over their cost, and its spread among assets.

    An asset that costs nothing has no mark-up in per cent, and is left out.
    """
    offers = run.table("offers").merge(_true_costs(run.setup.case), on=["kind", "asset", "block"])
    offers["cost"] *= _fuel_index(run, offers)
    price = (offers["price"] + offers.get("end_price", offers["price"])) / 2
    offers = offers.assign(
        time=times(run).normalize()[offers["hour"].to_numpy()],
        excess=offers["mw"] * (price - offers["cost"]),
        base=offers["mw"] * offers["cost"].abs(),
    )
    assets = offers.groupby(["time", "kind", "asset"])[["excess", "base"]].sum()
    assets = assets[assets["base"] > 0]
    totals = assets.groupby(["time", "kind"]).sum()
    each = (assets["excess"] / assets["base"]).groupby(["time", "kind"])
    spread = {"p10": each.quantile(0.1), "p90": each.quantile(0.9)}
    return pd.DataFrame({"markup": totals["excess"] / totals["base"]} | spread).reset_index()


def _fuel_index(run: Run, offers: pd.DataFrame) -> Floats:
    """For each row, at the hour of its offer."""
    case, multiples = run.setup.case, np.ones(len(offers))
    if (index := fuel_index_by_unit(case, times(run))).size:
        own = offers[is_unit := offers["kind"] == "unit"]
        units = pd.Index([unit.id for unit in case.units]).get_indexer(pd.Index(own["asset"]))
        multiples[is_unit] = index[own["hour"].to_numpy(), units]
    return multiples


def _true_costs(case: Case) -> pd.DataFrame:
    assets = [
        *(("unit", unit.id, unit.blocks) for unit in case.units),
        *(("flowgate", gate.id, gate.blocks) for gate in case.flowgates),
        *(("shifter", shifter.id, shifter.steps) for shifter in case.shifters),
    ]
    rows = [
        (kind, asset, number, block.mw, (block.price_per_mwh + block.last_price_per_mwh) / 2)
        for kind, asset, blocks in assets
        for number, block in enumerate(blocks, start=1)
    ]
    columns = {"kind": str, "asset": str, "block": int, "mw": float, "cost": float}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def offer_markups(run: Run, ax: Axes | None = None) -> Axes:
    """Mark-up over true cost by day, with a band for the middle 80% of assets."""
    markups = offer_markups_data(run)
    with themed(ax) as ax:
        if not (markups[["markup", "p10", "p90"]].abs() > 1e-9).any(axis=None):
            return say_instead(ax, "Nothing was offered above or below its cost.")
        for kind, rows in markups.groupby("kind"):
            name, colour, dashes = _SELLERS[str(kind)]
            noon, marker = days(rows["time"]) + 0.5, "o" if len(rows) <= 40 else None
            ax.fill_between(noon, rows["p10"], rows["p90"], color=colour, alpha=0.2, lw=0)
            sns.lineplot(
                x=noon,
                y=rows["markup"],
                estimator=None,
                color=colour,
                ls=dashes,
                marker=marker,
                label=name,
                ax=ax,
            )
        time_axis(ax, run)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.set_ylabel("Mark-up over true cost (%)")
        legend(ax)
        return ax


def auction_prices_data(run: Run) -> pd.DataFrame:
    """By month, per MWh of auctioned FTRs: their `price`, `target`, and what was `paid` on them."""
    rights, ledger = run.table("ftrs"), run.table("ledger")
    sold = rights[rights["origin"] == "auction"]
    # Folders from the first release have only rights that were bought for all hours.
    hours = sold.get("hours", sold["month"].map(run.table("hours")["month"].value_counts()))
    mw = sold["mw"].mask(sold["side"] == "sell", -sold["mw"]) if "side" in sold else sold["mw"]
    sums = (
        sold.assign(price=mw * sold["price"], mwh=sold["mw"] * hours.astype(float))
        .groupby("month")[["mw", "mwh", "price", "target"]]
        .sum()
    )
    moves = ledger[ledger["item"].isin(["derating", "repayment"])]
    sign = moves["payee"].isin(sold["holder"]).astype(int) - moves["payer"].isin(
        sold["holder"]
    ).astype(int)
    adjustment = (sign * moves["amount"]).groupby(moves["month"]).sum()
    sums["paid"] = sums["target"] + adjustment.reindex(sums.index, fill_value=0.0)
    mwh = sums["mwh"]
    return sums[["price", "target", "paid"]].div(mwh, axis=0).assign(mw=sums["mw"]).reset_index()


def auction_prices(run: Run, ax: Axes | None = None) -> Axes:
    """What bidders paid for FTRs in each month, against what those turned out to be worth."""
    months = auction_prices_data(run)
    with themed(ax) as ax:
        if months.empty:
            return say_instead(ax, "No FTRs were sold at auction.")
        ax.plot(months["price"].to_numpy(), "o-", color=INK, label="Auction price")
        ax.plot(months["target"].to_numpy(), "^:", color=BLUE, label="Target")
        ax.plot(
            months["paid"].to_numpy(), "s--", color=WINE, ms=8, mfc="none", label="Paid to holders"
        )
        month_axis(ax, months["month"])
        money_axis(ax.yaxis)
        ax.set_ylabel(r"Mean over auctioned FTRs (\$/MWh)")
        legend(ax)
        return ax
