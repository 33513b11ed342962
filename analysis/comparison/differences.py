"""All that differs between two runs."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import pandas as pd

from analysis.comparison import tables
from analysis.comparison.gaps import PlanGaps, plan_gaps
from analysis.comparison.input_findings import inputs_in_words
from analysis.comparison.inputs import input_differences
from analysis.comparison.weather import weather_differences
from analysis.display import summary_html, tables_named
from analysis.runs.folder import Run
from market.cents import HALF_CENT

MOST_INPUTS_SHOWN = 4


@dataclass(frozen=True, eq=False)
class Differences:
    """The result of `compare`. Each difference is `b` less `a`.

    `tables` has `inputs`, `totals`, `months`, `hours`, `roles` and `firms`. `weather` says how the
    hours and draws differ, and is empty if they do not.
    """

    a: Run
    b: Run
    tables: dict[str, pd.DataFrame] = field(repr=False)
    weather: tuple[str, ...]
    gaps: PlanGaps = field(repr=False)

    @property
    def is_within_gap(self) -> bool:
        """Whether cost differs, but by no more than the plans' gaps leave open."""
        change, is_as_long = self.total("production_cost")[2], not self.total("hours")[2]
        return is_as_long and HALF_CENT <= abs(change) <= self.gaps.of_unshared

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """For the user to see."""
        from analysis.comparison.findings import caveats  # It needs this class.

        return tuple(caveats(self))

    def total(self, quantity: str) -> tuple[float, float, float]:
        """In A, in B, and the difference."""
        row = self.tables["totals"].set_index("quantity").reindex([quantity])[tables.SIDES]
        first, second, difference = row.to_numpy()[0].tolist()
        return first, second, difference

    def _repr_html_(self) -> str:
        from analysis.comparison.findings import scope
        from analysis.comparison.shown import totals_as_text

        table, see_also = totals_as_text(self, briefly=True), tables_named(self.tables)
        told = [*scope(self), *islice(inputs_in_words(self.tables["inputs"]), MOST_INPUTS_SHOWN)]
        if len(self.tables["inputs"]) > MOST_INPUTS_SHOWN:
            told.append('All that differs is in .tables["inputs"].')
        return summary_html("Two runs compared", told, table, self.notes, see_also)


def differences(a: Run, b: Run) -> Differences:
    firms = tables.positions(a, b)
    found = {
        "inputs": input_differences(a, b),
        "totals": tables.totals(a, b),
        "months": tables.months(a, b),
        "hours": tables.hours(a, b),
        "roles": tables.by_role(firms),
        "firms": firms,
    }
    return Differences(a, b, found, tuple(weather_differences(a, b)), plan_gaps(a, b))
