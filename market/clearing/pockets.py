"""Cuts for load pockets, where a relaxation meets a line limit with a fraction of a unit.

Each full limit is written in terms of which units are on, and rounded (a mixed-integer rounding
cut): if the pocket needs 0.3 of a unit, it needs a whole one, or else other relief.
"""

from collections.abc import Iterator

import numpy as np

from market.arrays import Bools, Floats
from market.grid.limits import TOLERANCE_MW, GridLimits
from market.solver import Program
from market.solver.diving import WHOLE
from market.solver.pooling import Pool
from market.system import Fleet

LEAST_VIOLATION = 0.01


def pocket_cuts(
    program: Program, grid: GridLimits, fleet: Fleet, pool: Pool, x: Floats
) -> Iterator[tuple[Floats, float]]:
    """Rows `cut · x ≤ limit` that `x` breaks and no whole solution does. Twins get equal terms."""
    hours, matrix = len(grid.topologies), program.rows.as_matrix(len(x))
    balance = program.rows_of("balance", hours, -1)
    is_on = program.columns_of("is_on", hours, len(fleet.committed))
    blocks = program.columns_of("block_mw", hours, len(fleet.block_mw))
    lower, upper = pool.averages(program.lower), pool.averages(program.upper)
    lower[grid.device[:, grid.network.flowgates]] = 0
    is_status = np.isin(np.arange(len(x)), is_on)
    is_full = (program.row_upper - matrix @ x)[grid.rows] < TOLERANCE_MW

    for row, (hour, *_) in zip(grid.rows[is_full], np.array(grid.limits)[is_full], strict=True):
        terms = matrix[[row]].toarray()[0]
        # Injections sum to zero, so the buses outside the pocket can be given no weight.
        weight = terms[grid.injection[hour]] - np.median(terms[grid.injection[hour]])
        weight[np.abs(weight) < 1e-9] = 0
        terms += weight @ matrix[balance[hour]]
        limit = program.row_upper[row] + weight @ program.row_upper[balance[hour]]
        relief = np.minimum(weight[fleet.bus], 0) * (fleet.max_mw - fleet.min_mw)
        terms[is_on[hour]] += relief[fleet.committed]
        terms[grid.injection[hour]] = terms[
            blocks[hour, fleet.has_commitment[fleet.block_unit]]
        ] = 0
        yield from _rounded(terms, limit, is_status, x, lower, upper)


def _rounded(
    terms: Floats, limit: float, is_whole: Bools, x: Floats, lower: Floats, upper: Floats
) -> Iterator[tuple[Floats, float]]:
    """Each column is measured from its nearer bound, and then the row is rounded."""
    at = np.flatnonzero(terms)
    whole, value = is_whole[at], x[at]
    from_above = np.where(whole, value > 1 - WHOLE, upper[at] - value < value - lower[at])
    origin, sign = (
        np.where(from_above, upper[at], np.where(whole, 0, lower[at])),
        np.where(from_above, -1, 1),
    )
    if not np.isfinite(origin).all():
        return
    slope, distance, room = terms[at] * sign, (value - origin) * sign, limit - terms[at] @ origin
    for step in np.unique(np.abs(slope[whole & (distance > WHOLE)])):
        rest = room / step % 1
        if 1e-3 < rest < 1 - 1e-3:
            rounded = np.floor(slope / step) + np.maximum(slope / step % 1 - rest, 0) / (1 - rest)
            new_slope = np.where(whole, rounded, np.minimum(slope, 0) / step / (1 - rest))
            if new_slope @ distance > np.floor(room / step) + LEAST_VIOLATION:
                cut = np.zeros(len(terms))
                cut[at] = new_slope * sign
                yield cut, float(np.floor(room / step) + cut[at] @ origin)
