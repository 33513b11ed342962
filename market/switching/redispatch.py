"""One hour's relaxation on many topologies of a large grid, as a program of a dozen rows.

The SCUC has a row for each bus and each unit. Here flows are written in terms of only the offers
that can move, and each topology begins with only the limits that bound on one like it. The cost is
that of `Engine.relax`, for an hour without devices, in a fraction of the time.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from market.arrays import Bools, Floats, Ints
from market.clearing.engine import Relaxation
from market.clearing.result import Clearing
from market.model.flows import LEAST_SHADOW_PRICE
from market.model.scuc import Scuc
from market.network.limits import Limit, LimitArrays, LimitKind, Loading
from market.network.topology import Topology
from market.solver import Rows, Solution, Status
from market.solver.condensing import PAYS
from market.solver.curves import COST_TOLERANCE, SHARE_IF_LARGE
from market.solver.highs import Highs
from market.solver.matrices import Matrices
from market.solver.reduction import tighten

# These bear on speed alone.
LIMITS_AT_ONCE = 8
PRICE_STEPS = np.array([-2, -0.4, -0.1, -0.02, 0, 0.02, 0.1, 0.4, 2])
"""A quadratic cost has a tangent where it meets each of these changes in its price."""


class _Solved(NamedTuple):
    """`mw` and `worth` are by offer, `overload_mw` by rating and line, and `duals` by limit."""

    objective: float
    mw: Floats
    worth: Floats
    overload_mw: Floats
    duals: Floats


class _Pieces(NamedTuple):
    """The program's columns, each a part of an `offer`."""

    offer: Ints
    price: Floats
    lower: Floats
    upper: Floats
    fixed_cost: float


