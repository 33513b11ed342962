"""Amounts and names as a reader would write them."""

from collections.abc import Sequence
from datetime import date

from market.cents import HALF_CENT
from scenarios.schema import Scenario

_SCALES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))
_ACRONYMS = {"ftr": "FTR", "pfc": "PFC", "pfcs": "PFCs", "iso": "ISO", "atc": "ATC"}
_CAUSES = {
    "balancing": "balancing congestion",
    "outage": "line outages",
    "portfolio": "FTRs that do not fit the intact grid",
    "security": "corrective security, which the auction does not test",
}


def money(amount: float, digits: int = 3) -> str:
    """Such as $1.23M, -$45.6k or $0.25: to `digits` figures, or below $100 to the cent."""
    size = round(abs(float(amount)), 2)
    size = size if size < 100 else float(f"{size:.{digits}g}")
    scale, suffix = next((pair for pair in _SCALES if size >= pair[0]), (1.0, ""))
    number = f"{size:.2f}" if size < 100 and size % 1 else f"{size / scale:,.{digits + 3}g}"
    return f"{'-' if amount < 0 and size else ''}${number}{suffix}"


def signed(amount: float, if_more: str, if_less: str) -> str:
    """An amount whose sign is told by the words before it, as in `lost $5k`."""
    return f"{if_less if round(amount, 2) < 0 else if_more} {money(abs(amount))}"


def is_worth_telling(part: float, whole: float) -> bool:
    """Whether it is a cent or more, and does not vanish in the rounding of the whole."""
    return bool(part >= max(HALF_CENT, 0.0005 * whole))


def percent(share: float) -> str:
    """With as many decimals as keep a share that is not 0 or 1 from reading as 0% or 100%."""
    distance = min(abs(share), abs(1 - share))
    if abs(share - round(share, 2)) < 1e-9:
        return f"{round(share, 2) + 0.0:.0%}"
    decimals = next((n for n in (1, 2, 3) if distance >= 10.0 ** -(n + 2)), 6)
    return f"{share:.{decimals}%}"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def between_days(first: date, last: date) -> str:
    return " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in (first, last)))


def security_rule(scenario: Scenario) -> str:
    market = scenario.market
    rules = ["preventive N-1 security"] * (market.security == "n-1")
    if market.corrective_minutes:
        rules.append(f"corrective security within {market.corrective_minutes:g} minutes")
    return listed(rules) or "no N-1 security"


def words(key: str) -> str:
    """A key such as `ftr_holder`, in words. Not for the ids of a user's grid."""
    return " ".join(_ACRONYMS.get(word, word) for word in key.split("_"))


def cause_name(cause: str) -> str:
    return _CAUSES.get(cause, cause)


def heading(key: str) -> str:
    text = words(key)
    return text[:1].upper() + text[1:]
