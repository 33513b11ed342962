"""A seller that learns its mark-up by trial."""

from typing import Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, NonNegativeFloat, model_validator

from agents.strategies.base import OfferStrategy
from agents.strategies.markups import marked_up
from market.arrays import Floats
from market.cents import HALF_CENT
from market.settlement.sheets import shares

LEAST_PROPENSITY = 1e-12
"""Keeps the odds defined after a long run of days without reward."""


class RothErev(OfferStrategy):
    """Draws one of `markups` a day, with odds that each day's profit reinforces.

    A day's reward runs from 0 for the worst profit yet to 1 for the best, so the settings suit a
    seller of any size. Propensities fade by `recency`, and `experimentation` is the share of the
    reward that goes to the mark-ups not tried.
    """

    markups: tuple[NonNegativeFloat, ...] = Field(default=(0, 0.1, 0.25, 0.5, 1), min_length=2)
    recency: float = Field(default=0.1, ge=0, le=1)
    experimentation: float = Field(default=0.05, ge=0, lt=1)

    propensities: list[NonNegativeFloat] = Field(default_factory=list)
    profit_range: tuple[float, float] | None = None
    choice: int | None = None
    has_chosen_today: bool = False

    @model_validator(mode="after")
    def _start(self) -> Self:
        self.propensities = self.propensities or [1.0] * len(self.markups)
        if len(self.propensities) != len(self.markups) or not any(self.propensities):
            raise ValueError("propensities needs a number for each mark-up, not all of them zero")
        return self

    @property
    def odds(self) -> Floats:
        return shares(np.array(self.propensities))

    def offer(self, cost_per_mwh: Floats, rng: Generator) -> Floats:
        # A day has several plans after an outage, but one profit, which must judge one mark-up.
        if self.choice is None or not self.has_chosen_today:
            self.choice = int(rng.choice(len(self.markups), p=self.odds))
            self.has_chosen_today = True
        return marked_up(cost_per_mwh, self.markups[self.choice])

    def learn(self, profit: float) -> None:
        worst, best = self.profit_range or (profit, profit)
        self.profit_range = worst, best = min(worst, profit), max(best, profit)
        reward = (profit - worst) / (best - worst) if best - worst > HALF_CENT else 0.0
        spilled = self.experimentation / (len(self.markups) - 1)
        earned = [
            reward * (1 - self.experimentation if j == self.choice else spilled)
            for j in range(len(self.markups))
        ]
        faded = (1 - self.recency) * np.array(self.propensities)
        self.propensities = np.maximum(faded + earned, LEAST_PROPENSITY).tolist()
        self.has_chosen_today = False