class Redispatch:
    def __init__(self, scuc: Scuc, static: Clearing) -> None:
        program, flows, curves = scuc.program, scuc.flows, scuc.output.curves
        self._flows, self._limits, self._cost = flows, flows.by_hour[0], program.cost
        balance, lower, upper = scuc.balance.rows[0], program.lower.copy(), program.upper.copy()
        matrix = program.rows.as_matrix(len(lower))
        own = np.delete(np.arange(program.model_row_count), np.append(balance, curves.rows))
        bounds = np.array([program.row_lower, program.row_upper])
        own = own[tighten(lower, upper, matrix[own], *bounds[:, own])]
        self._overloads = np.vstack([flows.overload_mw.at, flows.emergency_overload_mw.at])
        for replaced in (flows.drivers, self._overloads, curves.pieces):
            lower[replaced] = upper[replaced] = 0.0

        slope, at = np.zeros(len(lower)), np.flatnonzero(lower < upper)
        slope[curves.columns] = curves.slope
        fixed = np.where(lower < upper, 0.0, lower)
        self._fixed_cost = float((program.cost + slope * fixed / 2) @ fixed)
        self._fixed_injection = matrix[balance] @ fixed - bounds[0, balance]
        self._own_bounds = bounds[:, own] - matrix[own] @ fixed
        self._supply, self._own = matrix[balance][:, at].tocsc(), matrix[own][:, at].tocsc()
        self._price, self._slope = program.cost[at], slope[at]
        self._lower, self._upper = lower[at], upper[at]

        mw = static.columns[at]
        is_slack = np.isin(at, [scuc.balance.shed_mw.at, scuc.balance.spill_mw.at])
        self._is_offered: Bools = ~is_slack | (mw > 0)
        """A bus's slack stays out until the prices show that it pays."""
        self._tolerance = max(COST_TOLERANCE, SHARE_IF_LARGE * abs(static.objective))
        worth, overload_mw = static.lmp[0] @ self._supply, static.columns[self._overloads]
        start = _Solved(static.objective, mw, worth, overload_mw, np.zeros(0))
        self._solved = {static.opened[0]: (start, list(static.congestion))}
        self._have_bound = dict.fromkeys(static.congestion)
        self._highs = Highs(is_large=True)

    def relax(self, topology: Topology, cutoff: float = inf) -> Relaxation:
        """Its solution has only the injections, and no duals."""
        nearest = min(self._solved, key=lambda lines: len(lines ^ topology.opened))
        solved, limits = self._solved[nearest]
        points = self._tangents(solved, PRICE_STEPS)
        limits = limits + self._broken(topology, solved, limits)
        factors, most_mw = self._limits.rows(topology, LimitArrays.of(limits))
        while True:
            if not (found := self._solve(topology, limits, factors, most_mw, points)):
                return Relaxation(Solution(Status.INFEASIBLE))
            solved, is_wanted = found, ~self._is_offered & (found.worth > self._price + PAYS)
            self._is_offered |= is_wanted
            if is_wanted.any():
                continue
            prices = zip(limits, (-solved.duals).tolist(), strict=True)
            binding = {limit: price for limit, price in prices if price > LEAST_SHADOW_PRICE}
            self._have_bound |= dict.fromkeys(binding)
            if solved.objective >= cutoff:
                return Relaxation(Solution(Status.OPTIMAL, solved.objective))
            off = np.abs(points - solved.mw[self._slope > 0, None]).min(axis=1)
            if is_rough := self._slope[self._slope > 0] @ off**2 / 2 > self._tolerance:
                points = np.hstack([points, self._tangents(solved, PRICE_STEPS[3:6])])
            if broken := self._broken(topology, solved, limits):
                more = self._limits.rows(topology, LimitArrays.of(broken))
                factors, most_mw = np.vstack([factors, more[0]]), np.append(most_mw, more[1])
                limits = limits + broken
            elif not is_rough:
                self._solved[topology.opened] = solved, list(binding)
                return self._relaxation(topology, solved, binding)

    def _tangents(self, solved: _Solved, steps: Floats) -> Floats:
        """For each quadratic cost, its MW in a solution, and at prices near that solution's."""
        at = self._slope > 0
        points = ((solved.worth - self._price)[at, None] + steps) / self._slope[at, None]
        points = np.column_stack([points, solved.mw[at]])
        return np.clip(points, self._lower[at, None], self._upper[at, None])

    def _injections(self, solved: _Solved) -> Floats:
        mw: Floats = self._fixed_injection + self._supply @ solved.mw
        return mw

    def _broken(self, topology: Topology, solved: _Solved, known: list[Limit]) -> list[Limit]:
        loading = Loading(self._injections(solved), *solved.overload_mw)
        found = self._limits.broken(0, topology, loading, near=0.0)
        return [limit for _, limit in found if limit not in known][:LIMITS_AT_ONCE]

    def _solve(
        self,
        topology: Topology,
        limits: list[Limit],
        factors: Floats,
        most_mw: Floats,
        points: Floats,
    ) -> _Solved | None:
        offer, price, lower, upper, constant = self._pieces(points)
        islands = topology.island_count
        by_bus = np.vstack([np.arange(islands)[:, None] == topology.island, factors])
        by_offer = by_bus @ self._supply
        taken = by_bus @ self._fixed_injection

        new = LimitArrays.of(limits)
        slacks, slack_of = np.unique(self._flows.overloads(new), return_inverse=True)
        relief = np.zeros((len(by_bus), len(slacks)))
        relief[islands + np.arange(len(limits)), slack_of] = -1.0 * (
            new.kind != LimitKind.OPEN_ANGLE
        )
        columns = np.arange(len(offer) + len(slacks))
        rows = Rows.from_dense(np.hstack([by_offer[:, offer], relief]), columns)
        if self._own.shape[0]:
            rows += Rows.from_matrix(csr_array(self._own[:, offer]))
        least = np.append(np.zeros(islands), np.full(len(limits), -inf)) - taken
        most = np.append(np.zeros(islands), most_mw) - taken
        solution = self._highs.solve_small_lp(
            Matrices(
                cost=np.append(price, self._cost[slacks]),
                lower=np.append(lower, np.zeros(len(slacks))),
                upper=np.append(upper, np.full(len(slacks), inf)),
                is_integer=np.zeros(len(columns), dtype=bool),
                rows=rows,
                row_lower=np.append(least, self._own_bounds[0]),
                row_upper=np.append(most, self._own_bounds[1]),
                has_close_costs=True,
            ),
        )
        if not solution.found:
            return None
        x, (grid, own) = solution.x, np.split(solution.duals, [len(by_bus)])
        by_column = np.bincount(slacks, x[len(offer) :], len(self._cost)).astype(float)
        return _Solved(
            solution.objective + constant + self._fixed_cost,
            np.bincount(offer, x[: len(offer)], len(self._price)).astype(float),
            grid @ by_offer + own @ self._own,
            by_column[self._overloads],
            grid[islands:],
        )

    def _pieces(self, points: Floats) -> _Pieces:
        """As in `Curves`, but tangents at one point make one piece. Most offers have just one."""
        flat = np.flatnonzero(self._is_offered & (self._slope == 0))
        curved, points = np.flatnonzero(self._slope > 0), np.sort(points, axis=1)
        crossings = (points[:, 1:] + points[:, :-1]) / 2
        ends = np.column_stack([self._lower[curved], crossings, self._upper[curved]])
        is_new = np.diff(points, axis=1, prepend=-inf) > 0
        row, place = np.nonzero(is_new)
        width = np.add.reduceat(np.diff(ends).ravel(), np.flatnonzero(is_new))
        offer = curved[row]
        lower = self._lower[offer] * (place == 0)
        return _Pieces(
            np.append(flat, offer),
            np.append(self._price[flat], self._price[offer] + self._slope[offer] * points[is_new]),
            np.append(self._lower[flat], lower),
            np.append(self._upper[flat], lower + width),
            -float(self._slope[curved] @ points[:, 0] ** 2) / 2,
        )

    def _relaxation(
        self, topology: Topology, solved: _Solved, binding: dict[Limit, float]
    ) -> Relaxation:
        x, limits = np.zeros(len(self._cost)), list(self._have_bound)
        x[self._flows.drivers[0]] = injections = self._injections(solved)
        factors, most_mw = self._limits.rows(topology, LimitArrays.of(limits))
        duals = -np.array([binding.get(limit, 0.0) for limit in limits])
        solution = Solution(Status.OPTIMAL, solved.objective, solved.objective, x)
        return Relaxation(solution, limits, duals, most_mw - factors @ injections, binding)
