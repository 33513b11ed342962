"""What units produce: blocks above the minimum, and the limits on output and its change."""

from typing import Any

import numpy as np

from market.model.commitment import Commitment
from market.model.reserves import Reserves
from market.problem import Offers, Problem
from market.solver import Curves, Model, Program
from market.system import System


class Output:
    def __init__(self, m: Model, system: System, on: Commitment, reserves: Reserves) -> None:
        self._fleet, self._on, self._held = system.fleet, on, reserves.held
        self._add_blocks(m)
        self._add_range(m)
        self._add_room_for_reserves(m, system)
        self._add_ramps(m)
        self._add_floors(m)

    def above_minimum(self, t: int, g: int) -> Any:
        if t < 0:
            return self.was_above_minimum[g]
        return sum(self.block_mw[t, k] for k in self._fleet.blocks_of[g])

    def produced(self, t: int, g: int) -> Any:
        return self._fleet.min_mw[g] * self._on.is_on.get((t, g), 0) + self.above_minimum(t, g)

    def _add_blocks(self, m: Model) -> None:
        """Block limits that know the start and stop ramps (Knueven, Ostrowski and Watson, 2020)."""
        fleet, on, sloped = self._fleet, self._on, self._fleet.sloped_blocks
        self.block_mw = m.variable(m.hours, len(fleet.block_mw))
        self.curves = Curves(m, self.block_mw.at[:, sloped].ravel())
        self.was_above_minimum = m.variable(on.linked)
        several = [g for g in on.units if len(fleet.blocks_of[g]) > 1 and not fleet.always_on[g]]
        lost_at_start = fleet.block_mw - fleet.fill_blocks(fleet.first_hour_mw)
        lost_at_stop = fleet.block_mw - fleet.fill_blocks(fleet.last_hour_mw)

        @m.constraint(m.hours, [k for g in several for k in fleet.blocks_of[g]])
        def block_limit(t: int, k: int) -> Any:
            g = int(fleet.block_unit[k])
            limit = fleet.block_mw[k] * on.is_on[t, g] - lost_at_start[k] * on.starts(t, g)
            if fleet.min_up[g] > 1:
                limit -= lost_at_stop[k] * on.stops_next(t, g)
            return self.block_mw[t, k] <= limit

    def _add_range(self, m: Model) -> None:
        """Output and reserve within the unit's range (Gentile, Morales-España and Ramos, 2017)."""
        fleet, on, span = self._fleet, self._on, self._fleet.span_mw
        start_gap, stop_gap = fleet.max_mw - fleet.first_hour_mw, fleet.max_mw - fleet.last_hour_mw

        def ceiling(t: int, g: int, at_start: float, at_stop: float) -> Any:
            room = span[g] * on.is_on[t, g] - at_start * on.starts(t, g)
            room -= at_stop * on.stops_next(t, g)
            return self.above_minimum(t, g) + self._held(t, g, "up") <= room

        @m.constraint(m.hours, [g for g in on.units if span[g] or fleet.is_linked[g]])
        def output_limit(t: int, g: int) -> Any:
            one_hour_runs = fleet.min_up[g] == 1
            at_stop = max(stop_gap[g] - start_gap[g], 0) if one_hour_runs else stop_gap[g]
            return ceiling(t, g, start_gap[g], at_stop)

        @m.constraint(m.hours, [g for g in on.units if fleet.min_up[g] == 1 and stop_gap[g]])
        def last_hour_limit(t: int, g: int) -> Any:
            return ceiling(t, g, max(start_gap[g] - stop_gap[g], 0), stop_gap[g])

        @m.constraint(on.linked)
        def first_stop_limit(g: int) -> Any:
            room = span[g] * on.was_on[g] - stop_gap[g] * on.switch_off[0, g]
            return self.was_above_minimum[g] <= room

    def _add_room_for_reserves(self, m: Model, system: System) -> None:
        """For units with a profile or a derating, the right-hand sides are the hour's range."""
        with_reserve = dict.fromkeys(self._fleet.reserve_unit.tolist())
        is_capped = ~self._fleet.has_commitment | self._fleet.has_planned_outages
        self._capped = [g for g in with_reserve if is_capped[g]]
        self._floored = list(system.reserve_offers["down"])

        @m.constraint(m.hours, self._capped)
        def room_above(t: int, g: int) -> Any:
            return self.above_minimum(t, g) + self._held(t, g, "up") <= 0

        @m.constraint(m.hours, self._floored)
        def room_below(t: int, g: int) -> Any:
            return self.above_minimum(t, g) - self._held(t, g, "down") >= 0

        self._room_above, self._room_below = room_above, room_below

    def _add_ramps(self, m: Model) -> None:
        """The two-period inequalities of Damcı-Kurt and others (2016), where a ramp can bind."""
        fleet, on = self._fleet, self._on

        def rise(t: int, g: int) -> Any:
            return self.above_minimum(t, g) - self.above_minimum(t - 1, g)

        @m.constraint(m.hours, [g for g in on.units if fleet.ramp_up_mw[g] < fleet.span_mw[g]])
        def ramp_up(t: int, g: int) -> Any:
            ramp, at_start = fleet.ramp_up_mw[g], fleet.first_hour_mw[g] - fleet.min_mw[g]
            limit = ramp * on.is_on[t, g] + (at_start - ramp) * on.switch_on[t, g]
            return rise(t, g) + self._held(t, g, "up") <= limit

        self._slow_to_fall = [g for g in on.units if fleet.ramp_down_mw[g] < fleet.span_mw[g]]

        # The right-hand side is what a derating takes.
        @m.constraint(m.hours, self._slow_to_fall)
        def ramp_down(t: int, g: int) -> Any:
            ramp, at_stop = fleet.ramp_down_mw[g], fleet.last_hour_mw[g] - fleet.min_mw[g]
            limit = ramp * on.on_before(t, g) + (at_stop - ramp) * on.switch_off[t, g]
            return -rise(t, g) <= limit + (fleet.span_mw[g] - ramp) * on.taken_out.get((t, g), 0)

        self._ramp_down = ramp_down

    def _add_floors(self, m: Model) -> None:
        """The least output in the first hour of a run, and in its last."""
        fleet, on = self._fleet, self._on
        first, last = fleet.first_hour_min_mw - fleet.min_mw, fleet.last_hour_min_mw - fleet.min_mw
        self._floored_at_stop = np.flatnonzero(last).tolist()

        @m.constraint(m.hours, np.flatnonzero(first).tolist())
        def start_floor(t: int, g: int) -> Any:
            return self.above_minimum(t, g) - first[g] * on.switch_on[t, g] >= 0

        @m.constraint(m.hours, self._floored_at_stop)
        def stop_floor(t: int, g: int) -> Any:
            return self.above_minimum(t - 1, g) - last[g] * on.switch_off[t, g] >= 0

        self._start_floor, self._stop_floor = start_floor, stop_floor

    def load(self, program: Program, problem: Problem) -> None:
        fleet, conditions, state = self._fleet, problem.conditions, problem.start
        least = conditions.unit_min_mw * conditions.unit_available
        most = conditions.unit_max_mw * conditions.unit_available
        room = conditions.unit_available * np.maximum(most - fleet.min_mw, 0)
        program.row_upper[self._room_above] = room[:, self._capped]
        program.row_upper[self._ramp_down] = conditions.unit_lost_mw[:, self._slow_to_fall]
        floor = np.where(fleet.has_commitment, 0.0, least)
        program.row_lower[self._room_below] = floor[:, self._floored]

        least, asked = np.where(fleet.has_commitment, fleet.min_mw, least), problem.instructions
        if asked and asked.min_mw is not None and asked.max_mw is not None:
            least, most = np.maximum(least, asked.min_mw), np.minimum(most, asked.max_mw)
        program.lower[self.block_mw.at] = fleet.fill_blocks(np.minimum(least, most))
        program.upper[self.block_mw.at] = fleet.fill_blocks(most)

        above = np.clip(state.output_mw, fleet.min_mw, fleet.max_mw) - fleet.min_mw
        is_free = np.isnan(above)
        known = (state.is_known & ~is_free)[self._on.linked]
        program.fix(self.was_above_minimum.at[known], (above * state.on)[self._on.linked][known])
        program.row_lower[self._stop_floor[0, is_free[self._floored_at_stop]]] = -np.inf
        if problem.follows_a_plan:
            # The plan's starts and stops stand, even if a unit has drifted from its outputs.
            program.row_lower[self._start_floor] = program.row_lower[self._stop_floor] = -np.inf

    def slope_blocks(self, program: Program, offers: Offers) -> None:
        """Add the quadratic part of the offers to the objective."""
        if self.curves:
            rise, size = (
                np.broadcast_to(values, self.block_mw.at.shape)[:, self._fleet.sloped_blocks]
                for values in (offers.block_end_price - offers.block_price, self._fleet.block_mw)
            )
            self.curves.set(program, rise.ravel(), size.ravel())
