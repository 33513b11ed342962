"""Sets of rights as arrays."""

from collections.abc import Sequence

import numpy as np

from market.arrays import Floats
from market.case import Ftr
from market.grid.network import Network


class Portfolio:
    def __init__(self, network: Network, rights: Sequence[Ftr]) -> None:
        self.rights = tuple(rights)
        self.source = np.array([network.bus_at[right.source] for right in rights], dtype=np.int64)
        self.sink = np.array([network.bus_at[right.sink] for right in rights], dtype=np.int64)
        self.mw = np.array([right.mw for right in rights], dtype=float)
        self.is_option = np.array([right.kind == "option" for right in rights], dtype=bool)

    def exercised_mw(self, lmp: Floats) -> Floats:
        """An option lapses in an hour in which it would cost its holder."""
        lapses = self.is_option & (lmp[..., self.sink] < lmp[..., self.source])
        return np.where(lapses, 0.0, self.mw)

    def targets(self, lmp: Floats) -> Floats:
        """What each right is due, for prices by bus on the last axis."""
        return self.exercised_mw(lmp) * (lmp[..., self.sink] - lmp[..., self.source])
