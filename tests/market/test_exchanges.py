"""Small MILPs that exchange several open lines at once."""

import pytest

from market.switching import exchanges
from market.switching.candidates import Candidates, SwitchingRules
from market.switching.masters import NEAR_GAP
from tests.support import oracle
from tests.support.grids import posed, random_grid, rules_for


@pytest.mark.parametrize("n_minus_1", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_with_every_line_free_they_reach_the_best_of_all_topologies(seed, n_minus_1):
    case = random_grid(seed, buses=4, chords=3)
    # The budget sets the number of rounds, and four lines are the most that can open.
    candidates = Candidates(*posed(case, rules_for(n_minus_1)), SwitchingRules(20))
    exchanges.exchange_lines(candidates)
    least = min(found.cost for found in oracle.every_topology(case, 4, n_minus_1))
    assert least < candidates.static.cost - 1
    assert candidates.best.cost == pytest.approx(least, rel=NEAR_GAP)
