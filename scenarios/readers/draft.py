"""A case under construction: its records, where each came from, and all that is wrong so far."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from market.case import (
    Bus,
    Case,
    Flowgate,
    Line,
    Link,
    Pfc,
    Record,
    Reserve,
    Shifter,
    Storage,
    Unit,
)
from market.consistency import Inconsistency, find_problems
from market.errors import InputError
from scenarios.readers.limits import MAX_BUSES, MAX_PROBLEMS, MAX_RECORDS

RECORD_TYPES: dict[str, type[Record]] = {
    "buses": Bus,
    "lines": Line,
    "units": Unit,
    "links": Link,
    "storage": Storage,
    "reserves": Reserve,
    "pfcs": Pfc,
    "flowgates": Flowgate,
    "shifters": Shifter,
}
_REMEDIES: dict[tuple[str, ...], str] = {
    ("rating_mw", "greater_than"): "; for no limit, leave it blank",
    ("emergency_rating_mw", "greater_than"): "; for the normal rating, leave it blank",
}


@dataclass(frozen=True)
class Place:
    """A record's place in a file, and what the file calls each of the record's fields."""

    row: str
    columns: Mapping[str, str] = field(default_factory=dict)
    prefix: str = ""

    def of(self, field_name: str | None) -> str:
        if field_name is None:
            return self.row
        return f"{self.row}, {self.prefix}{self.columns.get(field_name, field_name)}"


def refuse(problems: Sequence[str]) -> None:
    """Raise the problems, if there are any."""
    listed = list(dict.fromkeys(problems))
    if len(listed) > MAX_PROBLEMS:
        listed[MAX_PROBLEMS:] = [f"... and {len(listed) - MAX_PROBLEMS:,} more problems"]
    if listed:
        raise InputError(*listed)


def explain(error: ValidationError, place: Place) -> list[str]:
    """A record's own complaints, in the file's terms."""
    problems = []
    for detail in error.errors(include_url=False):
        path = [str(step) for step in detail["loc"] if isinstance(step, str)]
        cause = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "missing":
            cause = "a value is needed"
        elif cause.startswith("Input should"):
            cause = f"{detail['input']!r} should{cause.removeprefix('Input should')}"
        cause += _REMEDIES.get((*path[:1], detail["type"]), "")
        inner = "".join(f"{step} " for step in path[1:])
        problems.append(f"{place.of(path[0] if path else None)}: {inner}{cause}")
    return problems


def some(names: Iterable[str], most: int = 5) -> str:
    """A list for a note, cut short."""
    listed = list(names)
    more = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + more


def require_within_limit(table: str, count: int, where: str) -> None:
    limit = MAX_BUSES if table == "buses" else MAX_RECORDS
    if count > limit:
        raise InputError(f"{where}: {count:,} {table} are more than the limit of {limit:,}")


class Findings:
    """What is wrong with an input, and what the user should merely know."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.notes: list[str] = []


class Draft(Findings):
    def __init__(self, source: Path) -> None:
        super().__init__()
        self.profile_place: Callable[[int | None, str | None], str] = self._profile_by_name
        self._source = source
        self._records: dict[str, list[Any]] = defaultdict(list)
        self._places: dict[str, list[Place]] = defaultdict(list)
        self._rejected: dict[str, set[object]] = defaultdict(set)

    def add(self, table: str, place: Place, /, **fields: object) -> None:
        try:
            record = RECORD_TYPES[table].model_validate(fields)
        except ValidationError as error:
            self.reject(table, fields.get("id"), *explain(error, place))
        else:
            self._records[table].append(record)
            self._places[table].append(place)

    def reject(self, table: str, name: object, *problems: str) -> None:
        """Report a bad record, and keep quiet about the records that refer to it."""
        self._rejected[table].add(name)
        self.problems += problems

    def finish(
        self, name: str, profiles: pd.DataFrame | None = None, base_mva: float = 100.0
    ) -> Case:
        tables: dict[str, Any] = {table: tuple(self._records[table]) for table in RECORD_TYPES}
        notes = tuple(dict.fromkeys(self.notes))
        case = Case(name=name, profiles=profiles, base_mva=base_mva, notes=notes, **tables)
        rejected_ids = set().union(*self._rejected.values()) - {None}
        for problem in find_problems(case):
            whole_table_rejected = problem.index is None and self._rejected.get(problem.table)
            if problem.unknown_id not in rejected_ids and not whole_table_rejected:
                self.problems.append(f"{self._locate(problem)}: {problem.cause}")
        refuse(self.problems)
        return case

    def _locate(self, problem: Inconsistency) -> str:
        if problem.table == "profiles":
            return self.profile_place(problem.index, problem.field)
        if problem.index is None:
            return str(self._source)
        return self._places[problem.table][problem.index].of(problem.field)

    def _profile_by_name(self, _hour: int | None, profile: str | None) -> str:
        return f"{self._source}, profile {profile}" if profile else str(self._source)
