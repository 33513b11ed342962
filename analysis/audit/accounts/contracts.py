"""Energy contracts and auction revenue rights. The outlook that sized them is not run again."""

import numpy as np
import pandas as pd

from analysis.audit.accounts.feasibility import on_every_topology
from analysis.audit.accounts.rights import check_auction_prices
from analysis.audit.breaches import MW, Array, Axis, Breach, Findings, never, unequal
from analysis.audit.reading.inputs import Inputs, owner_of
from analysis.audit.reading.terms import bus_shares, paths
from analysis.audit.reading.world import World

_PLAIN = {"kind": "obligation", "side": "buy", "class": "24h", "start": "", "end": ""}


def contract_cash(world: World) -> Array:
    """By month and agent."""
    given, table = world.given, world.given.tables.rows("contracts")
    month, at_hub = given.months.find(table["month"]), bus_shares(given, table["hub"])
    floating = (given.by_month(world.buses["lmp"])[month] * at_hub).sum(axis=1)
    fixed = np.bincount(given.month_of)[month] * table["price_per_mwh"].to_numpy()
    return given.by_month_and_agent(
        table["month"], table["party"], table["mw"] * (floating - fixed)
    )


def revenue_rights_cash(given: Inputs, revenue: Array) -> Array:
    """By month and agent. `revenue` is the auction's, by month."""
    if given.scenario.ftr.auction_revenue != "arr":
        return np.zeros((len(given.months), len(given.agents)))
    table = given.tables.rows("revenue_rights")
    value = given.by_month_and_agent(table["month"], table["holder"], table["mw"] * table["price"])
    claimed = value.sum(axis=1)
    cash: Array = value * np.clip(revenue / np.where(claimed > 0, claimed, 1), 0, 1)[:, None]
    return cash


def check_contracts(given: Inputs) -> Findings:
    table = given.tables.rows("contracts")
    rows = Axis("contract", table["month"] + " of " + table["party"])
    sites = {(owner_of(plant), plant.bus) for plant in given.case.plants}
    is_own = [
        party == f"load:{bus}" if mw > 0 else (party, bus) in sites
        for party, bus, mw in table[["party", "bus", "mw"]].itertuples(index=False)
    ]
    yield never("a party has no load or plant at its bus", ~np.array(is_own), rows)
    yield never(
        "a hub is not the scenario's", table["hub"] != given.scenario.ftr.contract_hub, rows
    )
    by_month = table.groupby("month")
    months = Axis("month", by_month.groups)
    yield never("contracts differ in price", by_month["price_per_mwh"].nunique() > 1, months)
    yield unequal("the MW bought less those sold", by_month["mw"].sum(), 0, months, measure=MW)
    yield f"{len(table)} contracts"


def check_revenue_rights(given: Inputs) -> Findings:
    table, ftr = given.tables.rows("revenue_rights").assign(**_PLAIN), given.scenario.ftr
    rows = Axis("ARR", table["month"] + " of " + table["holder"])
    is_leg = (table["source"] == ftr.contract_hub) & (table["holder"] == "load:" + table["sink"])
    yield never("an ARR does not run from the hub to its load", ~is_leg, rows)
    yield never("an ARR is worth nothing", (table["mw"] <= 0) | (table["price"] <= 0), rows)
    sold = given.rights[given.rights["origin"] == "auction"]
    for month, rights in table.groupby("month"):
        tests = on_every_topology(given, month, ftr.capacity_share)
        overload = max(sft.overload(rights) for sft in tests)
        yield Breach("the ARRs fail the SFT", overload.mw, MW, f"{month}, {overload.place}")
        priced = pd.concat([rights, sold[sold["month"] == month]])
        yield from check_auction_prices(priced, paths(given, priced), str(month))
    yield f"{len(table)} ARRs"
