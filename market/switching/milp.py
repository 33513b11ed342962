"""The switching MILP of one problem: its bounds, and its models.

It is a relaxation of a clearing: it knows only some contingencies, and lets each PFC take either
direction. So its optimum is a lower bound, and the clearing of what it proposes has the last word.
"""

from collections.abc import Collection
from dataclasses import replace
from math import inf

import numpy as np

from market.arrays import Floats, Ints
from market.clearing.pfcs import working
from market.model.devices import EITHER_WAY
from market.model.scuc import Scuc
from market.model.switches import Switchable, Switches
from market.network.big_m import OpenAngles, angle_flow_bounds
from market.solver.curves import SPARE_TANGENTS
from market.switching.candidates import Candidates


class SwitchedGrid:
    def __init__(self, candidates: Candidates) -> None:
        self.candidates, engine, problem = candidates, candidates.engine, candidates.problem
        self.network, self._penalty_ceiling = (
            engine.system.network,
            candidates.static.clearing.penalty,
        )
        penalties = engine.rules.penalties.times(problem.penalty_weight)
        most_before_mw, most_after_mw = angle_flow_bounds(
            self.network,
            self._supply_mw(),
            self._penalty_ceiling / penalties.overload,
            self._penalty_ceiling / penalties.emergency_overload,
        )
        most_mw = most_after_mw if engine.rules.security.n_minus_1 else most_before_mw
        self.has_valid_bounds = bool(np.isfinite(most_mw[self.network.in_service]).all())
        self.switchable = Switchable(
            static=candidates.grids,
            limits=engine.scuc(problem).flows.by_hour,
            lines=[candidates.switchable(static) for static in candidates.grids],
            budget=candidates.rules.max_open,
            were_open=candidates.previous if candidates.previous or engine.hours > 1 else None,
            contingencies=(),
            most_before_mw=most_before_mw,
            most_after_mw=most_after_mw,
            big_m_mw=self._big_m_mw,
        )
        self._big_m: dict[tuple[int, int | None], dict[int, float]] = {}

    def scuc(self, contingencies: Collection[int]) -> Scuc:
        """Not yet compiled, so that more may be added before it is `loaded`."""
        switchable = replace(self.switchable, contingencies=sorted(contingencies))
        return self.candidates.engine.new_scuc(switchable)

    def transport_relaxation(self) -> Scuc:
        free = replace(self.switchable, lines=[[]], big_m_mw=None)
        return self.loaded(self.candidates.engine.new_scuc(free))

    def loaded(self, scuc: Scuc) -> Scuc:
        """With the problem's bounds and costs. Its objective lacks only the cost of switching."""
        program, curves = scuc.program, scuc.output.curves
        scuc.load(self.candidates.problem)
        if len(best := self.candidates.best.clearing.columns):
            curves.touch(program, best[curves.columns], SPARE_TANGENTS[0])
        scuc.pfcs.direct(program, EITHER_WAY * working(self.candidates.grids))
        slacks = scuc.slacks[program.cost[scuc.slacks] > 0]
        most = self._penalty_ceiling / program.cost[slacks]
        program.upper[slacks] = np.minimum(program.upper[slacks], most)
        return scuc

    def add_operating_rules(self, switches: Switches) -> list[tuple[Ints, Floats]]:
        """Adds the holds. Returns `Candidates.charge`, as columns and their costs."""
        candidates, rules = self.candidates, self.candidates.rules
        operated = switches.is_open if self.switchable.were_open is None else switches.is_operated
        charges = [(operated.at, rules.cost_per_operation + candidates.tie_break[:, None])]
        if (holds := candidates.holds).hours > 1:
            switches.keep_holds(holds.hours, holds.open, holds.closed, candidates.most_missed)
        if rules.min_saving:
            charges.append((switches.newly_open(), np.array(rules.min_saving)))
        return charges

    def _big_m_mw(self, t: int, lost: int | None) -> dict[int, float]:
        grid, static = self.switchable, self.candidates.grids[t]
        key = (self.candidates.grids.index(static), lost)
        if key not in self._big_m:
            closed = static.closed & (np.arange(self.network.line_count) != lost)
            most_mw = grid.most_before_mw if lost is None else grid.most_after_mw
            angles, lines = OpenAngles(self.network, closed, most_mw), set(grid.lines[t])
            self._big_m[key] = {k: angles.big_m_mw(k, lines, grid.budget) for k in lines - {lost}}
        return self._big_m[key]

    def _supply_mw(self) -> float:
        case, conditions = self.network.case, self.candidates.problem.conditions
        units, loads = np.maximum(conditions.unit_max_mw, 0), np.maximum(-conditions.demand_mw, 0)
        stores = sum(store.discharge_mw for store in case.storage)
        links = sum(max(link.max_mw, -link.min_mw) for link in case.links)
        bids = self.candidates.problem.virtual_bids
        others = stores + links + (np.maximum(bids.mw, 0).sum() if bids else 0.0)
        return float((units.sum(axis=1) + loads.sum(axis=1)).max(initial=-inf) + others)
