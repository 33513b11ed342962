"""What a model has to report since it was last asked."""

from dataclasses import dataclass, field

from market.arrays import Floats
from market.ftr.holdings import Register
from market.money.closing import MonthBooks
from market.outcome import PlanReport, SettledHour
from market.problem import Offers


@dataclass(frozen=True)
class MonthEntry:
    month: str
    register: Register
    books: MonthBooks
    pfc_modules: list[int]
    border_mw: Floats | None = None


@dataclass
class Journal:
    """Each entry of `hours` is one hour in the market and in the benchmark."""

    hours: list[tuple[SettledHour, SettledHour]] = field(default_factory=list)
    plans: list[PlanReport] = field(default_factory=list)
    offers: dict[int, Offers] = field(default_factory=dict)
    months: list[MonthEntry] = field(default_factory=list)

    def note_plan(self, hour: int, offers: Offers, reports: list[PlanReport]) -> None:
        self.offers[hour] = offers
        self.plans += reports

    def take(self) -> "Journal":
        """Hand over the entries, and start afresh."""
        taken = Journal(self.hours, self.plans, self.offers, self.months)
        self.hours, self.plans, self.offers, self.months = [], [], {}, []
        return taken
