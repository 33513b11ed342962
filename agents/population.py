"""The participants that a case implies."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import Protocol

import mesa

from agents.participants import FtrHolder, Generator, Load, PfcOwner, S, TransmissionOwner
from agents.strategies.base import FtrStrategy, Holder, LoadStrategy, OfferStrategy, PfcStrategy
from agents.strategies.virtual import VirtualStrategy
from agents.virtual_traders import VirtualTrader
from market.case import Case, Unit
from market.settlement.accounts import generator_id, has_load, load_id
from market.system import System


class StrategyMaker(Protocol):
    def __call__(self, group: str, name: str, kind: type[S]) -> S:
        """A new strategy for the agent of this name, in a group such as `generators`."""


def populate(
    model: mesa.Model, system: System, holders: Sequence[Holder], make: StrategyMaker, seed: int
) -> None:
    """An agent registers itself with the model."""
    case = system.case
    for name in dict.fromkeys(map(generator_id, case.plants)):
        Generator(model, name, make("generators", name, OfferStrategy), seed, system.fleet)
    for name in dict.fromkeys(line.owner for line in case.lines):
        TransmissionOwner(model, name, make("transmission_owners", name, OfferStrategy), seed, case)
    for b, bus in enumerate(case.buses):
        if has_load(bus):
            Load(model, load_id(bus), make("loads", load_id(bus), LoadStrategy), seed, b)
    for name in dict.fromkeys(pfc.owner for pfc in case.pfcs):
        PfcOwner(model, name, make("pfc_owners", name, PfcStrategy), seed, case)
    for holder in holders:
        FtrHolder(model, holder, make(f"{holder.kind}s", holder.id, FtrStrategy), seed)


def add_virtual_traders(model: mesa.Model, count: int, make: StrategyMaker, seed: int) -> list[str]:
    """Returns their names."""
    names = [f"virtual:{n + 1}" for n in range(count)]
    for name in names:
        VirtualTrader(model, name, make("virtual_traders", name, VirtualStrategy), seed)
    return names


def ftr_holders(
    case: Case, load_hedgers: int, generator_hedgers: int, speculators: int, units_fail: bool
) -> list[Holder]:
    """The largest loads and generators each have a hedger, with an account of its own."""
    loads = sorted(
        (bus for bus in case.buses if bus.load_mw > 0), key=lambda bus: (-bus.load_mw, bus.id)
    )
    holders = [
        Holder(f"hedger:{load_id(bus)}", "load_hedger", load_id(bus), bus.id)
        for bus in loads[:load_hedgers]
    ]
    capacity_mw: dict[tuple[str, str], float] = defaultdict(float)
    owned: dict[str, tuple[Unit, ...]] = defaultdict(tuple)
    for unit in case.units:
        capacity_mw[generator_id(unit), unit.bus] += unit.max_mw * unit.in_service
        owned[generator_id(unit)] += (
            unit if units_fail else unit.model_copy(update={"hours_to_failure": inf}),
        )
    largest_site: dict[str, Holder] = {}
    for (owner, bus), mw in sorted(capacity_mw.items(), key=lambda site: (-site[1], site[0])):
        if mw > 0:
            largest_site.setdefault(
                owner, Holder(f"hedger:{owner}", "generator_hedger", owner, bus, mw, owned[owner])
            )
    holders += list(largest_site.values())[:generator_hedgers]
    return holders + [Holder(f"speculator:{n + 1}", "speculator") for n in range(speculators)]
