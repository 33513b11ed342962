"""Sets of rights as arrays, and the buses for which their sources and sinks stand."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from market.arrays import Bools, Floats
from market.case import Bus, Case, Ftr
from market.errors import InputError
from market.network.network import Network

ZONE_PREFIX = "zone:"
LOAD_HUB = "hub:load"
"""Every case has this hub, of all its buses by their load."""


def bus_shares(case: Case, place: str) -> dict[str, float]:
    """The buses of a hub or of `zone:NAME`, with shares that sum to 1. A zone's go by load."""
    if hub := next((hub for hub in case.hubs if hub.id == place), None):
        weights = dict(zip(hub.buses, hub.weights, strict=True))
    elif members := [bus for bus in case.buses if place in (LOAD_HUB, _zone_of(bus))]:
        weights = {bus.id: max(bus.load_mw, 0.0) for bus in members}
    else:
        raise InputError(f"{case.name} has no bus {place!r}, nor a hub or zone of that name")
    if not (total := sum(weights.values())):
        raise InputError(
            f"{place} has no load by which to weigh its buses. Make it a hub, in ftr.hubs"
        )
    return {bus: weight / total for bus, weight in weights.items() if weight}


def _zone_of(bus: Bus) -> str | None:
    return ZONE_PREFIX + bus.zone if bus.zone else None


def place_shares(network: Network, places: Sequence[str]) -> csr_array:
    """A row for each place, and a column for each bus."""
    at = network.bus_at
    shares = {p: {p: 1.0} if p in at else bus_shares(network.case, p) for p in set(places)}
    rows = [shares[place] for place in places]
    values = np.array([share for row in rows for share in row.values()], dtype=float)
    columns = np.array([at[bus] for row in rows for bus in row], dtype=np.int64)
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((values, columns, starts), shape=(len(rows), network.bus_count))


class Portfolio:
    """`injections` has, by bus and right, the MW that one bought MW of the right injects.

    `mw` is never negative: `sign` is 1 for a bought right and −1 for a sold one.
    """

    def __init__(self, network: Network, rights: Sequence[Ftr]) -> None:
        self.rights = tuple(rights)
        self.mw = np.array([right.mw for right in rights], dtype=float)
        self.sign = np.array([right.sign for right in rights], dtype=float)
        self.is_option = np.array([right.kind == "option" for right in rights], dtype=bool)
        sources = place_shares(network, [right.source for right in rights])
        self._paths = sources - place_shares(network, [right.sink for right in rights])
        self.injections = csr_array(self._paths.T)

    def spreads(self, by_bus: Floats) -> Floats:
        """By right, the value at its sink less that at its source. Buses are the last axis."""
        spreads: Floats = 0.0 - (self._paths @ by_bus.T).T
        return spreads

    def exercised_mw(self, lmp: Floats, in_force: Bools | bool = True) -> Floats:
        """Negative if sold. An option lapses in an hour in which it would cost its buyer."""
        lapses = self.is_option & (self.spreads(lmp) < 0)
        return np.where(in_force & ~lapses, self.sign * self.mw, 0.0)

    def targets(self, lmp: Floats, in_force: Bools | bool = True) -> Floats:
        """What each right is due, for prices by bus on the last axis."""
        return self.exercised_mw(lmp, in_force) * self.spreads(lmp)
