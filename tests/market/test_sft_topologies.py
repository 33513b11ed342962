"""The SFT over several topologies, and what it promises."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from market.case import Ftr
from market.ftr.auction import FtrBid, clear_auction
from market.ftr.incremental import ANY_MW, incremental_rights
from market.ftr.rights import Portfolio
from market.ftr.sft import Sft, SftGrid
from market.system import System
from scenarios.cases import load_case
from tests.support.grids import line, random_grid, rules_for, switched

SEEDS = range(10)


@cache
def surpluses(seed):
    """Each hour's rent less its target: for rights sold on the closed grid, and on all in use."""
    case, rules, rng = random_grid(seed), rules_for(seed % 2 == 1), np.random.default_rng(seed)
    hours = []
    for _ in range(4):
        buses = (b.model_copy(update={"load_mw": rng.uniform(20, 110)}) for b in case.buses)
        hours.append(switched(replace(case, buses=tuple(buses)), rules, 2, "search").clearing)
    assert not any(hour.penalty for hour in hours)
    mean, bids = np.mean([hour.lmp[0] for hour in hours], axis=0), []
    for a, b in rng.integers(len(mean), size=(60, 2)):
        if a != b:
            right = Ftr(
                holder="h",
                source=case.buses[a].id,
                sink=case.buses[b].id,
                mw=rng.uniform(20, 120),
                kind=rng.choice(["obligation", "option"], p=[0.7, 0.3]),
                side=rng.choice(["buy", "sell"], p=[0.8, 0.2]),
            )
            price = mean[b] - mean[a] + rng.normal(0, 3)
            bids.append(FtrBid(right, price, price - right.sign * rng.choice([0, 5])))
    system = System(case)
    found = []
    for used in ((), tuple(hour.opened[0] for hour in hours)):
        auction = clear_auction(system, rules, bids, SftGrid(system.intact.closed, 1.0, used))
        held = Portfolio(system.network, [award.right for award in auction.awards])
        found.append([h.congestion_rent[0] - held.targets(h.lmp[0]).sum() for h in hours])
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_rights_that_fit_every_topology_in_use_are_never_underfunded(seed):
    assert min(surpluses(seed)[1]) > -0.005


def test_on_the_closed_grid_alone_they_often_are():
    assert sum(min(surpluses(seed)[0]) < -1 for seed in SEEDS) >= len(SEEDS) / 3


@pytest.mark.parametrize(("topologies", "mw"), [((), 20), ((frozenset({1}),), 0)])
def test_a_pfc_owners_rights_pass_on_every_topology_too(topologies, mw):
    """Three equal lines. The 100 MW one limits a transfer to 300 MW, or 320 with the PFC's +20%.

    With that line open, the PFC's own line limits it to 2 × 130 MW, which +20% only makes worse.
    """
    case = load_case("pfc-2bus")
    (pfc,) = case.pfcs
    lines = [line("1", "2", 130, name=pfc.line), line("1", "2", 100), line("1", "2", name="third")]
    system, rules = System(replace(case, lines=tuple(lines))), rules_for()
    grid, path = SftGrid(system.intact.closed, 1.0, topologies), {"source": "1", "sink": "2"}
    held = [Ftr(holder="h", mw=200, **path)]
    granted = incremental_rights(
        system,
        rules,
        held,
        paths=[Ftr(holder=pfc.owner, mw=ANY_MW, **path)],
        directions=np.array([1]),
        grid=grid,
    )
    rights = [right for _, right in granted]
    assert sum(right.mw for right in rights) == pytest.approx(mw)
    sft = Sft(system, rules, [*held, *rights], grid)
    sft.set_pfc_directions(np.array([1]))
    assert sft.excess_mw() == {}
