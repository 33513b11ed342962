"""What a heading says about time, from the words that market operators build theirs of."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from scenarios.readers.tabular.cells import key


class Tells(Enum):
    TIME = auto()
    HOUR = auto()
    PERIOD = auto()
    DATE = auto()
    MINUTE = auto()
    YEAR = auto()
    MONTH = auto()
    REPEAT = auto()
    """Whether a row is the second of the two hours that share a name when the clocks go back."""
    ZONE = auto()


# In order of precedence: `Local Time at End of Hour` is a time, and `DST Hour Flag` a flag.
_NOUNS = {
    Tells.REPEAT: "repeated repeat dst duplicate",
    Tells.ZONE: "timezone tz utcoffset",
    Tells.TIME: "time timestamp datetime mtu",
    Tells.HOUR: "hour hours hr he hb",
    Tells.PERIOD: "period periodid interval sp isp ptu halfhour",
    Tells.DATE: "date day dt dy",
    Tells.MINUTE: "minute",
    Tells.YEAR: "year yr",
    Tells.MONTH: "month mo",
}
_ENDS = {"end", "ending", "ended", "he", "to", "until", "stop", "finish"}
_STARTS = {"start", "starting", "begin", "beginning", "hb", "from"}
_COUNTED_FROM_ONE = {"opr", "oper", "operating", "delivery", "trade", "trading", "number"}
_QUALIFIERS = (
    "settlement sett market mkt local data flow forecast valid prevailing standard daylight "
    "flag is at of in the no"
)
# The signs of the Etc zones are the reverse of their offsets.
_ZONES = {
    **{"utc": "UTC", "gmt": "UTC", "aest": "Etc/GMT-10"},
    **{"est": "Etc/GMT+5", "cst": "Etc/GMT+6", "mst": "Etc/GMT+7", "pst": "Etc/GMT+8"},
    **dict.fromkeys(("ept", "edt", "eastern"), "America/New_York"),
    **dict.fromkeys(("cpt", "cdt", "central"), "America/Chicago"),
    **dict.fromkeys(("mpt", "mdt", "mountain"), "America/Denver"),
    **dict.fromkeys(("ppt", "pdt", "pacific"), "America/Los_Angeles"),
    **dict.fromkeys(("cet", "cest"), "Europe/Brussels"),
    **dict.fromkeys(("eet", "eest"), "Europe/Athens"),
    "bst": "Europe/London",
}
_VOCABULARY = {
    *" ".join((*_NOUNS.values(), _QUALIFIERS)).split(),
    *(_ENDS | _STARTS | _COUNTED_FROM_ONE | _ZONES.keys()),
}
_WORD = "|".join(sorted(_VOCABULARY, key=lambda word: (-len(word), word)))
_NEXT_WORD = re.compile(rf"(?:{_WORD})(?=(?:{_WORD}){{0,8}}$)")
_WRITTEN_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_OFFSET = re.compile(r"(?:utc|gmt) ?([-+]) ?(0?\d|1[0-2])(?::?00)?(?![\d:])", re.IGNORECASE)
_RANGE = re.compile(r"[(\[][01] ?(?:[-–]|to) ?\d\d[)\]]")
_PLAINLY_AN_HOUR = re.compile(r"\bhour (?:ending|beginning)\b")
_ISSUED = re.compile("publish|creat|updat|issue|posted|revis|lastchanged|evaluated")
_LONGEST = 60


@dataclass(frozen=True)
class Heading:
    """`tells` is None for a heading with other words, whose cells may still show it to be time."""

    tells: Tells | None
    words: frozenset[str]
    zone: str | None
    is_of_issue: bool
    """Whether it is when the values were published, and not when they hold."""

    @property
    def ending(self) -> bool | None:
        """None if it names neither the interval's start nor its end."""
        return True if self.words & _ENDS else False if self.words & _STARTS else None

    @property
    def counts_from_one(self) -> bool:
        return self.tells is Tells.PERIOD or bool(self.words & _COUNTED_FROM_ONE)


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    text = text[:_LONGEST]
    offset = _OFFSET.search(text)
    known = _known_words(key(_RANGE.sub("", _OFFSET.sub("", text))))
    words = known or [word.casefold() for word in _WRITTEN_WORD.findall(text)]
    tells = next((t for t, nouns in _NOUNS.items() if set(nouns.split()) & set(known)), None)
    if tells is None and _PLAINLY_AN_HOUR.search(" ".join(words)):
        tells = Tells.HOUR
    zones = [_ZONES[word] for word in words if word in _ZONES]
    if offset:
        zones = [f"Etc/GMT{-int(offset[1] + offset[2]):+}"]
    # `EST/EDT` and `GMT/BST` are clocks that change, which the second name stands for.
    zone = zones[-1] if zones else None
    return Heading(tells, frozenset(words), zone, bool(_ISSUED.search(key(text))))


def _known_words(run: str) -> list[str]:
    """The words of a heading such as INTERVALSTARTTIME_GMT, or none unless all are known."""
    words: list[str] = []
    while run:
        if not (word := _NEXT_WORD.match(run)):
            return []
        words.append(word[0])
        run = run[word.end() :]
    return words
