"""Clears the market, for a fixed number of hours, again and again on one compiled model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from market.arrays import Floats, Ints
from market.clearing.commit import EXACT, commit
from market.clearing.corrective import CorrectiveLimits
from market.clearing.prices import price
from market.clearing.result import Clearing, read_clearing
from market.clearing.sharing import share_pro_rata
from market.clearing.turns import fairer_commitments
from market.clearing.twins import Twins
from market.errors import SolverError
from market.formulation import recipe
from market.formulation.devices import EITHER_WAY, set_pfc_directions
from market.grid.limits import TOLERANCE_MW, GridLimits, Limit
from market.grid.topology import Topology
from market.problem import Problem, Rules
from market.solver import Program, Solution
from market.system import System

Topologies = Sequence[Topology]
"""One for each hour."""

NUDGE_PER_MW = 1e-4
"""Above the solver's tolerance, and far below any price."""
SAME_COST = 1e-5
SPARE_LIMITS = 12
"""Limits that no longer bind are dropped in batches of this many, as dropping costs the basis."""


class Engine:
    def __init__(self, system: System, rules: Rules, hours: int) -> None:
        self.system, self.rules, self.hours = system, rules, hours
        self.program = Program(recipe.build_model(system, hours), rules.solver)
        self.grid = (
            CorrectiveLimits(self.program, system, hours, rules.security)
            if rules.security.corrective_minutes
            else GridLimits(self.program, system.network, hours, rules.security)
        )
        self._useful: set[Limit] = set()

    def forget(self) -> None:
        """Make what follows independent of earlier clearings, down to the last tie."""
        self.program.forget()
        self.grid.forget()
        self._useful = set()

    def pose(self, problem: Problem) -> None:
        self.problem = problem
        self.static = [self.system.topology(lines) for lines in problem.conditions.line_available]
        recipe.pose(self.program, self.system, self.rules.penalties, problem)
        if isinstance(self.grid, CorrectiveLimits):
            self.grid.conditions = problem.conditions
        if len(self.grid.limits) > len(self._useful) + SPARE_LIMITS:
            self.grid.limits = [limit for limit in self.grid.limits if limit in self._useful]
        self._useful = set()

    def clear(
        self, topologies: Topologies, gap: float = EXACT, start: Floats | None = None
    ) -> Clearing | None:
        """Commit, dispatch and price. None if the limits that have no slack cannot be met."""
        with self.program.trial():
            self._use(topologies)
            twins = (
                Twins(self.program, self.system.fleet, self.problem, self.rules.security)
                if self.hours > 1
                else None
            )
            directions, solution = self._commit(gap, start, twins)
            if not solution.found:
                return None
            directions = self._taken(directions, solution.x)
            set_pfc_directions(self.program, directions)
            solution = self._with_integers_fixed(solution)
            x = self._rest_idle_pfcs(solution)
            prices = price(self.program, self.grid, self.problem.conditions, replace(solution, x=x))
            if self.rules.shares_ties:
                fleet = self.system.fleet
                x = share_pro_rata(self.program, self.grid, fleet, self.problem, x, solution.duals)
            duals = prices.duals if prices.found else solution.duals
            duals = np.pad(duals, (0, len(self.program.rows) - len(duals)))
            solution = replace(solution, x=x, duals=duals)
            self._useful.update(self.grid.binding(solution.duals))
            clearing = read_clearing(self.program, self.grid, self.system, self.problem, solution)
            return replace(clearing, pfc_direction=directions, has_rule_prices=prices.found)

    def clear_static(self, gap: float = EXACT) -> Clearing:
        clearing = self.clear(self.static, gap)
        if clearing is None:
            raise self._no_dispatch()
        return clearing

    def relaxed_prices(self) -> Floats:
        """Prices on the static grid with commitment relaxed, so that they reflect starts too."""
        with self.program.trial():
            self._use(self.static)
            self._directions(self.grid.dispatch)
            solution = self.grid.dispatch()
        if not solution.found:
            raise self._no_dispatch()
        return solution.duals[self.program.rows_of("balance", self.hours, -1)]

    def relax(
        self, topologies: Topologies, directions: Ints | None, cutoff: float = inf
    ) -> Solution:
        """The linear relaxation, for screening. Its duals go with `grid.limits` as they then are.

        Without `directions`, they come from a relaxation in which the PFCs are idle.
        """
        with self.program.trial():
            self._use(topologies)
            if directions is None:
                self._directions(self.grid.bound)
            else:
                set_pfc_directions(self.program, directions)
            solution = self.grid.bound(cutoff)
        if solution.found:
            self._useful.update(self.grid.binding(solution.duals))
        return solution

    def cost_without_limits(self) -> float:
        """A lower bound on the cost under any topology."""
        known, self.grid.limits = self.grid.limits, []
        self.grid.use(self.static)
        cost = self.program.screen().objective
        self.grid.limits = known
        self.grid.use(self.static)
        return cost

    def flow_directions(self, x: Floats) -> Ints:
        return np.where(x[self.grid.pfc_angle_flow] < 0, -1, 1) * self._working_pfcs()

    def _commit(
        self, gap: float, start: Floats | None, twins: Twins | None
    ) -> tuple[Ints, Solution]:
        """The PFCs' directions, and the commitment under them.

        A plan saves a whole solve by taking directions from the relaxation. It keeps them only if
        the result is within twice the gap of the least that idle PFCs could cost.
        """
        program, grid = self.program, self.grid
        if twins and gap > EXACT:
            directions, idle = self._directions(lambda: grid.solve(twins.pool.screen))
            solution = commit(program, grid, gap, start, twins)
            if idle is None or solution.objective - idle.objective <= 2 * gap * abs(idle.objective):
                return directions, solution
        directions, idle = self._directions(lambda: commit(program, grid, gap, start, twins))
        return directions, commit(program, grid, gap, idle.x if idle and twins else start, twins)

    def _with_integers_fixed(self, solution: Solution) -> Solution:
        """At the solution's values, or at those of a fairer commitment that costs no more."""
        program, fleet = self.program, self.system.fleet
        lmp = solution.duals[program.rows_of("balance", self.hours, -1)]
        fairer = list(fairer_commitments(program, fleet, self.problem, solution.x, lmp))
        whole, is_on = np.flatnonzero(program.is_integer), program.columns_of("is_on")
        lower, upper = program.lower[is_on], program.upper[is_on]
        program.fix(whole, np.round(solution.x[whole]))
        for on in (on.ravel() for on in fairer):
            if np.all((lower <= on) & (on <= upper)):
                program.fix(is_on, on)
                if (other := self.grid.dispatch()).objective <= solution.objective + SAME_COST:
                    return replace(
                        solution, objective=other.objective, x=other.x, duals=other.duals
                    )
        program.fix(is_on, np.round(solution.x[is_on]))
        if len(program.curves):  # The tangents must be those of the dispatch that is priced.
            other = self.grid.dispatch()
            return replace(solution, objective=other.objective, x=other.x, duals=other.duals)
        return solution

    def _no_dispatch(self) -> SolverError:
        return SolverError(
            f"{self.system.case.name} has no dispatch, even with load shed and lines overloaded: "
            "look for an HVDC minimum or a fixed consumer that nothing can supply"
        )

    def _use(self, topologies: Topologies) -> None:
        self.grid.use(topologies)
        network = self.system.network
        if network.case.shifters:
            lines = network.device_line[network.shifters]
            closed = np.array([topology.closed[lines] for topology in topologies])
            self.program.fix(self.grid.device[:, network.shifters][~closed], 0.0)

    def _working_pfcs(self) -> Ints:
        network = self.system.network
        merchant = np.array([pfc.is_dispatchable for pfc in network.case.pfcs], dtype=np.int64)
        directions: Ints = merchant * np.array(
            [t.closed[network.pfc_line] for t in self.grid.topologies]
        )
        return directions

    def _directions(self, solve: Callable[[], Solution]) -> tuple[Ints, Solution | None]:
        """Set each PFC to the direction of a solve with PFCs idle: Sahraei-Ardakani's shortcut."""
        working, idle = self._working_pfcs(), None
        directions = EITHER_WAY * working
        if self.rules.pfc_directions == "fixed" and working.any():
            set_pfc_directions(self.program, 0 * working)
            if (found := solve()).found:
                idle, flow = found, found.x[self.grid.pfc_angle_flow]
                # A line without flow has no direction but that in which it was entered.
                flows = np.abs(flow) >= TOLERANCE_MW
                directions = np.where(flows, working * np.sign(flow).astype(int), directions)
        set_pfc_directions(self.program, directions)
        return directions, idle

    def _taken(self, directions: Ints, x: Floats) -> Ints:
        is_forward = x[self.program.columns_of("is_forward", *directions.shape)] > 0.5
        return np.where(directions == EITHER_WAY, np.where(is_forward, 1, -1), directions)

    def _rest_idle_pfcs(self, solution: Solution) -> Floats:
        """Among equally cheap dispatches, take the one that moves the PFCs least."""
        program = self.program
        moves = np.concatenate([program.columns_of("pfc_raise"), program.columns_of("pfc_lower")])
        if solution.x[moves].sum() < TOLERANCE_MW:
            return solution.x
        with program.trial():
            program.cost[moves] = NUDGE_PER_MW
            nudged = self.grid.solve(program.solve_lp)
        same_cost = nudged.found and program.cost @ nudged.x <= solution.objective + 1e-6
        return nudged.x if same_cost else solution.x
