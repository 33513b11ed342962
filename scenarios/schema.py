"""Every key of a scenario, with its default in format 1. See `docs/reference/scenarios.md`."""

from collections.abc import Collection
from datetime import date
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from market.case import Flowgate, Id, Pfc, Shifter, TimeOfUse
from market.ftr.rights import LOAD_HUB
from market.problem import DEVIATION_PER_MWH, Penalties
from market.settlement.funding import FUNDING_RULES
from market.stages import DESIGNS
from market.switching.candidates import Method
from scenarios import versions
from scenarios.peak import Holidays, PeakDays, PeakHours, peak_class

MOST_DAYS = 3660
MOST_PLAN_HOURS = 168
MOST_VIRTUAL_TRADERS = 1000


def _unset(value: Any) -> Any:
    """TOML has no null, so a key that may be empty takes the word `none`."""
    return None if isinstance(value, str) and value.lower() == "none" else value


def _one_of(names: Collection[str]) -> AfterValidator:
    def known(name: str) -> str:
        if name not in names:
            raise ValueError(f"should be one of {', '.join(names)}")
        return name

    return AfterValidator(known)


def _known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("should be a time zone, such as America/Chicago") from None


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


Unsettable = BeforeValidator(_unset)
Count = Annotated[int, Field(ge=0), BeforeValidator(_no_truth_value)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(_no_truth_value)]
Positive = Annotated[Amount, Field(gt=0)]
Share = Annotated[Amount, Field(le=1)]
Noise = Annotated[Amount, Field(le=0.3)]
FileName = Annotated[str, Field(min_length=1)]
LineList = Annotated[tuple[str, ...] | FileName | None, Unsettable]
"""Ids, or the name of a file of them."""
TimeZone = Annotated[str, AfterValidator(_known_zone)]
Penalty = Annotated[Positive, Field(le=1e7)]
Version = Annotated[Count, Field(ge=versions.FIRST, le=versions.LATEST)]


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


class Market(Section):
    security: Literal["none", "n-1"] = "n-1"
    monitored_lines: LineList = None
    contingencies: LineList = None
    corrective_minutes: Annotated[Positive | None, Unsettable] = None
    plan_every_hours: Annotated[Count, Field(ge=1, le=MOST_PLAN_HOURS)] = 24
    lookahead_hours: Annotated[Count, Field(le=MOST_PLAN_HOURS)] = 12
    capacity_margin: Annotated[Share | None, Unsettable] = None
    offer_cap: Positive = 1000.0
    design: Annotated[str, _one_of(DESIGNS)] = "nodal"
    net_positions: Literal["keep", "free"] = "keep"
    deviation_penalty: Penalty = DEVIATION_PER_MWH
    settlement: Literal["single", "two"] = "single"
    virtual_traders: Annotated[Count, Field(le=MOST_VIRTUAL_TRADERS)] = 0

    @property
    def plan_hours(self) -> int:
        return self.plan_every_hours + self.lookahead_hours

    @property
    def is_zonal(self) -> bool:
        return DESIGNS[self.design].is_zonal


class Switching(Section):
    max_open: Count = 3
    method: Method = "search"
    lines: Annotated[tuple[str, ...] | None, Unsettable] = None
    cost_per_operation: Amount = 0.0
    min_hold_hours: Annotated[Count, Field(ge=1, le=8784)] = 1
    min_saving: Annotated[Amount, Field(le=1e9)] = 0.0
    look_ahead: bool = False
    max_open_angle_deg: Annotated[Positive | None, Unsettable] = None
    adequacy: Annotated[Amount | None, Unsettable] = None
    adequacy_window: Literal["hour", "month"] = "hour"
    plan: Literal["static", "alternate", "exact"] = "static"
    day_ahead: bool = True
    benders_master: Literal["strengthened", "paper"] = "strengthened"
    gap: Share = 1e-7
    time_limit_s: Positive = 600.0


