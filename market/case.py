"""A power system as typed records: the one form that every reader produces."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import pairwise
from math import inf, isclose
from typing import Annotated, Any, ClassVar, Literal, Self

import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

Id = Annotated[str, Field(min_length=1)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Limit = Annotated[float, Field(gt=0)]
"""A positive number, or infinity for no limit."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="constants")
    later_fields: ClassVar[tuple[str, ...]] = ()
    """Those that came with the second version of cases."""

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """Stored runs have fingerprints of this text, so later fields show only where set."""
        for name, value in super().__repr_args__():
            if name not in self.later_fields or value != type(self).model_fields[name].default:
                yield name, value


class Bus(Record):
    """Demand in an hour is `load_mw` × the value of `load_profile`, plus `shunt_mw`."""

    id: Id
    load_mw: Finite = 0.0
    load_profile: Id | None = None
    shunt_mw: Finite = 0.0
    zone: Id | None = None
    longitude: Finite | None = None
    latitude: Finite | None = None
    display_name: Id | None = Field(default=None, repr=False)
    subzone: Id | None = Field(default=None, repr=False)


class Line(Record):
    """An AC line or transformer. Flow is positive from `from_bus` to `to_bus`."""

    id: Id
    from_bus: Id
    to_bus: Id
    reactance_pu: Finite
    rating_mw: Limit = inf
    emergency_rating_mw: Limit | None = None
    tap: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 1.0
    shift_deg: Finite = 0.0
    min_angle_deg: float = -inf
    max_angle_deg: float = inf
    in_service: bool = True
    owner: Id = "grid"
    failures_per_year: Amount = 0.0
    repair_hours: Amount = 0.0
    rating_profile: Id | None = None

    later_fields = ("rating_profile",)

    @property
    def post_outage_rating_mw(self) -> float:
        return self.emergency_rating_mw or self.rating_mw

    def in_emergency(self) -> Self:
        """After a loss, its emergency rating is the only limit that holds."""
        no_angle_limits = {"min_angle_deg": -inf, "max_angle_deg": inf}
        return self.model_copy(update=no_angle_limits | {"rating_mw": self.post_outage_rating_mw})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.from_bus == self.to_bus:
            raise ValueError(f"both ends are at bus {self.from_bus}")
        if self.reactance_pu == 0:
            raise ValueError("reactance_pu is zero")
        if not self.min_angle_deg <= self.max_angle_deg:
            raise ValueError("min_angle_deg is above max_angle_deg")
        return self


class Link(Record):
    """A lossless, controllable HVDC link."""

    id: Id
    from_bus: Id
    to_bus: Id
    min_mw: Finite
    max_mw: Finite

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError("min_mw is above max_mw")
        return self


class Block(Record):
    """A unit's block may have an end price. Its price then rises evenly from first MW to last."""

    mw: Amount
    price_per_mwh: Finite
    end_price_per_mwh: Finite | None = None

    @property
    def last_price_per_mwh(self) -> float:
        return self.price_per_mwh if self.end_price_per_mwh is None else self.end_price_per_mwh

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.last_price_per_mwh < self.price_per_mwh:
            raise ValueError("end_price_per_mwh is below price_per_mwh")
        return self


def _flat(blocks: tuple[Block, ...]) -> tuple[Block, ...]:
    if any(block.end_price_per_mwh is not None for block in blocks):
        raise ValueError("only a unit's blocks may have an end_price_per_mwh")
    return blocks


FlatBlocks = Annotated[tuple[Block, ...], Field(min_length=1), AfterValidator(_flat)]


class StartCost(Record):
    """The cost of a start after at least `hours_off` hours off."""

    hours_off: Annotated[int, Field(ge=0)] = 0
    cost: Amount


