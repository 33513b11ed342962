"""The surplus by cause and by constraint, against the audit's own books and power flows."""

import numpy as np
import pandas as pd

from analysis.audit.accounts.books import Books
from analysis.audit.breaches import DOLLARS, PRICE, Array, Axis, Findings, never, unequal
from analysis.audit.physics.powerflow import Grid
from analysis.audit.prices.congestion import (
    ANGLE,
    CONTINGENCY,
    KINDS,
    NORMAL,
    Limit,
    in_their_states,
    priced_limits,
)
from analysis.audit.reading.inputs import Inputs, each
from analysis.audit.reading.terms import in_force, paths, signed_mw
from analysis.audit.reading.world import World
from market.errors import InputError

PARTS = [f"surplus_{cause}" for cause in ("auction_grid", "outage", "devices", "switching")]
NOT_STORED = "the release that began this run did not split its surplus"


def check_by_cause(market: Books, benchmark: Books) -> Findings:
    """The hours on the auction's grid and without devices are not cleared again here."""
    given = market.given
    if not _is_stored(given):
        yield NOT_STORED
        return
    table, hours = given.tables.arrays("surplus_by_cause", given.hours), given.hours
    surplus, unswitched = _surplus(market), _surplus(benchmark)
    yield never("the month is wrong", table["month"] != market.world.totals["month"], hours)
    for what, found, expected in (
        ("surplus", table["surplus"], surplus),
        ("surplus_switching", table["surplus_switching"], surplus - unswitched),
        ("the sum of the parts", sum(table[part] for part in PARTS), surplus),
    ):
        yield unequal(what, found, expected, hours, measure=DOLLARS)

    status, share = (by_month[given.month_of] for by_month in given.auction_grid)
    static = benchmark.world.for_ftrs
    sold = each(given.case.lines, "in_service", bool) * share
    is_as_sold = (sold == static.of_lines("available") * given.rating_share).all(axis=1)
    has_devices = bool(len(given.devices)) and not given.is_zonal
    for what, amount in (
        ("surplus_outage, on the grid that was sold,", table["surplus_outage"] * is_as_sold),
        ("surplus_devices, where none acts,", table["surplus_devices"] * (not has_devices)),
    ):
        yield unequal(what, amount, 0, hours, measure=DOLLARS)
    # Where the whole grid was sold, the outages' deficit comes from the very same clearing.
    added = np.maximum(np.minimum(table["surplus_auction_grid"], 0) - unswitched, 0)
    off = (added - benchmark.world.totals["deficit_outage"]) * (status == "").all(axis=1)
    what = "surplus_outage, against deficit_outage,"
    yield unequal(what, off * (not has_devices), 0, hours, measure=DOLLARS)

    months = given.tables.arrays("months", given.months)
    for column in ("surplus", *PARTS):
        sums = given.by_month(table[column]) + market.funds_balancing * (column == "surplus")
        yield unequal(f"a month's {column}", months[column], sums, given.months, measure=DOLLARS)
        if not isinstance(total := given.run.summary.get(column), int | float):
            raise InputError(f"summary.json: {column} is missing, or is no number")
        yield unequal(f"the summary's {column}", total, sums.sum(), measure=DOLLARS)


def check_by_constraint(market: Books, _: Books) -> Findings:
    given = market.given
    if not _is_stored(given):
        yield NOT_STORED
        return
    table = given.tables.rows("surplus_by_constraint")
    hour = given.hours.find(table["hour"])
    yield never("the month is wrong", table["month"] != market.world.totals["month"][hour])
    sums = np.bincount(hour, table["surplus"], len(given.hours))
    yield unequal("the sum of the parts", sums, _surplus(market), given.hours, measure=DOLLARS)

    found = table[table["constraint"] != "other"].set_index(["hour", "constraint"])
    expected = _constraints(market.world.for_ftrs)
    if len(odd := found.index.symmetric_difference(expected.index)):
        yield never(f"the rows are not the priced limits (hour {odd[0][0]}, {odd[0][1]})", True)
        return
    found = found.reindex(expected.index)
    rows = Axis("hour", [f"{hour}, {name}" for hour, name in expected.index])
    yield never("a constraint names the wrong line", found["line"] != expected["line"], rows)
    price = expected["shadow_price"]
    yield unequal("shadow_price", found["shadow_price"], price, rows, measure=PRICE)
    for column in ("limit_mw", "rights_mw"):
        yield unequal(column, found[column], expected[column], rows)
    due = price * (expected["limit_mw"] - expected["rights_mw"])
    yield unequal("a constraint's surplus", found["surplus"], due, rows, measure=DOLLARS)


