"""Offers above cost."""

import numpy as np
from numpy.random import Generator
from pydantic import Field

from agents.strategies.base import OfferStrategy
from market.arrays import Floats


def marked_up(cost_per_mwh: Floats, markup: float) -> Floats:
    """A negative cost is offered as it is."""
    return cost_per_mwh + markup * np.maximum(cost_per_mwh, 0)


class FixedMarkup(OfferStrategy):
    markup: float = Field(default=0.1, ge=0)

    def offer(self, cost_per_mwh: Floats, rng: Generator) -> Floats:
        return marked_up(cost_per_mwh, self.markup)
