"""The SFT, the auction, PFC owners' rights, and the theorems of revenue adequacy."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from market.case import Ftr, Link
from market.ftr.auction import FtrBid, clear_auction
from market.ftr.incremental import ANY_MW, incremental_rights
from market.ftr.sft import Sft
from market.system import System
from scenarios.cases import load_case
from tests.support import oracle
from tests.support.grids import auctioned, cleared, random_grid, rules_for, with_random_devices


def right(source, sink, mw, holder="h", kind="obligation"):
    source, sink = (source, sink) if mw >= 0 else (sink, source)
    return Ftr(holder=holder, source=source, sink=sink, mw=abs(mw), kind=kind)


def passes(case, rights, rules=None):
    return Sft(System(case), rules or rules_for(), rights).excess_mw() == {}


REGIONS = {
    None: lambda a, b: abs(a - b) <= 180 and abs(a + 2 * b) <= 300 and abs(2 * a + b) <= 240,
    "A-B": lambda a, b: abs(a) <= 80 and abs(b) <= 100,
    "A-C": lambda a, b: abs(a) <= 60 and abs(a + b) <= 100,
    "B-C": lambda a, b: abs(b) <= 60 and abs(a + b) <= 80,
}


@pytest.mark.parametrize("opened", REGIONS)
def test_the_sft_regions_are_hedmans_1a_to_9(opened):
    case = load_case("hedman-3bus")
    case = replace(case, lines=tuple(line for line in case.lines if line.id != opened))
    for a, b in product(
        (-81, -60, 0, 20, 60, 61, 80, 81, 121), (-101, -60, 0, 40, 61, 100, 120, 121)
    ):
        assert passes(case, [right("A", "C", a), right("B", "C", b)]) == REGIONS[opened](a, b), (
            a,
            b,
        )


def test_the_sft_names_what_is_overloaded_and_follows_the_security_rule():
    case, rights = load_case("hedman-3bus"), [right("A", "C", 90)]
    assert passes(case, rights)
    excess = Sft(System(case), rules_for(n_minus_1=True), rights).excess_mw()
    assert excess == pytest.approx({"A-B": 90 - 60, "A-C": 90 - 80})


def test_rights_between_islands_need_a_link():
    apart = replace(load_case("flowgate-2bus"), lines=(), flowgates=())
    assert Sft(System(apart), rules_for(), [right("1", "2", 10)]).excess_mw() is None
    joined = replace(apart, links=(Link(id="dc", from_bus="1", to_bus="2", min_mw=-30, max_mw=30),))
    assert passes(joined, [right("1", "2", 30)])
    assert not passes(joined, [right("1", "2", 31)])


def test_auction_awards_and_prices_by_hand(solver):
    """(2a) and (3a) bind at 60 and 120 MW, where both bids are marginal and so set the prices.

    The counterflow bid asks to be paid $10 for what is worth $30, and makes room for 5 MW more.
    """
    bids = [
        FtrBid(right("A", "C", 500), 30),
        FtrBid(right("B", "C", 500), 20),
        FtrBid(right("C", "A", 5), -10),
    ]
    awards = clear_auction(System(load_case("hedman-3bus")), rules_for(solver=solver), bids).awards
    assert [(a.right.mw, a.price_per_mw) for a in awards] == [
        pytest.approx(expected) for expected in ((65, 30), (120, 20), (5, -30))
    ]


def with_other_loads(case, rng):
    loads = rng.uniform(0, 150, len(case.buses))
    return replace(
        case,
        buses=tuple(
            b.model_copy(update={"load_mw": mw}) for b, mw in zip(case.buses, loads, strict=True)
        ),
    )


@pytest.mark.parametrize("n_minus_1", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_rights_that_pass_the_sft_are_funded_on_a_static_grid(seed, n_minus_1):
    case, rules = random_grid(seed, awkward=seed % 2 == 1), rules_for(n_minus_1)
    case = with_random_devices(case, seed, flowgates=2)
    rights, rng = auctioned(case, rules, seed, options=seed >= 4), np.random.default_rng(seed)
    assert passes(case, rights, rules)
    assert not passes(case, [r.model_copy(update={"mw": 1.01 * r.mw}) for r in rights], rules)
    for hour in (case, *(with_other_loads(case, rng) for _ in range(4))):
        found = cleared(hour, rules)
        assert found.rent_for_ftrs[0] >= oracle.target(case, rights, found.lmp[0]) - 1e-5


def along_own_lines(case):
    lines = {line.id: line for line in case.lines}
    return [right(lines[p.line].from_bus, lines[p.line].to_bus, ANY_MW, p.owner) for p in case.pfcs]


def owners_rights(case, rules, held, directions, lmp=None):
    paths = along_own_lines(case)
    return incremental_rights(
        System(case), rules, held, paths=paths, directions=directions, expected_lmp=lmp
    )


@pytest.mark.long
@pytest.mark.parametrize("n_minus_1", [False, True])
def test_with_pfcs_the_rights_paid_under_the_markets_directions_are_funded(n_minus_1):
    covered, directions_seen = 0, set()
    for seed in range(10):
        case, rules = (
            with_random_devices(random_grid(seed), seed, pfcs=1 + seed % 2),
            rules_for(n_minus_1),
        )
        held, rng = auctioned(case, rules, seed), np.random.default_rng(seed)
        expected = cleared(case, rules).lmp[0]
        for hour in (case, *(with_other_loads(case, rng) for _ in range(3))):
            found = cleared(hour, rules)
            extra = owners_rights(case, rules, held, found.pfc_direction[0], expected)
            if extra is not None:
                assert (
                    found.rent_for_ftrs[0]
                    >= oracle.target(case, [*held, *(r for _, r in extra)], found.lmp[0]) - 1e-5
                )
                covered += bool(extra)
                directions_seen.add(tuple(found.pfc_direction[0]))
    assert covered >= 15
    assert len(directions_seen) >= 4


@pytest.mark.parametrize("held_mw", [0, 120, 200])
def test_an_owner_never_takes_what_the_grid_had_without_it(held_mw):
    case = load_case("pfc-2bus")
    extra = owners_rights(case, rules_for(), [right("1", "2", held_mw)], np.array([1]))
    assert [r.mw for _, r in extra] == pytest.approx([20])


def test_an_owner_restores_feasibility_even_at_a_loss():
    """Rights of 50 MW from 1 to 2 do not fit a flow from 2 to 1, until they are cancelled."""
    case = load_case("pfc-2bus")
    extra = owners_rights(case, rules_for(), [right("1", "2", 50)], np.array([-1]))
    assert [(r.source, r.sink, r.mw) for _, r in extra] == [("2", "1", pytest.approx(50))]


@pytest.mark.long
def test_where_full_lines_block_the_path_a_basket_earns_what_the_device_adds():
    """With the auction's awards alone, no basket has any worth. With the device, each has."""
    baskets = 0
    for seed in range(30):
        case, rules = with_random_devices(random_grid(seed), seed, pfcs=1), rules_for()
        found, held = cleared(case), auctioned(case, rules, seed)
        asked = (case, rules, held, found.pfc_direction[0])
        if owners_rights(*asked) == [] and (extra := owners_rights(*asked, found.lmp[0])):
            rights = [right for _, right in extra]
            assert oracle.target(case, rights, found.lmp[0]) > 0
            assert not passes(case, [*held, *rights])
            sft = Sft(System(case), rules, [*held, *rights])
            sft.set_pfc_directions(found.pfc_direction[0])
            assert sft.excess_mw() == {}
            baskets += 1
    assert baskets >= 2


def test_a_basket_restores_feasibility_where_the_owners_path_cannot():
    """450 MW from 2 to 3 are due 33,750 of a rent of 30,000, so the owner owes the rest."""
    case, held = load_case("pfc-3bus"), [right("2", "3", 450)]
    asked = (case, rules_for(), held, np.array([1]))
    assert owners_rights(*asked) is None
    lmp = np.array([30.0, 80.0, 155.0])
    rights = [right for _, right in owners_rights(*asked, lmp)]
    assert oracle.target(case, rights, lmp) <= 30_000 - 33_750 + 1e-6


def test_an_oversold_portfolio_is_not_the_owners_to_mend():
    """300 MW put 150 on each line. With the weak line left at that, 20% more fits on the other."""
    case = load_case("pfc-2bus")
    extra = owners_rights(case, rules_for(), [right("1", "2", 300)], np.array([1]))
    assert [(r.source, r.sink, r.mw) for _, r in extra] == [("1", "2", pytest.approx(30))]
