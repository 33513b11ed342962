"""Strategies of a user's own."""

import numpy as np

import sim


class Fixed(sim.VirtualStrategy):
    """Each bid is a side, a bus, its MW and its price."""

    bids: list[tuple[str, str, float | list[float], float]]
    profits: list[float] = []  # noqa: RUF012

    def bid(self, day, rng):
        return [sim.VirtualBid(*bid) for bid in self.bids]

    def learn(self, past):
        self.profits.append(past.profit)


class AtRandom(sim.VirtualStrategy):
    def bid(self, day, rng):
        hours = len(day.times)
        return [
            sim.VirtualBid(side, bus, rng.uniform(0, 8, hours), np.round(rng.uniform(5, 60, hours)))
            for bus in day.forecast.buses
            for side in ("buy", "sell")
        ]
