"""Corrective security: after each loss, the running units can restore the grid in time."""

import numpy as np
from scipy.optimize import linprog

from analysis.audit.breaches import MW, Array, Findings, excess, unequal
from analysis.audit.physics.powerflow import Grid
from analysis.audit.reading.world import World

NO_UNIT = -1


def check_corrective(world: World) -> Findings:
    given, reported = world.given, world.totals["unsecured_mw"]
    if not (minutes := given.scenario.market.corrective_minutes):
        flags = reported + world.totals["is_corrective_binding"]
        yield unequal("corrective security that nobody asked for", flags, 0, given.hours)
        yield "corrective security was not asked for"
        return
    units, on, mw = given.case.units, world.of_units("on"), world.of_units("mw")
    ramps = np.array([(u.ramp_down_mw_per_h, u.ramp_up_mw_per_h) for u in units]).T * minutes / 60
    down = on * np.clip(mw - world.of_units("min_mw"), 0, ramps[0])
    up = on * np.clip(world.of_units("max_mw") - mw, 0, ramps[1])
    worst = np.zeros(len(reported))
    for grid, hours in world.topologies():
        states = [grid, *(() if given.is_secured else (rest for _, rest in grid.contingencies()))]
        for state in states:
            rescue = _Rescue(world, state)
            for t in hours:
                for lost in np.flatnonzero(mw[t] > MW.tolerance) if state is grid else [NO_UNIT]:
                    moves = np.array([-down[t], up[t]])
                    moves[:, np.arange(len(units)) == lost] = -mw[t, lost]
                    worst[t] = max(worst[t], rescue.least_mismatch_mw(t, moves))
    yield excess("a loss cannot be corrected in time", worst - reported, given.hours)
    unchecked = int(world.totals["is_corrective_binding"].sum())
    yield f"it sets prices in {unchecked} hours, whose prices are therefore not checked"


class _Rescue:
    def __init__(self, world: World, grid: Grid) -> None:
        given, buses = world.given, len(grid.island)
        self._world, self._grid = world, grid
        self._at_bus = np.eye(buses)[:, given.buses.find([unit.bus for unit in given.case.units])]
        self._by_bus = (grid.flows(np.eye(buses)) - grid.flows(np.zeros((1, buses)))).T
        self._islands = np.eye(grid.island_count)[:, grid.island]

    def least_mismatch_mw(self, hour: int, moves_mw: Array) -> float:
        """`moves_mw` has each unit's least and greatest change of output."""
        world, buses = self._world, len(self._at_bus)
        flow = self._grid.flows(world.injection_mw[[hour]], world.pushed_mw[[hour]])[0]
        limit = world.given.emergency_mw * world.given.rating_share[hour]
        limit += world.devices["mw"][hour] @ world.given.emergency_gain
        injected = np.hstack([self._at_bus, np.eye(buses), -np.eye(buses)])
        rated = np.isfinite(limit)
        moved = self._by_bus[rated] @ injected
        found = linprog(
            np.repeat([0, 1], [moves_mw.shape[1], 2 * buses]),
            np.vstack([moved, -moved]),
            np.concatenate([(limit - flow)[rated], (limit + flow)[rated]]),
            self._islands @ injected,
            np.zeros(len(self._islands)),
            [*map(tuple, moves_mw.T), *[(0, np.inf)] * (2 * buses)],
        )
        return np.inf if found.fun is None else float(found.fun)
