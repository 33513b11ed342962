"""A case's lines, and the devices on them, as arrays."""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from market.arrays import Bools, Floats
from market.case import Case

LARGEST_TABLE = 200_000
"""Lines × buses. Up to this, which is some 350 buses, whole tables of factors are quickest."""


class Network:
    """Flows are in MW and angles in radians, so a susceptance is in MW per radian.

    A line's whole flow is its angle flow, susceptance × (Δθ − fixed shift), plus what devices push
    through it. Devices are numbered as one list: PFCs, then shifters, then flowgates. The matrices
    `push`, `normal_gain` and `emergency_gain` give, by line and device, what one MW of the device
    adds to the line's flow and to its two ratings.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        lines = case.lines
        self.bus_at = {bus.id: i for i, bus in enumerate(case.buses)}
        self.line_at = {line.id: i for i, line in enumerate(lines)}
        self.bus_count, self.line_count = len(case.buses), len(lines)
        self.is_large = self.line_count * self.bus_count > LARGEST_TABLE
        self.every_line = np.arange(self.line_count)
        self.ends = [(self.bus_at[line.from_bus], self.bus_at[line.to_bus]) for line in lines]
        self.from_bus, self.to_bus = np.array(self.ends, dtype=np.int64).reshape(-1, 2).T
        self.in_service = np.array([line.in_service for line in lines], dtype=bool)
        self.susceptance = np.array([case.base_mva / (k.reactance_pu * k.tap) for k in lines])
        self.shift_rad = np.radians([line.shift_deg for line in lines])
        self.shift_mw = -self.susceptance * self.shift_rad
        self.loss_counts, is_monitored = map(
            self._listed, (case.contingencies, case.monitored_lines)
        )

        def limit(by_line: list[float], none: float = inf) -> Floats:
            return np.where(is_monitored, by_line, none)

        self.rating_mw = limit([line.rating_mw for line in lines])
        self.emergency_mw = limit([line.post_outage_rating_mw for line in lines])
        self.angle_flow_range_mw = self.angle_range_as_flow(
            np.radians(limit([line.min_angle_deg for line in lines], -inf)),
            np.radians(limit([line.max_angle_deg for line in lines])),
        )
        supply_mw = (
            sum(abs(unit.max_mw) for unit in case.units)
            + sum(max(-bus.load_mw, 0) for bus in case.buses)
            + sum(store.discharge_mw for store in case.storage)
            + sum(max(-link.min_mw, link.max_mw) for link in case.links)
        )
        self.beyond_any_flow_mw = 10 * (supply_mw + np.abs(self.shift_mw).sum()) + 1000
        self._add_devices()

    @cached_property
    def incidence(self) -> csr_array:
        """By line and bus: 1 where the line begins, and −1 where it ends."""
        at = np.tile(self.every_line, 2), np.concatenate([self.from_bus, self.to_bus])
        signs = np.repeat([1.0, -1.0], self.line_count)
        return coo_array((signs, at), shape=(self.line_count, self.bus_count)).tocsr()

    def angle_range_as_flow(self, low_rad: Floats, high_rad: Floats) -> Floats:
        """The least and the most angle flow (two rows) that a range of Δθ allows each line."""
        ends = np.array([low_rad, high_rad]) * self.susceptance + self.shift_mw
        return np.sort(ends, axis=0)

    def ohms_law(self, line: int, from_angle: Any, to_angle: Any) -> Any:
        """A line's angle flow, for models that have angles: in MW of a one-per-unit line."""
        per_unit = self.susceptance[line] / self.case.base_mva
        return per_unit * (from_angle - to_angle) + self.shift_mw[line]

    def outflows(self, flows: Mapping[int, Any]) -> list[Any]:
        """Kirchhoff's current law: what leaves each bus, given the flows on some lines."""
        leaving: list[Any] = [0] * self.bus_count
        for line, flow in flows.items():
            leaving[self.from_bus[line]] += flow
            leaving[self.to_bus[line]] -= flow
        return leaving

    def _listed(self, ids: tuple[str, ...] | None) -> Bools:
        is_listed = np.full(self.line_count, ids is None)
        is_listed[[self.line_at[name] for name in ids or ()]] = True
        return is_listed

    def _add_devices(self) -> None:
        case = self.case
        self.devices = case.devices
        self.device_line = np.array([self.line_at[d.line] for d in self.devices], dtype=np.int64)
        pfcs, shifters = len(case.pfcs), len(case.shifters)
        self.pfcs = slice(0, pfcs)
        self.shifters = slice(pfcs, pfcs + shifters)
        self.flowgates = slice(pfcs + shifters, len(self.devices))
        self.pfc_line = self.device_line[self.pfcs]

        effects = [(1, 0, 0)] * pfcs
        effects += [(1, 0, 0) if s.form == "physical" else (0, 1, 1) for s in case.shifters]
        effects += [(0, 1, 0) if gate.kind == "steady" else (0, 0, 1) for gate in case.flowgates]
        on_line = self.every_line[:, None] == self.device_line
        push, normal, emergency = np.array(effects, dtype=float).reshape(-1, 3).T
        self.push: Floats = on_line * push
        self.normal_gain: Floats = on_line * normal
        self.emergency_gain: Floats = on_line * emergency
