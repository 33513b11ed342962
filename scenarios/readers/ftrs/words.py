"""How ISOs and desks spell a right's kind, side and class of hours."""

from collections.abc import Sequence

from scenarios.readers.tabular.cells import key


class Vocabulary:
    """For each of our words, its spellings as keys. The first of our words is the default.

    A spelling that ends in `?` could be anything, so it says nothing of what its column is.
    """

    def __init__(self, spellings: dict[str, str]) -> None:
        self.words = tuple(spellings)
        marked = {each: word for word, listed in spellings.items() for each in listed.split()}
        self._word_of = {each.removesuffix("?"): word for each, word in marked.items()}
        self._telling = {each for each in marked if not each.endswith("?")}

    def word(self, cell: str) -> str | None:
        return self._word_of.get(key(cell.replace("×", "x").replace("*", "x")))

    def is_told_by(self, cells: Sequence[str]) -> bool:
        return any(key(cell) in self._telling for cell in cells)

    def holds(self, cells: Sequence[str]) -> bool:
        """Whether a column is of these words, if only with slips among them."""
        filled = [cell for cell in set(cells) if cell.strip()]
        return self.is_told_by(filled) or (bool(filled) and all(map(self.word, filled)))


KINDS = Vocabulary(
    {
        "obligation": "obligation obligations obl oblig ptpobl ptpobligation ftrobligation",
        "option": "option options opt ptpopt ptpoption ftroption",
    }
)
SIDES = Vocabulary(
    {
        "buy": "buy bought purchase purchased selfscheduled selfschedule b? bid?",
        "sell": "sell sold sale s? offer?",
    }
)
CLASSES = Vocabulary(
    {
        "24h": "24h 24hr 24hrs 24hour 24hours 7x24 24x7 allhours aroundtheclock "
        "24? 247? atc? rtc? all? flat? base? baseload?",
        "peak": "peak onpeak onpk weekdayonpeak wkdayonpeak 5x16 on? pk?",
        "off-peak": "offpeak offpk off? wrap?",
        "weekend peak": "weekendpeak weekendonpeak wkndonpeak wkndpeak 2x16 2x16h",
        "daily off-peak": "dailyoffpeak 7x8",
        "PeakWD": "peakwd",
        "PeakWE": "peakwe",
        "Off-peak (ERCOT)": "offpeakercot",
    }
)
