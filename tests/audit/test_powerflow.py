"""The audit's own power flow, against arithmetic and enumeration."""

import networkx as nx
import numpy as np
import pytest

from analysis.audit.physics import powerflow
from analysis.audit.physics.powerflow import Grid, Wiring
from market.case import Bus, Case, Line
from tests.support.grids import random_grid


@pytest.fixture(params=[100, 0], ids=["small", "large"])
def either_size(request, monkeypatch):
    monkeypatch.setattr(powerflow, "MOST_BUSES_TO_FACTORISE", request.param)


def grid_of(bus_count, lines):
    """A line is its two ends and its reactance."""
    buses = tuple(Bus(id=str(n)) for n in range(bus_count))
    records = tuple(
        Line(id=str(k), from_bus=str(a), to_bus=str(b), reactance_pu=x)
        for k, (a, b, x) in enumerate(lines)
    )
    return Grid(Wiring(Case("test", buses, records, ())), np.ones(len(lines), dtype=bool))


def test_a_triangle(either_size):
    grid, sent = grid_of(3, [(0, 1, 0.1), (1, 2, 0.1), (0, 2, 0.1)]), np.array([[90.0, 0, -90]])
    # The direct way has half the reactance of the way round, and so two thirds of the flow.
    assert grid.flows(sent)[0] == pytest.approx([30, 30, 60])
    assert grid.without(2).flows(sent)[0] == pytest.approx([90, 90, 0])
    # Of 30 MW pushed through a line, two thirds come straight back on it, and 10 MW circle.
    pushed = np.array([[0, 0, 30.0]])
    assert grid.flows(sent, pushed)[0] == pytest.approx([20, 20, 70])
    assert grid.without(2).flows(sent, pushed)[0] == pytest.approx([90, 90, 0])
    # Whichever way is lost, the other takes all.
    highest, cause = grid.highest_after_outages(sent, pushed)
    assert highest[0] == pytest.approx([90, 90, 90])
    assert cause[0, :2].tolist() == [2, 2]


def test_outages_in_blocks_equal_a_factorisation_for_each(monkeypatch):
    case, draws = random_grid(0, 20, 12, awkward=True), np.random.default_rng(0)
    grid = Grid(Wiring(case), np.arange(32) != 25)
    sent, pushed = draws.normal(0, 50, (3, 20)), draws.normal(0, 5, (3, 32))
    anew = grid.highest_after_outages(sent, pushed)[0]
    monkeypatch.setattr(powerflow, "MOST_BUSES_TO_FACTORISE", 0)
    assert grid.highest_after_outages(sent, pushed)[0] == pytest.approx(anew)


def test_a_loss_that_leaves_reactances_cancelling_is_no_contingency(either_size):
    grid = grid_of(2, [(0, 1, 0.1), (0, 1, -0.1), (0, 1, 0.3)])
    assert [line for line, _ in grid.contingencies()] == [0, 1]
    # Susceptances of 3 and 1 share 8 MW as 6 and 2, and those of -3 and 1 as 12 and -4.
    highest, _ = grid.highest_after_outages(np.array([[8.0, -8]]), np.zeros((1, 3)))
    assert highest[0] == pytest.approx([6, 12, 4])


@pytest.mark.parametrize("seed", range(10))
def test_bridges_are_the_lines_whose_loss_adds_an_island(seed):
    draws = np.random.default_rng(seed)
    ends = [tuple(draws.choice(8, 2, replace=False).tolist()) for _ in range(9)]

    def islands(edges):
        graph = nx.empty_graph(8)
        graph.add_edges_from(edges)
        return nx.number_connected_components(graph)

    expected = [islands(ends[:k] + ends[k + 1 :]) > islands(ends) for k in range(len(ends))]
    assert grid_of(8, [(a, b, 0.1) for a, b in ends]).is_bridge.tolist() == expected
