"""The set of acceptable net positions, as an oracle: how far from it is a point, and why."""

from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from market.arrays import Floats
from market.case import Block, Case, Unit
from market.errors import SolverError
from market.grid.limits import TOLERANCE_MW, Security
from market.grid.topology import Topology
from market.problem import Conditions, Offers, Problem, Rules, State
from market.solver import Program
from market.switching.judge import SwitchingRules
from market.system import System
from market.zonal.redispatch import Redispatch
from market.zonal.stage import switch
from market.zonal.zones import Zones, bus_ranges, nameplate_mw

PER_MW = 1000.0
"""Distance is priced, so that the half cent for which a line opens is a few watts."""
MARGIN_MW = 1e-3
"""On top of a slack that is needed, so that the set is not too thin for a solver to find."""


class Outage(NamedTuple):
    """A lost line, or a lost unit that takes its range away from its bus."""

    line: int | None = None
    unit: int | None = None
    bus: int = 0
    least_mw: float = 0.0
    most_mw: float = 0.0


NO_OUTAGE = Outage()


@dataclass(frozen=True)
class Recourse:
    """A dispatch and topology whose net positions are `distance_mw` (1-norm) from those asked for.

    `slope` is a subgradient of that distance on this topology. `bound_mw` holds for all topologies.
    """

    distance_mw: float
    bound_mw: float
    opened: frozenset[int]
    generation_mw: Floats
    injection_mw: Floats
    slope: Floats


class Domain(Redispatch):
    """A redispatch at no cost, with one unit at each bus, and the devices neutral.

    `after_outage` means emergency ratings. Slacks that the intact grid cannot do without, whatever
    the net positions, are free: `least_mw` and `most_mw` take in shed load and over-generation.
    Any more is forbidden after an outage, and otherwise counts as distance, by its penalty.
    """

    def __init__(self, real: System, zones: Zones, rules: Rules, after_outage: bool) -> None:
        self.real, self._is_after_outage = real, after_outage
        rules = replace(rules, shares_ties=False)
        if after_outage:
            rules = replace(rules, security=Security())
        super().__init__(System(_costless(real, after_outage)), zones, rules, PER_MW)
        self._outage, self._slacks = NO_OUTAGE, dict[str, Floats]()

    def set_hour(self, problem: Problem, hour: int) -> None:
        self.least_mw, self.most_mw = (mw[hour] for mw in bus_ranges(self.real, problem))
        self.demand_mw = problem.conditions.demand_mw[hour]
        self._lines = problem.conditions.line_available[hour]
        self._slacks = {}
        self._pose_after(NO_OUTAGE)
        self.intact = self.static[0]
        self.program.cost[self.program.columns_of("deviation")] = 0
        if not (solution := self.relax([self.intact], None)).found:
            raise SolverError(f"{self.real.case.name} has no dispatch, whatever its net positions")

        def used(slack: str) -> Floats:
            mw = solution.x[self.program.columns_of(slack)]
            return np.where(mw > TOLERANCE_MW, mw + MARGIN_MW, 0.0)

        self.least_mw = self.least_mw - used("spill_mw")
        self.most_mw = self.most_mw + used("shed_mw")
        self._slacks = {name: used(name) for name in ("overload", "emergency_overload")}
        self._slacks |= dict.fromkeys(("shed_mw", "spill_mw"), np.zeros(len(self.demand_mw)))
        self.overload_mw = self._slacks["overload"]
        self.rating_mw = self.system.network.rating_mw + self.overload_mw
        self._pose_after(NO_OUTAGE)

    def range_after(self, outage: Outage) -> tuple[Floats, Floats]:
        least, most = self.least_mw.copy(), self.most_mw.copy()
        least[outage.bus] -= outage.least_mw
        most[outage.bus] -= outage.most_mw
        return least, most

    def adjust(self, program: Program) -> None:
        super().adjust(program)
        generation = program.columns_of("block_mw")
        program.lower[generation], program.upper[generation] = self.range_after(self._outage)
        for name, unavoidable in self._slacks.items():
            program.lower[program.columns_of(name)] = unavoidable
            if self._is_after_outage:
                program.upper[program.columns_of(name)] = unavoidable

    def nearest(self, net_position_mw: Floats) -> Recourse:
        """On the intact grid, without switching."""
        self.net_position_mw = net_position_mw
        self.adjust(self.program)
        return self._recourse(self.intact, frozenset())

    def nearest_by_switching(
        self, net_position_mw: Floats, outage: Outage, rules: SwitchingRules
    ) -> Recourse:
        """For an outage that some net positions survive. A lost line is not in the budget."""
        self.net_position_mw = net_position_mw
        self._pose_after(outage)
        choice = switch(self, replace(rules, cost_per_operation=0.0))
        topology, opened = self.static[0], choice.clearing.opened[0]
        for line in opened:
            topology = topology.opening(line)
        found = self._recourse(topology, opened)
        unproved_mw = inf if choice.bound is None else (choice.cost - choice.bound) / PER_MW
        return replace(found, bound_mw=max(found.distance_mw - unproved_mw, 0.0))

    def _recourse(self, topology: Topology, opened: frozenset[int]) -> Recourse:
        program = self.program
        if list(self.grid.topologies) != [topology]:
            self.grid.use([topology])
        if not (solution := self.grid.solve(program.screen)).found:
            raise SolverError(
                f"{self.real.case.name}: the solver lost a dispatch that it had found"
            )
        slacks = np.concatenate([program.columns_of(name) for name in self._slacks])
        distance_mw = (solution.objective - program.cost[slacks] @ program.lower[slacks]) / PER_MW
        return Recourse(
            distance_mw=distance_mw,
            bound_mw=distance_mw,
            opened=opened,
            generation_mw=solution.x[program.columns_of("block_mw")],
            injection_mw=solution.x[program.columns_of("injection")],
            slope=solution.duals[program.rows_of("kept")] / PER_MW,
        )

    def _pose_after(self, outage: Outage) -> None:
        self._outage, case, lines = outage, self.system.case, self._lines.copy()
        if outage.line is not None:
            lines[outage.line] = False
        least, most = self.range_after(outage)
        conditions = Conditions(
            demand_mw=self.demand_mw[None],
            unit_min_mw=least[None],
            unit_max_mw=most[None],
            unit_available=np.ones((1, len(least)), dtype=bool),
            line_available=lines[None],
            reserve_mw=np.zeros((1, 0)),
            inflow_mw=np.zeros((1, 0)),
        )
        self.pose(Problem(conditions, Offers.at_cost(case), State.initial(case)))
        self.grid.use(self.static)


def _costless(real: System, after_outage: bool) -> Case:
    case, lines = real.case, real.case.lines
    units = tuple(
        Unit(id=bus.id, bus=bus.id, max_mw=mw, blocks=(Block(mw=mw, price_per_mwh=0),))
        for bus, mw in zip(case.buses, nameplate_mw(real).tolist(), strict=True)
    )
    if after_outage:
        lines = tuple(line.in_emergency() for line in lines)
    return Case(case.name, case.buses, lines, units, case.links, base_mva=case.base_mva)
