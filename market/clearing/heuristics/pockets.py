"""Cuts for load pockets, where a relaxation meets a line limit with a fraction of a unit.

Each full limit is written in terms of which units are on, and rounded (a mixed-integer rounding
cut): if the pocket needs 0.3 of a unit, it needs a whole one, or else other relief.
"""

from collections.abc import Iterator

import numpy as np

from market.arrays import Bools, Floats
from market.model.scuc import Scuc
from market.network.limits import TOLERANCE_MW
from market.solver import Rows
from market.solver.diving import WHOLE
from market.solver.pooling import Pool

LEAST_VIOLATION = 0.01


def pocket_cuts(scuc: Scuc, pool: Pool, x: Floats) -> Iterator[tuple[Rows, float]]:
    """Rows `cut · x ≤ limit` that `x` breaks and no whole solution does, alike for like units."""
    program, flows, fleet = scuc.program, scuc.flows, scuc.system.fleet
    matrix, balance, injection = (
        program.rows.as_matrix(len(x)),
        scuc.balance.rows,
        flows.injection_mw.at,
    )
    is_on, blocks = scuc.commitment.is_on.at, scuc.output.block_mw.at
    lower, upper = pool.averages(program.lower), pool.averages(program.upper)
    lower[flows.device_mw.at[:, flows.network.flowgates]] = 0
    is_status = np.isin(np.arange(len(x)), is_on)
    is_full = (program.row_upper - matrix @ x)[flows.rows] < TOLERANCE_MW

    for at in np.flatnonzero(is_full):
        row, hour = flows.rows[at], flows.limits[at].hour
        terms = matrix[[row]].toarray()[0]
        # Injections sum to zero, so the buses outside the pocket can be given no weight.
        weight = terms[injection[hour]] - np.median(terms[injection[hour]])
        weight[np.abs(weight) < 1e-9] = 0
        terms += weight @ matrix[balance[hour]]
        limit = program.row_upper[row] + weight @ program.row_upper[balance[hour]]
        relief = np.minimum(weight[fleet.bus], 0) * fleet.span_mw
        terms[is_on[hour]] += relief[fleet.committed]
        terms[injection[hour]] = terms[blocks[hour, fleet.has_commitment[fleet.block_unit]]] = 0
        yield from _rounded(terms, limit, is_status, x, lower, upper)


def _rounded(
    terms: Floats, limit: float, is_whole: Bools, x: Floats, lower: Floats, upper: Floats
) -> Iterator[tuple[Rows, float]]:
    """Each column is measured from its nearer bound, and then the row is rounded."""
    at = np.flatnonzero(terms != 0)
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
                cut = new_slope * sign
                yield Rows.from_dense(cut[None], at), float(np.floor(room / step) + cut @ origin)
