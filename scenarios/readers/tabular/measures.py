"""Units of measure as headings spell them, with the factor that turns each into ours."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

_CURRENCIES = ("", "usd", "eur", "euro", "gbp", "dollar", "dollars")
_HOURS = ("h", "hr", "hrs", "hour", "hours")
_THOUSAND = Fraction(1000)


@dataclass(frozen=True, eq=False)
class Measure:
    """`factors` go by a unit's key. Without the empty key, a heading must state its unit."""

    unit: str
    factors: Mapping[str, Fraction]
    remedy: str = ""


def _same(*spellings: str) -> dict[str, Fraction]:
    return dict.fromkeys(spellings, Fraction(1))


def _per(above: Mapping[str, Fraction], below: Mapping[str, Fraction]) -> dict[str, Fraction]:
    return {
        top + word + bottom: above[top] / below[bottom]
        for top in above
        for bottom in below
        for word in ("", "per")
    }


def _prefixed(unit: str) -> dict[str, Fraction]:
    return {f"k{unit}": 1 / _THOUSAND, f"m{unit}": Fraction(1), f"g{unit}": _THOUSAND}


_BARE, _MONEY, _WATTS, _WATT_HOURS = _same(""), _same(*_CURRENCIES), *map(_prefixed, ("w", "wh"))
_PERCENT = dict.fromkeys(("pct", "percent"), Fraction(1, 100))
_CENTS = dict.fromkeys(("c", "ct", "cent", "cents", "p"), Fraction(1, 100))
_TIMES = _same(*_HOURS) | dict.fromkeys(("min", "mins", "minute", "minutes"), Fraction(1, 60))

POWER = Measure("MW", _BARE | _WATTS)
RATING = Measure(
    "MW", _BARE | _WATTS | _prefixed("va") | _same("iasmva"), "; from amperes, that is √3 × kV × kA"
)
ENERGY = Measure("MWh", _BARE | _WATT_HOURS)
RAMP = Measure("MW/h", _per(_WATTS, _TIMES))
PRICE = Measure("$/MWh", _MONEY | _per(_MONEY | _CENTS, _WATT_HOURS))
PRICE_PER_MW = Measure("$/MW", _BARE | _per(_MONEY, _WATTS))
PRICE_PER_MWH = Measure("$/MWh", _per(_MONEY, _WATT_HOURS))
COST = Measure("$", _MONEY | _per(_MONEY, _same("start")))
HOURLY_COST = Measure("$/h", _MONEY | _per(_MONEY, _same(*_HOURS)))
HOURS = Measure("hours", _BARE | _same(*_HOURS) | dict.fromkeys(("day", "days"), Fraction(24)))
MINUTES = Measure(
    "minutes",
    {unit: 60 * hours for unit, hours in _TIMES.items()}
    | dict.fromkeys(("s", "sec", "seconds"), Fraction(1, 60)),
)
DEGREES = Measure("degrees", _same("", "deg", "degree", "degrees"))
SHARE = Measure("shares", _same("", "pu", "share") | _PERCENT)
PER_UNIT = Measure("per unit", _same("", "pu", "perunit"))
REACTANCE = Measure(
    "per unit", {**PER_UNIT.factors, **_PERCENT}, "; from ohms, that is ohms × base_mva / kV²"
)
NONE = Measure("", _BARE)

OTHER_UNITS = ("pu", "pct", "percent", "ohm", "ohms", "amps", "ka", "mw", "mwh", "kw", "kwh")
"""Endings that are units even without brackets."""
