"""The slides' models by brute force: one linear program for each choice of topologies.

This shares nothing with the product but the records of a case. It is for `random_case` without
commitment, where unit b stands at bus b and can serve that bus's load alone.
"""

from functools import cache
from itertools import combinations

import numpy as np
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

PENALTY = 1000.0
INTACT = ("intact", None)


class Enumeration:
    def __init__(self, case, budget):
        self.case, self.budget, self.size = case, budget, len(case.buses)
        self.load = np.array([bus.load_mw for bus in case.buses])
        self.capacity = np.array([unit.max_mw for unit in case.units])
        self.price = np.array([unit.blocks[0].price_per_mwh for unit in case.units])
        zones = sorted({bus.zone for bus in case.buses})
        self.in_zone = np.array([[bus.zone == z for bus in case.buses] for z in zones], float)
        self.topologies = cache(self.topologies)
        self.incidence = np.zeros((len(case.lines), self.size))
        for k, line in enumerate(case.lines):
            self.incidence[k, [int(line.from_bus), int(line.to_bus)]] = 1, -1

    def topologies(self, outage=INTACT):
        """The sets of lines that are out, the lost one included, that keep the grid whole."""
        lost = {outage[1]} if outage[0] == "line" else set()
        others = sorted(set(range(len(self.case.lines))) - lost)
        every = (lost | set(s) for n in range(self.budget + 1) for s in combinations(others, n))
        return [out for out in every if self._is_connected(out)]

    def outages(self):
        """Lines and units, less those after which no dispatch fits the grid."""
        lines = [("line", k) for k in range(len(self.case.lines)) if self._is_connected({k})]
        return [
            outage
            for outage in [*lines, *(("unit", g) for g in range(self.size))]
            if self._solve(np.zeros(self.size), outage, self.topologies(outage)[0]).success
        ]

    def nodal(self):
        return min(self._solve(self.price, INTACT, out).fun for out in self.topologies())

    def distance(self, positions, outage, enough=0.0):
        """The least over all topologies, or the first that is no more than `enough`."""
        least = np.inf
        for out in self.topologies(outage):
            if (
                least := min(least, self._miss(positions, outage, out, 0) / PENALTY)
            ) <= enough + 1e-9:
                break
        return least

    def redispatch(self, positions):
        return min(self._miss(positions, INTACT, out, 1) for out in self.topologies())

    def day_ahead(self, outages=()):
        """The least cost over every choice of one topology for each state of the grid.

        A choice for some of the states bounds all that extend it. If its solution suits the other
        states too, it is the best of them; if not, each topology of the worst state is tried.
        """
        best = np.inf

        def extend(chosen):
            nonlocal best
            found = self._market(chosen)
            if not found.success or found.fun > best - 1e-7:
                return
            positions = self.in_zone @ (found.x[: self.size] - self.load)
            allowed = dict.fromkeys(outages, found.x[self.size]) | {INTACT: 0}
            misses = {
                state: self.distance(positions, state, enough=mw) - mw
                for state, mw in allowed.items()
                if state not in dict(chosen)
            }
            if max(misses.values(), default=0) <= 1e-7:
                best = found.fun
                return
            for out in self.topologies(worst := max(misses, key=misses.get)):
                extend([*chosen, (worst, out)])

        extend([])
        return best

    def _is_connected(self, out):
        closed = np.delete(self.incidence, sorted(out), axis=0)
        return connected_components(closed.T @ closed != 0)[0] == 1

    def _grid(self, outage, out):
        """Rows, limits and bounds on one dispatch."""
        lines = [line for k, line in enumerate(self.case.lines) if k not in out]
        closed = np.delete(self.incidence, sorted(out), axis=0)
        weighted = closed / np.array([line.reactance_pu for line in lines])[:, None]
        ptdf = weighted @ np.linalg.pinv(closed.T @ weighted, rcond=1e-10)
        rating = np.array(
            [k.rating_mw if outage == INTACT else k.emergency_rating_mw for k in lines]
        )
        rows = np.vstack([ptdf, -ptdf, np.ones(self.size), -np.ones(self.size)])
        limits = np.concatenate([rating, rating, [0, 0]]) + rows @ self.load
        return (
            rows,
            limits,
            [(0, 0 if outage == ("unit", g) else mw) for g, mw in enumerate(self.capacity)],
        )

    def _solve(self, cost, outage, out):
        rows, limits, bounds = self._grid(outage, out)
        return linprog(cost, rows, limits, bounds=bounds)

    def _miss(self, positions, outage, out, cost_weight):
        """Weighted cost, plus the penalty on missing the net positions."""
        rows, limits, bounds = self._grid(outage, out)
        zones = len(self.in_zone)
        found = linprog(
            np.concatenate([cost_weight * self.price, np.full(2 * zones, PENALTY)]),
            np.pad(rows, ((0, 0), (0, 2 * zones))),
            limits,
            np.hstack([self.in_zone, np.eye(zones), -np.eye(zones)]),
            positions + self.in_zone @ self.load,
            bounds + [(0, None)] * 2 * zones,
        )
        return found.fun if found.success else np.inf

    def _market(self, chosen):
        """Columns: the market's dispatch, η, then each state's dispatch and its misses by zone."""
        size, zones = self.size, len(self.in_zone)
        block = size + 2 * zones
        width = size + 1 + block * len(chosen)
        cost = np.concatenate([self.price, [PENALTY], np.zeros(width - size - 1)])
        bounds = [(0, mw) for mw in self.capacity] + [(0, None)]
        below, limits = [np.zeros((0, width))], [np.zeros(0)]
        equal = [np.pad(np.ones((1, size)), ((0, 0), (0, width - size)))]
        for i, (outage, out) in enumerate(chosen):
            first = size + 1 + i * block
            rows, own_limits, own_bounds = self._grid(outage, out)
            bounds += own_bounds + [(0, 0 if outage == INTACT else None)] * 2 * zones
            within = np.zeros((len(rows) + 1, width))
            within[:-1, first : first + size] = rows
            within[-1, first + size : first + block], within[-1, size] = 1, -1
            below.append(within)
            limits.append(np.append(own_limits, 0))
            same = np.zeros((zones, width))
            same[:, :size] = -self.in_zone
            same[:, first : first + block] = np.hstack(
                [self.in_zone, np.eye(zones), -np.eye(zones)]
            )
            equal.append(same)
        sides = np.append(self.load.sum(), np.zeros(zones * len(chosen)))
        return linprog(
            cost, np.vstack(below), np.concatenate(limits), np.vstack(equal), sides, bounds
        )
