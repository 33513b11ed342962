"""The set of acceptable net positions, as an oracle: how far from it is a point, and why."""

from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import NamedTuple, cast

import numpy as np

from market.arrays import Floats
from market.case import Block, Case, Unit
from market.clearing.engine import Engine
from market.errors import SolverError
from market.model.scuc import Scuc
from market.network.limits import TOLERANCE_MW
from market.network.topology import Topology
from market.problem import Offers, Problem, Rules, Security, State, no_fuel_index
from market.solver import Program, Variable
from market.stages.zonal.redispatch import KeptNetPositions
from market.stages.zonal.zones import Zones, bus_ranges, nameplate_mw
from market.switching.candidates import SwitchingRules
from market.switching.choose import choose
from market.system import System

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


class _Redispatchable(KeptNetPositions):
    """Each bus generates anything in its range, and the slacks have the bounds in `free_mw`."""

    def __init__(self, scuc: Scuc, free_mw: list[Floats], is_capped: bool) -> None:
        super().__init__(scuc)
        self._generation, self._slacks = scuc.output.block_mw.at, _slacks(scuc)
        self._free_mw, self._is_capped = free_mw, is_capped

    def load(self, program: Program, problem: Problem) -> None:
        super().load(program, problem)
        program.lower[self._generation] = problem.conditions.unit_min_mw
        program.upper[self._generation] = problem.conditions.unit_max_mw
        for slack, unavoidable in zip(self._slacks, self._free_mw, strict=False):
            program.lower[slack.at] = unavoidable
            if self._is_capped:
                program.upper[slack.at] = unavoidable


def _slacks(scuc: Scuc) -> tuple[Variable, ...]:
    flows, balance = scuc.flows, scuc.balance
    return flows.overload_mw, flows.emergency_overload_mw, balance.shed_mw, balance.spill_mw


