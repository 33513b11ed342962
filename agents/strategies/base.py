"""The four kinds of strategy. Each base class is also the simplest strategy of its kind."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from numpy.random import Generator
from pydantic import BaseModel, ConfigDict

from market.arrays import Floats
from market.case import Ftr, Line, Pfc, Unit
from market.errors import InputError
from market.ftr.auction import FtrBid
from market.ftr.contracts import Contract


class Strategy(BaseModel):
    """Its fields are its settings and its memory: a scenario sets them, a checkpoint saves them.

    All chance must come from the generator that a decision is handed.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


@dataclass(frozen=True)
class Prices:
    """Hourly prices that everyone has seen: last month's, or before that the ISO's forecast."""

    buses: Mapping[str, int]
    lmp: Floats
    hubs: Mapping[str, Floats] = field(default_factory=dict)

    def at(self, bus: str) -> Floats:
        """A hub or `zone:NAME` may stand for the bus."""
        return self.lmp[:, self.buses[bus]] if bus in self.buses else self.hubs[bus]

    def spread(self, source: str, sink: str) -> Floats:
        return self.at(sink) - self.at(source)


@dataclass(frozen=True)
class SampleHours:
    """Each has an entry for every sample hour, but for `congestion`. `rent` is left for FTRs."""

    prices: Prices
    output_mw: Mapping[str, Floats]
    load_mw: Mapping[str, Floats]
    rent: Floats
    opened: tuple[tuple[str, ...], ...]
    congestion: Mapping[str, Mapping[str, float]]
    """By constraint and bus, what it adds to the bus's mean price, against that of all buses."""


@dataclass(frozen=True)
class Samples:
    """Days of the coming month that the ISO has simulated, with chance events of their own."""

    times: tuple[datetime, ...]
    with_switching: SampleHours
    without_switching: SampleHours
    weights: Floats
    """For each hour, the share of the month that it stands for. `weights @ prices` is a mean."""
    fuel_index: Mapping[str, Floats] = field(default_factory=dict)
    """By fuel, where the scenario moves it: each hour's multiple of its units' running costs."""


@dataclass(frozen=True)
class Outlook:
    """What is known as a month begins. `payout_ratio` is last month's, and None in the first."""

    hours: int
    prices: Prices
    payout_ratio: float | None
    capacity_mw: Mapping[str, float]
    """By bus, its generators' capacity."""
    load_mw: Mapping[str, float]
    """By bus, its mean load over the hours of `prices`."""
    contracts: tuple[Contract, ...] = ()
    _adjustments: Mapping[tuple[str, str], float] = field(default_factory=dict, repr=False)
    _simulate: Callable[[], Samples] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def samples(self) -> Samples:
        """They are simulated only if someone asks."""
        if self._simulate is None:
            raise InputError(
                "key ftr.outlook_days: a strategy reads the outlook's samples, so give at least 1"
            )
        return self._simulate()

    def adjustment(self, right: Ftr) -> float:
        """What trial auctions have shown the funding rule to add to a MW's target in the month."""
        return self._adjustments.get((right.source, right.sink), 0.0)


@dataclass(frozen=True)
class Holder:
    """An FTR holder's business. A hedger has load, or `capacity_mw` of generation, at `bus`.

    `units` are all that its generator owns.
    """

    id: str
    kind: str
    hedges: str | None = None
    bus: str | None = None
    capacity_mw: float = 0.0
    units: tuple[Unit, ...] = field(default=(), repr=False)


class OfferStrategy(Strategy):
    """For generators and transmission owners. This one offers at cost."""

    def offer(self, cost_per_mwh: Floats, rng: Generator) -> Floats:
        """Prices for all of the agent's blocks. Within an asset they must not fall.

        A sloped block has two entries: its first MW and its last.
        """
        return cost_per_mwh

    def learn(self, profit: float) -> None:
        """Called as each day ends, with that day's profit at true cost."""


class LoadStrategy(Strategy):
    """This one takes what it needs, at any price."""

    def demand(self, needed_mw: Floats) -> Floats:
        return needed_mw


class FtrStrategy(Strategy):
    """This one stays out of the auction."""

    def bid(self, holder: Holder, outlook: Outlook, rng: Generator) -> list[FtrBid]:
        return []

    def learn(self, profit: float) -> None:
        """Called as each month ends, with that month's profit after the funding rule."""


class PfcStrategy(Strategy):
    """This one keeps the device as it is, and asks for FTRs along its line."""

    def survey(self, pfc: Pfc, line: Line) -> None:
        """Called before the run for each of the owner's devices, with the line that it is on."""

    def modules(self, pfc: Pfc, installed: int, cost_per_module: float, outlook: Outlook) -> int:
        """How many modules to have in the coming month, when each costs this much for it."""
        return installed

    def nominate(self, from_bus: str, to_bus: str, outlook: Outlook) -> tuple[str, str]:
        """Source and sink of the incremental FTRs for a device on a line between these buses."""
        is_forward = outlook.prices.spread(from_bus, to_bus).mean() >= 0
        return (from_bus, to_bus) if is_forward else (to_bus, from_bus)

    def learn(self, pfc: Pfc, installed: int, income: float, hours: int) -> None:
        """Called as each month ends, with what the device's FTRs were paid, less its wear."""
