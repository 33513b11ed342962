"""The market's participants. Each knows what it owns, and leaves its decisions to a strategy."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import ClassVar, Generic, NamedTuple, Self, TypeVar

import mesa
import numpy as np
from numpy.random import Generator as RandomGenerator

from agents.strategies.base import (
    FtrStrategy,
    Holder,
    LoadStrategy,
    OfferStrategy,
    Outlook,
    PfcStrategy,
    Strategy,
)
from market.arrays import Floats, Ints
from market.case import Case, Ftr, Pfc
from market.errors import InputError
from market.ftr.auction import FtrBid
from market.ftr.incremental import ANY_MW
from market.network.services import block_gates
from market.problem import Offers
from market.randomness import stream
from market.settlement.accounts import generator_id
from market.system import Fleet

S = TypeVar("S", bound=Strategy)


class EnergyOffer(NamedTuple):
    """For these places in the case's list of blocks, the price of the first MW and of the last."""

    blocks: Ints
    first_price: Floats
    last_price: Floats


class ServiceOffer(NamedTuple):
    flowgate_blocks: Ints
    block_price: Floats
    shifter_steps: Ints
    step_price: Floats


class PfcMonth(NamedTuple):
    pfc: Pfc
    modules: int
    cost_per_module: float


class Participant(mesa.Agent, Generic[S]):  # type: ignore[misc]
    STREAM: ClassVar[str]
    """Names its random draws. It must never change, or every seed would give other results."""

    def __init__(self, model: mesa.Model, name: str, strategy: S, seed: int) -> None:
        super().__init__(model)
        self.name, self.strategy, self._seed = name, strategy, seed

    def draws(self, hour: int) -> RandomGenerator:
        return stream(self._seed, self.STREAM, self.name, hour)

    def imagined(self, seed: int) -> Self:
        """A stand-in for the outlook, with other draws. What it does, the agent never learns."""
        other = copy(self)
        other.strategy, other._seed = self.strategy.model_copy(deep=True), seed
        return other


class Seller(Participant[OfferStrategy]):
    def learn(self, profits: Mapping[str, float]) -> None:
        self.strategy.learn(profits[self.name])

    def _priced(self, cost_per_mwh: Floats, asset: Ints, hour: int, cap: float) -> Floats:
        if not len(cost_per_mwh):
            return cost_per_mwh
        prices: Floats = np.asarray(
            self.strategy.offer(cost_per_mwh.copy(), self.draws(hour)), dtype=float
        )
        if prices.shape != cost_per_mwh.shape or not np.isfinite(prices).all():
            raise InputError(f"the strategy of {self.name} must offer one finite price a block")
        # The cap limits mark-ups, and never forces an offer below cost.
        prices = np.minimum(prices, np.maximum(cap, cost_per_mwh))
        if np.any((np.diff(prices) < -1e-9) & (np.diff(asset) == 0)):
            raise InputError(
                f"the strategy of {self.name} offered prices that fall within an asset"
            )
        return prices


class Generator(Seller):
    STREAM = "Generator"

    def __init__(
        self, model: mesa.Model, name: str, strategy: OfferStrategy, seed: int, fleet: Fleet
    ) -> None:
        super().__init__(model, name, strategy, seed)
        own = [g for g, unit in enumerate(fleet.units) if generator_id(unit) == name]
        self._blocks = np.flatnonzero(np.isin(fleet.block_unit, own))
        ends = [(b.price_per_mwh, b.last_price_per_mwh) for g in own for b in fleet.units[g].blocks]
        # A strategy prices a sloped block at both its ends, so that a mark-up holds all along it.
        counts = np.array([len(set(pair)) for pair in ends], dtype=np.int64)
        self._costs = np.array([price for pair in ends for price in dict.fromkeys(pair)])
        self._unit, self._last = (
            np.repeat(fleet.block_unit[self._blocks], counts),
            counts.cumsum() - 1,
        )
        self._first = self._last - counts + 1

    def offer(self, hour: int, cap: float, fuel_index: Floats) -> EnergyOffer:
        """Its strategy sees the costs of this hour, whose `fuel_index` is by unit, or empty."""
        costs = self._costs * fuel_index[self._unit] if fuel_index.size else self._costs
        prices = self._priced(costs, self._unit, hour, cap)
        first = prices[self._first]
        return EnergyOffer(self._blocks, first, np.maximum(prices[self._last], first))


