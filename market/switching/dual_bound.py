"""A lower bound on the cost of many topologies at once, from the duals of one.

Shadow prices on limits, together with any topology's shift factors, imply a price at each bus.
What the market would cost at those prices, were it free of the grid, bounds what it costs on that
topology: this is weak duality, and needs no solve. It is for one hour of a grid without devices.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from market.arrays import Bools, Floats, Ints
from market.clearing.engine import Relaxation
from market.model.scuc import Scuc
from market.network.limits import Limit, LimitKind
from market.network.openings import LineSets
from market.network.topology import Topology

DUST = 1e-7
CHUNK = 4096


@dataclass(frozen=True)
class _Prices:
    """By line, the signed shadow price in one state of the grid, and its limits' worth."""

    lost: Ints
    per_mw: Floats
    worth: Floats


class DualBounds:
    def __init__(self, scuc: Scuc, static: Topology, switchable: Ints) -> None:
        self._scuc, self._static, self._switchable = scuc, static, switchable
        program, self._island = scuc.program, static.island
        rows = slice(program.model_row_count)
        matrix = program.rows.as_matrix(len(program.cost))[rows]
        self._by_column = matrix.T.tocsr()
        self._row_bounds = program.row_lower[rows], program.row_upper[rows]
        self._balance = scuc.balance.rows[0]
        # Quadratic costs are taken as they are, in place of the pieces that stand for them.
        curves, self._is_market = scuc.output.curves, np.ones(len(program.cost), dtype=bool)
        self._is_market[scuc.flows.injection_mw.at] = self._is_market[curves.pieces] = False
        self._curved, self._slope = curves.columns[curves.slope > 0], curves.slope[curves.slope > 0]
        self._supply = csr_array(matrix[self._balance].multiply(self._is_market))
        is_supply = abs(self._supply).sum(axis=0) > 0
        is_supply[self._curved] = False
        self._moves = np.flatnonzero(is_supply & (program.lower < program.upper))
        self._moving_supply = self._supply[:, self._moves]

        # A row that the columns' bounds imply adds nothing, and its dual would weaken the bound.
        rising, falling = matrix.maximum(0), matrix.minimum(0)
        least = rising @ program.lower + falling @ program.upper
        most = rising @ program.upper + falling @ program.lower
        self._is_priced = (least < self._row_bounds[0] - DUST) | (most > self._row_bounds[1] + DUST)
        self._is_priced[self._balance] = self._is_priced[curves.rows] = False

    def is_solvable(self, opened: Ints) -> Bools:
        """Whether the grid holds together without the lines of each row."""
        sets, nothing = LineSets(self._static, self._switchable), np.zeros(len(self._switchable))
        places = np.searchsorted(self._switchable, opened)
        return np.concatenate([sets.transfers(part, nothing)[1] for part in _chunks(places)])

    def of(self, relaxed: Relaxation, candidates: list[Ints]) -> list[Floats]:
        """Each array of candidates has a row of opened lines for each topology."""
        program, solution = self._scuc.program, relaxed.solution
        named = [k for limit in relaxed.binding for k in (limit.line, limit.lost) if k is not None]
        lines = np.union1d(self._switchable, np.array(named, dtype=np.int64))
        ptdf, line_sets = self._static.ptdf(lines), LineSets(self._static, lines)
        lmp = solution.duals[self._balance]
        duals = solution.duals[: len(self._is_priced)] * self._is_priced
        cost = (program.cost - self._by_column @ duals) * self._is_market

        # Any level of prices gives a bound. A good one leaves the marginal units' mean as it is.
        is_marginal = np.abs((cost - lmp @ self._supply)[self._moves]) < DUST
        curved, slope = self._curved, self._slope
        least, most, used = program.lower[curved], program.upper[curved], solution.x[curved]
        weight = (abs(self._moving_supply) @ is_marginal > 0) + DUST
        weight += self._supply[:, curved] @ ((least + DUST < used) & (used < most - DUST))
        mean = (self._island[:, None] == np.unique(self._island)) * weight[:, None]
        mean /= mean.sum(axis=0)
        level, factors = (lmp @ mean)[self._island], ptdf[:, :-1]
        price_change = (factors @ mean)[:, self._island] - factors

        margin = cost - level @ self._supply
        x = _cheapest(margin, program.lower, program.upper)
        x[curved] = used = np.clip(-margin[curved] / slope, least, most)
        curved_margin, curved_pull = margin[curved], price_change @ self._supply[:, curved]
        demand = self._row_bounds[0][self._balance]
        base = margin @ x + level @ demand + duals @ _cheapest(duals, *self._row_bounds)
        base += slope @ used**2 / 2
        per_line = price_change @ (demand - self._supply @ x) + ptdf[:, -1]

        # What a column gains by leaving its bound, once prices have passed its margin.
        moves = self._moves
        sign = np.where(x[moves] == program.lower[moves], 1.0, -1.0)
        room, margin = (program.upper - program.lower)[moves], sign * margin[moves]
        pull = price_change @ self._moving_supply * sign
        states = self._prices(relaxed.binding, lines)

        # Prices seldom reach a slack's penalty, so slacks are looked at only where they might.
        far = margin > self._scuc.rules.penalties.lost_load / 2
        near_pull, far_pull = (np.ascontiguousarray(pull[:, part]) for part in (~far, far))
        widest_pull = np.abs(far_pull).max(axis=1, initial=0)

        def bound(opened: Ints) -> Floats:
            by_line, worth = _loading(line_sets, np.searchsorted(lines, opened), states)
            found: Floats = base + by_line @ per_line - worth
            found -= np.maximum(by_line @ near_pull - margin[~far], 0) @ room[~far]
            at = np.flatnonzero(abs(by_line) @ widest_pull > margin[far].min(initial=np.inf))
            if len(at):
                found[at] -= np.maximum(by_line[at] @ far_pull - margin[far], 0) @ room[far]
            if len(curved):
                worth_per_mw = by_line @ curved_pull - curved_margin
                best = np.clip(worth_per_mw / slope, least, most)
                found -= ((worth_per_mw - slope * (best + used) / 2) * (best - used)).sum(axis=1)
            return found

        return [np.concatenate([bound(part) for part in _chunks(sets)]) for sets in candidates]

    def _prices(self, binding: dict[Limit, float], lines: Ints) -> list[_Prices]:
        """Limits on the angle across an open line are left out, which only weakens the bound."""
        states: dict[int | None, _Prices] = {}
        for limit, price in binding.items():
            if limit.kind is not LimitKind.OPEN_ANGLE:
                lost = np.searchsorted(lines, [] if limit.lost is None else [limit.lost])
                prices = states.setdefault(limit.lost, _Prices(lost, *np.zeros((2, len(lines)))))
                at = np.searchsorted(lines, limit.line)
                prices.per_mw[at] += limit.side * price
                prices.worth[at] += price * self._scuc.flows.by_hour[0].bound_mw(limit)
        return list(states.values())


