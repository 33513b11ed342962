"""A PyPSA network's active components, and the case that is drafted from them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from market.arrays import Floats
from scenarios.readers.draft import Draft, Place, require_within_limit, some
from scenarios.readers.pypsa import attributes
from scenarios.readers.pypsa.library import Loaded

_SHARED_IDS = {"links": "lines", "storage": "units"}
_COLUMNS = {"id": "name", "from_bus": "bus0", "to_bus": "bus1"}


@dataclass
class Component:
    """`kind` is PyPSA's name for its table. `refusals` has a cause for each attribute at fault."""

    kind: str
    name: str
    static: dict[str, Any]
    series: dict[str, Floats] = field(default_factory=dict)
    curves: dict[str, pd.DataFrame] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, attribute: str) -> Any:
        """Its one value for all snapshots."""
        if attribute not in self.series:
            return self.static[attribute]
        if varies(values := self.series[attribute]):
            self.refuse(attribute, "it varies by snapshot, and ftrsim holds one value. Give one")
        return float(values[0])

    def hourly(self, attribute: str) -> Floats:
        """A value for each snapshot, or a single one for all."""
        return self.series.get(attribute, np.array([self.static.get(attribute, 0.0)], dtype=float))

    def filled(self, attribute: str) -> Floats:
        """Likewise, for an attribute that must be a number in every snapshot."""
        if not np.isfinite(values := self.hourly(attribute)).all():
            self.refuse(attribute, "a number is needed for every snapshot; gaps are not filled")
        return np.nan_to_num(values, posinf=0.0, neginf=0.0)

    def in_mw(self, attribute: str, nominal: str = "p_nom") -> Floats:
        """Of a per-unit attribute. As in PyPSA, none of an infinite size is 0."""
        shares = self.filled(attribute)
        mw: Floats = shares * np.where(shares == 0, 0.0, self[nominal])
        return mw

    def steady_mw(self, attribute: str) -> float:
        """Likewise, as its one value for all snapshots."""
        return float(self.in_mw(attribute)[0]) if self[attribute] else 0.0

    def refuse(self, attribute: str, cause: str) -> None:
        self.refusals.setdefault(attribute, cause)


def varies(values: Floats) -> bool:
    return not np.array_equal(values, np.full_like(values, values[0]), equal_nan=True)


class Translation:
    """Remarks and refusals are gathered by cause, as a large network has thousands of one kind."""

    def __init__(self, source: Path, loaded: Loaded, draft: Draft) -> None:
        self.network, self.is_solved, self.draft = loaded.network, loaded.is_solved, draft
        self.source, self._rows = source, loaded.rows
        self.profiles: dict[str, Floats] = {}
        self._components: dict[str, list[Component]] = {}
        self._remarks: dict[str, list[str]] = defaultdict(list)
        self._ids: dict[str, set[str]] = defaultdict(set)

    def __getitem__(self, kind: str) -> list[Component]:
        if kind not in self._components:
            self._components[kind] = self._active(kind)
        return self._components[kind]

    def remark(self, text: str, name: str) -> None:
        """For a note, in which `{}` stands for all the names with this text."""
        self._remarks[text].append(name)

    def profile(self, name: str, values: Floats) -> str:
        while name in self.profiles:
            name += "'"
        self.profiles[name] = np.broadcast_to(values, len(self.network.snapshots))
        return name

    def add(
        self, table: str, of: Component, columns: Mapping[str, str] = {}, /, **fields: object
    ) -> None:
        """`columns` has PyPSA's attribute for each field that a complaint may be about."""
        if of.refusals:
            self.draft.reject(table, of.name)
            return
        row = self._rows.get((of.kind, of.name), f"{self.source}, {of.kind} {of.name!r}")
        self.draft.add(table, Place(row, {**_COLUMNS, **columns}), id=self._id(table, of), **fields)

    def close(self) -> None:
        """Hand the refusals and remarks to the draft."""
        refused = defaultdict(list)
        for component in (each for listed in self._components.values() for each in listed):
            for attribute, cause in component.refusals.items():
                refused[component.kind, attribute, cause].append(repr(component.name))
        self.draft.problems[:0] = (
            f"{self.source}, {kind} {some(names)}, {attribute}: {cause}"
            for (kind, attribute, cause), names in refused.items()
        )
        self.draft.notes += (text.format(some(names, 8)) for text, names in self._remarks.items())

    def _id(self, table: str, component: Component) -> str:
        """PyPSA lets a line and a transformer, or a generator and a store, have one name."""
        taken, name = self._ids[_SHARED_IDS.get(table, table)], component.name
        if name in taken:
            while name in taken:
                name = f"{component.kind.removesuffix('s')} {name}"
            self.remark("Names that were taken have their kind put before them: {}.", name)
        taken.add(name)
        return name

    def _active(self, kind: str) -> list[Component]:
        table = self.network.c[kind]
        require_within_limit(kind, len(table.static), str(self.source))
        found = {}
        for name, static in table.static.to_dict("index").items():
            if static.get("active", True):
                found[name] = Component(kind, name, static)
            else:
                self.remark(f"Inactive {kind.replace('_', ' ')} are left out: {{}}.", name)
        known = table.defaults
        inputs = known.default[known.status != "Output"].to_dict()
        for attribute, frame in table.dynamic.items():
            if attribute in inputs or (kind, attribute) in attributes.RESULTS_READ:
                for name in frame.columns.intersection(list(found)):
                    found[name].series[attribute] = frame[name].to_numpy(float)
        for attribute, frame in table.piecewise.items():
            for name in frame.columns.unique(0).intersection(list(found)):
                if not (curve := frame[name].dropna(how="all")).empty:
                    found[name].curves[attribute] = curve
        if kind in attributes.READ:
            self._sort_out(kind, found.values(), inputs)
            # PyPSA itself copies v_nom from the buses to the lines.
            own = table.static.columns.difference([*known.index, *attributes.ZONE_COLUMNS, "v_nom"])
            for column in own:
                self.remark(f"In {kind}, these columns are not used: {{}}.", column)
        return list(found.values())

    def _sort_out(self, kind: str, components: Iterable[Component], inputs: dict[str, Any]) -> None:
        for attribute in sorted(inputs.keys() - attributes.READ[kind] - attributes.LABELS):
            stating = [each for each in components if _states(each, attribute, inputs[attribute])]
            # A link's further ports have numbered attributes, and are refused by their buses.
            if stating and attribute.rstrip("0123456789") in attributes.WITHOUT_BEARING:
                text = "These have no bearing on the dispatch, and are left out: {}."
                self.remark(text, f"{kind}.{attribute}")
            elif not attribute[-1].isdigit():
                for component in stating:
                    component.refuse(
                        attribute, attributes.CAUSES.get(attribute, attributes.UNKNOWN)
                    )


def _states(component: Component, attribute: str, default: Any) -> bool:
    if attribute in component.curves:
        return True
    if attribute in component.series:
        values = component.series[attribute]
        return not np.array_equal(values, np.full_like(values, default), equal_nan=True)
    value = component.static.get(attribute, default)
    return bool(value != default and not (pd.isna(value) and pd.isna(default)))
