"""Clears the market, for a fixed number of hours, again and again on one compiled SCUC."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import inf

import numpy as np

from market.arrays import Floats, Ints
from market.clearing import pfcs
from market.clearing.commit import EXACT, commit_with_pfcs, fix_commitment
from market.clearing.prices import lowest_prices
from market.clearing.result import Clearing, read_clearing
from market.clearing.sharing import share_pro_rata
from market.errors import SolverError
from market.model.scuc import Extend, Scuc
from market.network.limits import Limit
from market.network.topology import Topology
from market.problem import Problem, Rules
from market.solver import Solution
from market.system import System

SPARE_LIMITS, SPARE_LIMITS_IF_LARGE = 12, 150
"""Limits that no longer bind are dropped in batches of this many, as dropping costs the basis."""


@dataclass(frozen=True)
class Relaxation:
    """A screen's solution, and each limit that it knew with its dual and the room left under it."""

    solution: Solution
    limits: Sequence[Limit] = ()
    duals: Floats = field(default_factory=lambda: np.zeros(0))
    room_mw: Floats = field(default_factory=lambda: np.zeros(0))
    binding: dict[Limit, float] = field(default_factory=dict)


class Engine:
    """Each answer depends on its own question alone.

    All that the engine keeps is a warm start: the solver's basis, and the limits that have bound.
    """

    def __init__(
        self, system: System, rules: Rules, hours: int = 1, extend: Extend | None = None
    ) -> None:
        self.system, self.rules, self.hours = system, rules, hours
        self.new_scuc = partial(Scuc, system, rules, hours, extend)
        self._have_bound = set[Limit]()
        self._problem: Problem | None = None
        self.extension = self._scuc.extension if extend else None

    @cached_property
    def _scuc(self) -> Scuc:
        scuc = self.new_scuc()
        if self.system.network.is_large:
            scuc.program.condense(scuc.slacks)
            scuc.program.has_close_costs = bool(scuc.output.curves)
        return scuc

    def forget(self) -> None:
        """Drop the warm start, so that even the last bit is independent of earlier clearings."""
        if self._problem is not None:
            self._scuc.program.forget()
            self._scuc.flows.keep_only(())
            if self._scuc.corrective:
                self._scuc.corrective.check.forget()
        self._problem, self._have_bound = None, set()

    def scuc(self, problem: Problem) -> Scuc:
        """The model with this problem's bounds and costs."""
        if problem is not self._problem:
            self._problem, flows = problem, self._scuc.flows
            self._static = [self.system.topology(k) for k in problem.conditions.line_available]
            self._scuc.load(problem)
            spare = SPARE_LIMITS_IF_LARGE if self.system.network.is_large else SPARE_LIMITS
            if len(flows.limits) > len(self._have_bound) + spare:
                flows.keep_only(self._have_bound)
            self._have_bound = set()
        return self._scuc

    def static(self, problem: Problem) -> list[Topology]:
        """For each hour, the grid with every available line closed."""
        self.scuc(problem)
        return self._static

    def clear(
        self,
        problem: Problem,
        topologies: Sequence[Topology] = (),
        gap: float = EXACT,
        start: Floats | None = None,
    ) -> Clearing | None:
        """On one topology an hour, or else on the static grid. None if there is no dispatch."""
        return self.clear_by(partial(commit_with_pfcs, gap=gap, start=start), problem, topologies)

    def clear_by(
        self,
        commit: Callable[[Scuc], tuple[Ints, Solution]],
        problem: Problem,
        topologies: Sequence[Topology],
    ) -> Clearing | None:
        """`commit` gives the PFCs' directions and a whole solution."""
        scuc = self.scuc(problem)
        with scuc.program.trial():
            scuc.use(topologies or self._static)
            directions, solution = commit(scuc)
            if not solution.found:
                return None
            directions = pfcs.fix_directions(scuc, directions, solution.x)
            solution = fix_commitment(scuc, solution)
            solution = replace(solution, x=pfcs.at_rest(scuc, solution))
            prices = lowest_prices(scuc, solution)
            x = share_pro_rata(scuc, solution) if self.rules.shares_ties else solution.x
            duals = prices.duals if prices.found else solution.duals
            duals = np.pad(duals, (0, len(scuc.program.rows) - len(duals)))
            self._have_bound.update(scuc.flows.binding(duals))
            clearing = read_clearing(scuc, replace(solution, x=x, duals=duals), directions)
            return replace(clearing, has_rule_prices=prices.found)

    def relaxed_lmp(self, problem: Problem) -> Floats:
        """On the static grid with commitment relaxed, so that they reflect starts too."""
        scuc = self.scuc(problem)
        with scuc.program.trial():
            scuc.use(self._static)
            pfcs.choose_directions(scuc, scuc.dispatch)
            solution = scuc.dispatch()
        if not solution.found:
            raise no_dispatch(self.system)
        self._have_bound.update(scuc.flows.binding(solution.duals))
        return solution.duals[scuc.balance.rows]

    def relax(
        self,
        problem: Problem,
        topologies: Sequence[Topology],
        directions: Ints | None = None,
        cutoff: float = inf,
    ) -> Relaxation:
        """The linear relaxation. Without PFCs' `directions`, they are those of the idle flow."""
        scuc = self.scuc(problem)
        program, flows = scuc.program, scuc.flows
        with program.trial():
            scuc.use(topologies)
            if directions is None:
                pfcs.choose_directions(scuc, scuc.screen)
            else:
                scuc.pfcs.direct(program, directions)
            solution = scuc.screen(cutoff)
        if not solution.found:
            return Relaxation(solution)
        self._have_bound.update(binding := flows.binding(solution.duals))
        if solution.objective >= cutoff:
            return Relaxation(solution)
        room_mw = (program.row_upper - program.activity(solution.x))[flows.rows]
        return Relaxation(
            solution, tuple(flows.limits), solution.duals[flows.rows], room_mw, binding
        )

    def cost_without_limits(self, problem: Problem) -> float:
        """A lower bound on the cost under any topology."""
        scuc = self.scuc(problem)
        known, scuc.flows.limits = scuc.flows.limits, []
        scuc.flows.use(scuc.program, self._static)
        cost, scuc.flows.limits = scuc.program.screen().objective, known
        return cost


def no_dispatch(system: System) -> SolverError:
    return SolverError(
        f"{system.case.name} has no dispatch, even with load shed and lines overloaded: "
        "look for an HVDC minimum or a fixed consumer that nothing can supply"
    )
