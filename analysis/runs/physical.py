"""Clearings as tables: what was dispatched, what flowed, and at what prices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from market.case import Case, Flowgate, Pfc, Shifter, Storage, Unit
from market.clearing.result import Clearing
from market.problem import Conditions

Columns = dict[str, NDArray[Any]]
"""A table, column by column: it goes into Parquet or pandas without more ado."""


def text(values: Sequence[str]) -> NDArray[np.str_]:
    return np.array(values, dtype=str)


def physical_tables(
    case: Case, first_hour: int, clearings: Sequence[Clearing], conditions: Sequence[Conditions]
) -> dict[str, Columns]:
    """For clearings of consecutive hours. Links count as lines, and stores as units."""
    series = _Series(first_hour, clearings, conditions)
    return {
        "prices": _prices(case, series),
        "dispatch": _dispatch(case, series),
        "flows": _flows(case, series),
        "devices": _devices(case, series),
        "reserves": _reserves(case, series),
        "reserve_awards": _reserve_awards(case, series),
        "storage": _storage(case, series),
        "constraints": _constraints(case, series),
    }


def schedule_tables(
    case: Case, first_hour: int, schedules: Sequence[Clearing], conditions: Sequence[Conditions]
) -> dict[str, Columns]:
    """Those of the physical tables that a stage decides before the last one."""
    series = _Series(first_hour, schedules, conditions)
    return {
        "prices": _prices(case, series),
        "dispatch": _dispatch(case, series),
        "reserves": _reserves(case, series),
        "reserve_awards": _reserve_awards(case, series),
    }


class _Series:
    def __init__(
        self, first_hour: int, clearings: Sequence[Clearing], conditions: Sequence[Conditions]
    ) -> None:
        self.first_hour, self.clearings, self._conditions = first_hour, clearings, conditions
        self.count = sum(map(len, conditions))

    def __getitem__(self, name: str) -> NDArray[Any]:
        return np.vstack([getattr(clearing, name) for clearing in self.clearings])

    def given(self, name: str) -> NDArray[Any]:
        return np.vstack([getattr(hours, name) for hours in self._conditions])

    def table(self, labels: dict[str, Sequence[str]], **values: NDArray[Any]) -> Columns:
        """One row for each hour and label."""
        width = len(next(iter(labels.values())))
        return {
            "hour": np.repeat(self.first_hour + np.arange(self.count), width),
            **{name: np.tile(text(ids), self.count) for name, ids in labels.items()},
            **{name: array.ravel() for name, array in values.items()},
        }


def _widened(array: NDArray[Any], before: int, after: int, value: Any) -> NDArray[Any]:
    return np.pad(array, ((0, 0), (before, after)), constant_values=value)


def _prices(case: Case, series: _Series) -> Columns:
    return series.table(
        {"bus": [bus.id for bus in case.buses]},
        lmp=series["lmp"],
        load_mw=series["demand_mw"],
        shed_mw=series["shed_mw"],
        spill_mw=series["spill_mw"],
    )


def _dispatch(case: Case, series: _Series) -> Columns:
    plants: list[Unit | Storage] = [*case.units, *case.storage]
    stores = len(case.storage)
    least = np.tile([-store.charge_mw for store in case.storage], (series.count, 1))
    most = np.tile([store.discharge_mw for store in case.storage], (series.count, 1))
    return series.table(
        {"unit": [plant.id for plant in plants], "bus": [plant.bus for plant in plants]},
        on=_widened(series["on"], 0, stores, True),
        mw=np.hstack([series["output_mw"], series["discharge_mw"] - series["charge_mw"]]),
        available=_widened(series.given("unit_available"), 0, stores, True),
        min_mw=np.hstack([series.given("unit_min_mw"), least]),
        max_mw=np.hstack([series.given("unit_max_mw"), most]),
    )


def _flows(case: Case, series: _Series) -> Columns:
    links = len(case.links)
    return series.table(
        {"line": [line.id for line in case.lines] + [link.id for link in case.links]},
        closed=_widened(series["closed"], 0, links, True),
        mw=np.hstack([series["flow_mw"], series["link_mw"]]),
        available=_widened(series.given("line_available"), 0, links, True),
        overload_mw=_widened(series["overload_mw"], 0, links, 0.0),
        emergency_overload_mw=_widened(series["emergency_overload_mw"], 0, links, 0.0),
    )


def _devices(case: Case, series: _Series) -> Columns:
    devices: list[Pfc | Shifter | Flowgate] = [*case.pfcs, *case.shifters, *case.flowgates]
    pfcs, gates = len(case.pfcs), len(case.flowgates)
    kinds = ["pfc"] * pfcs + ["shifter"] * len(case.shifters) + ["flowgate"] * gates
    susceptance = {line.id: 1 / (line.reactance_pu * line.tap) for line in case.lines}
    set_points = (1 + series["pfc_change"]) * [susceptance[pfc.line] for pfc in case.pfcs]
    return series.table(
        {"device": [d.id for d in devices], "kind": kinds, "line": [d.line for d in devices]},
        mw=series["device_mw"],
        price=series["device_price"],
        payment=series["service_payments"],
        direction=_widened(series["pfc_direction"], 0, len(devices) - pfcs, 0),
        susceptance_pu=_widened(set_points, 0, len(devices) - pfcs, np.nan),
        step=_widened(series["shifter_step"], pfcs, gates, 0),
    )


def _reserves(case: Case, series: _Series) -> Columns:
    return series.table(
        {"reserve": [product.id for product in case.reserves]},
        requirement_mw=series.given("reserve_mw"),
        shortage_mw=series["reserve_shortage_mw"],
        price=series["reserve_price"],
    )


def _reserve_awards(case: Case, series: _Series) -> Columns:
    offers = [(u.id, r.id) for u in case.units for r in case.reserves if u.offers_reserve(r.id)]
    labels = {"unit": [unit for unit, _ in offers], "reserve": [product for _, product in offers]}
    table = series.table(dict(labels), mw=series["reserve_mw"])
    return {name: column[table["mw"] > 0] for name, column in table.items()}


def _storage(case: Case, series: _Series) -> Columns:
    return series.table(
        {"unit": [store.id for store in case.storage]},
        charge_mw=series["charge_mw"],
        discharge_mw=series["discharge_mw"],
        forgone_charge_mw=series["forgone_charge_mw"],
        stored_mwh=series["stored_mwh"],
    )


def _constraints(case: Case, series: _Series) -> Columns:
    rows, hour = [], series.first_hour
    for clearing in series.clearings:
        rows += [(hour + k.hour, k, c.shadow_price) for k, c in sorted(clearing.congestion.items())]
        hour += len(clearing.lmp)
    return {
        "hour": np.array([hour for hour, _, _ in rows], dtype=np.int64),
        "line": text([case.lines[k.line].id for _, k, _ in rows]),
        "kind": text([k.kind.name.lower() for _, k, _ in rows]),
        "lost_line": text(["" if k.lost is None else case.lines[k.lost].id for _, k, _ in rows]),
        "side": np.array([k.side for _, k, _ in rows], dtype=np.int64),
        "shadow_price": np.array([price for _, _, price in rows], dtype=float),
    }
