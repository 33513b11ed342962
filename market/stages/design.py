"""A market design is data: its stages, the one whose prices settle FTRs, and how FTRs are sold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Protocol

import pandas as pd

from market.arrays import Floats
from market.case import Ftr
from market.clearing.commit import EXACT
from market.clearing.result import Clearing
from market.ftr.auction import Award, FtrBid
from market.ftr.sft import SftGrid
from market.problem import Conditions, Problem, Rules
from market.solver import Status
from market.switching.candidates import Adequacy, Schedule, SwitchingRules
from market.switching.choose import NO_SWITCHING, Choice
from market.system import System


@dataclass(frozen=True)
class Request:
    """What the ISO asks of a design's stages."""

    problem: Problem
    switching: SwitchingRules = NO_SWITCHING
    adequacy: Adequacy | None = None
    gap: float = EXACT
    hints: tuple[Schedule, ...] = ()


class Market(Protocol):
    """Clears one stage, given what the stages before it decided."""

    def clear(self, request: Request, earlier: Sequence[Clearing]) -> Choice: ...

    def relaxed_lmp(self, problem: Problem) -> Floats: ...

    def forget(self) -> None: ...


class Payment(Enum):
    """For what a stage changes of the quantities before it."""

    AT_LMP = auto()
    AT_COST = auto()


@dataclass(frozen=True)
class Stage:
    """`market` is made for a number of hours. The tables of an earlier stage bear its `name`.

    A stage that `is_day_ahead` clears at midnight, on the forecast, and the others in their hour.
    """

    name: str
    market: Callable[[System, Rules, int], Market]
    payment: Payment = Payment.AT_LMP
    may_switch: bool = True
    is_day_ahead: bool = False


@dataclass(frozen=True)
class Allocation:
    """A month's rights. Unless they are `sure_to_fit`, a deficit may be theirs.

    `border_mw` is what rights between zones were tested against: forward and backward by border.
    """

    awards: list[Award]
    sure_to_fit: bool
    grid: SftGrid
    border_mw: Floats | None = None
    revenue_rights: list[Award] | None = None


@dataclass(frozen=True)
class Offering:
    """What rights are sold for: these hours, on this grid, with this forecast of their start.

    `sample` gives the outlook's hours. Up to `topologies` of their topologies join the SFT.
    `nominated` are the auction revenue rights that loads ask for, if there are to be any.
    """

    times: pd.DatetimeIndex
    grid: SftGrid
    forecast: Conditions
    sample: Callable[[], Sequence["SampleHour"]] | None = None
    topologies: int = 0
    nominated: Sequence[Ftr] | None = None

    @property
    def sample_hours(self) -> Sequence["SampleHour"]:
        return self.sample() if self.sample else ()


class RightsMarket(Protocol):
    def auction(self, bids: Sequence[FtrBid], capacity_share: float) -> Allocation: ...

    def admit(self, portfolio: Sequence[Ftr]) -> Allocation: ...

    def verdict(self, portfolio: Sequence[Ftr]) -> str: ...


@dataclass(frozen=True)
class Design:
    """The first stage also makes the commitment plan, and the last is the physical dispatch.

    Day-ahead stages come first and, if there are any, the last of them settles FTRs.
    """

    stages: tuple[Stage, ...]
    ftr_stage: Stage
    rights: Callable[[System, Rules, Offering], RightsMarket]
    is_zonal: bool = False

    @cached_property
    def day_ahead(self) -> "Design | None":
        """The stages that clear at midnight, as a design of their own."""
        stages = tuple(replace(s, is_day_ahead=False) for s in self.stages if s.is_day_ahead)
        return replace(self, stages=stages, ftr_stage=stages[-1]) if stages else None

    @cached_property
    def in_the_hour(self) -> "Design":
        """The other stages."""
        stages = tuple(stage for stage in self.stages if not stage.is_day_ahead)
        return replace(self, stages=stages, ftr_stage=stages[0]) if self.day_ahead else self

    def joined(self, day_ahead: "Outcome", own: "Outcome") -> "Outcome":
        """An hour's outcome, from those of its two parts."""
        clearings = (*day_ahead.clearings, *own.clearings)
        status = Status.weakest(day_ahead.choice.status, own.choice.status)
        return Outcome(self, own.problem, clearings, replace(own.choice, status=status), day_ahead)

    def clear(self, markets: Sequence[Market], request: Request) -> "Outcome":
        """`markets` has one for each stage."""
        choices: list[Choice] = []
        for stage, market in zip(self.stages, markets, strict=True):
            own = request if stage.may_switch else replace(request, switching=NO_SWITCHING)
            choices.append(market.clear(own, [choice.clearing for choice in choices]))
        status = Status.weakest(*(choice.status for choice in choices))
        clearings = tuple(choice.clearing for choice in choices)
        return Outcome(self, request.problem, clearings, replace(choices[-1], status=status))


@dataclass(frozen=True)
class Outcome:
    """One hour under a design: a clearing for each stage. `choice` is that of the last.

    The `day_ahead` stages had a problem and a choice of their own.
    """

    design: Design
    problem: Problem
    clearings: tuple[Clearing, ...]
    choice: Choice
    day_ahead: "Outcome | None" = None

    @property
    def ftr_market(self) -> "Outcome":
        """The part whose problem set the prices that settle FTRs."""
        return self.day_ahead or self

    @property
    def priced(self) -> list[Clearing]:
        """Those that pay, at their own prices, for what they change of the one before."""
        stages = zip(self.design.stages, self.clearings, strict=True)
        return [own for stage, own in stages if stage.payment is Payment.AT_LMP]

    @property
    def dispatch(self) -> Clearing:
        return self.clearings[-1]

    @property
    def for_ftrs(self) -> Clearing:
        return self.clearings[self.design.stages.index(self.design.ftr_stage)]


@dataclass(frozen=True)
class SampleHour:
    """An hour of the outlook, with switching and without, and its `weight` in a mean."""

    time: pd.Timestamp
    actual: Outcome
    benchmark: Outcome
    weight: float = 1.0
