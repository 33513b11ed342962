"""A strategy of your own. `ftrsim run examples/own_strategy.toml` gives it to one generator."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from sim import OfferStrategy


class HillClimber(OfferStrategy):
    """Moves its mark-up a step a day, and turns round when profit falls."""

    # Fields are both settings and memory: a scenario may set them, and a checkpoint saves them.
    step: float = 0.05
    markup: float = Field(default=0.0, ge=0)
    last_profit: float | None = None

    def offer(
        self, cost_per_mwh: NDArray[np.float64], rng: np.random.Generator
    ) -> NDArray[np.float64]:
        return cost_per_mwh * (1 + self.markup)

    def learn(self, profit: float) -> None:
        if self.last_profit is not None and profit < self.last_profit:
            self.step = -self.step
        self.markup = max(self.markup + self.step, 0.0)
        self.last_profit = profit
