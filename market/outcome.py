"""What the ISO reports of its plans and its hours."""

from dataclasses import dataclass

from market.clearing.result import Clearing
from market.problem import Problem
from market.switching.choose import Choice


@dataclass(frozen=True)
class PlanReport:
    """`world` is `actual`, `benchmark`, or `both` for a plan that they share."""

    hour: int
    world: str
    hours: int
    cost: float
    gap: float
    status: str


@dataclass(frozen=True)
class Outcome:
    """In a zonal market, `choice` is the redispatch of the market's `schedule`."""

    problem: Problem
    choice: Choice
    schedule: Clearing | None = None

    @property
    def clearing(self) -> Clearing:
        return self.choice.clearing

    @property
    def market(self) -> Clearing:
        """The quantities that settle at the prices."""
        return self.schedule or self.clearing


@dataclass(frozen=True)
class ClearedHour:
    """`repaired` is the benchmark's hour with its failed lines back in service, if it has any."""

    actual: Outcome
    benchmark: Outcome
    repaired: Clearing | None


@dataclass(frozen=True)
class SettledHour:
    """One hour in one world. `deficits` is what its rent lacked of its FTR target, by cause."""

    hour: int
    outcome: Outcome
    production_cost: float
    ftr_target: float
    deficits: dict[str, float]
    redispatch_cost: float = 0.0
