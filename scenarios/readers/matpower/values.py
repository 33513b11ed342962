"""The small part of MATLAB's arithmetic that case files use, on NumPy matrices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenarios.readers.limits import MAX_CELLS

Matrix = NDArray[np.float64]
Subscript = Matrix | None
"""Positions counted from 1, or None for a bare colon."""


class Unsupported(Exception):
    """A statement that is wrong, or that is beyond this reader."""


@dataclass(frozen=True)
class Opaque:
    """Text or a cell array: it can be stored, and never reaches a number."""

    text: str = ""
    cells: tuple[str, ...] = ()
    """Of a cell array that is a plain list of texts."""


Value = Matrix | Opaque

CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
FUNCTIONS: dict[str, Callable[[Matrix], Matrix]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
_OPERATORS: dict[str, Callable[[Matrix, Matrix], Matrix]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}


def scalar(number: float) -> Matrix:
    return np.full((1, 1), number, dtype=float)


def numeric(value: Value) -> Matrix:
    if isinstance(value, Opaque):
        raise Unsupported("text stands where a number is needed")
    return value


def _require_small(rows: float, columns: float) -> None:
    if not rows * columns <= MAX_CELLS:
        raise Unsupported(f"it makes a matrix of more than {MAX_CELLS:,} numbers")


def operate(symbol: str, left: Matrix, right: Matrix) -> Matrix:
    acts_by_element = {
        "*": left.size == 1 or right.size == 1,
        "/": right.size == 1,
        "^": left.size == 1 and right.size == 1,
    }
    if not acts_by_element.get(symbol, True):
        raise Unsupported(f"{symbol} between matrices is not supported")
    try:
        _require_small(*np.broadcast_shapes(left.shape, right.shape))
    except ValueError:
        raise Unsupported(f"the two sides of {symbol} differ in size") from None
    return _OPERATORS[symbol[-1]](left, right)


def span(parts: Sequence[Matrix]) -> Matrix:
    """`first:last` or `first:step:last`, in whole numbers."""
    if len(parts) > 3 or not all(p.size == 1 and p.item().is_integer() for p in parts):
        raise Unsupported("a range needs two or three whole numbers")
    first, last = parts[0].item(), parts[-1].item()
    step = parts[1].item() if len(parts) == 3 else 1.0
    count = max((last - first) // step + 1, 0) if step else 0
    _require_small(1, count)
    return (first + step * np.arange(count, dtype=float)).reshape(1, -1)


def join(parts: Sequence[Matrix], axis: int) -> Matrix:
    filled = [part for part in parts if part.size]
    if len({part.shape[1 - axis] for part in filled}) > 1:
        raise Unsupported("the parts of a matrix differ in size")
    _require_small(1, sum(part.size for part in filled))
    return np.concatenate(filled, axis=axis) if filled else np.empty((0, 0))


def _positions(subscript: Subscript, length: int) -> NDArray[np.intp]:
    if subscript is None:
        return np.arange(length)
    wanted = subscript.ravel(order="F")
    if not np.all((wanted >= 1) & (wanted <= length) & (wanted == np.round(wanted))):
        raise Unsupported(f"an index is not a whole number from 1 to {length}")
    return wanted.astype(np.intp) - 1


def _grid(matrix: Matrix, subscripts: Sequence[Subscript]) -> tuple[NDArray[np.intp], ...]:
    if len(subscripts) != 2:
        raise Unsupported("only indexing by row and column is supported")
    rows, columns = map(_positions, subscripts, matrix.shape)
    _require_small(len(rows), len(columns))
    return np.ix_(rows, columns)


def select(matrix: Matrix, subscripts: Sequence[Subscript]) -> Matrix:
    return matrix[_grid(matrix, subscripts)]


def with_part(matrix: Matrix, subscripts: Sequence[Subscript], part: Matrix) -> Matrix:
    """A copy with a part replaced, since MATLAB's variables never share their numbers."""
    grid = _grid(matrix, subscripts)
    shape = (grid[0].size, grid[1].size)
    if part.size == 0:
        raise Unsupported("deleting rows or columns is not supported")
    both_vectors = 1 in shape and 1 in part.shape and part.size == max(shape)
    if part.size != 1 and part.shape != shape and not both_vectors:
        raise Unsupported("the two sides of = differ in size")
    changed = matrix.copy()
    changed[grid] = part.reshape(shape) if both_vectors else part
    return changed
