"""For `clear`, `auction` and `zonal`, which take a case and flags in place of a scenario."""

import json
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from market.case import Case
from market.consistency import require_consistent
from market.errors import InputError
from market.solver import require_solver
from scenarios import versions
from scenarios.fuel_index import with_fuel_index
from scenarios.mistakes import END_KEYS
from scenarios.planned_outages import with_planned_outages
from scenarios.rights import with_hubs
from scenarios.schema import Scenario
from scenarios.security_lists import with_security_lists
from scenarios.settings import (
    leaves,
    require_shallow_overrides,
    validate,
    versioned,
    with_overrides,
)
from scenarios.setup import adapt_case, case_of, unknown_lines
from scenarios.size import size_notes

T = TypeVar("T")

GAP = "--gap"
"""It sets two keys, which `--set` may set apart."""
DEVICE_KEYS = tuple(
    f"devices.{key}" for key in ("from_case", "pfc_directions", "pfcs", "flowgates", "shifters")
)
LIST_KEYS = ("market.monitored_lines", "market.contingencies")
RIGHTS_KEYS = tuple(f"ftr.{key}" for key in ("hubs", "peak_hours", "peak_days", "holidays"))


@dataclass(frozen=True)
class Command:
    """`flags` name the flag that sets each scenario key. `--set` takes keys in or under `keys`."""

    name: str
    flags: Mapping[str, str]
    keys: Sequence[str]

    def scenario(self, from_flags: Mapping[str, Any], settings: Mapping[str, Any]) -> Scenario:
        require_shallow_overrides(settings)
        given = versioned(dict(leaves(settings)), f"--set {versions.KEY}")
        if problems := list(self._unused(given)):
            raise InputError(*problems)
        labels = {**self.flags, **{key: f"--set {key}" for key in given}}
        keys = {versions.KEY: versions.LATEST, **from_flags, **given}
        return validate(Scenario, with_overrides({}, keys), self.name, labels)

    def line(self, case: object, flags: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
        """The command as one would type it. A list repeats its flag, and None leaves it out."""
        words = ["ftrsim", self.name, case.name if isinstance(case, Case) else str(case)]
        assignments = [f"{key}={_as_toml(value)}" for key, value in leaves(settings)]
        for flag, value in {**flags, "--set": assignments}.items():
            if isinstance(value, bool):
                words += [flag] * value
            elif value is not None:
                for each in value if isinstance(value, list) else [value]:
                    words += [flag, str(each)]
        return shlex.join(words)

    def takes(self, key: str) -> bool:
        """Whether `--set` may give it."""
        return not any(self._unused({key: None}))

    def _unused(self, keys: Mapping[str, Any]) -> Iterator[str]:
        for key in keys:
            if self.flags.get(key, GAP) != GAP:
                yield f"--set {key}: give this as {self.flags[key]}"
            elif key in END_KEYS and self.flags.get("start") == "--start":
                yield f"--set {key}: give the length as --hours, counted from --start"
            elif not f"{key}.".startswith(tuple(f"{own}." for own in (*self.keys, versions.KEY))):
                known = ", ".join(self.keys)
                yield f"--set {key}: the command has no use for this. It takes {known}"


def checked_case(
    case: object, scenario: Scenario, *also_read: str | Path | None, **how: Any
) -> Case:
    """The command's case as its keys change it: read from its files, unless it is one already."""
    if isinstance(case, Case):
        read = with_planned_outages(with_hubs(case, scenario), scenario, Path())
        read = with_security_lists(with_fuel_index(read, scenario, Path()), scenario, Path())
    else:
        read = case_of(scenario, Path(), *also_read, **how)
    require_consistent(adapted := adapt_case(read, scenario))
    if problems := list(unknown_lines(scenario, adapted)):
        raise InputError(*problems)
    require_solver(scenario.solver.name)
    return replace(adapted, notes=(*adapted.notes, *size_notes(adapted)))


def several(values: str | Sequence[T]) -> list[T | str]:
    """A lone string is one value, and not its characters."""
    return [values] if isinstance(values, str) else list(values)


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_as_toml(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    return json.dumps("none" if value is None else value, default=str, ensure_ascii=False)
