"""The market's participants. Each knows what it owns, and leaves its decisions to a strategy."""

from typing import Generic, TypeVar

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
from market.case import Case, Ftr, Line, Pfc
from market.errors import InputError
from market.ftr.auction import FtrBid
from market.ftr.incremental import ANY_MW
from market.grid.services import block_gates
from market.money.accounts import generator_id
from market.problem import Offers
from market.randomness import stream
from market.system import System

S = TypeVar("S", bound=Strategy)


class Participant(mesa.Agent, Generic[S]):  # type: ignore[misc]
    def __init__(self, model: mesa.Model, name: str, strategy: S, seed: int) -> None:
        super().__init__(model)
        self.name, self.strategy, self._seed = name, strategy, seed

    def draws(self, hour: int) -> RandomGenerator:
        return stream(self._seed, type(self).__name__, self.name, hour)


class Seller(Participant[OfferStrategy]):
    """Its `offer` writes the agent's own prices into offers that come at cost."""

    def learn(self, profit: float) -> None:
        self.strategy.learn(profit)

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
    def __init__(
        self, model: mesa.Model, name: str, strategy: OfferStrategy, seed: int, system: System
    ) -> None:
        super().__init__(model, name, strategy, seed)
        unit = system.fleet.block_unit
        self._blocks = np.array([generator_id(plant) == name for plant in system.case.units])[unit]
        # A strategy prices a sloped block at both its ends, so that a mark-up holds all along it.
        is_sloped = np.isin(np.flatnonzero(self._blocks), system.fleet.sloped_blocks)
        self._is_priced = np.column_stack([np.ones_like(is_sloped), is_sloped])
        self._unit = np.repeat(unit[self._blocks], 1 + is_sloped)

    def offer(self, offers: Offers, hour: int, cap: float) -> None:
        ends = offers.of_blocks(self._blocks)
        ends[self._is_priced] = self._priced(ends[self._is_priced], self._unit, hour, cap)
        offers.block_price[self._blocks] = ends[:, 0]
        last = np.where(self._is_priced[:, 1], ends.max(axis=1), ends[:, 0])
        offers.block_end_price[self._blocks] = last


class TransmissionOwner(Seller):
    def __init__(
        self, model: mesa.Model, name: str, strategy: OfferStrategy, seed: int, case: Case
    ) -> None:
        super().__init__(model, name, strategy, seed)
        lines, gate = (
            {line.id for line in case.lines if line.owner == name},
            block_gates(case.flowgates),
        )
        self._blocks = np.array([case.flowgates[f].line in lines for f in gate], dtype=bool)
        self._steps = np.array(
            [s.line in lines for s in case.shifters for _ in s.steps], dtype=bool
        )
        # Each step is an offer by itself, so steps may have their prices in any order.
        self._asset = np.concatenate([gate[self._blocks], -1 - np.flatnonzero(self._steps)])

    def offer(self, offers: Offers, hour: int, cap: float) -> None:
        blocks, steps = self._blocks, self._steps
        costs = np.concatenate([offers.flowgate_price[blocks], offers.step_price[steps]])
        prices = np.maximum(self._priced(costs, self._asset, hour, cap), 0)
        offers.flowgate_price[blocks], offers.step_price[steps] = np.split(prices, [blocks.sum()])


class Load(Participant[LoadStrategy]):
    def __init__(
        self, model: mesa.Model, name: str, strategy: LoadStrategy, seed: int, bus: int
    ) -> None:
        super().__init__(model, name, strategy, seed)
        self.bus = bus

    def demand(self, demand_mw: Floats) -> None:
        """Turn this bus's column from what is needed into what is taken."""
        demand_mw[:, self.bus] = self.strategy.demand(demand_mw[:, self.bus].copy())


class FtrHolder(Participant[FtrStrategy]):
    def __init__(self, model: mesa.Model, holder: Holder, strategy: FtrStrategy, seed: int) -> None:
        super().__init__(model, holder.id, strategy, seed)
        self.holder = holder

    def bid(self, outlook: Outlook, hour: int) -> list[FtrBid]:
        bids = self.strategy.bid(self.holder, outlook, self.draws(hour))
        for bid in bids:
            right, buses = bid.right, outlook.prices.buses
            if right.holder != self.name or right.source not in buses or right.sink not in buses:
                raise InputError(
                    f"the strategy of {self.name} bid for another holder or an unknown bus"
                )
            if not np.isfinite(bid.price_per_mw):
                raise InputError(f"the strategy of {self.name} bid a price that is not finite")
        return bids

    def learn(self, profit: float) -> None:
        self.strategy.learn(profit)


class PfcOwner(Participant[PfcStrategy]):
    def __init__(
        self, model: mesa.Model, name: str, strategy: PfcStrategy, seed: int, case: Case
    ) -> None:
        super().__init__(model, name, strategy, seed)
        for pfc in case.pfcs:
            if pfc.owner == name:
                strategy.survey(pfc, _line_of(pfc, case))

    def modules(self, pfc: Pfc, installed: int, cost_per_module: float, outlook: Outlook) -> int:
        count = self.strategy.modules(pfc, installed, cost_per_module, outlook)
        if not isinstance(count, int | np.integer) or count < 0:
            raise InputError(
                f"the strategy of {self.name} chose {count} modules for {pfc.id}, "
                "and must choose a whole number from 0 up"
            )
        return int(count)

    def learn(self, pfc: Pfc, installed: int, income: float, hours: int) -> None:
        self.strategy.learn(pfc, installed, income, hours)

    def nominate(self, case: Case, pfc: Pfc, outlook: Outlook) -> Ftr:
        """The path on which it asks for as many MW as its device makes feasible."""
        line = _line_of(pfc, case)
        source, sink = self.strategy.nominate(line.from_bus, line.to_bus, outlook)
        if source not in outlook.prices.buses or sink not in outlook.prices.buses:
            raise InputError(f"the strategy of {self.name} nominated an unknown bus")
        return Ftr(holder=self.name, source=source, sink=sink, mw=ANY_MW)


def _line_of(pfc: Pfc, case: Case) -> Line:
    return next(line for line in case.lines if line.id == pfc.line)