class Unit(Record):
    """A generating unit, at its true cost.

    Running at `min_mw` costs `min_output_cost_per_h`; `blocks` price the rest of the range. A
    unit with a profile (wind, sun, river) runs between the two, unless it is `committable`.
    Without `initial_on`, the first plan chooses the unit's state freely, at no start cost.
    """

    id: Id
    bus: Id
    max_mw: Finite
    min_mw: Finite = 0.0
    min_output_cost_per_h: Finite = 0.0
    blocks: tuple[Block, ...] = ()
    start_costs: tuple[StartCost, ...] = ()
    shutdown_cost: Amount = 0.0
    ramp_up_mw_per_h: Limit = inf
    ramp_down_mw_per_h: Limit = inf
    startup_ramp_mw: Annotated[float, Field(ge=0)] | None = None
    shutdown_ramp_mw: Annotated[float, Field(ge=0)] | None = None
    min_up_hours: Annotated[int, Field(ge=1)] = 1
    min_down_hours: Annotated[int, Field(ge=1)] = 1
    fast_start: bool = False
    must_run: bool = False
    min_profile: Id | None = None
    max_profile: Id | None = None
    reserves: tuple[Id, ...] = ()
    reserve_price_per_mwh: Amount = 0.0
    fuel: str = "other"
    owner: Id | None = None
    in_service: bool = True
    hours_to_failure: Limit = inf
    repair_hours: Amount = 0.0
    initial_on: bool | None = None
    initial_hours: Annotated[int, Field(ge=1)] | None = None
    initial_mw: Finite | None = None
    initial_mw_unknown: bool = False
    committable: bool = False
    startup_min_mw: Amount = 0.0
    shutdown_min_mw: Amount = 0.0
    cost_profile: Id | None = None

    later_fields = (
        "initial_mw_unknown",
        "committable",
        "startup_min_mw",
        "shutdown_min_mw",
        "cost_profile",
    )

    @property
    def first_hour_limit_mw(self) -> float:
        """The most that the unit produces in the hour of its start."""
        return self._within_range(self.startup_ramp_mw, self.ramp_up_mw_per_h)

    @property
    def last_hour_limit_mw(self) -> float:
        """The most that the unit produces in the hour before it stops."""
        return self._within_range(self.shutdown_ramp_mw, self.ramp_down_mw_per_h)

    def _within_range(self, stated_mw: float | None, ramp_mw: float) -> float:
        # Never below the minimum output, or the unit could not start or stop at all.
        return min(max(ramp_mw if stated_mw is None else stated_mw, self.min_mw), self.max_mw)

    @property
    def has_commitment(self) -> bool:
        """Whether being on differs from producing nothing, or one hour ties the next."""
        ramps_bind = min(self.ramp_up_mw_per_h, self.ramp_down_mw_per_h) < self.max_mw
        has_profile = self.min_profile or self.max_profile
        return self.committable or ((self._is_lumpy or ramps_bind) and not has_profile)

    @property
    def derating_profile(self) -> str | None:
        """A committed unit's profile is known in advance, as a planned derating is."""
        return self.max_profile if self.committable else None

    @property
    def always_on(self) -> bool:
        """Whether the unit runs, when it is available, without the ISO's say."""
        return self.must_run or self.min_mw < 0 or not (self._is_lumpy and self.has_commitment)

    def offers_reserve(self, product: str) -> bool:
        return product in self.reserves and self.max_mw > self.min_mw

    @property
    def _is_lumpy(self) -> bool:
        starts = any(start.cost for start in self.start_costs)
        costs = self.min_output_cost_per_h or self.shutdown_cost or starts
        return bool(self.committable or self.min_mw or costs)

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g})")
        offered = sum(block.mw for block in self.blocks)
        if not isclose(offered, self.max_mw - self.min_mw, rel_tol=1e-9, abs_tol=1e-6):
            raise ValueError(
                f"its blocks cover {offered:g} MW, but max_mw less min_mw is "
                f"{self.max_mw - self.min_mw:g} MW"
            )
        if self.initial_on and not self.min_mw <= self.first_output_mw <= self.max_mw:
            raise ValueError("initial_mw is outside the unit's range")
        if self.initial_mw_unknown and self.initial_mw is not None:
            raise ValueError("it has an initial_mw, so initial_mw_unknown must be false")
        if self.committable and (self.min_profile or self.min_mw < 0):
            raise ValueError("a committable unit can have no min_profile, and no negative min_mw")
        if (self.startup_min_mw or self.shutdown_min_mw) and not self.committable:
            raise ValueError("startup_min_mw and shutdown_min_mw are for a committable unit")
        return self

    @property
    def first_output_mw(self) -> float:
        """Before the first hour, if it is on then."""
        return self.min_mw if self.initial_mw is None else self.initial_mw

    @model_validator(mode="after")
    def _check_costs(self) -> Self:
        if any(a.last_price_per_mwh > b.price_per_mwh for a, b in pairwise(self.blocks)):
            raise ValueError("block prices must not fall as output rises")
        starts = pairwise(self.start_costs)
        if any(a.hours_off >= b.hours_off or a.cost > b.cost for a, b in starts):
            raise ValueError("start costs must be in order of hours off, and must not fall")
        fixed_costs = self.min_output_cost_per_h or any(s.cost for s in self.start_costs)
        has_profile = self.min_profile or self.max_profile
        if has_profile and not self.committable and (self.min_mw or fixed_costs):
            raise ValueError(
                "a unit with a profile is never committed, so it can have no min_mw, "
                "no-load cost or start cost, unless it is committable"
            )
        return self


