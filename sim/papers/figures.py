"""A published figure and ours."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from market.errors import InputWarning, ResultWarning


@dataclass(frozen=True)
class Sources:
    solver: str
    data: Path | None

    def find(self, name: str) -> Path | None:
        return self.data / name if self.data and (self.data / name).exists() else None


@dataclass(frozen=True)
class Figure:
    """With an `obstacle`, ours is shown beside the paper's but cannot be expected to equal it."""

    name: str
    published: tuple[float, ...]
    ours: tuple[float, ...] = ()
    obstacle: str = ""

    @property
    def verdict(self) -> str:
        if self.obstacle:
            return "not reproducible"
        same = len(self.ours) == len(self.published) and np.allclose(
            self.ours, self.published, 0, 0.005
        )
        return "match" if same else "mismatch"


@contextmanager
def silenced() -> Iterator[None]:
    """Each row says for itself what a reader should know of it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        warnings.simplefilter("ignore", ResultWarning)
        yield
