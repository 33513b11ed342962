"""Clustered commitment: like units at one bus are counted while a plan is sought, then named."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.clearing.heuristics.merit import by_merit
from market.clearing.heuristics.neighbourhoods import (
    at_the_margin,
    in_doubt,
    open_to_change,
    windows,
)
from market.clearing.heuristics.peaks import PeakTree
from market.clearing.heuristics.pockets import pocket_cuts
from market.clearing.turns import name_units
from market.model.scuc import Scuc
from market.solver import Rows, Solution, Status
from market.solver.diving import Rule, dearest_first, surest_first
from market.solver.pooling import Pool
from market.solver.program import repeat

CUT_ROUNDS = 2
LARGE_FLEET = 40
FIRST_BRANCHINGS, LATER_BRANCHINGS, BRANCHINGS_TO_A_DIVE = 12, 400, 4
LEAST_GAP_FOR_TREE = 1e-3
NEAR_GAP = 0.4
"""The share of the gap to which a neighbourhood is solved."""


class Clusters:
    def __init__(self, scuc: Scuc) -> None:
        self._scuc, self._fleet, on = scuc, scuc.system.fleet, scuc.commitment
        self._is_on, output, reserves = on.is_on.at, scuc.output, scuc.reserves
        hourly = (on.is_on, on.switch_on, on.switch_off, on.warm_start, output.block_mw)
        by_hour = [v.at for v in (*hourly, reserves.spinning_mw, reserves.standby_mw)]
        by_hour += [on.was_on.at[None], output.was_above_minimum.at[None]]
        by_hour += np.split(output.curves.pieces.reshape(1, -1), len(self._is_on), axis=1)
        labels = np.arange(len(scuc.program.cost))
        # A corrective cut is about the loss of one unit, and so tells it from its like.
        for columns in () if scuc.corrective else by_hour:
            labels[columns] = columns[:, :1]
        self.pool = Pool(scuc.program, labels)
        if len(self._is_on) > 1:
            scuc.flows.add_broken(by_merit(scuc))

    def relax(self) -> Solution:
        return repeat(self.pool.screen, self._scuc.add_broken)

    def tightened(self, relaxed: Solution) -> Solution:
        for _ in range(CUT_ROUNDS):
            if not (relaxed.found and self._scuc.flows.limits):
                break
            if not (cuts := list(pocket_cuts(self._scuc, self.pool, relaxed.x))):
                break
            rows, limits = zip(*cuts, strict=True)
            self.pool.add_rows(Rows.joined(rows), np.full(len(cuts), -np.inf), np.array(limits))
            relaxed = self.relax()
        return relaxed

    def proposals(
        self, relaxed: Solution, gap: float, cutoff: Callable[[], float]
    ) -> Iterator[Solution]:
        """Ways to round the relaxation, the quickest first. Some bring only a better bound.

        `cutoff` gives the bound that would prove the best plan so far.
        """
        scuc, hours = self._scuc, len(self._is_on)
        self._unused = self._unused_slacks(relaxed)
        self._best, self._tree = Solution(Status.INFEASIBLE), PeakTree(scuc, self.pool, relaxed)
        branchings = FIRST_BRANCHINGS if hours > 1 and gap >= LEAST_GAP_FOR_TREE else 0
        found = self._dives(relaxed.x, self._branches(branchings, 1, cutoff))
        if scuc.system.network.is_large and hours == 1:
            found = chain(self.near_the_margin(relaxed, gap), found)
        return self._with_bounds(found)

    def further_proposals(self, cutoff: Callable[[], float]) -> Iterator[Solution]:
        """For a plan that `proposals` left close to its gap. A small fleet is the solver's job."""
        is_large = len(self._is_on) > 1 and len(self._fleet.committed) > LARGE_FLEET
        branchings = LATER_BRANCHINGS if is_large else 0
        return self._with_bounds(self._branches(branchings, BRANCHINGS_TO_A_DIVE, cutoff))

    def _with_bounds(self, found: Iterator[Solution]) -> Iterator[Solution]:
        return (replace(solution, bound=self._tree.bound) for solution in found)

    def _unused_slacks(self, relaxed: Solution) -> Ints:
        balance, flows = self._scuc.balance, self._scuc.flows
        dear = (balance.shed_mw, balance.spill_mw, flows.overload_mw, flows.emergency_overload_mw)
        slacks = (slack.at.ravel() for slack in dear)
        return np.concatenate([at[:0] if relaxed.x[at].any() else at for at in slacks])

    def near_the_margin(self, relaxed: Solution, gap: float) -> Iterator[Solution]:
        """Branch on the units whose case is close. Again, if that has broken further limits."""
        scuc, unused, rows_known = self._scuc, self._unused_slacks(relaxed), 0
        lmp, counts = relaxed.duals[scuc.balance.rows[0]], self._counts(relaxed.x)
        fuel_index = scuc.problem.conditions.fuel_index.ravel()
        offers = scuc.system.at_fuel_prices(scuc.problem.offers, fuel_index)
        is_close = at_the_margin(self._fleet, offers, lmp, relaxed.objective)
        settled = np.concatenate([unused, self._is_on[~(is_close | in_doubt(counts))]])
        while rows_known < (rows_known := len(scuc.program.rows)):
            if (found := self.pool.solve_near(relaxed.x, settled, gap * NEAR_GAP)).found:
                yield found

    def _dives(self, relaxed: Floats, branches: Iterator[Solution]) -> Iterator[Solution]:
        counts = self._counts(relaxed)
        everything = np.ones(counts.shape, dtype=bool)
        is_small = len(self._fleet.committed) <= LARGE_FLEET
        yield self._dive(relaxed, everything if is_small else in_doubt(counts), surest_first)
        yield from branches
        if is_small:
            return  # What it lacks by now is a bound, which more dives do not give.
        yield from self._polish(counts) if self._best.found else ()
        for rule in (dearest_first, surest_first):
            yield (dived := self._dive(relaxed, everything, rule))
            yield from self._polish(counts) if dived.found else ()

    def _branches(
        self, branchings: int, every: int, cutoff: Callable[[], float]
    ) -> Iterator[Solution]:
        """After `every` so many branchings, a dive from the cheapest node."""
        for n in range(branchings):
            node = self._tree.grow(cutoff())
            yield Solution(Status.INFEASIBLE)
            if node is None:
                return
            if n % every == 0:
                counts = self._counts(node.relaxed.x)
                with self._tree.within(node.ranges):
                    dived = self._dive(node.relaxed.x, in_doubt(counts), surest_first)
                yield dived
                yield from islice(self._polish(counts), 1 if dived.found else 0)

    def _polish(self, relaxed_counts: Floats) -> Iterator[Solution]:
        for window in windows(len(relaxed_counts)):
            is_open = open_to_change(self._fleet, relaxed_counts, self._counts(self._best.x))
            yield self._dive(self._best.x, is_open & window, dearest_first)

    def _dive(self, x: Floats, is_free: Bools, rule: Rule) -> Solution:
        """It finds nothing, unless it beats all dives before it."""
        settled = np.concatenate([self._unused, self._is_on[~is_free]])
        dived = self.pool.dive(x, settled, self._scuc.add_broken, self._best.objective, rule)
        if dived.found:
            self._best = dived
        return dived

    def _counts(self, x: Floats) -> Floats:
        """By hour and unit, how many of its kind run."""
        return self.pool.totals(x)[self.pool.of_column[self._is_on]]

    def named(self, x: Floats) -> Floats:
        """Say which units run, given how many of each kind do, within their minimum times."""
        x, kind = x.copy(), self.pool.of_column[self._is_on]
        x[self._is_on] = name_units(self._scuc, kind, x[self._is_on], relieving=False)
        return x
