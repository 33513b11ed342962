"""Where many lines may open, small MILPs exchange several at once, which no swap can.

Each leaves a few lines free, and holds the others as the best topology has them. The free ones are
drawn by the price-difference criterion of Ruiz, Foster, Rudkevich and Caramanis (2012): a line
that carries power from a dear bus to a cheap one should open, and one that would not should close.
"""

from dataclasses import replace
from math import pi

import numpy as np

from market.arrays import Floats
from market.cents import HALF_CENT
from market.switching.candidates import Candidates
from market.switching.masters import Master
from market.switching.milp import SwitchedGrid

FREE_LINES, MOST_NODES, MOST_ROUNDS = 20, 50, 150
WIDEST_RAD = pi / 2
"""Across an open line. A proof needs a much wider bound, which makes branching slow."""
AGAINST_THE_PRICES = 0.2
"""The weight of a change that the prices speak against, which may still pay along with others."""


def exchange_lines(candidates: Candidates) -> None:
    """A round for each line that may open. No clock ends them, so results repeat.

    Under N-1, a round counts once for each copy of the grid in its MILP.
    """
    grid = SwitchedGrid(candidates)
    if not grid.has_valid_bounds:
        return
    [lines], rng = grid.switchable.lines, np.random.default_rng(0)
    big_m_mw = {k: abs(grid.network.susceptance[k]) * WIDEST_RAD for k in lines}
    grid.switchable = replace(grid.switchable, big_m_mw=lambda *_: big_m_mw)
    master, rounds_left = Master(grid), min(candidates.rules.max_open, MOST_ROUNDS)
    master.learn(candidates.best.clearing.opened, candidates.best)
    floor = candidates.engine.cost_without_limits(candidates.problem) + HALF_CENT
    while (rounds_left := rounds_left - 1 - len(master.contingencies)) >= 0:
        if candidates.best.cost <= floor:
            return
        # Squared, so that a line of little weight is free now and then.
        drawn = _weights(candidates)[lines] * rng.exponential(size=len(lines)) ** 2
        free = np.array(lines)[np.argsort(-drawn, kind="stable")[:FREE_LINES]]
        centre, cutoff = candidates.best.clearing.opened, candidates.cutoff - HALF_CENT
        if schedule := master.propose_near(centre, free, cutoff, MOST_NODES):
            master.learn(schedule, candidates.evaluate(schedule))


def _weights(candidates: Candidates) -> Floats:
    """By line, its flow if it is or were closed, times the difference in price across it."""
    clearing, scuc = candidates.best.clearing, candidates.engine.scuc(candidates.problem)
    [topology], network = candidates.topologies(clearing.opened), scuc.system.network
    flow_mw = topology.angle_flows(clearing.columns[scuc.flows.drivers[0]])
    rent = flow_mw * (clearing.lmp[0, network.to_bus] - clearing.lmp[0, network.from_bus])
    weights: Floats = np.abs(rent) * np.where((rent < 0) == topology.closed, 1, AGAINST_THE_PRICES)
    return weights
