"""The day-ahead market couplings, each as the nodal market of a case with a hub for every zone.

All units stand at their zone's hub, so the market cannot tell their buses apart, and the hub's
price is the zone's. Loads stay where they are, and lossless links lead from the hub to its buses.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from market.arrays import Floats, Ints
from market.case import Bus, Case, Link
from market.clearing.result import Clearing
from market.grid.limits import TOLERANCE_MW
from market.problem import Problem, Rules
from market.solver import Program
from market.system import System, total_by
from market.zonal.stage import Stage
from market.zonal.zones import Zones, bus_ranges, nameplate_mw

HUB = "\0hub"
"""Starts the ids of hubs and their links. No reader lets it into a user's own."""


@dataclass(frozen=True)
class Box:
    """By border, the least and the most that may be sent from its first zone to its second."""

    least_mw: Floats
    most_mw: Floats
    is_checked: bool = True
    """False if some of its corners were not shown to be acceptable."""
    excess_mw: float = 0.0
    """Where no net positions survive every outage, how far it may lie from those of the worst."""


class Coupling(Stage):
    """Takes the problems of the real case, and `schedule` gives the result in its terms."""

    def __init__(self, real: System, zones: Zones, rules: Rules, hours: int, case: Case) -> None:
        super().__init__(System(case), rules, hours)
        self.real, self.zones = real, zones

    def pose(self, problem: Problem) -> None:
        conditions, nothing = problem.conditions, np.zeros(0)
        conditions = replace(
            conditions,
            demand_mw=np.pad(conditions.demand_mw, ((0, 0), (0, len(self.zones)))),
            line_available=conditions.line_available[:, : self.system.network.line_count],
        )
        offers = replace(problem.offers, flowgate_price=nothing, step_price=nothing)
        state = replace(problem.state, opened=frozenset())
        super().pose(replace(problem, conditions=conditions, offers=offers, state=state))

    def relaxed_prices(self) -> Floats:
        return super().relaxed_prices()[:, self.real.network.bus_count + self.zones.of_bus]

    def schedule(self, clearing: Clearing) -> Clearing:
        """The market's result at the real buses, each with its zone's price. It has no flows."""
        real, buses = self.real, self.real.network.bus_count
        by_bus = partial(total_by, count=buses)
        generation = by_bus(real.fleet.bus, clearing.output_mw)
        generation += by_bus(real.storage_bus, clearing.discharge_mw - clearing.charge_mw)
        spill = clearing.spill_mw[:, :buses].copy()
        spill[:, self.zones.first_bus] += clearing.spill_mw[:, buses:]
        return replace(
            clearing,
            lmp=self._prices(clearing)[:, self.zones.of_bus],
            demand_mw=clearing.demand_mw[:, :buses],
            shed_mw=clearing.shed_mw[:, :buses],
            spill_mw=spill,
            generation_mw=generation,
            pfc_direction=np.zeros((self.hours, len(real.case.pfcs)), dtype=np.int64),
            congestion={},
        )

    def _prices(self, clearing: Clearing) -> Floats:
        return clearing.lmp[:, self.real.network.bus_count :]

    def _last_links(self, program: Program, count: int) -> Ints:
        links = len(self.system.case.links)
        return program.columns_of("link_mw", self.hours, links)[:, links - count :]