def _loading(sets: LineSets, opened: Ints, states: list[_Prices]) -> tuple[csr_array, Floats]:
    """Each topology's priced flows as a sum of the static grid's, and its limits' worth.

    A limit counts for nothing if its line is open, or its lost line is open or a bridge.
    """
    count, by_opened, worth = len(opened), np.zeros(opened.shape), np.zeros(len(opened))
    lines, values = [opened], [by_opened]
    for prices in states:
        lost, priced = prices.lost, np.flatnonzero(prices.per_mw)
        out = np.hstack([opened, np.tile(lost, (count, 1))])
        sent, applies = sets.transfers(out, -prices.per_mw[priced] @ sets.kept[priced])
        sent = sent * applies[:, None]
        by_opened += sent[:, : opened.shape[1]]
        lines.append(np.tile(np.concatenate([lost, priced]), (count, 1)))
        values += [sent[:, opened.shape[1] :], np.outer(applies, prices.per_mw[priced])]
        worth += (prices.worth.sum() - prices.worth[out].sum(axis=1)) * applies
    columns = np.hstack(lines)
    entries = (np.hstack(values).ravel(), columns.ravel(), np.arange(count + 1) * columns.shape[1])
    return csr_array(entries, (count, len(sets.kept))), worth


def _chunks(rows: Ints) -> list[Ints]:
    return np.split(rows, range(CHUNK, len(rows), CHUNK))


def _cheapest(slope: Floats, lower: Floats, upper: Floats) -> Floats:
    """The end at which slope × value is least. A slope that is only rounding takes a finite one."""
    end = np.where(slope >= 0, lower, upper)
    other = np.nan_to_num(np.where(slope >= 0, upper, lower), posinf=0, neginf=0)
    return np.where(np.isinf(end) & (np.abs(slope) < DUST), other, end)
