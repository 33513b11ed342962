"""What differs in two runs' inputs. Files count by what they say, whatever they are called."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from difflib import SequenceMatcher
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.runs.folder import Run
from analysis.wording import counted, words
from market.case import Case, Ftr, Record
from scenarios.readers.draft import RECORD_TYPES
from scenarios.schema import Scenario
from scenarios.settings import leaves
from scenarios.setup import Setup

SETTINGS, STRATEGIES, CODE, VERSIONS = "settings", "strategies", "strategy files", "versions"
CASE, SERIES = "case", "series"
PRESENT, ABSENT, ORDER = "present", "absent", "order"
_IN_THE_CASE = ("load.scale", "load.series", "load.time_zone", "devices.from_case")
"""The stored case has these keys applied, and the stored scenario lacks them."""
_LISTS = ("monitored_lines", "contingencies")

Fields = Mapping[str, str]


class Change(NamedTuple):
    """`field` is empty for what has only one value, or is in only one run."""

    part: str
    item: str
    field: str
    a: str
    b: str


def input_differences(a: Run, b: Run) -> pd.DataFrame:
    first, second = _records(a, b), _records(b, a)
    of_case = [
        *_of_values(CASE, _case_values(a.setup.case), _case_values(b.setup.case)),
        *(change for part in first for change in _of_records(part, first[part], second[part])),
        *_of_all_series(a.setup, b.setup),
    ]
    changes = [
        *_of_values(SETTINGS, _settings(a, bool(of_case)), _settings(b, bool(of_case))),
        *_of_strategies(a, b),
        *of_case,
        *_of_code(_strategy_files(a), _strategy_files(b)),
        *_of_values(VERSIONS, a.manifest["versions"], b.manifest["versions"]),
    ]
    return pd.DataFrame(changes, columns=Change._fields, dtype=str)


def _written(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return f"{value + 0.0:.12g}" if isinstance(value, float) else str(value)


def _of_values(part: str, a: Mapping[str, Any], b: Mapping[str, Any]) -> Iterator[Change]:
    for key in {**a, **b}:
        if (first := _written(a.get(key))) != (second := _written(b.get(key))):
            yield Change(part, key, "", first, second)


def _settings(run: Run, with_those_in_the_case: bool) -> dict[str, Any]:
    """With the defaults of later keys, for a folder that was written before them."""
    settings = dict(leaves(run.setup.scenario.model_dump(exclude={"case"})))
    if with_those_in_the_case:
        given = dict(leaves(Scenario.model_validate(run.manifest["scenario"]).model_dump()))
        settings |= {key: given.get(key) for key in _IN_THE_CASE}
        if series := settings["load.series"]:
            settings["load.series"] = PureWindowsPath(series).name
    for key in (f"market.{name}" for name in _LISTS):  # Their lines are compared one by one.
        settings[key] = "all" if settings[key] is None else counted(len(settings[key]), "line")
    return settings


def _of_strategies(a: Run, b: Run) -> Iterator[Change]:
    """As they were used. A scenario that names none leaves them to its format."""

    def used(run: Run) -> dict[Any, str]:
        agents = run.table("agents").query("strategy != ''")
        names = agents["strategy"].map(lambda name: name.replace("\\", "/").rpartition("/")[2])
        return {kind: ", ".join(sorted(set(own))) for kind, own in names.groupby(agents["kind"])}

    first, second = used(a), used(b)
    both = [{kind: own[kind] for kind in first if kind in second} for own in (first, second)]
    return _of_values(STRATEGIES, *both)


def _case_values(case: Case) -> dict[str, Any]:
    return {"name": case.name, "base_mva": case.base_mva}


def _records(run: Run, other: Run) -> dict[str, dict[str, Fields]]:
    """By part and name."""
    setup, case = run.setup, run.setup.case
    parts = {
        table: _named((record.id, _fields(record)) for record in getattr(case, table))
        for table in RECORD_TYPES
    }
    parts["hubs"] = _named(
        (f"{hub.id} at {bus}", {"weight": _written(weight)})
        for hub in case.hubs
        for bus, weight in zip(hub.buses, hub.weights, strict=True)
    )
    parts["planned outages"] = _named((str(outage), _fields(outage)) for outage in case.outages)
    for key in _LISTS:
        # No list stands for every line, which is worth spelling out only against a list.
        ids, others = (getattr(own.setup.case, key) for own in (run, other))
        if ids is None:
            ids = () if others is None else [line.id for line in case.lines]
        parts[words(key)] = {line: {} for line in sorted(ids)}
    parts["portfolio"] = _named(map(_right, setup.portfolio or ()))
    parts["bids"] = _named(
        _right(bid.right, price_per_mw=bid.price_per_mw, end_price_per_mw=bid.end_price_per_mw)
        for bid in setup.bids
    )
    return parts


def _right(right: Ftr, **prices: float | None) -> tuple[str, Fields]:
    """The hours of a class are a setting."""
    terms = [right.kind, right.side, right.class_name, right.start, right.end]
    unusual = [str(term) for term in terms if term not in ("obligation", "buy", "24h", None)]
    amounts = {"mw": right.mw, "price_per_mw": right.price_per_mw, **prices}
    name = ", ".join([f"{right.holder}: {right.source} to {right.sink}", *unusual])
    return name, {key: _written(amount) for key, amount in amounts.items()}


def _fields(record: Record) -> Fields:
    """Blocks and the like are counted from 1, as in `blocks.2.price_per_mwh`."""
    found: dict[str, str] = {}
    for name, value in record:
        if isinstance(value, tuple) and all(isinstance(each, Record) for each in value):
            for number, each in enumerate(value, start=1):
                found |= {f"{name}.{number}.{key}": own for key, own in _fields(each).items()}
        else:
            found[name] = _written(value)
    return found


def _named(records: Iterable[tuple[str, Fields]]) -> dict[str, Fields]:
    """Those of one name are numbered."""
    seen, named = Counter[str](), {}
    for name, own in records:
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name}, no. {seen[name]}"] = own
    return named


def _of_records(part: str, a: Mapping[str, Fields], b: Mapping[str, Fields]) -> Iterator[Change]:
    for name in {**a, **b}:
        if name not in a or name not in b:
            yield _in_one(part, name, name in a)
        elif a[name] != b[name]:
            for change in _of_values(part, a[name], b[name]):
                yield change._replace(item=name, field=change.item)
    # A solver may break ties by the order.
    orders = zip((name for name in a if name in b), (name for name in b if name in a), strict=True)
    if moved := next(((first, second) for first, second in orders if first != second), None):
        yield Change(part, "", ORDER, " before ".join(moved), " before ".join(moved[::-1]))


def _in_one(part: str, name: str, is_in_a: bool) -> Change:
    return Change(part, name, "", *((PRESENT, ABSENT) if is_in_a else (ABSENT, PRESENT)))


def _of_all_series(a: Setup, b: Setup) -> Iterator[Change]:
    times = a.times.intersection(b.times)
    for field in fields(Case):
        both = [getattr(setup.case, field.name) for setup in (a, b)]
        if any(isinstance(own, pd.DataFrame) for own in both):
            part = SERIES if field.name == "profiles" else field.name.replace("_", " ")
            first, second = (pd.DataFrame() if t is None else t[t.index.isin(times)] for t in both)
            yield from _of_series(part, first, second)


def _of_series(part: str, a: pd.DataFrame, b: pd.DataFrame) -> Iterator[Change]:
    """In the hours that both have. Those include what the last plans looked ahead to."""
    times = a.index.intersection(b.index)
    for name in dict.fromkeys([*a.columns, *b.columns]):
        if name not in a or name not in b:
            yield _in_one(part, name, name in a)
            continue
        first, second = a.loc[times, name], b.loc[times, name]
        if (differs := ~np.isclose(first, second, rtol=1e-12, atol=0)).any():
            hours = f"{counted(differs.sum(), 'hour')} from {times[differs][0]:%Y-%m-%d %H:%M}"
            means = (_written(own[differs].mean()) for own in (first, second))
            yield Change(part, name, f"mean of {hours}", *means)


def _strategy_files(run: Run) -> dict[str, list[bytes]]:
    paths = sorted((run.folder / "inputs" / "strategies").glob("*.py"))
    return {path.name: path.read_bytes().splitlines() for path in paths}


def _of_code(
    a: Mapping[str, Sequence[bytes]], b: Mapping[str, Sequence[bytes]]
) -> Iterator[Change]:
    for name in {**a, **b}:
        if name not in a or name not in b:
            yield _in_one(CODE, name, name in a)
            continue
        for kind, i, i_end, j, j_end in SequenceMatcher(None, a[name], b[name]).get_opcodes():
            if kind != "equal":
                texts = (b"\n".join(lines) for lines in (a[name][i:i_end], b[name][j:j_end]))
                yield Change(
                    CODE, name, f"line {i + 1}", *(t.decode(errors="replace") for t in texts)
                )
