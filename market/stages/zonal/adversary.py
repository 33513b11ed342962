"""The adversarial problem: the outage that leaves net positions farthest from acceptable.

It is solved as an interdiction game. Each recourse j that the defender finds stays open to it
unless the attack takes something that j depends on, which gives the cut

    worst distance ≤ distance(j) + λ · Σ depends(j, e) · u(e).

The attacker takes one element, so its master problem is solved by inspection, and λ may be
infinite. One recourse most often answers for many outages, which are then never solved.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from math import inf
from time import monotonic

import numpy as np

from market.arrays import Bools, Floats
from market.network.limits import TOLERANCE_MW
from market.problem import Problem
from market.solver import Model, Program
from market.stages.zonal.copies import Copies, Copy
from market.stages.zonal.domain import NO_OUTAGE, Domain, Outage, Recourse
from market.stages.zonal.zones import unit_ranges
from market.switching.candidates import SwitchingRules
from market.system import total_by

ACCEPTED_MW = 1e-4
"""Net positions this close to the set count as within it."""
FULLEST_LINES = 30


@dataclass(frozen=True)
class Attack:
    """The worst distance lies between the bounds. `outage` and `recourse` go with the upper one."""

    lower_mw: float
    upper_mw: float
    outage: Outage | None
    recourse: Recourse | None
    solves: int


class Adversary:
    """Over every line whose loss leaves the grid connected, and every unit.

    An outage after which no net positions at all are acceptable, with all other lines closed,
    says nothing about them. It goes to `unsurvivable`, and is left out.
    """

    def __init__(self, domain: Domain, problem: Problem) -> None:
        domain.set_hour(problem, 0)
        self.domain, self.unsurvivable = domain, set[Outage]()
        lines = np.flatnonzero(domain.intact.is_contingency)
        # The largest first: what survives its loss most often survives a smaller one's at that bus.
        units = sorted(_unit_outages(domain, problem), key=lambda outage: -outage.most_mw)
        self.outages = [*(Outage(line=line) for line in lines.tolist()), *units]
        self._lines, self._bus = lines, np.array([u.bus for u in units], dtype=np.int64)
        self._least_mw = domain.least_mw[self._bus] - [u.least_mw for u in units]
        self._most_mw = domain.most_mw[self._bus] - [u.most_mw for u in units]
        net_position = (m := Model()).free_variable(len(domain.zones))
        self._asked = m.constraint(len(domain.zones))(lambda z: net_position[z] == 0)
        self._copy = Copies(m, net_position, domain, [Copy(NO_OUTAGE)], budget=0)
        self._program = Program(m, domain.rules.solver)
        self._program.cost[self._copy.insecurity_mw.at] = 1

    def nearest(self, net_position_mw: Floats, outage: Outage) -> Recourse | None:
        """Without switching. None if no net positions at all are acceptable after the outage.

        Only bounds change from one outage to the next, so each solve starts warm.
        """
        program, network = self._program, self.domain.system.network
        generation, flow = self._copy.generation_mw.at[0], self._copy.flow_mw.at[0]
        asked = self._asked
        program.row_lower[asked] = program.row_upper[asked] = net_position_mw
        with program.trial():
            program.lower[generation], program.upper[generation] = self.domain.range_after(outage)
            if outage.line is not None:
                unbound = self._copy.unbound_mw.at[0, outage.line]
                program.lower[unbound], program.upper[unbound] = -inf, inf
                program.fix(flow[outage.line], 0.0)
            if not (solution := program.screen()).found:
                return None
        x, distance_mw = solution.x, solution.objective
        injection = total_by(network.from_bus, x[flow], network.bus_count)
        injection -= total_by(network.to_bus, x[flow], network.bus_count)
        return Recourse(
            distance_mw, distance_mw, frozenset(), x[generation], injection, solution.duals[asked]
        )

    def attack(
        self,
        net_position_mw: Floats,
        rules: SwitchingRules,
        deadline: float = inf,
        answered: Collection[Outage] = (),
        answered_mw: float = 0.0,
    ) -> Attack:
        """The caller may know that some outages leave no more than `answered_mw`."""
        upper = np.array([answered_mw if u in answered else inf for u in self.outages])
        upper[[u in self.unsurvivable for u in self.outages]] = 0.0
        static: dict[int, Recourse] = {}
        final = static if not rules.max_open else {}
        solves = 0
        while upper.max(initial=0.0) > answered_mw + ACCEPTED_MW:
            worst = int(upper.argmax())
            outage, time_left = self.outages[worst], deadline - monotonic()
            if worst in final:
                lower = max(min(found.bound_mw, upper[i]) for i, found in final.items())
                return Attack(lower, float(upper[worst]), outage, final[worst], solves)
            solves += 1
            if worst not in static:
                if (found := self.nearest(net_position_mw, outage)) is None:
                    self.unsurvivable.add(outage)
                    upper[worst] = 0.0
                    continue
                static[worst] = found
            elif time_left > 0:
                limited = replace(rules, time_limit_s=time_left)
                found = self.domain.nearest_by_switching(net_position_mw, outage, limited)
                final[worst] = found
            else:
                found = final[worst] = replace(static[worst], bound_mw=0.0)
            stays_open = self._survives(found, upper > found.distance_mw)
            stays_open[worst] = True
            upper[stays_open] = np.minimum(upper[stays_open], found.distance_mw)
        return Attack(0.0, float(upper.max(initial=0.0)), None, None, solves)

    def _survives(self, recourse: Recourse, asked: Bools) -> Bools:
        """Of the outages asked about, those that leave this dispatch within the limits."""
        topology, rating_mw = self.domain.intact, self.domain.rating_mw + TOLERANCE_MW
        for line in recourse.opened:
            topology = topology.opening(line)
        flow = topology.flows(recourse.injection_mw)
        generation = recourse.generation_mw[self._bus]
        spared = (generation > self._least_mw - TOLERANCE_MW) & (
            generation < self._most_mw + TOLERANCE_MW
        )
        withstood = (
            asked[: len(self._lines)] & (topology.is_contingency | ~topology.closed)[self._lines]
        )
        # The fullest lines rule out most outages, which spares work on the others.
        for watched in np.split(np.argsort(rating_mw - np.abs(flow)), [FULLEST_LINES]):
            lost = self._lines[withstood]
            after = flow[watched, None] + topology.lodf(watched, lost) * flow[lost]
            withstood[np.flatnonzero(withstood)] = np.all(
                np.abs(after) <= rating_mw[watched, None], axis=0
            )
        return np.concatenate([withstood, spared & np.all(np.abs(flow) <= rating_mw)])


def _unit_outages(domain: Domain, problem: Problem) -> Iterator[Outage]:
    """Units that take the same range from the same bus are one outage."""
    least, most = (mw[0].tolist() for mw in unit_ranges(domain.real, problem))
    seen = set()
    for unit, loss in enumerate(zip(domain.real.fleet.bus.tolist(), least, most, strict=True)):
        if any(loss[1:]) and loss not in seen:
            seen.add(loss)
            yield Outage(None, unit, *loss)