class TransmissionOwner(Seller):
    STREAM = "TransmissionOwner"

    def __init__(
        self, model: mesa.Model, name: str, strategy: OfferStrategy, seed: int, case: Case
    ) -> None:
        super().__init__(model, name, strategy, seed)
        lines, gate = {k.id for k in case.lines if k.owner == name}, block_gates(case.flowgates)
        self._blocks = blocks = np.flatnonzero([case.flowgates[f].line in lines for f in gate])
        self._steps = steps = np.flatnonzero(
            [s.line in lines for s in case.shifters for _ in s.steps]
        )
        true = Offers.at_cost(case)
        self._costs = np.concatenate([true.flowgate_price[blocks], true.step_price[steps]])
        # Each step is an offer by itself, so steps may have their prices in any order.
        self._asset = np.concatenate([gate[blocks], -1 - steps])

    def offer(self, hour: int, cap: float) -> ServiceOffer:
        prices = np.maximum(self._priced(self._costs, self._asset, hour, cap), 0)
        for_blocks, for_steps = np.split(prices, [len(self._blocks)])
        return ServiceOffer(self._blocks, for_blocks, self._steps, for_steps)


class Load(Participant[LoadStrategy]):
    def __init__(
        self, model: mesa.Model, name: str, strategy: LoadStrategy, seed: int, bus: int
    ) -> None:
        super().__init__(model, name, strategy, seed)
        self.bus = bus

    def demand(self, needed_mw: Floats) -> Floats:
        return self.strategy.demand(needed_mw)


class FtrHolder(Participant[FtrStrategy]):
    STREAM = "FtrHolder"

    def __init__(self, model: mesa.Model, holder: Holder, strategy: FtrStrategy, seed: int) -> None:
        super().__init__(model, holder.id, strategy, seed)
        self.holder = holder

    def bid(self, outlook: Outlook, hour: int) -> list[FtrBid]:
        bids = self.strategy.bid(self.holder, outlook, self.draws(hour))
        places = {*outlook.prices.buses, *outlook.prices.hubs}
        for bid in bids:
            right = bid.right
            if right.holder != self.name or not {right.source, right.sink} <= places:
                raise InputError(
                    f"the strategy of {self.name} bid for another holder or an unknown bus"
                )
            if bid.fault:
                raise InputError(f"the strategy of {self.name} made a bad bid: {bid.fault}")
        return bids

    def learn(self, profits: Mapping[str, float]) -> None:
        self.strategy.learn(profits[self.name])


class PfcOwner(Participant[PfcStrategy]):
    def __init__(
        self, model: mesa.Model, name: str, strategy: PfcStrategy, seed: int, case: Case
    ) -> None:
        super().__init__(model, name, strategy, seed)
        lines = {line.id: line for line in case.lines}
        self._lines = {pfc.id: lines[pfc.line] for pfc in case.pfcs if pfc.owner == name}
        for pfc in case.pfcs:
            if pfc.owner == name:
                strategy.survey(pfc, lines[pfc.line])

    def build(self, pfcs: Sequence[PfcMonth], outlook: Outlook) -> dict[str, int]:
        """How many modules each of its devices is to have."""
        counts = {
            own.pfc.id: self.strategy.modules(*own, outlook)
            for own in pfcs
            if own.pfc.id in self._lines
        }
        for device, count in counts.items():
            if not isinstance(count, int | np.integer) or count < 0:
                raise InputError(
                    f"the strategy of {self.name} chose {count} modules for {device}, "
                    "and must choose a whole number from 0 up"
                )
        return {device: int(count) for device, count in counts.items()}

    def nominate(self, outlook: Outlook) -> dict[str, Ftr]:
        """For each device, the path on which it asks for all that the device makes feasible."""
        paths = {}
        for device, line in self._lines.items():
            source, sink = self.strategy.nominate(line.from_bus, line.to_bus, outlook)
            if source not in outlook.prices.buses or sink not in outlook.prices.buses:
                raise InputError(f"the strategy of {self.name} nominated an unknown bus")
            paths[device] = Ftr(holder=self.name, source=source, sink=sink, mw=ANY_MW)
        return paths

    def learn(self, pfcs: Sequence[PfcMonth], income: Mapping[str, float], hours: int) -> None:
        for pfc, modules, _ in pfcs:
            if pfc.owner == self.name:
                self.strategy.learn(pfc, modules, income[pfc.id], hours)
