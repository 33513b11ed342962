"""Who owns what. Every array of money has one entry for each account."""

from collections.abc import Iterable
from enum import StrEnum

import numpy as np

from market.arrays import Floats, Ints
from market.case import Bus, Case, Storage, Unit
from market.consistency import ISO


class Role(StrEnum):
    ISO = "iso"
    GENERATOR = "generator"
    LOAD = "load"
    PFC_OWNER = "pfc_owner"
    TRANSMISSION_OWNER = "transmission_owner"
    FTR_HOLDER = "ftr_holder"
    VIRTUAL_TRADER = "virtual_trader"


def generator_id(plant: Unit | Storage) -> str:
    return plant.owner or f"gen:{plant.id}"


def load_id(bus: Bus) -> str:
    return f"load:{bus.id}"


def has_load(bus: Bus) -> bool:
    return bool(bus.load_mw or bus.shunt_mw)


class Accounts:
    """A name has one account, and the first role in which it turns up."""

    def __init__(
        self, case: Case, ftr_holders: Iterable[str], virtual_traders: Iterable[str] = ()
    ) -> None:
        self.roles: dict[str, Role] = {}
        self.at: dict[str, int] = {}
        self._open([ISO], Role.ISO)
        self.of_unit = self._open(map(generator_id, case.units), Role.GENERATOR)
        self.of_storage = self._open(map(generator_id, case.storage), Role.GENERATOR)
        self.load_buses = np.flatnonzero([has_load(bus) for bus in case.buses])
        self.of_load = self._open((load_id(case.buses[b]) for b in self.load_buses), Role.LOAD)
        pfcs = self._open((pfc.owner for pfc in case.pfcs), Role.PFC_OWNER)
        self.of_line = self._open((line.owner for line in case.lines), Role.TRANSMISSION_OWNER)
        owner_of = {line.id: self.at[line.owner] for line in case.lines}
        services = [owner_of[device.line] for device in case.devices[len(pfcs) :]]
        self.of_device = np.array([*pfcs, *services], dtype=np.int64)
        self._open(ftr_holders, Role.FTR_HOLDER)
        self._open(virtual_traders, Role.VIRTUAL_TRADER)

    def __len__(self) -> int:
        return len(self.at)

    def total(self, owners: Ints, amounts: Floats) -> Floats:
        return np.bincount(owners, amounts, len(self)).astype(float)

    def _open(self, names: Iterable[str], role: Role) -> Ints:
        places = []
        for name in names:
            self.roles.setdefault(name, role)
            places.append(self.at.setdefault(name, len(self.at)))
        return np.array(places, dtype=np.int64)