class Load(Section):
    shape: Literal["rts", "flat"] = "rts"
    scale: Positive = 1.0
    noise: Annotated[Noise | None, Unsettable] = None
    series: Annotated[FileName | None, Unsettable] = None
    time_zone: Annotated[TimeZone | None, Unsettable] = None

    @model_serializer(mode="wrap")
    def _dump(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Without a series, the keys are those that stored folders have fingerprints of."""
        return {k: v for k, v in handler(self).items() if v or k not in ("series", "time_zone")}


class Renewables(Section):
    noise: Noise = 0.0


class Fuel(Section):
    index: Annotated[FileName | None, Unsettable] = None
    time_zone: Annotated[TimeZone | None, Unsettable] = None


class Outages(Section):
    enabled: bool = True
    planned: Annotated[FileName | None, Unsettable] = None


class Ftrs(Section):
    funding: Annotated[str, _one_of(FUNDING_RULES)] = "derate"
    netting: bool = False
    carry_over: bool = False
    balancing: Literal["load", "fund"] = "load"
    portfolio: Annotated[str | None, Unsettable] = None
    capacity_share: Annotated[Positive, Field(le=1)] = 1.0
    known_outage_days: Annotated[Amount | None, Unsettable] = None
    outlook_days: Count = 0
    auction_topologies: Count = 0
    auction_revenue: Literal["by_mwh", "arr"] = "by_mwh"
    contract_hub: Id = LOAD_HUB
    load_hedgers: Count = 20
    generator_hedgers: Count = 10
    speculators: Annotated[Count, Field(le=1000)] = 3
    bids: Annotated[FileName | None, Unsettable] = None
    hubs: Annotated[FileName | None, Unsettable] = None
    peak_hours: PeakHours = "8-23"
    peak_days: PeakDays = "mon-fri"
    holidays: Holidays = ()

    @property
    def peak(self) -> TimeOfUse:
        return peak_class(self.peak_hours, self.peak_days, self.holidays)

    @property
    def auction_outage_days(self) -> float | None:
        """With a portfolio there is no auction, and rights are tested on the whole grid."""
        return None if self.portfolio else self.known_outage_days


class Devices(Section):
    from_case: bool = True
    pfc_directions: Literal["fixed", "exact"] = "fixed"
    pfc_return: Amount = 0.1
    pfc_life_years: Positive = 20.0
    pfcs: tuple[Pfc, ...] = ()
    flowgates: tuple[Flowgate, ...] = ()
    shifters: tuple[Shifter, ...] = ()


class StrategyChoice(Section):
    """Every key but `strategy` is handed to the strategy, whose class checks it."""

    model_config = ConfigDict(extra="allow")
    strategy: Annotated[str | None, Unsettable] = None


class Agents(Section):
    generators: StrategyChoice = StrategyChoice()
    loads: StrategyChoice = StrategyChoice()
    transmission_owners: StrategyChoice = StrategyChoice()
    pfc_owners: StrategyChoice = StrategyChoice()
    load_hedgers: StrategyChoice = StrategyChoice()
    generator_hedgers: StrategyChoice = StrategyChoice()
    speculators: StrategyChoice = StrategyChoice()
    virtual_traders: StrategyChoice = StrategyChoice()
    by_id: dict[str, StrategyChoice] = {}


class PenaltyPrices(Section):
    lost_load: Penalty = Penalties.lost_load
    over_generation: Penalty = Penalties.over_generation
    overload: Penalty = Penalties.overload
    emergency_overload: Penalty = Penalties.emergency_overload
    reserve_shortage: Penalty = Penalties.reserve_shortage


class Solver(Section):
    name: str = "highs"
    gap: Share = 0.01
    time_limit_s: Positive = 600.0


class Scenario(Section):
    format_version: Version = versions.FIRST
    case: Annotated[str, Field(min_length=1)]
    start: Annotated[date | None, Unsettable] = None
    days: Annotated[Annotated[Count, Field(ge=1, le=MOST_DAYS)] | None, Unsettable] = None
    seed: Count = 0
    market: Market = Market()
    switching: Switching = Switching()
    load: Load = Load()
    renewables: Renewables = Renewables()
    fuel: Fuel = Fuel()
    outages: Outages = Outages()
    ftr: Ftrs = Ftrs()
    devices: Devices = Devices()
    agents: Agents = Agents()
    penalties: PenaltyPrices = PenaltyPrices()
    solver: Solver = Solver()

    @model_validator(mode="before")
    @classmethod
    def _with_its_formats_defaults(cls, settings: Any) -> Any:
        return versions.with_defaults(settings) if isinstance(settings, dict) else settings
