"""Cuts for load pockets, where a relaxation meets a line limit with a fraction of a unit.

Each full limit is written in terms of which units are on, and rounded (a mixed-integer rounding
cut): if the pocket needs 0.3 of a unit, it needs a whole one, or else other relief.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.model.scuc import Scuc
from market.network.limits import TOLERANCE_MW
from market.solver import Rows
from market.solver.diving import WHOLE
from market.solver.pooling import Pool

LEAST_VIOLATION = 0.01


def pocket_cuts(scuc: Scuc, pool: Pool, x: Floats) -> Iterator[tuple[Rows, float]]:
    """Rows `cut · x ≤ limit` that `x` breaks and no whole solution does, alike for like units."""
    program, flows, fleet = scuc.program, scuc.flows, scuc.system.fleet
    is_on, blocks = scuc.commitment.is_on.at, scuc.output.block_mw.at
    lower, upper = pool.averages(program.lower), pool.averages(program.upper)
    lower[flows.device_mw.at[:, flows.network.flowgates]] = 0
    is_status, is_kept = np.zeros(len(x), dtype=bool), np.ones(len(x), dtype=bool)
    is_status[is_on] = True
    is_kept[flows.injection_mw.at] = False
    is_kept[blocks[:, fleet.has_commitment[fleet.block_unit]]] = False

    matrix = program.rows.as_matrix(len(x))
    full = np.flatnonzero((program.row_upper - matrix @ x)[flows.rows] < TOLERANCE_MW)
    rows, hours = flows.rows[full], np.array([flows.limits[at].hour for at in full], dtype=int)
    if not len(full):
        return
    terms, balance = matrix[rows], scuc.balance.rows[hours]
    weight = terms[np.arange(len(rows))[:, None], flows.injection_mw.at[hours]].toarray()
    # Injections sum to zero, so the buses outside the pocket can be given no weight.
    weight -= np.median(weight, axis=1, keepdims=True)
    relief = (np.minimum(weight[:, fleet.bus], 0) * fleet.span_mw)[:, fleet.committed]
    by_balance = Rows.from_dense(weight, balance).as_matrix(len(program.rows))
    terms = terms + by_balance @ matrix + Rows.from_dense(relief, is_on[hours]).as_matrix(len(x))
    limits = program.row_upper[rows] + (weight * program.row_upper[balance]).sum(axis=1)
    terms.sort_indices()
    for limit, (first, end) in zip(limits, pairwise(terms.indptr), strict=True):
        at, values = terms.indices[first:end], terms.data[first:end]
        kept = is_kept[at]
        yield from _rounded(at[kept], values[kept], limit, is_status, x, lower, upper)


def _rounded(
    at: Ints, terms: Floats, limit: float, is_whole: Bools, x: Floats, lower: Floats, upper: Floats
) -> Iterator[tuple[Rows, float]]:
    """Each column is measured from its nearer bound, and then the row is rounded."""
    whole, value = is_whole[at], x[at]
    from_above = np.where(whole, value > 1 - WHOLE, upper[at] - value < value - lower[at])
    origin, sign = (
        np.where(from_above, upper[at], np.where(whole, 0, lower[at])),
        np.where(from_above, -1, 1),
    )
    if not np.isfinite(origin).all():
        return
    slope, distance, room = terms * sign, (value - origin) * sign, limit - terms @ origin
    for step in np.unique(np.abs(slope[whole & (distance > WHOLE)])):
        rest = room / step % 1
        if 1e-3 < rest < 1 - 1e-3:
            rounded = np.floor(slope / step) + np.maximum(slope / step % 1 - rest, 0) / (1 - rest)
            new_slope = np.where(whole, rounded, np.minimum(slope, 0) / step / (1 - rest))
            if new_slope @ distance > np.floor(room / step) + LEAST_VIOLATION:
                cut = new_slope * sign
                yield Rows.from_dense(cut[None], at), float(np.floor(room / step) + cut @ origin)