class Domain:
    """A redispatch at no cost, with one unit at each bus, and the devices neutral.

    `after_outage` means emergency ratings. Slacks that the intact grid cannot do without, whatever
    the net positions, are free: `least_mw` and `most_mw` take in shed load and over-generation.
    Any more is forbidden after an outage, and otherwise counts as distance, by its penalty.
    """

    def __init__(self, real: System, rules: Rules, after_outage: bool) -> None:
        self.real, self.zones, self._free_mw = real, Zones(real.case), list[Floats]()
        security = Security() if after_outage else rules.security
        self.rules = Rules(
            security, rules.penalties, rules.solver, deviation_per_mwh=PER_MW, shares_ties=False
        )
        self.system = System(_costless(real, after_outage))
        extend = partial(_Redispatchable, free_mw=self._free_mw, is_capped=after_outage)
        self.engine = Engine(self.system, self.rules, extend=extend)

    def set_hour(self, problem: Problem, hour: int) -> None:
        self.least_mw, self.most_mw = (mw[hour] for mw in bus_ranges(self.real, problem))
        self._now = problem.conditions[hour : hour + 1]
        self.demand_mw = self._now.demand_mw[0]
        self._free_mw.clear()
        anywhere = self._after(NO_OUTAGE, None)
        self.intact, scuc = self.engine.static(anywhere)[0], self.engine.scuc(anywhere)
        if not (solution := self.engine.relax(anywhere, [self.intact]).solution).found:
            raise SolverError(f"{self.real.case.name} has no dispatch, whatever its net positions")
        used = (solution.x[slack.at[0]] for slack in _slacks(scuc))
        self.overload_mw, emergency_mw, shed_mw, spill_mw = (
            np.where(mw > TOLERANCE_MW, mw + MARGIN_MW, 0.0) for mw in used
        )
        self.least_mw, self.most_mw = self.least_mw - spill_mw, self.most_mw + shed_mw
        self._free_mw += [self.overload_mw, emergency_mw, 0 * shed_mw, 0 * spill_mw]
        self.rating_mw = scuc.flows.by_hour[0].rating_mw + self.overload_mw
        self._as_it_stands = self._after(NO_OUTAGE, np.zeros(len(self.zones)))
        self.engine.scuc(self._as_it_stands).use([self.intact])

    def range_after(self, outage: Outage) -> tuple[Floats, Floats]:
        least, most = self.least_mw.copy(), self.most_mw.copy()
        least[outage.bus] -= outage.least_mw
        most[outage.bus] -= outage.most_mw
        return least, most

    def nearest(self, net_position_mw: Floats) -> Recourse:
        """On the intact grid, without switching."""
        return self._recourse(self._as_it_stands, net_position_mw, self.intact)

    def nearest_by_switching(
        self, net_position_mw: Floats, outage: Outage, rules: SwitchingRules
    ) -> Recourse:
        """For an outage that some net positions survive. A lost line is not in the budget."""
        problem = self._after(outage, net_position_mw)
        own = replace(rules, cost_per_operation=0.0, bounds_search=False)
        choice = choose(self.engine, problem, own)
        topology = self.engine.static(problem)[0]
        for line in choice.clearing.opened[0]:
            topology = topology.opening(line)
        found = self._recourse(problem, net_position_mw, topology)
        unproved_mw = inf if choice.bound is None else (choice.cost - choice.bound) / PER_MW
        return replace(found, bound_mw=max(found.distance_mw - unproved_mw, 0.0))

    def _recourse(self, problem: Problem, net_position_mw: Floats, topology: Topology) -> Recourse:
        """Only the net positions' rows change between questions, so each starts warm."""
        scuc = self.engine.scuc(problem)
        program, kept = scuc.program, cast(KeptNetPositions, self.engine.extension).rows
        program.row_lower[kept] = program.row_upper[kept] = net_position_mw
        if (
            list(scuc.flows.topologies) != [topology]
            or len(program.rows) == program.model_row_count
        ):
            scuc.use([topology])
        if not (solution := scuc.screen()).found:
            raise SolverError(
                f"{self.real.case.name}: the solver lost a dispatch that it had found"
            )
        slacks = np.concatenate([slack.at[0] for slack in _slacks(scuc)])
        distance_mw = (solution.objective - program.cost[slacks] @ program.lower[slacks]) / PER_MW
        return Recourse(
            distance_mw=distance_mw,
            bound_mw=distance_mw,
            opened=topology.opened,
            generation_mw=solution.x[scuc.output.block_mw.at[0]],
            injection_mw=solution.x[scuc.flows.injection_mw.at[0]],
            slope=solution.duals[kept] / PER_MW,
        )

    def _after(self, outage: Outage, net_position_mw: Floats | None) -> Problem:
        case, (least, most) = self.system.case, self.range_after(outage)
        conditions = replace(
            self._now,
            unit_min_mw=least[None],
            unit_max_mw=most[None],
            unit_lost_mw=np.zeros((1, len(most))),
            unit_available=np.ones((1, len(least)), dtype=bool),
            line_available=self._now.line_available & (np.arange(len(case.lines)) != outage.line),
            reserve_mw=np.zeros((1, 0)),
            inflow_mw=np.zeros((1, 0)),
            fuel_index=no_fuel_index(),
        )
        offers, state = Offers.at_cost(case), State.initial(case)
        return Problem(conditions, offers, state, net_position_mw=net_position_mw)


def _costless(real: System, after_outage: bool) -> Case:
    case, lines = real.case, real.case.lines
    units = tuple(
        Unit(id=bus.id, bus=bus.id, max_mw=mw, blocks=(Block(mw=mw, price_per_mwh=0),))
        for bus, mw in zip(case.buses, nameplate_mw(real).tolist(), strict=True)
    )
    if after_outage:
        lines = tuple(line.in_emergency() for line in lines)
    return Case(case.name, case.buses, lines, units, case.links, base_mva=case.base_mva)
