"""The grid of each month's auction, against the planned outages and the failures that were seen."""

import numpy as np
import pandas as pd

from analysis.audit.breaches import NUMBER, Array, Findings, never, outside
from analysis.audit.physics.powerflow import Grid
from analysis.audit.reading.inputs import each
from analysis.audit.reading.world import World


def check_auction_grid(world: World) -> Findings:
    given, days = world.given, world.given.scenario.ftr.auction_outage_days
    if days is None:
        yield "rights are tested on the whole grid"
        return
    at, in_service = (given.months, given.lines), each(given.case.lines, "in_service", bool)
    status, share = given.auction_grid
    is_whole, is_out, is_kept, is_derated = (status == s for s in ("", "out", "kept", "derated"))
    fits = np.where(share == 0, is_out, is_kept | np.where(share < 1, is_derated, is_whole))
    yield never("a line's status belies its rating", ~fits, *at)

    known = [_known_shares(world, month) for month in range(len(given.months))]
    lasting = np.array([_lasting(shares, past, days) for shares, past in known])
    least, most = np.where(in_service, lasting, 1.0).transpose(1, 0, 2)
    is_long = is_out | is_kept
    yield never("a line was not known to be out for long", is_long & (least > 0), *at)
    yield never("a line is sold, though known to be out for long", ~is_long & (most == 0), *at)
    if_in = np.array([_lasting(np.where(s > 0, s, 1.0), past, days) for s, past in known])
    least, most = np.where(is_kept, [if_in.min(axis=1), if_in.max(axis=1)], [least, most])
    yield outside("a rating that is sold", share, least, most, *at, measure=NUMBER)

    islands = Grid(given.wiring, in_service).island_count
    grids = [Grid(given.wiring, in_service & ~out) for out in is_out]
    splits = [grid.island_count > islands for grid in grids]
    yield never("the lines left out make an island", splits, given.months)
    is_spare = ~np.array([grid.is_bridge for grid in grids])
    yield never("a line is kept that no bus needs", is_kept & is_spare, *at)
    yield f"{is_out.sum()} lines left out, {is_derated.sum()} derated and {is_kept.sum()} kept"


def _known_shares(world: World, month: int) -> tuple[Array, int]:
    """Ratings over the calendar month, and how many of its hours come before the auction.

    They are given twice: with all that may have been known to fail, and with what surely was.
    The two differ where a planned outage hides a failure, or where the run ends before a repair.
    """
    given, hours = world.given, np.flatnonzero(world.given.month_of == month)
    period = pd.Period(given.months.ids[month])
    calendar = pd.date_range(period.start_time, period.end_time, freq="h")
    planned, past = given.planned_shares(calendar), int((calendar < given.times[hours[0]]).sum())
    seen = ~world.of_lines("available")[hours] & given.lines_can_fail
    unplanned = seen & (planned[past : past + len(hours)] > 0)
    maybe, surely = np.logical_and.accumulate([seen, unplanned], axis=1)
    after = len(calendar) - past - len(hours)
    maybe = np.vstack([maybe, np.tile(maybe[-1], (after, 1))])
    surely = np.pad(surely, ((0, after), (0, 0)))
    return planned * ~np.pad([maybe, surely], ((0, 0), (past, 0), (0, 0))), past


def _lasting(shares: Array, past: int, days: float) -> Array:
    """The least share that a line is at or below for so many days, and in an hour still to come."""
    lasting = np.ones_like(shares[:, 0])
    for share in np.unique(shares)[::-1]:
        is_low = shares <= share
        is_long = is_low.sum(axis=1) >= 24 * days - NUMBER.tolerance
        lasting[is_long & is_low[:, past:].any(axis=1)] = share
    return lasting