class FlowBased(Coupling):
    """Net positions are acceptable if some dispatch that gives them fits the real grid.

    That second dispatch is the flow on the hubs' links, each within what its bus can
    generate. So the set is exact, and is never written out. Devices are neutral in it.
    """

    def __init__(self, real: System, zones: Zones, rules: Rules, hours: int) -> None:
        size_mw = nameplate_mw(real)
        self._fed = np.flatnonzero(size_mw)
        case = _with_hubs(real.case, zones)
        feeders = _feeders(real.case, zones, self._fed, size_mw)
        super().__init__(real, zones, rules, hours, replace(case, links=case.links + feeders))

    def pose(self, problem: Problem) -> None:
        self._least_mw, self._most_mw = bus_ranges(self.real, problem)
        super().pose(problem)

    def adjust(self, program: Program) -> None:
        fed, feeders = self._fed, self._last_links(program, len(self._fed))
        program.lower[feeders] = self._least_mw[:, fed]
        program.upper[feeders] = self._most_mw[:, fed]
        spill = program.columns_of("spill_mw", self.hours, -1)[:, fed]
        program.upper[spill] += np.maximum(self._least_mw[:, fed], 0)

    def _prices(self, clearing: Clearing) -> Floats:
        """Where a zone generates all or none of what it can, many prices support that.

        Of those, this takes the nearest to its buses' own, so that a grid without congestion has
        one price. A zone that cannot change its output at all takes their mean, by load.
        """
        prices, fed = super()._prices(clearing).copy(), self._fed
        least, most = self._least_mw[:, fed], self._most_mw[:, fed]
        sent = clearing.link_mw[:, len(self.real.case.links) :]
        for t, z in np.ndindex(prices.shape):
            own = (self.zones.of_bus[fed] == z) & (most[t] - least[t] > TOLERANCE_MW)
            if not own.any():
                buses = np.flatnonzero(self.zones.of_bus == z)
                load = np.maximum(clearing.demand_mw[t, buses], TOLERANCE_MW)
                prices[t, z] = np.average(clearing.lmp[t, buses], weights=load)
            elif np.all((most[t] - sent[t])[own] < TOLERANCE_MW):
                prices[t, z] = max(prices[t, z], clearing.lmp[t, fed[own]].min())
            elif np.all((sent[t] - least[t])[own] < TOLERANCE_MW):
                prices[t, z] = min(prices[t, z], clearing.lmp[t, fed[own]].max())
        return prices


class Atc(Coupling):
    """The market knows no lines: only how much may cross each border, as `box_for` an hour says."""

    def __init__(
        self,
        real: System,
        zones: Zones,
        rules: Rules,
        hours: int,
        box_for: Callable[[Problem, int], Box],
    ) -> None:
        self._box_for, buses = box_for, real.network.bus_count
        any_mw = real.network.beyond_any_flow_mw
        feeders = _feeders(real.case, zones, np.arange(buses), np.full(buses, any_mw))
        borders = tuple(
            Link(id=f"{HUB}{a}-{b}", from_bus=_hub(a), to_bus=_hub(b), min_mw=0, max_mw=0)
            for a, b in zones.borders.tolist()
        )
        case = replace(_with_hubs(real.case, zones), lines=(), links=feeders + borders)
        super().__init__(real, zones, rules, hours, case)

    def pose(self, problem: Problem) -> None:
        self.boxes = [self._box_for(problem, hour) for hour in range(self.hours)]
        super().pose(problem)

    def adjust(self, program: Program) -> None:
        borders = self._last_links(program, len(self.zones.borders))
        program.lower[borders] = [box.least_mw for box in self.boxes]
        program.upper[borders] = [box.most_mw for box in self.boxes]


def _hub(zone: int) -> str:
    return f"{HUB}{zone}"


def _with_hubs(case: Case, zones: Zones) -> Case:
    return replace(
        case,
        buses=case.buses + tuple(Bus(id=_hub(z)) for z in range(len(zones))),
        units=tuple(u.model_copy(update={"bus": _hub(zones.at[u.bus])}) for u in case.units),
        storage=tuple(s.model_copy(update={"bus": _hub(zones.at[s.bus])}) for s in case.storage),
        pfcs=(),
        flowgates=(),
        shifters=(),
    )


def _feeders(case: Case, zones: Zones, buses: Ints, size_mw: Floats) -> tuple[Link, ...]:
    return tuple(
        Link(
            id=f"{HUB}>{b}",
            from_bus=_hub(zones.of_bus[b]),
            to_bus=case.buses[b].id,
            min_mw=-size_mw[b],
            max_mw=size_mw[b],
        )
        for b in buses.tolist()
    )
