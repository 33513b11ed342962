"""Cost curves, in the forms that files give them, as the convex blocks that a unit offers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil, isfinite, sqrt

import numpy as np
from numpy.polynomial import Polynomial

from market.case import Block
from scenarios.readers.limits import MAX_COST_POINTS

Point = tuple[float, float]
"""An output in MW and its cost in $/h."""

PRICE_ERROR_PER_MWH = 0.002
MAX_SLOPED_BLOCKS, NON_CONVEX_SECANTS = 500, 60
PRICE_MARKS = (0.0, 125.0, 250.0, 500.0, 1000.0)
"""A block ends at each. Strategies price only its ends, and the offer cap must not bend it all."""
MAX_REPAIR_SHARE = 0.05
"""A curve is slightly non-convex if mending it moves no cost by more than this share of the
span between its lowest and highest cost."""

_ROUNDING_SHARE = 1e-9
_SAMPLES = 257


@dataclass(frozen=True)
class CostCurve:
    """`repair_per_h` is the most that making the curve convex moved it, and `error_per_mwh` the
    most that its blocks' prices differ from a smooth curve's marginal cost."""

    min_output_cost_per_h: float
    blocks: tuple[Block, ...]
    repair_per_h: float = 0.0
    error_per_mwh: float = 0.0


def from_polynomial(coefficients: Sequence[float], min_mw: float, max_mw: float) -> CostCurve:
    """Sloped blocks along the marginal cost. Coefficients run from the highest power down."""
    cost = _polynomial(coefficients)
    with np.errstate(all="ignore"):
        samples_mw = np.linspace(min_mw, max_mw, _SAMPLES)
        curvature, bend = cost.deriv(2)(samples_mw), np.abs(cost.deriv(3)(samples_mw)).max()
        _require_finite([*curvature * (max_mw - min_mw), bend, *cost(samples_mw)])
    if max_mw <= min_mw:
        return CostCurve(float(cost(min_mw)), ())
    if curvature.min() < 0:
        return as_secants(coefficients, min_mw, max_mw, NON_CONVEX_SECANTS)
    # A chord is off the marginal cost by at most bend × width² / 8: for a quadratic, by nothing.
    wanted = (max_mw - min_mw) * sqrt(bend / 8 / PRICE_ERROR_PER_MWH)
    edges_mw = np.linspace(min_mw, max_mw, max(ceil(min(wanted, MAX_SLOPED_BLOCKS)), 1) + 1)
    error_per_mwh = float(bend * (edges_mw[1] - edges_mw[0]) ** 2 / 8)
    prices = np.maximum.accumulate(cost.deriv()(edges_mw))
    points = list(zip(edges_mw.tolist(), prices.tolist(), strict=True))
    marks = [mark for mark in PRICE_MARKS if prices[0] < mark < prices[-1]]
    points = sorted({*points, *((float(np.interp(m, prices, edges_mw)), m) for m in marks)})
    blocks = tuple(
        Block(mw=end_mw - mw, price_per_mwh=price, end_price_per_mwh=end if end > price else None)
        for (mw, price), (end_mw, end) in pairwise(points)
        if end_mw > mw
    )
    return CostCurve(float(cost(min_mw)), blocks, error_per_mwh=error_per_mwh)


def as_secants(
    coefficients: Sequence[float], min_mw: float, max_mw: float, count: int
) -> CostCurve:
    """A polynomial as so many flat blocks of equal size, or as one if it is a straight line."""
    cost = _polynomial(coefficients)
    if cost.degree() < 2:
        return from_polynomial(coefficients, min_mw, max_mw)
    edges_mw = np.linspace(min_mw, max_mw, count + 1)
    points = list(zip(edges_mw.tolist(), cost(edges_mw).tolist(), strict=True))
    error_per_mwh = float(np.abs(np.diff(cost.deriv()(edges_mw))).max() / 2)
    return replace(from_points(points, min_mw, max_mw), error_per_mwh=error_per_mwh)


def _polynomial(coefficients: Sequence[float]) -> Polynomial:
    return Polynomial(list(reversed(coefficients)) or [0.0]).trim()


def from_blocks(blocks: Sequence[Block], min_mw: float, min_output_cost_per_h: float) -> CostCurve:
    if any(block.end_price_per_mwh is not None for block in blocks):
        raise ValueError("block prices must not fall as output rises")
    points = [(min_mw, min_output_cost_per_h)]
    for block in blocks:
        points.append((points[-1][0] + block.mw, points[-1][1] + block.mw * block.price_per_mwh))
    return from_points(points, min_mw, points[-1][0])


def from_points(points: Sequence[Point], min_mw: float, max_mw: float) -> CostCurve:
    """The maximum of the segments' lines, as MATPOWER takes it, between the two outputs.

    On a convex curve that is the curve itself, with its end segments extended.
    """
    _require_finite([min_mw, max_mw, *(value for point in points for value in point)])
    points = [
        point for point, following in pairwise([*points, None]) if point and point != following
    ]
    if len(points) == 1 and max_mw <= min_mw:
        return CostCurve(points[0][1], ())
    if not 2 <= len(points) <= MAX_COST_POINTS:
        raise ValueError(f"a piecewise-linear cost needs from 2 to {MAX_COST_POINTS:,} points")
    if any(a[0] >= b[0] for a, b in pairwise(points)):
        raise ValueError("the outputs of the cost's points must rise")
    lines = _upper_envelope([_Line.through(a, b) for a, b in pairwise(points)])
    return CostCurve(
        min_output_cost_per_h=max(line.cost_at(min_mw) for line in lines),
        blocks=_blocks(lines, min_mw, max_mw),
        repair_per_h=_repair_per_h(points, lines),
    )


@dataclass(frozen=True, order=True)
class _Line:
    price_per_mwh: float
    cost_at_zero: float

    @staticmethod
    def through(a: Point, b: Point) -> "_Line":
        price = (b[1] - a[1]) / (b[0] - a[0])
        line = _Line(price, a[1] - price * a[0])
        _require_finite([line.price_per_mwh, line.cost_at_zero])
        return line

    def cost_at(self, mw: float) -> float:
        return self.cost_at_zero + self.price_per_mwh * mw

    def meets_mw(self, steeper: "_Line") -> float:
        rise = steeper.price_per_mwh - self.price_per_mwh
        return (self.cost_at_zero - steeper.cost_at_zero) / rise


def _upper_envelope(lines: list[_Line]) -> list[_Line]:
    """The lines that are highest somewhere, from left to right."""
    kept: list[_Line] = []
    for line in sorted(lines):
        if kept and _parallel(kept[-1], line):
            line = max(kept.pop(), line, key=lambda each: each.cost_at_zero)
        while len(kept) > 1 and kept[-2].meets_mw(line) <= kept[-2].meets_mw(kept[-1]):
            kept.pop()
        kept.append(line)
    return kept


def _parallel(a: _Line, b: _Line) -> bool:
    return b.price_per_mwh - a.price_per_mwh <= 1e-12 * max(abs(a.price_per_mwh), 1.0)


def _blocks(lines: list[_Line], min_mw: float, max_mw: float) -> tuple[Block, ...]:
    kinks_mw = [min(max(a.meets_mw(b), min_mw), max_mw) for a, b in pairwise(lines)]
    blocks, reached_mw = [], min_mw
    for line, end_mw in zip(lines, [*kinks_mw, max_mw], strict=True):
        # A sliver left by rounding goes to the next block.
        if end_mw - reached_mw > _ROUNDING_SHARE * (max_mw - min_mw):
            blocks.append(Block(mw=end_mw - reached_mw, price_per_mwh=line.price_per_mwh))
            reached_mw = end_mw
    return tuple(blocks)


def _repair_per_h(points: Sequence[Point], lines: list[_Line]) -> float:
    repair = max(max(line.cost_at(mw) for line in lines) - cost for mw, cost in points)
    costs = [cost for _, cost in points]
    if repair <= _ROUNDING_SHARE * max(map(abs, costs)):
        return 0.0
    if repair > MAX_REPAIR_SHARE * (max(costs) - min(costs)):
        raise ValueError(
            f"the cost curve is not convex: its marginal cost falls, and mending that would move "
            f"the cost by {repair:.4g} $/h, more than {MAX_REPAIR_SHARE:.0%} of its span"
        )
    return repair


def _require_finite(values: Sequence[float]) -> None:
    if not all(map(isfinite, values)):
        raise ValueError("the cost curve and the output range must be finite")


def describe(curves: dict[str, CostCurve]) -> list[str]:
    """Notes on how far the units' blocks are from the curves in the file."""
    notes = []
    if errors := [curve.error_per_mwh for curve in curves.values() if curve.error_per_mwh]:
        notes.append(
            f"Polynomial costs that are not convex quadratics became blocks "
            f"(units: {len(errors)}), whose prices are within {max(errors):.2g} $/MWh of the "
            "marginal cost."
        )
    if repairs := {unit: c.repair_per_h for unit, c in curves.items() if c.repair_per_h}:
        worst = max(repairs, key=repairs.__getitem__)
        notes.append(
            f"Slightly non-convex costs were made convex (units: {len(repairs)}); the largest "
            f"change is {repairs[worst]:.3g} $/h, on unit {worst}."
        )
    return notes
