"""What a model has to report of one day."""

from dataclasses import dataclass, field

from market.clearing.hourly import PlanReport
from market.ftr.auction import FtrBid
from market.ftr.holdings import Register
from market.problem import Offers
from market.settlement.closing import MonthBooks
from market.settlement.hour import SettledHour


@dataclass(frozen=True)
class MonthEntry:
    month: str
    register: Register
    books: MonthBooks
    pfc_modules: list[int]


@dataclass
class Journal:
    """Each entry of `hours` is one hour in the market and in the benchmark.

    `ftr_bids` are those of the day's auction, if it had one.
    """

    hours: list[tuple[SettledHour, SettledHour]] = field(default_factory=list)
    plans: list[PlanReport] = field(default_factory=list)
    offers: dict[int, Offers] = field(default_factory=dict)
    months: list[MonthEntry] = field(default_factory=list)
    ftr_bids: list[FtrBid] = field(default_factory=list)

    def note_plan(self, hour: int, offers: Offers, reports: list[PlanReport]) -> None:
        self.offers[hour] = offers
        self.plans += reports