def _is_stored(given: Inputs) -> bool:
    """A figure in the summary or the months needs its tables, and the tables their figures."""
    if {"surplus", *PARTS} & {*given.run.summary, *given.tables.rows("months")}:
        return True
    name = "surplus_by_cause"
    return given.run.has_table(name) and bool(given.tables.rows(name)["hour"].eq(0).any())


def _surplus(books: Books) -> Array:
    surplus: Array = books.rent_for_ftrs - books.target_by_hour
    return surplus


def _constraints(world: World) -> pd.DataFrame:
    """Each priced limit, with the flow that the rights put on it. A zonal market prices none."""
    given, rows = world.given, []
    if not given.is_zonal:
        limits, injected_mw = priced_limits(world), _injected_mw(world)
        for grid, hours in world.topologies():
            for limit, state in in_their_states(grid, [k for t in hours for k in limits[t]], given):
                spread = state.spreads(_balanced(given, grid, injected_mw[limit.hour])[None])[0]
                rows.append(
                    (
                        limit.hour,
                        _name(given, limit),
                        given.lines.ids[limit.line],
                        limit.shadow_price,
                        _limit_mw(given, limit),
                        limit.side * given.wiring.angle_flows(spread)[limit.line],
                    )
                )
    columns = ["hour", "constraint", "line", "shadow_price", "limit_mw", "rights_mw"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])


def _injected_mw(world: World) -> Array:
    """By hour and bus, by the rights in force but PFC owners'. An option counts if it pays."""
    given, injected = world.given, np.zeros_like(world.buses["lmp"])
    for month, rights in given.rights[given.rights["origin"] != "pfc"].groupby("month"):
        hours, own = given.month_of == given.months.find([month])[0], paths(given, rights)
        lapses = (rights["kind"] == "option").to_numpy() & (world.buses["lmp"][hours] @ own.T > 0)
        counts = in_force(given, rights, given.times[hours]) & ~lapses
        injected[hours] = (counts * signed_mw(rights)) @ own
    return injected


def _balanced(given: Inputs, grid: Grid, injected_mw: Array) -> Array:
    """What rights send to other islands leaves evenly by HVDC terminals, or else by all buses."""
    ends = [bus for link in given.case.links for bus in (link.from_bus, link.to_bus)]
    is_terminal, balanced = np.asarray(given.buses.ids.isin(ends)), injected_mw.copy()
    for island in range(grid.island_count):
        is_in = grid.island == island
        exits = is_in & is_terminal if (is_in & is_terminal).any() else is_in
        balanced[exits] -= injected_mw[is_in].sum() / exits.sum()
    return balanced


def _name(given: Inputs, limit: Limit) -> str:
    lines = given.lines.ids
    state = f"after {lines[limit.lost]}" if limit.kind == CONTINGENCY else KINDS.ids[limit.kind]
    return f"{lines[limit.line]} {'forward' if limit.side > 0 else 'backward'} {state}"


def _limit_mw(given: Inputs, limit: Limit) -> float:
    wiring, (hour, line, kind, _, side, _) = given.wiring, limit
    if kind in (NORMAL, CONTINGENCY):
        ratings = given.rating_mw if kind == NORMAL else given.emergency_mw
        return float(ratings[line] * given.rating_share[hour, line])
    most_rad = np.radians(given.scenario.switching.max_open_angle_deg or np.inf)
    if_open = wiring.as_flow_range(np.array([[-most_rad], [most_rad]]))
    return float(side * (wiring.angle_range_mw if kind == ANGLE else if_open)[int(side > 0), line])
