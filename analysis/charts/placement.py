"""Where a grid's buses go on the page, and where their names go."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from market.arrays import Floats
from market.case import Case, Line, Link

_PIVOTS, _ROUNDS = 50, 60
_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])


def has_coordinates(case: Case) -> bool:
    places = {(bus.longitude, bus.latitude) for bus in case.buses}
    return len(places) > 1 and not any(None in place for place in places)


def bus_positions(case: Case) -> Floats:
    """A row of x and y for each bus: the case's coordinates, or else a layout of its own."""
    if has_coordinates(case):
        return np.array([(bus.longitude, bus.latitude) for bus in case.buses], dtype=float)
    at = {bus.id: i for i, bus in enumerate(case.buses)}
    branches: list[Line | Link] = [*case.lines, *case.links]
    ends = np.array([(at[k.from_bus], at[k.to_bus]) for k in branches], np.int32)
    graph = coo_array((np.ones(len(ends)), tuple(ends.reshape(-1, 2).T)), shape=(len(at), len(at)))
    hops = shortest_path(graph.tocsr(), directed=False, unweighted=True)
    is_apart = np.isinf(hops)
    return _spread(np.where(is_apart, hops[~is_apart].max() + 1, hops))


def _spread(hops: Floats) -> Floats:
    """Points whose distances are near `hops`, by stress majorisation, with the long side level."""
    if len(hops) <= 2:
        return np.column_stack([np.arange(len(hops), dtype=float), np.zeros(len(hops))])
    random = np.random.default_rng(0)
    to_pivots = hops[:, random.permutation(len(hops))[:_PIVOTS]] ** 2
    to_pivots -= to_pivots.mean(axis=1, keepdims=True)
    points = _principal_axes(to_pivots)
    # The jitter parts buses that are equally far from all others.
    points = points / np.ptp(points) * hops.max() + random.normal(0, 0.1, points.shape)
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    pull, total = weight * hops, weight.sum(axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        push = pull / np.maximum(cdist(points, points), 1e-9)
        points = ((weight - push) @ points + push.sum(axis=1, keepdims=True) * points) / total
    return _principal_axes(points).round(4)


def _principal_axes(rows: Floats) -> Floats:
    left, sizes, _ = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    points: Floats = left[:, :2] * sizes[:2]
    return points * np.where(points[0] > 0, -1, 1)


class Names(Artist):
    """Names beside `points`. Each takes the free side that covers least of `paths`, if any is free.

    That is settled as they are drawn, since only then is the size of the axes known.
    """

    zorder = 5

    def __init__(
        self, ax: Axes, names: Mapping[int, str], points: Floats, paths: Floats, radius_pt: float
    ) -> None:
        super().__init__()
        self._ax, self._points, self._radius_pt = ax, points, radius_pt
        self._along_paths = np.linspace(paths[:, :-1], paths[:, 1:], 12).reshape(-1, 2)
        halo = {"boxstyle": "square,pad=0.05", "fc": "white", "ec": "none", "alpha": 0.75}
        style: dict[str, Any] = {"size": 7.5, "va": "bottom", "zorder": 6, "in_layout": False}
        self._texts = {
            i: ax.annotate(
                name, tuple(points[i]), (0, 0), textcoords="offset points", bbox=halo, **style
            )
            for i, name in names.items()
        }
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        point = renderer.points_to_pixels(1.0)
        centres, ink = map(self._ax.transData.transform, (self._points, self._along_paths))
        radius, frame = self._radius_pt * point, self._ax.bbox
        taken = np.hstack([centres - 0.7 * radius, centres + 0.7 * radius])
        steps = _SIDES / np.linalg.norm(_SIDES, axis=1, keepdims=True) * (radius + 1.5 * point)
        for i, text in self._texts.items():
            text.set_visible(True)
            size = text.get_window_extent(renderer).size
            low = (centres[i] + steps + (_SIDES - 1) / 2 * size)[:, None]
            high = low + size
            is_free = ~((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=2).any(axis=1)
            is_free &= ((low >= frame.min) & (high <= frame.max)).all(axis=(1, 2))
            covered = ((low - point < ink) & (ink < high + point)).all(axis=2).sum(axis=1)
            side = np.where(is_free, covered, np.inf).argmin()
            text.set(position=tuple((low[side, 0] - centres[i]) / point), visible=is_free.any())
            if is_free.any():
                taken = np.vstack([taken, np.hstack([low[side] - point, high[side] + point])])
