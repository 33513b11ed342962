"""The format versions of scenarios, studies and cases, and the defaults that differ by format."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from market.errors import InputError

KEY = "format_version"
FIRST = 1
"""A file that states no version has this one, for ever."""
LATEST = 2
"""Of scenarios and studies, and of the folders that are run under them."""
LATEST_OF_CASES = 2


@dataclass(frozen=True)
class ChangedDefault:
    """`effect` goes on from "With format_version = 2, "."""

    key: str
    format_1: object
    format_2: object
    effect: str


CHANGED_DEFAULTS = (
    ChangedDefault(
        "ftr.known_outage_days",
        None,
        5,
        "the auction would leave out lines that are known to be out for 5 days or more",
    ),
    ChangedDefault("ftr.outlook_days", 0, 6, "the ISO would publish an outlook of 6 days"),
)
CHANGED_STRATEGIES = {
    group: ChangedDefault(f"agents.{group}.strategy", released, later, effect)
    for group, released, later, effect in (
        ("load_hedgers", "hedger", "contract_hedger", "loads would hedge energy contracts"),
        ("generator_hedgers", "hedger", "contract_hedger", "so would generators"),
        ("speculators", "speculator", "trader", "speculators would trade on the outlook"),
    )
}
"""These keys stay empty in a scenario, as the settings beside them have a say in the default."""
_ALL = (*CHANGED_DEFAULTS, *CHANGED_STRATEGIES.values())


def readable(version: object, place: str, latest: int = LATEST) -> int:
    """Checked first, as a newer file's other faults would only mislead."""
    known = [str(number) for number in range(FIRST, latest + 1)]
    if str(version) not in known:
        is_newer = str(version).isdecimal() and str(version).lstrip("0") not in ("", *known)
        raise InputError(
            f"{place}: this ftrsim reads {KEY} {' or '.join(known)}, not {version!r}"
            + ". A newer ftrsim may read it" * is_newer
        )
    return int(str(version))


def with_defaults(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's settings, with its format's default for each such key that it leaves out."""
    return _filled(settings, CHANGED_DEFAULTS)


def restated(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings that mean in the latest format what these mean in their own."""
    is_older = settings.get(KEY, FIRST) != LATEST
    return _filled(settings, _ALL if is_older else CHANGED_DEFAULTS) | {KEY: LATEST}


def _filled(settings: Mapping[str, Any], defaults: Iterable[ChangedDefault]) -> dict[str, Any]:
    filled = dict(settings)
    for default in _left_to_the_format(settings, defaults):
        *sections, name = default.key.split(".")
        table = filled
        for section in sections:
            table[section] = dict(table.get(section, {}))
            table = table[section]
        table[name] = default.format_2 if settings.get(KEY) == 2 else default.format_1
    return filled


def notice(origin: str, *scenarios: Mapping[str, Any]) -> Iterator[str]:
    """One line on what the latest format would change in these settings, if anything."""
    older = (settings for settings in scenarios if settings.get(KEY, FIRST) != LATEST)
    if changed := dict.fromkeys(d for settings in older for d in _left_to_the_format(settings)):
        effects = "; ".join(f"{default.effect} ({default.key})" for default in changed)
        yield f"Format 1 applies to {origin}. With {KEY} = {LATEST}, {effects}."


def _left_to_the_format(
    settings: Mapping[str, Any], defaults: Iterable[ChangedDefault] = _ALL
) -> Iterator[ChangedDefault]:
    for default in defaults:
        *sections, name = default.key.split(".")
        table: Any = settings
        for section in sections:
            table = table.get(section, {}) if isinstance(table, Mapping) else None
        if isinstance(table, Mapping) and name not in table:
            yield default
