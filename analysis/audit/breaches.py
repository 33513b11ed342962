"""What a check yields: the worst breach of each thing that must hold, and where it lies."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from market.errors import InputError

Array = NDArray[Any]


class Measure(NamedTuple):
    tolerance: float
    template: str


MW = Measure(1e-4, "{} MW")
DOLLARS = Measure(0.01, "${}")
PRICE = Measure(1e-3, "${}/MWh")
NUMBER = Measure(1e-6, "{}")
FLAG = Measure(0.5, "")


class Axis:
    """The names along one side of an array."""

    def __init__(self, kind: str, ids: Iterable[object]) -> None:
        self.kind, self.ids = kind, pd.Index(list(ids))

    def __len__(self) -> int:
        return len(self.ids)

    def find(self, names: "Sequence[object] | pd.Series[Any]") -> Array:
        column = names if isinstance(names, pd.Series) else pd.Series(list(names), dtype=object)
        codes, wanted = pd.factorize(column, use_na_sentinel=False)
        places = self.ids.get_indexer(wanted)
        if (places < 0).any():
            raise InputError(f"there is no {self.kind} {wanted[places < 0].tolist()[0]!r}")
        return places[codes]


@dataclass(frozen=True)
class Breach:
    what: str
    size: float
    measure: Measure
    place: str

    @property
    def is_fault(self) -> bool:
        return not self.size <= self.measure.tolerance

    def __str__(self) -> str:
        digits = ",.2f" if self.size >= 1 else ".2g"
        amount = self.measure.template.format(format(self.size, digits))
        return self.what + (amount and f" by {amount}") + (self.place and f" ({self.place})")


Findings = Iterator[Breach | str]
"""A string is a remark for the reader, and no fault."""


def excess(what: str, amounts: ArrayLike, *axes: Axis, measure: Measure = MW) -> Breach:
    """The largest of amounts that should not be positive. One that is no number is the largest."""
    values = np.asarray(amounts, dtype=float)
    if not values.size:
        return Breach(what, 0.0, measure, "")
    worst = int(values.argmax())
    return Breach(what, float(np.maximum(values.flat[worst], 0.0)), measure, place_of(worst, *axes))


def place_of(cell: int, *axes: Axis) -> str:
    """The names of one cell of an array, counted row by row."""
    index = np.unravel_index(cell, tuple(map(len, axes)))
    return ", ".join(f"{axis.kind} {axis.ids[int(i)]}" for axis, i in zip(axes, index, strict=True))


def unequal(
    what: str, found: ArrayLike, expected: ArrayLike, *axes: Axis, measure: Measure = MW
) -> Breach:
    off = np.abs(np.asarray(found, dtype=float) - np.asarray(expected, dtype=float))
    return excess(f"{what} is off", off, *axes, measure=measure)


def outside(
    what: str, found: Array, low: ArrayLike, high: ArrayLike, *axes: Axis, measure: Measure = MW
) -> Breach:
    beyond = np.maximum(np.subtract(low, found), np.subtract(found, high))
    return excess(f"{what} is out of range", beyond, *axes, measure=measure)


def never(what: str, happens: ArrayLike, *axes: Axis) -> Breach:
    return excess(what, happens, *axes, measure=FLAG)


def verdict(findings: Findings) -> tuple[bool, str]:
    """Whether all holds, and in a few words the first fault or else the widest breaches."""
    found = list(findings)
    breaches = [finding for finding in found if isinstance(finding, Breach)]
    if faults := [breach for breach in breaches if breach.is_fault]:
        return False, str(faults[0]) + (f", and {len(faults) - 1} more" if faults[1:] else "")
    widest = [
        measure.template.format(f"{max(sizes):.1g}")
        for measure in (MW, PRICE, DOLLARS)
        if (sizes := [abs(breach.size) for breach in breaches if breach.measure == measure])
    ]
    remarks = [finding for finding in found if isinstance(finding, str)]
    parts = [f"within {' and '.join(widest)}", *remarks] if widest else remarks
    return True, "; ".join(parts) or "holds"
