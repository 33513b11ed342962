"""Which bus lies in which zone, and what each bus could generate."""

from typing import Any

import numpy as np

from market.arrays import Floats, Ints
from market.case import Case
from market.clearing.result import Clearing
from market.errors import InputError
from market.model.commitment import free_to_run
from market.model.scuc import Scuc
from market.problem import Problem
from market.solver import Variable
from market.system import System, total_by

MOST_NAMED = 5
LEAST_DEVIATION_MW = 5e-5
"""A deviation this small is the solvers' rounding."""


class Zones:
    """`borders` has a row for each pair of zones that a line or link joins."""

    def __init__(self, case: Case) -> None:
        require_zones(case)
        self.ids = tuple(sorted({str(bus.zone) for bus in case.buses}))
        self.at = {bus.id: self.ids.index(str(bus.zone)) for bus in case.buses}
        """The zone of each bus, by its id."""
        self.of_bus: Ints = np.array(list(self.at.values()))
        self.first_bus: Ints = np.unique(self.of_bus, return_index=True)[1]
        self.link_ends = [(self.at[link.from_bus], self.at[link.to_bus]) for link in case.links]
        ends = [(self.at[k.from_bus], self.at[k.to_bus]) for k in case.lines if k.in_service]
        pairs = {(min(a, b), max(a, b)) for a, b in ends + self.link_ends if a != b}
        self.borders: Ints = np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def exports(self) -> Floats:
        """Net position by zone (rows) per MW sent over each border, from its first zone."""
        one = np.eye(len(self))
        return one[:, self.borders[:, 0]] - one[:, self.borders[:, 1]]

    def total(self, by_bus: Floats) -> Floats:
        return total_by(self.of_bus, by_bus, len(self))

    def net_positions(self, clearing: Clearing) -> Floats:
        """Each zone's net export, with a row an hour."""
        served_mw = clearing.demand_mw - clearing.shed_mw
        return self.total(clearing.generation_mw - clearing.spill_mw - served_mw)

    def deviations(self, clearing: Clearing, net_position_mw: Floats) -> Floats:
        """How much more each zone exports than it should."""
        missed = self.net_positions(clearing) - net_position_mw
        return np.where(np.abs(missed) > LEAST_DEVIATION_MW, missed, 0.0)

    def add_net_positions(self, scuc: Scuc) -> Variable:
        """What a zone's buses inject into the AC grid in one hour, and send over HVDC links."""
        net_position = scuc.model.free_variable(len(self))

        @scuc.model.constraint(len(self))
        def net_export(z: int) -> Any:
            injected = sum(scuc.flows.injection_mw[0, b] for b in np.flatnonzero(self.of_bus == z))
            ends = enumerate(self.link_ends)
            sent = sum(((a == z) - (b == z)) * scuc.link_mw[0, k] for k, (a, b) in ends)
            return net_position[z] == injected + sent

        return net_position


def require_zones(case: Case) -> None:
    if missing := [bus.id for bus in case.buses if bus.zone is None]:
        more = f" and {len(missing) - MOST_NAMED} more" if len(missing) > MOST_NAMED else ""
        raise InputError(
            f"case {case.name}, buses: no zone is given for bus "
            f"{', '.join(missing[:MOST_NAMED])}{more}. A zonal market needs one for every bus: "
            "fill in the column `zone` (in a MATPOWER case, the area)"
        )
    if len({bus.zone for bus in case.buses}) < 2:
        raise InputError(
            f"case {case.name}, buses: all are in one zone, {case.buses[0].zone!r}. A zonal "
            "market needs at least two: set the column `zone` (in a MATPOWER case, the area)"
        )


def unit_ranges(system: System, problem: Problem) -> tuple[Floats, Floats]:
    """The least and the most of each unit, by hour, before any is committed."""
    fleet, conditions = system.fleet, problem.conditions
    usable = np.where(fleet.has_commitment, free_to_run(fleet, problem), conditions.unit_available)
    least, most = conditions.unit_min_mw * usable, conditions.unit_max_mw * usable
    return least * fleet.always_on, most


def bus_ranges(system: System, problem: Problem) -> tuple[Floats, Floats]:
    """The least and the most that each bus generates, by hour, its stores included."""
    buses, stores = system.network.bus_count, system.case.storage
    least, most = (total_by(system.fleet.bus, mw, buses) for mw in unit_ranges(system, problem))
    charge = total_by(system.storage_bus, np.array([s.charge_mw for s in stores]), buses)
    discharge = total_by(system.storage_bus, np.array([s.discharge_mw for s in stores]), buses)
    return least - charge, most + discharge


def nameplate_mw(system: System) -> Floats:
    """By bus, a figure that its generation never passes, in either direction."""
    fleet, buses = system.fleet, system.network.bus_count
    stores = np.array([store.charge_mw + store.discharge_mw for store in system.case.storage])
    units = np.maximum(np.abs(fleet.min_mw), np.abs(fleet.max_mw))
    return total_by(fleet.bus, units, buses) + total_by(system.storage_bus, stores, buses)