class Storage(Record):
    """A battery, or with an inflow and no charging a solar-thermal plant or a reservoir."""

    id: Id
    bus: Id
    discharge_mw: Amount
    energy_mwh: Amount
    charge_mw: Amount = 0.0
    initial_mwh: Amount = 0.0
    round_trip_efficiency: Annotated[float, Field(gt=0, le=1)] = 1.0
    inflow_profile: Id | None = None
    fuel: str = "storage"
    owner: Id | None = None
    cyclic: bool = False

    later_fields = ("cyclic",)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.initial_mwh > self.energy_mwh:
            raise ValueError("initial_mwh is above energy_mwh")
        return self


class Reserve(Record):
    """A reserve product. Its requirement is the sum of a constant, a profile and a load share.

    A unit gives at most what it ramps in `response_minutes`. Where `spinning` is false, a
    fast-start unit that is off gives it too.
    """

    id: Id
    direction: Literal["up", "down"] = "up"
    requirement_mw: Amount = 0.0
    profile: Id | None = None
    load_share: Annotated[float, Field(ge=0, le=1)] = 0.0
    response_minutes: Limit = 60.0
    spinning: bool = True


class Pfc(Record):
    """A power flow controller: it changes its line's susceptance by a share within a range.

    The range is that of all `modules` together; each module gives an equal part of it.
    """

    id: Id
    line: Id
    owner: Id
    min_change: Annotated[float, Field(gt=-1, le=0)]
    max_change: Amount
    modules: Annotated[int, Field(ge=1)] = 1
    module_cost: Amount = 0.0
    wear_per_adjustment: Amount = 0.0
    regulated: bool = False

    @property
    def is_dispatchable(self) -> bool:
        """A regulated owner is paid all the same, and so leaves its set point alone."""
        return not self.regulated and self.min_change < self.max_change

    def with_modules(self, modules: int) -> Self:
        scale = modules / self.modules
        changes = {
            "min_change": max(scale * self.min_change, -0.99),
            "max_change": scale * self.max_change,
        }
        return self.model_copy(update={"modules": modules, **changes})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_change == self.max_change:
            raise ValueError("min_change and max_change are both zero, so it can do nothing")
        return self


class Flowgate(Record):
    """Capacity above a line's rating, in blocks at the owner's true cost of wear.

    `steady` blocks raise the normal rating. `contingency` blocks are reserved, at their prices,
    above the emergency rating; `use_price_per_mwh` is due on what an actual outage then uses.
    """

    id: Id
    line: Id
    blocks: FlatBlocks
    kind: Literal["steady", "contingency"] = "steady"
    use_price_per_mwh: Amount = 0.0
    max_hours_in_row: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        prices = [0.0, *(block.price_per_mwh for block in self.blocks)]
        if prices != sorted(prices):
            raise ValueError("block prices must not be negative, nor fall from block to block")
        return self


class Shifter(Record):
    """A stepped phase shifter. One step at a time is taken, whole, at that step's price.

    In `physical` form a step of s MW makes the flow b·Δθ ± s. In `capacity` form it adds s MW
    to the line's ratings, as in (14) of Aazami and Haghifam (2013).
    """

    id: Id
    line: Id
    steps: FlatBlocks
    change_cost: Amount = 0.0
    form: Literal["physical", "capacity"] = "physical"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(step.mw == 0 or step.price_per_mwh < 0 for step in self.steps):
            raise ValueError("each step needs a positive size and a price that is not negative")
        return self


class Hub(Record):
    """A place whose price is the average of its buses' prices, by `weights` of any scale."""

    id: Id
    buses: tuple[Id, ...]
    weights: tuple[Amount, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.buses) != len(self.weights) or not sum(self.weights):
            raise ValueError("each bus needs a weight, and the weights must not sum to zero")
        return self


