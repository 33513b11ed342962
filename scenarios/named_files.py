"""The files that a scenario's settings name: its case, series, rights, outages and strategies."""

import os
from collections.abc import Callable, Mapping
from copy import deepcopy
from itertools import count
from pathlib import Path
from typing import Any, Literal

from market.errors import InputError
from scenarios.builtin import BUILTIN_CASES
from scenarios.schema import Scenario
from scenarios.settings import Settings, key_parts, with_overrides

Kind = Literal[
    "case",
    "series",
    "index",
    "portfolio",
    "bids",
    "hubs",
    "planned",
    "monitored_lines",
    "contingencies",
    "strategy",
]
_OPTIONAL_FILES: tuple[tuple[str, Kind], ...] = (
    ("load", "series"),
    ("fuel", "index"),
    ("ftr", "portfolio"),
    ("ftr", "bids"),
    ("ftr", "hubs"),
    ("outages", "planned"),
    ("market", "monitored_lines"),
    ("market", "contingencies"),
)


def with_files_renamed(settings: Settings, rename: Callable[[Kind, str], str]) -> Settings:
    """The settings need not be valid yet. A built-in case counts as a file too."""
    settings = deepcopy(settings)
    if isinstance(settings.get("case"), str):
        settings["case"] = rename("case", settings["case"])
    for section, kind in _OPTIONAL_FILES:
        table = _table(settings.get(section))
        if isinstance(table.get(kind), str) and table[kind].lower() not in ("none", ""):
            table[kind] = rename(kind, table[kind])
    agents = _table(settings.get("agents"))
    for choice in map(_table, (*agents.values(), *_table(agents.get("by_id")).values())):
        source, _, class_name = str(choice.get("strategy")).rpartition(":")
        if source.endswith(".py"):
            choice["strategy"] = f"{rename('strategy', source)}:{class_name}"
    return settings


def files_of(scenario: Scenario) -> dict[Kind, str | None]:
    """The tables that it may name beside its case."""
    given = {kind: getattr(getattr(scenario, section), kind) for section, kind in _OPTIONAL_FILES}
    return {kind: name if isinstance(name, str) else None for kind, name in given.items()}


def require_portable(name: str | None, base: Path) -> None:
    """Only Windows takes a backslash for a separator."""
    if name and "\\" in name and os.sep == "/" and not (base / name).exists():
        raise InputError(
            f"{name}: there is no such file, as backslashes separate folders only on Windows. "
            f"Write it with forward slashes: {name.replace(chr(92), '/')}"
        )


def anchored(settings: Settings, folder: Path) -> Settings:
    """With the paths that start from `folder` made absolute."""

    def absolute(kind: Kind, name: str) -> str:
        path = (folder / Path(name).expanduser()).absolute()
        # A case that is not there may be a misspelt built-in, which is best told by its own name.
        return (
            name if kind == "case" and (name in BUILTIN_CASES or not path.exists()) else str(path)
        )

    return with_files_renamed(settings, absolute)


def from_here(key: str, value: Any) -> Any:
    """The value of one dotted key, with its paths starting from the working folder."""
    found: Any = anchored(with_overrides({}, {key: value}), Path())
    for part in key_parts(key):
        found = found[part]
    return found


class StrategyFiles:
    """Gathers users' strategy files under `strategies/`. It reads them, and never imports them."""

    def __init__(self, base: Path) -> None:
        self._base = base
        self.sources: dict[str, bytes] = {}

    def gather(self, settings: Settings) -> Settings:
        """Returns the settings as they name the copies."""
        return with_files_renamed(
            settings, lambda kind, name: self._keep(name) if kind == "strategy" else name
        )

    def _keep(self, name: str) -> str:
        path = self._base / Path(name).expanduser()
        try:
            source = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: this strategy cannot be read ({error.strerror})") from None
        copies = (f"strategies/{numbered(path.stem, n)}.py" for n in count(1))
        return next(copy for copy in copies if self.sources.setdefault(copy, source) == source)


def write_sources(sources: Mapping[str, bytes], folder: Path) -> None:
    for name, source in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(source)


def numbered(stem: str, number: int) -> str:
    return stem if number == 1 else f"{stem}-{number}"


def _table(value: Any) -> Settings:
    return value if isinstance(value, dict) else {}
