"""The period of each replication, in a study that is spread over the year."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from market.case import Case
from market.errors import InputError
from scenarios.coverage import left_out
from scenarios.schema import Scenario
from scenarios.setup import Setup, make_setup

MONTHS = 12


@dataclass(frozen=True, eq=False)
class Year:
    """By turn, from 0 to 11: the setups that the data allows, and why it allows no other."""

    setups: Mapping[int, Setup]
    refusals: Mapping[int, str]


def turn_of(replication: int) -> int:
    return (replication - 1) % MONTHS


def over_the_year(
    scenario: Scenario, case: Case, plain: Setup, learning_months: int, origin: str
) -> Year:
    """`plain` is the scenario's own setup. Its month comes first, and the others follow.

    A later month that the data lacks is taken from the year before, so that one calendar year of
    data serves whichever month comes first.
    """
    first = plain.times[0]
    if not scenario.days:
        is_data_late = scenario.start is None and first.day > 1
        first = first.replace(day=1) + pd.DateOffset(months=int(is_data_late))

    def moved(months: int) -> Setup:
        start = first + pd.DateOffset(months=months)
        whole = (start + pd.DateOffset(months=learning_months + 1) - start).days
        period = {"start": start.date(), "days": scenario.days or whole}
        return make_setup(scenario.model_copy(update=period), case, origin, plain.base)

    setups, refusals = dict[int, Setup](), dict[int, str]()
    for turn in range(MONTHS):
        problems: list[str] = []
        for months in (turn, turn - MONTHS) if turn else (turn,):
            try:
                setups[turn] = moved(months)
                break
            except InputError as error:
                problems += error.problems
        else:
            month = (first + pd.DateOffset(months=turn)).month_name()
            advice = f"Keep to {turn} replication(s), or give" if turn else "Give"
            refusals[turn] = (
                f"{origin}, key spread_over_year: replication {turn + 1} cannot start in {month} "
                f"({problems[0].removeprefix(f'{origin}, key ')}). {advice} data for that period"
            )
    return Year(setups, refusals)


def notes_over(setups: list[Setup]) -> Iterator[str]:
    """Each once. Hours of a series that one period leaves out are the business of another."""
    for setup in setups:
        unused = tuple(left_out(setup.case, setup.times[0], setup.hours))
        for note in (note for note in setup.notes if not note.startswith(unused)):
            is_common = all(note in other.notes for other in setups)
            yield note if is_common else f"In the runs from {setup.scenario.start}: {note}"
