"""The hours for which each class of right stands."""

from calendar import day_name
from collections.abc import Collection, Iterable, Sequence

from market.case import TimeOfUse
from market.ftr.terms import HOLIDAY, STANDARD_PEAK
from scenarios.readers.tabular.cells import key

_EVERY_DAY = tuple(range(HOLIDAY + 1))
ERCOTS_CLASSES = ("PeakWD", "PeakWE", "Off-peak (ERCOT)")
_ERCOT_HOURS = tuple(range(7, 23))
_ERCOT_HEADINGS = {"accountholder", "bidtype", "shadowpricepermwh", "bidpricepermwh"}


def classes_by_word(
    peak: TimeOfUse, words: Collection[str], header: Sequence[str]
) -> dict[str, TimeOfUse]:
    """For the `words` of one file. ERCOT's off-peak lacks the days of the weekend."""

    def named(name: str, hours: tuple[int, ...], days: Iterable[int], rest: bool) -> TimeOfUse:
        return TimeOfUse(
            name=name, hours_ending=hours, days=tuple(days), holidays=peak.holidays, rest=rest
        )

    own, weekdays = peak.hours_ending, STANDARD_PEAK.days
    classes = {
        use.name: use
        for use in (
            named("peak", own, peak.days, False),
            named("off-peak", own, peak.days, True),
            named("weekend peak", own, (d for d in _EVERY_DAY if d not in peak.days), False),
            named("daily off-peak", own, _EVERY_DAY, True),
            named("PeakWD", _ERCOT_HOURS, weekdays, False),
            named("PeakWE", _ERCOT_HOURS, (d for d in _EVERY_DAY if d not in weekdays), False),
            named("Off-peak (ERCOT)", _ERCOT_HOURS, _EVERY_DAY, True),
        )
    }
    used, headings = set(words), set(map(key, header))
    has_ercots_headings = "timeofuse" in headings and headings & _ERCOT_HEADINGS
    if "peak" not in used and (used & {"PeakWD", "PeakWE"} or has_ercots_headings):
        classes["off-peak"] = classes["Off-peak (ERCOT)"]
    return {word: classes[word] for word in words if word in classes}


def classes_note(file: str, as_written: dict[str, TimeOfUse]) -> str:
    meanings = "; ".join(f"{cell} is {_in_words(use)}" for cell, use in as_written.items())
    uses = as_written.values()
    is_ercots = all(use.name in ERCOTS_CLASSES for use in uses)
    origin = "These are ERCOT's classes" if is_ercots else "ftr.peak_hours sets the peak"
    if any(use.holidays for use in uses):
        return f"In {file}, {meanings}. {origin}, and ftr.holidays the holidays."
    return f"In {file}, {meanings}. {origin}. No day is a holiday unless ftr.holidays says so."


def _in_words(use: TimeOfUse) -> str:
    days = [day for day in use.days if day != HOLIDAY]
    if use.days == _EVERY_DAY:
        when = "of every day"
    elif len(days) > 2 and days == list(range(days[0], days[-1] + 1)):
        when = f"from {day_name[days[0]]} to {day_name[days[-1]]}"
    else:
        when = f"on {' and '.join(day_name[day] for day in days) or 'no day of the week'}"
    if use.holidays and use.days != _EVERY_DAY:
        when += " and on holidays" if HOLIDAY in use.days else " except on holidays"
    hours = f"hours ending {use.hours_ending[0]}–{use.hours_ending[-1]} {when}"
    return f"all but {hours}" if use.rest else hours
