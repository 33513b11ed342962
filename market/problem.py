"""What one clearing is given: the rules, the hours' conditions, the offers and the state."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from math import inf
from typing import Literal, Self

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.case import Case
from market.consistency import missing_costs
from market.errors import InputError

LONG_AGO = 100_000
"""Hours in a state that are more than any minimum time."""
DEVIATION_PER_MWH = 1000.0
"""Dearer than any ordinary redispatch, and cheaper than shedding load."""


def no_fuel_index() -> Floats:
    """Every unit's running cost is the case's own."""
    return np.zeros((0, 0))


@dataclass(frozen=True)
class Penalties:
    """Prices of the slacks, in $/MWh."""

    lost_load: float = 10_000.0
    over_generation: float = 10_000.0
    overload: float = 50_000.0
    emergency_overload: float = 5_000.0
    reserve_shortage: float = 1_000.0

    def times(self, weight: float) -> "Penalties":
        return Penalties(**{name: weight * price for name, price in vars(self).items()})


@dataclass(frozen=True)
class Security:
    n_minus_1: bool = False
    max_open_angle_deg: float | None = None
    corrective_minutes: float | None = None


@dataclass(frozen=True)
class SolverSettings:
    name: str = "highs"
    time_limit_s: float = 600.0


@dataclass(frozen=True)
class Rules:
    """`deviation_per_mwh` is the penalty on missing a zone's net position.

    `virtual_steps` is how many prices the virtual bids on one side of a bus may have.
    """

    security: Security = field(default_factory=Security)
    penalties: Penalties = field(default_factory=Penalties)
    solver: SolverSettings = field(default_factory=SolverSettings)
    pfc_directions: Literal["fixed", "exact"] = "fixed"
    deviation_per_mwh: float = DEVIATION_PER_MWH
    keeps_net_positions: bool = True
    shares_ties: bool = True
    shares_curtailment: bool = True
    """Whether units without commitment share ties too. No hour takes that from a plan."""
    virtual_steps: int = 0

    @property
    def redispatch_deviation_per_mwh(self) -> float:
        return self.deviation_per_mwh * self.keeps_net_positions


@dataclass(frozen=True)
class Conditions:
    """Each array has one row an hour.

    Only a unit with `has_planned_outages` may go out after the first hour, or be derated.
    `unit_lost_mw` is what a derating takes from a unit's maximum as the hour begins.
    `fuel_index` multiplies each unit's running cost, and is empty if fuel prices stand still.
    """

    demand_mw: Floats
    unit_min_mw: Floats
    unit_max_mw: Floats
    unit_lost_mw: Floats
    unit_available: Bools
    line_available: Bools
    line_rating_share: Floats
    reserve_mw: Floats
    inflow_mw: Floats
    fuel_index: Floats = field(default_factory=no_fuel_index)

    def __len__(self) -> int:
        return len(self.demand_mw)

    def __getitem__(self, hours: slice) -> "Conditions":
        return Conditions(*(getattr(self, column.name)[hours] for column in fields(self)))

    @property
    def unit_goes_out(self) -> Bools:
        """Where an outage begins, after the first hour."""
        available = self.unit_available
        goes_out: Bools = np.vstack([available[:1], available[:-1]]) & ~available
        return goes_out

    def weakened_lines(self, in_service: Bools) -> Bools:
        """Those in service that are out or derated."""
        weakened: Bools = in_service & (~self.line_available | (self.line_rating_share < 1))
        return weakened

    def with_lines_repaired(self, in_service: Bools) -> Self:
        whole = np.ones_like(self.line_rating_share)
        return replace(self, line_available=in_service & (whole > 0), line_rating_share=whole)

    def with_load_margin(self, share: float) -> Self:
        return replace(self, demand_mw=self.demand_mw + share * np.abs(self.demand_mw))


@dataclass(frozen=True)
class Offers:
    """Prices by block or step, flat and in the case's order. Starts are offered at cost.

    A unit's block is offered from `block_price` for its first MW to `block_end_price` for its last.
    Those prices were made under `fuel_index`, which is by unit, and `cap` limits their mark-ups.
    """

    block_price: Floats
    block_end_price: Floats
    min_output_cost: Floats
    flowgate_price: Floats
    step_price: Floats
    fuel_index: Floats = field(default_factory=no_fuel_index)
    cap: float = inf

    @classmethod
    def at_cost(cls, case: Case) -> Self:
        if case.units_without_costs and (problem := missing_costs(case)):
            raise InputError(problem)
        return cls(
            np.array([block.price_per_mwh for unit in case.units for block in unit.blocks]),
            np.array([block.last_price_per_mwh for unit in case.units for block in unit.blocks]),
            np.array([unit.min_output_cost_per_h for unit in case.units]),
            np.array([block.price_per_mwh for gate in case.flowgates for block in gate.blocks]),
            np.array([step.price_per_mwh for shifter in case.shifters for step in shifter.steps]),
        )

    def of_blocks(self, blocks: list[int]) -> Floats:
        """A row for each: its first price and its last."""
        return np.column_stack([self.block_price[blocks], self.block_end_price[blocks]])


@dataclass(frozen=True)
class VirtualBids:
    """For one hour, with an entry for each bid. Its `mw` are positive to sell, negative to buy."""

    traders: tuple[str, ...]
    bus: Ints
    mw: Floats
    price_per_mwh: Floats


@dataclass(frozen=True)
class State:
    """What one hour hands to the next. Where `is_known` is false, a unit's past is free.

    Before the first hour, a running unit's `output_mw` may be NaN. Then that alone is free.
    """

    is_known: Bools
    on: Bools
    hours_in_state: Ints
    hours_run: Ints
    output_mw: Floats
    stored_mwh: Floats
    hours_above_rating: Ints
    shifter_step: Ints
    pfc_change: Floats
    opened: frozenset[int] = frozenset()
    hours_since_operated: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """By line, since it was last opened or closed by choice. Empty until one has been."""

    @classmethod
    def initial(cls, case: Case) -> Self:
        units = case.units
        on = np.array([bool(unit.initial_on) for unit in units])
        output_mw = [np.nan if unit.initial_mw_unknown else unit.first_output_mw for unit in units]
        return cls(
            is_known=np.array([unit.initial_on is not None for unit in units]),
            on=on,
            hours_in_state=np.array([unit.initial_hours or LONG_AGO for unit in units]),
            hours_run=np.zeros(len(units), dtype=np.int64),
            output_mw=np.where(on, output_mw, 0.0),
            stored_mwh=np.array([store.initial_mwh for store in case.storage]),
            hours_above_rating=np.zeros(len(case.flowgates), dtype=np.int64),
            shifter_step=np.zeros(len(case.shifters), dtype=np.int64),
            pfc_change=np.zeros(len(case.pfcs)),
        )

    def with_lines_of(self, other: "State") -> Self:
        """With all that the other state knows of switching."""
        return replace(self, opened=other.opened, hours_since_operated=other.hours_since_operated)

    def after_trips(self, available: Bools) -> Self:
        """A unit that fails is off at once, whatever its ramp and minimum up time."""
        tripped = ~available & (self.on | ~self.is_known)
        if not tripped.any():
            return self
        return replace(
            self,
            is_known=self.is_known | tripped,
            on=self.on & available,
            hours_in_state=np.where(tripped & self.is_known, 0, self.hours_in_state),
            output_mw=np.where(available, self.output_mw, 0.0),
        )


@dataclass(frozen=True)
class Instructions:
    """Narrower choices than the units' own limits leave, by hour: what a plan asks of an hour."""

    must_be_on: Bools
    may_be_on: Bools
    min_mw: Floats | None = None
    max_mw: Floats | None = None
    cost_of_being_on: Floats | None = None
    charge_mw: Floats | None = None
    discharge_mw: Floats | None = None


@dataclass(frozen=True)
class Problem:
    """A zonal market gives each link's least and most by hour, or each zone's net position."""

    conditions: Conditions
    offers: Offers
    state: State
    instructions: Instructions | None = None
    penalty_weight: float = 1.0
    link_range_mw: Floats | None = None
    net_position_mw: Floats | None = None
    virtual_bids: VirtualBids | None = None
    ahead: tuple["HourAhead", ...] = ()
    """For a single hour: the later ones on which a breaker operation is judged too."""
    closes_cycles: bool = False
    """Whether a cyclic store begins at any level, to which it must return."""

    @property
    def follows_a_plan(self) -> bool:
        return self.instructions is not None and len(self.conditions) == 1

    @cached_property
    def start(self) -> State:
        """The state as the first hour begins, when the units that have failed are off."""
        return self.state.after_trips(self.conditions.unit_available[0])


@dataclass(frozen=True)
class HourAhead:
    """A later hour as it is expected, and how many `hours` it stands for."""

    problem: Problem
    hours: int
