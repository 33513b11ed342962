"""The simultaneous feasibility test, as a small LP over HVDC flows and PFC set points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from analysis.audit.breaches import MW, Array
from analysis.audit.physics.powerflow import Grid
from analysis.audit.reading import terms
from analysis.audit.reading.inputs import Inputs, each


class Overload(NamedTuple):
    """The least that the worst limit can be passed by. It is infinite where nothing balances."""

    mw: float
    place: str


@dataclass(frozen=True)
class PfcRanges:
    directions: Array
    min_change: Array
    max_change: Array


class Loadings(NamedTuple):
    """One side of one kind of limit: by line, `fixed_mw + controls @ factors` must not pass 0."""

    fixed_mw: Array
    factors: Array
    is_emergency: bool
    state: str


class Sft:
    """One month's test, on its auction's grid. The controls are each link's MW, then each PFC's.

    Where fixed shifts or link minimums overload a line with no rights at all, rights may use that.
    """

    def __init__(
        self,
        given: Inputs,
        month: object,
        capacity_share: float = 1.0,
        opened: Array | bool = False,
    ) -> None:
        self.given, self.times, self.share = given, given.times_of(month), capacity_share
        status, left = (by_month[given.months.find([month])[0]] for by_month in given.auction_grid)
        is_sold = each(given.case.lines, "in_service", bool) & (status != "out")
        self.grid = Grid(given.wiring, is_sold & np.logical_not(opened))
        self.rating_share = capacity_share * np.where(left > 0, left, 1.0)
        links = given.case.links
        self.link_range_mw = self._share_of(
            np.array([each(links, "min_mw"), each(links, "max_mw")])
        )
        self.angle_range_mw = given.wiring.as_flow_range(
            self._share_of(given.wiring.angle_range_rad)
        )
        self.by_link = self._transfers([k.to_bus for k in links], [k.from_bus for k in links])
        self.standing_mw = np.zeros((2, len(given.lines)))
        nothing = given.rights.iloc[:0]
        overload, controls = self._solve(nothing, None)
        if MW.tolerance < overload.mw < np.inf:
            standing = np.zeros_like(self.standing_mw)
            for fixed, factors, is_emergency, _ in self._loadings(nothing):
                row = standing[int(is_emergency)]
                np.maximum(row, fixed + controls @ factors, out=row)
            # Links can move such an overload from line to line, so then any line may have it all.
            self.standing_mw += standing.sum() if links else standing

    def overload(self, rights: pd.DataFrame, pfcs: PfcRanges | None = None) -> Overload:
        """The worst among the sets of rights that are in force together in the month."""
        sets = terms.together(self.given, rights, self.times)
        return max(self._solve(members, pfcs)[0] for members in sets)

    def _share_of(self, ends: Array) -> Array:
        """The part of a range that is for sale, which never leaves the range."""
        narrowed: Array = np.clip(self.share * ends, *ends)
        return narrowed

    def _solve(self, rights: pd.DataFrame, pfcs: PfcRanges | None) -> tuple[Overload, Array]:
        """Least worst overload. Each round adds the limits that the last answer breaks."""
        given, links = self.given, self.given.case.links
        bounds = list(zip(*self.link_range_mw, strict=True))
        bounds += [(-np.inf, np.inf) if pfcs else (0.0, 0.0)] * len(given.pfcs) + [(0.0, np.inf)]
        fixed, options = self._injections(rights)
        on_island = np.eye(self.grid.island_count)[self.grid.island]
        balance = np.zeros((self.grid.island_count, len(bounds)))
        balance[:, : len(links)] = (self.by_link @ on_island).T
        rows = [np.zeros(len(bounds) + 1), *(self._pfc_rows(rights, pfcs) if pfcs else ())]
        is_stranded, cost = (
            np.abs(options @ on_island).max(initial=0) > MW.tolerance,
            np.eye(len(bounds))[-1],
        )
        while True:
            table, unbalanced = np.array(rows), (fixed @ on_island)[0]
            best = linprog(cost, table[:, :-1], -table[:, -1], balance, -unbalanced, bounds)
            if best.x is None or is_stranded:
                return Overload(np.inf, "no flow can carry them"), cost[:-1]
            controls, allowed = best.x[:-1], best.x[-1] + MW.tolerance / 100
            worst, known = Overload(0.0, ""), len(rows)
            for loadings in self._loadings(rights):
                over = loadings.fixed_mw + controls @ loadings.factors
                k = int(over.argmax())
                worst = max(worst, Overload(over[k], f"line {given.lines.ids[k]}{loadings.state}"))
                if over[k] > allowed:
                    row = np.append(loadings.factors[:, k], [-1.0, loadings.fixed_mw[k]])
                    rows += [] if (table == row).all(axis=1).any() else [row]
            if len(rows) == known:
                return worst, controls

    def _transfers(self, sources: list[str], sinks: list[str]) -> Array:
        transfers, rows = np.zeros((len(sources), len(self.given.buses))), np.arange(len(sources))
        transfers[rows, self.given.buses.find(sources)] += 1
        transfers[rows, self.given.buses.find(sinks)] -= 1
        return transfers

    def _injections(self, rights: pd.DataFrame) -> tuple[Array, Array]:
        """Of all obligations together, and of each path's options."""
        return terms.loadings(rights, terms.paths(self.given, rights))

    def _angle_flows(self, grid: Grid, fixed: Array, options: Array) -> tuple[Array, Array, Array]:
        """Of the obligations with the fixed shifts, per MW of each control, and of each option."""
        given, links, pfcs = self.given, len(self.by_link), len(self.given.pfcs)
        injections = np.vstack(
            [fixed, self.by_link, np.zeros((pfcs, fixed.size)), options, 0 * fixed]
        )
        pushed = np.zeros((len(injections), len(given.lines)))
        pushed[1 + links : 1 + links + pfcs] = given.push[:pfcs]
        flows = given.wiring.angle_flows(grid.spreads(injections, pushed)) * grid.closed
        added = flows[1:-1] - flows[-1]
        return flows[0], added[: links + pfcs], added[links + pfcs :]

    def _loadings(self, rights: pd.DataFrame) -> Iterator[Loadings]:
        given, injections = self.given, self._injections(rights)
        if not len(given.lines):
            return
        pushes = np.vstack(
            [np.zeros((len(self.by_link), len(given.lines))), given.push[: len(given.pfcs)]]
        )

        def sides(grid: Grid, limits: Array, is_flow: bool, state: str) -> Iterator[Loadings]:
            fixed, factors, options = self._angle_flows(grid, *injections)
            factors, is_emergency = factors + pushes * grid.closed * is_flow, grid is not self.grid
            for side, limit in zip((-1, 1), limits, strict=True):
                over = side * (fixed - limit) + np.maximum(side * options, 0).sum(axis=0)
                over = np.where(grid.closed, over - self.standing_mw[int(is_emergency)], -np.inf)
                yield Loadings(over, side * factors, is_emergency, state)

        both_ways = self.rating_share * np.array([[-1], [1]])
        yield from sides(self.grid, both_ways * given.rating_mw, True, "")
        yield from sides(self.grid, self.angle_range_mw, False, "'s angle")
        for lost, rest in self.grid.contingencies() if given.is_secured else ():
            state = f" without line {given.lines.ids[lost]}"
            yield from sides(rest, both_ways * given.emergency_mw, True, state)

    def _pfc_rows(self, rights: pd.DataFrame, pfcs: PfcRanges) -> Iterator[Array]:
        """Each PFC pushes a share of its line's flow, in which options count as half exercised."""
        fixed, factors, options = self._angle_flows(self.grid, *self._injections(rights))
        for p, (line, direction) in enumerate(
            zip(self.given.pfc_line, pfcs.directions, strict=True)
        ):
            flow = np.append(factors[:, line], [0.0, fixed[line] + options[:, line].sum() / 2])
            pushed = np.eye(len(flow))[len(self.by_link) + p]
            if direction:
                yield direction * (pushed - pfcs.max_change[p] * flow)
                yield direction * (pfcs.min_change[p] * flow - pushed)
            else:
                yield from (pushed, -pushed)


def on_every_topology(given: Inputs, month: object, capacity_share: float = 1.0) -> list[Sft]:
    """The month's test on the grid as it stands, and on each switched topology that it had."""
    topologies: list[Array | bool] = [False, *given.auction_topologies(month)]
    return [Sft(given, month, capacity_share, opened) for opened in topologies]