class TimeOfUse(Record):
    """A class of hours: `hours_ending` (1 to 24) on `days` (Monday is 0), or else the `rest`.

    A holiday counts as day 7, whatever its day of the week.
    """

    name: Id
    hours_ending: tuple[int, ...]
    days: tuple[int, ...]
    holidays: tuple[date, ...] | Literal["nerc"] = ()
    rest: bool = False


class Ftr(Record):
    """A financial transmission right between two places: buses, hubs or `zone:NAME`.

    It is in force in the hours of its `time_of_use` from `start` to `end`, both included; without
    them, in every hour. `price_per_mw` was paid for that term or, without both dates, for each
    month. A sold right is the negative of the bought one, in its target and in its price.
    """

    holder: Id
    source: Id
    sink: Id
    mw: Amount
    kind: Literal["obligation", "option"] = "obligation"
    side: Literal["buy", "sell"] = "buy"
    time_of_use: TimeOfUse | None = None
    start: date | None = None
    end: date | None = None
    price_per_mw: Finite = 0.0

    @property
    def sign(self) -> int:
        return 1 if self.side == "buy" else -1

    @property
    def has_term(self) -> bool:
        return bool(self.time_of_use or self.start or self.end)

    @property
    def class_name(self) -> str:
        return self.time_of_use.name if self.time_of_use else "24h"

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """Stored runs have fingerprints of this text, so later fields show only where set."""
        for name, spec in type(self).model_fields.items():
            if name == "kind" or getattr(self, name) != spec.default:
                yield name, getattr(self, name)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"its end ({self.end}) is before its start ({self.start})")
        return self


class PlannedOutage(Record):
    """`end` is the first moment after it. With `remaining_mw` above 0 it is a derating."""

    kind: Literal["line", "unit"]
    id: Id
    start: datetime
    end: datetime
    remaining_mw: Amount = 0.0

    def __str__(self) -> str:
        return f"{self.kind} {self.id} from {self.start:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


PROFILE_FIELDS = (
    ("buses", "load_profile"),
    ("lines", "rating_profile"),
    ("units", "min_profile"),
    ("units", "max_profile"),
    ("units", "cost_profile"),
    ("storage", "inflow_profile"),
    ("reserves", "profile"),
)


@dataclass(frozen=True, eq=False)
class Case:
    """A whole system.

    `profiles` has one row an hour, without gaps, indexed by the hour's start (no time zone), and
    one column for each profile that a record names. A case without it is a snapshot. Load
    profiles multiply `load_mw`, and cost profiles a unit's running costs; all others are in MW.
    `notes` say what a reader left out, repaired or assumed, and are shown to the user. Of the
    fields after them, all but the last come from the scenario.
    """

    name: str
    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    units: tuple[Unit, ...]
    links: tuple[Link, ...] = ()
    storage: tuple[Storage, ...] = ()
    reserves: tuple[Reserve, ...] = ()
    pfcs: tuple[Pfc, ...] = ()
    flowgates: tuple[Flowgate, ...] = ()
    shifters: tuple[Shifter, ...] = ()
    profiles: pd.DataFrame | None = field(default=None, repr=False)
    base_mva: float = 100.0
    notes: tuple[str, ...] = ()
    hubs: tuple[Hub, ...] = field(default=(), repr=False)
    outages: tuple[PlannedOutage, ...] = field(default=(), repr=False)
    monitored_lines: tuple[str, ...] | None = field(default=None, repr=False)
    """The lines whose ratings and angle limits hold, if not all do."""
    contingencies: tuple[str, ...] | None = field(default=None, repr=False)
    """The lines whose loss security covers, if not that of all."""
    fuel_index: pd.DataFrame | None = field(default=None, repr=False)
    """By hour and fuel, a multiple of the running costs of the units that burn it."""
    units_without_costs: tuple[str, ...] = field(default=(), repr=False)
    """Their prices of zero only hold a place. While one is in service, nothing is dispatched."""

    @property
    def plants(self) -> tuple[Unit | Storage, ...]:
        return (*self.units, *self.storage)

    @property
    def devices(self) -> tuple[Pfc | Shifter | Flowgate, ...]:
        return (*self.pfcs, *self.shifters, *self.flowgates)

    @property
    def profiles_in_use(self) -> set[str]:
        named = (getattr(r, name) for table, name in PROFILE_FIELDS for r in getattr(self, table))
        return set(filter(None, named))

    def without_devices(self) -> Self:
        return replace(self, pfcs=(), flowgates=(), shifters=())
