"""The day-ahead market couplings, each as the nodal market of a case with a hub for every zone.

All units stand at their zone's hub, so the market cannot tell their buses apart, and the hub's
price is the zone's. Loads stay where they are, and lossless links lead from the hub to its buses.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from market.arrays import Floats, Ints
from market.case import Bus, Case, Link
from market.clearing.engine import Engine
from market.clearing.result import Clearing
from market.clearing.unlinked import engine_for
from market.model.scuc import Extend
from market.network.limits import TOLERANCE_MW
from market.problem import Problem, Rules
from market.stages.design import Request
from market.stages.nodal import NodalMarket
from market.stages.zonal.zones import Zones, bus_ranges, nameplate_mw
from market.switching.choose import Choice
from market.system import System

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


class Coupling(NodalMarket, ABC):
    """Takes the problems of the real case, and answers in its terms.

    A topology that it counts on only widens its net positions: no breaker moves until redispatch.
    It counts only on what the holds of the real lines allow.
    """

    real: System
    zones: Zones

    def clear(self, request: Request, earlier: Sequence[Clearing] = ()) -> Choice:
        problem = self._at_hubs(request.problem)
        switching = replace(request.switching, cost_per_operation=0)
        choice = super().clear(replace(request, problem=problem, switching=switching))
        return replace(choice, clearing=self._at_real_buses(problem, choice.clearing))

    def relaxed_lmp(self, problem: Problem) -> Floats:
        lmp = super().relaxed_lmp(self._at_hubs(problem))
        return lmp[:, self.real.network.bus_count + self.zones.of_bus]

    @abstractmethod
    def _last_links_mw(self, problem: Problem) -> Floats:
        """The least and the most, by hour, for the links whose range changes."""

    def _at_hubs(self, problem: Problem) -> Problem:
        conditions, nothing, hubs = problem.conditions, np.zeros(0), self.engine.system
        conditions = replace(
            conditions,
            demand_mw=np.pad(conditions.demand_mw, ((0, 0), (0, len(self.zones)))),
            line_available=conditions.line_available[:, : hubs.network.line_count],
            line_rating_share=conditions.line_rating_share[:, : hubs.network.line_count],
        )
        state = problem.state
        links = np.repeat(hubs.link_range_mw[:, None], len(conditions), axis=1).astype(float)
        last = self._last_links_mw(problem)
        links[..., links.shape[-1] - last.shape[-1] :] = last
        return replace(
            problem,
            conditions=conditions,
            offers=replace(problem.offers, flowgate_price=nothing, step_price=nothing),
            state=state if hubs.network.line_count else replace(state, opened=frozenset()),
            link_range_mw=links,
        )

    def _at_real_buses(self, problem: Problem, clearing: Clearing) -> Clearing:
        """Each bus has its zone's price. There are no flows."""
        real, buses = self.real, self.real.network.bus_count
        spill = clearing.spill_mw[:, :buses].copy()
        spill[:, self.zones.first_bus] += clearing.spill_mw[:, buses:]
        stored_mw = clearing.discharge_mw - clearing.charge_mw
        return replace(
            clearing,
            lmp=self._prices(problem, clearing)[:, self.zones.of_bus],
            demand_mw=clearing.demand_mw[:, :buses],
            shed_mw=clearing.shed_mw[:, :buses],
            spill_mw=spill,
            generation_mw=real.generation_mw(clearing.output_mw, stored_mw),
            pfc_direction=np.zeros((len(spill), len(real.case.pfcs)), dtype=np.int64),
            congestion={},
        )

    def _prices(self, problem: Problem, clearing: Clearing) -> Floats:
        return clearing.lmp[:, self.real.network.bus_count :]


class FlowBased(Coupling):
    """Net positions are acceptable if some dispatch that gives them fits the real grid.

    That second dispatch is the flow on the hubs' links, each within what its bus can
    generate. So the set is exact, and is never written out. Devices are neutral in it.
    """

    def __init__(
        self, real: System, rules: Rules, hours: int = 1, extend: Extend | None = None
    ) -> None:
        self.real, self.zones, size_mw = real, Zones(real.case), nameplate_mw(real)
        self._fed, case = np.flatnonzero(size_mw), _with_hubs(real.case, self.zones)
        links = case.links + _feeders(real.case, self.zones, self._fed, size_mw)
        self.engine = Engine(System(replace(case, links=links)), rules, hours, extend)

    def _last_links_mw(self, problem: Problem) -> Floats:
        return np.array(bus_ranges(self.real, problem))[..., self._fed]

    def _prices(self, problem: Problem, clearing: Clearing) -> Floats:
        """Where a zone generates all or none of what it can, many prices support that.

        Of those, this takes the nearest to its buses' own, so that a grid without congestion has
        one price. A zone that cannot change its output at all takes their mean, by load.
        """
        prices, fed = super()._prices(problem, clearing).copy(), self._fed
        least, most = self._last_links_mw(problem)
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
        self, real: System, rules: Rules, hours: int, box_for: Callable[[Problem, int], Box]
    ) -> None:
        self.real, self.zones = real, (zones := Zones(real.case))
        self._box_for, buses = box_for, real.network.bus_count
        any_mw = real.network.beyond_any_flow_mw
        feeders = _feeders(real.case, zones, np.arange(buses), np.full(buses, any_mw))
        borders = tuple(
            Link(id=f"{HUB}{a}-{b}", from_bus=_hub(a), to_bus=_hub(b), min_mw=0, max_mw=0)
            for a, b in zones.borders.tolist()
        )
        case = replace(_with_hubs(real.case, zones), lines=(), links=feeders + borders)
        self.engine = engine_for(System(case), rules, hours)

    def _last_links_mw(self, problem: Problem) -> Floats:
        boxes = [self._box_for(problem, hour) for hour in range(len(problem.conditions))]
        return np.array([[box.least_mw for box in boxes], [box.most_mw for box in boxes]])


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
