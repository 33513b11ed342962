"""Available transfer capacities: the largest box of border exchanges that are all acceptable.

The box maximises the product of the capacities, one for each border and direction. They count from
no exchange at all if that is acceptable, and otherwise from a base that is chosen with them. The
set of acceptable net positions is convex, so the box lies within it if its corners do; a corner
that does not gives a cut.
"""

from collections.abc import Callable
from functools import partial
from itertools import permutations, product
from math import inf, log
from time import monotonic
from typing import Any

import numpy as np

from market.arrays import Bools, Floats
from market.errors import SolverError
from market.problem import Problem
from market.randomness import stream
from market.solver import Model, Program, Rows
from market.stages.zonal.adversary import ACCEPTED_MW, Adversary
from market.stages.zonal.coupling import Box
from market.stages.zonal.domain import Domain, Outage, Recourse
from market.stages.zonal.zones import Zones
from market.switching.candidates import SwitchingRules

MOST_ZONES_IN_EVERY_ORDER = 7
SAMPLED_ORDERS = 500
OUTSIDE_MW = 1e-5
TANGENTS_AT_MW = 1.1 ** np.arange(130)
"""Where the logarithm of a capacity is exact: from 1 MW to beyond any border, in steps of 10%."""
EXCESS_WEIGHT = 1e4
NUDGE_PER_MW = 1e-6
"""Keeps the base of the box from sending power round a loop of zones."""
INTACT, AFTER_OUTAGE = 0, 1

Check = Callable[[Floats], Recourse | None]


class BoxFinder:
    """With an adversary, the box must also survive each of its outages."""

    def __init__(
        self, domain: Domain, adversary: Adversary | None = None, time_limit_s: float = inf
    ) -> None:
        self._domain, self._adversary, self._time_limit_s = domain, adversary, time_limit_s
        self._exports, borders = domain.zones.exports, len(domain.zones.borders)
        self._corners = _corners(domain.zones)
        m = Model()
        base, capacity = m.variable(2, borders), m.variable(2, borders, upper=TANGENTS_AT_MW[-1])
        excess, utility = m.variable((INTACT, AFTER_OUTAGE)), m.free_variable(2, borders)

        @m.constraint(2, borders, TANGENTS_AT_MW.tolist())
        def logarithm(way: int, b: int, at_mw: float) -> Any:
            return at_mw * utility[way, b] <= at_mw * (log(at_mw) - 1) + capacity[way, b]

        self._base, self._capacity = base.at, capacity.at
        self._excess, self._utility = excess.at, utility.at
        self._program = Program(m, domain.rules.solver)

    def __call__(self, problem: Problem, hour: int) -> Box:
        program, zones = self._program, self._domain.zones
        if not len(zones.borders):
            return Box(np.zeros(0), np.zeros(0))
        self._domain.engine.forget()
        self._domain.set_hour(problem, hour)
        self._deadline, self._threats = monotonic() + self._time_limit_s, list[Outage]()
        program.reset()
        program.forget()
        program.fix(self._excess[INTACT], 0.0)
        with program.trial():
            program.fix(self._capacity, 0.0)
            program.cost[self._base], program.cost[self._excess] = 1.0, EXCESS_WEIGHT
            x, base_is_checked = self._cut_until_inside(self._corners[:1])
        if x[self._base].sum() < OUTSIDE_MW:
            program.fix(self._base, 0.0)
        program.cost[self._base] = NUDGE_PER_MW
        # Outages may leave no net positions that suit all. The box then adds nothing to the miss.
        program.fix(self._excess, x[self._excess])
        program.cost[self._utility] = -1.0
        x, is_checked = self._cut_until_inside(self._corners)
        is_checked &= base_is_checked and len(zones) <= MOST_ZONES_IN_EVERY_ORDER
        excess_mw = float(x[self._excess[AFTER_OUTAGE]])
        return Box(*self._ends(x), is_checked, excess_mw * (excess_mw > ACCEPTED_MW))

    def _ends(self, x: Floats) -> tuple[Floats, Floats]:
        base, (forward, backward) = x[self._base[0]] - x[self._base[1]], x[self._capacity]
        return base - np.maximum(backward, 0), base + np.maximum(forward, 0)

    def _cut_until_inside(self, corners: Bools) -> tuple[Floats, bool]:
        """The program's solution, and whether all its corners were checked in time."""
        x, last = self._solve(), None
        # A cut that the solver's tolerance swallows leaves the solution as it was.
        while last is None or not np.allclose(x, last, rtol=0, atol=1e-9):
            least, most = self._ends(x)
            points = np.where(corners, most, least) @ self._exports.T
            allowed_mw = x[self._excess] + OUTSIDE_MW
            if not self._cut_by_known(points, allowed_mw):
                for point in points if self._adversary else ():
                    if monotonic() > self._deadline:
                        return x, False
                    if self._cut_by_attack(point, allowed_mw[AFTER_OUTAGE]):
                        break
                else:
                    break
            x, last = self._solve(), x
        return x, True

    def _solve(self) -> Floats:
        """The cuts are valid, so only rounding can leave no box at all."""
        for widened_mw in (0, OUTSIDE_MW, 10 * OUTSIDE_MW, 100 * OUTSIDE_MW):
            self._program.upper[self._excess] += widened_mw
            if (solution := self._program.solve_lp()).found:
                return solution.x
        raise SolverError(f"{self._domain.real.case.name}: no border exchanges are acceptable")

    def _cut_by_known(self, points: Floats, allowed_mw: Floats) -> bool:
        """By the intact grid, and by the outages that have cut before. False if none does."""
        checks: list[tuple[int, Check]] = [(INTACT, self._domain.nearest)]
        if adversary := self._adversary:
            checks += [(AFTER_OUTAGE, partial(adversary.nearest, outage=u)) for u in self._threats]
        rows = len(self._program.rows)
        for (state, check), point in product(checks, points):
            if (found := check(point)) and found.distance_mw > allowed_mw[state]:
                self._add_cut(point, found, state)
        return len(self._program.rows) > rows

    def _cut_by_attack(self, point: Floats, allowed_mw: float) -> bool:
        assert self._adversary
        attack = self._adversary.attack(point, SwitchingRules(), inf, self._threats, allowed_mw)
        if attack.outage and attack.recourse:
            self._threats.append(attack.outage)
            self._add_cut(point, attack.recourse, AFTER_OUTAGE)
        return attack.outage is not None

    def _add_cut(self, point: Floats, recourse: Recourse, state: int) -> None:
        """distance + slope · (p − point) ≤ excess, at the corner where that is hardest."""
        slope = recourse.slope @ self._exports
        values = np.concatenate([slope, -slope, np.maximum(slope, 0), np.maximum(-slope, 0), [-1]])
        columns = np.array([*self._base.flat, *self._capacity.flat, self._excess[state]])
        limit = np.array([recourse.slope @ point - recourse.distance_mw])
        self._program.add_rows(Rows.from_dense(values[None], columns), np.array([-inf]), limit)


def _corners(zones: Zones) -> Bools:
    """For each corner, the borders at their most. Only those that follow an order of the zones.

    The others send power round a loop, and so lie within what these span.
    """
    if len(zones) <= MOST_ZONES_IN_EVERY_ORDER:
        ranks = np.array(list(permutations(range(len(zones)))))
    else:
        ranks = stream(0, "atc").random((SAMPLED_ORDERS, len(zones)))
    first, second = zones.borders.T
    return np.unique(ranks[:, first] < ranks[:, second], axis=0) if len(first) else ranks[:, :0] > 0
