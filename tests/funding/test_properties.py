"""What holds under every rule, on random small grids with switching, outages and options."""

from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from analysis.runs.settlement import GAIN_ITEMS, settle_months
from market.case import Block, Bus, Case, Ftr, Line, Link, Unit
from market.ftr.auction import FtrBid, clear_auction
from market.problem import Rules, Security
from market.settlement.closing import Carried, close_month
from market.settlement.funding import FUNDING_RULES
from market.settlement.funding.rule import FundingOptions
from market.settlement.sheets import net
from market.system import System
from scenarios.builtin.small import pfc_2bus
from scenarios.schema import Scenario
from scenarios.setup import make_setup
from sim.model import MarketModel

SEEDS = range(5)
CENT = 0.01
BUSES = "abcd"


def random_grid(rng):
    lines = tuple(
        Line(
            id=a + b,
            from_bus=a,
            to_bus=b,
            reactance_pu=rng.uniform(0.05, 0.3),
            rating_mw=rng.uniform(15, 70),
            owner=f"grid-{a}",
            failures_per_year=100,
            repair_hours=5,
        )
        for a, b in combinations(BUSES, 2)
    )
    units = tuple(
        Unit(id=bus, bus=bus, max_mw=300, blocks=(Block(mw=300, price_per_mwh=price),))
        for bus, price in zip(BUSES, rng.uniform(10, 120, len(BUSES)), strict=True)
    )
    return Case(
        "random", tuple(Bus(id=b, load_mw=rng.uniform(40, 150)) for b in BUSES), lines, units
    )


@cache
def simulated(seed):
    """The books of two months of a day each, their agents, and the saving in true cost."""
    settings = {
        "case": "random",
        "start": "2021-01-31",
        "days": 2,
        "seed": seed,
        "market": {"security": "none", "lookahead_hours": 0},
        "switching": {"max_open": 2},
        "load": {"noise": 0.1},
        "agents": {
            "generators": {"strategy": "fixed_markup"},
            "load_hedgers": {"kind": "option" if seed % 2 else "obligation"},
        },
    }
    case = random_grid(np.random.default_rng(seed))
    model = MarketModel(make_setup(Scenario.model_validate(settings), case, "test"))
    months = []
    while model.running:
        model.step()
        months += model.journal.months if model.is_between_days else []
    hours = model.datacollector.get_model_vars_dataframe()
    saving = (hours["benchmark_cost"] - hours["production_cost"]).sum()
    return [(entry.month, entry.books) for entry in months], model.roster(), saving


def every_closing(rule):
    for seed in SEEDS:
        for _, books in simulated(seed)[0]:
            yield close_month(books, FundingOptions(rule), Carried())


@pytest.mark.long
def test_the_grids_have_shortfalls_surpluses_and_both_causes():
    months = [both.actual.accruals for both in every_closing("derate")]
    assert any(month.rent > month.target + 1 for month in months)
    assert {"switching", "outage"} <= {c for m in months if m.shortfall > 1 for c in m.deficits}


@pytest.mark.parametrize("rule", FUNDING_RULES)
@pytest.mark.parametrize("seed", SEEDS)
def test_money_is_conserved_and_gains_add_up(rule, seed):
    months, agents, saving = simulated(seed)
    for netting, carry_over in product((False, True), repeat=2):
        settled = settle_months(months, agents, FundingOptions(rule, netting, carry_over))
        last, gains = settled.months.iloc[-1], settled.winners_losers
        balances = last["carried_balance"], last["benchmark_carried_balance"]
        for ledger, balance in zip(
            (settled.ledger, settled.benchmark_ledger), balances, strict=True
        ):
            sign = (ledger["payee"] == "iso") * 1.0 - (ledger["payer"] == "iso")
            assert ledger["amount"] @ sign == pytest.approx(balance, abs=CENT)
            assert balance == 0 or (rule == "derate" and carry_over and balance > 0)
        assert gains["gain"].sum() + balances[0] - balances[1] == pytest.approx(saving, abs=CENT)
        by_item = gains[list(GAIN_ITEMS)].sum(axis=1)
        assert by_item.tolist() == pytest.approx(gains["gain"].tolist(), abs=CENT)


@pytest.mark.parametrize("rule", FUNDING_RULES)
def test_only_derating_cuts_holders_and_never_into_a_charge(rule):
    for both in every_closing(rule):
        cut, owed = -both.actual.ftr_adjustment, both.actual.accruals.owed
        assert np.all((cut >= 0) & (cut <= owed * rule.startswith("derate") + 1e-9))


def test_a_beneficiary_without_load_never_pays_more_than_it_gained():
    for both in every_closing("beneficiary_pays"):
        month = both.actual.accruals
        paid = -net(both.actual.funding.transfers, len(month.gain))
        assert np.all((paid <= np.maximum(month.gain, 0) + 1e-9)[month.load_mwh == 0])


def test_make_whole_leaves_no_loser_beside_a_winner():
    for both in every_closing("make_whole"):
        gain = both.actual.profit - both.benchmark.profit
        assert gain.min() > -CENT or gain.max() < CENT
        assert -gain[gain < 0].sum() == pytest.approx(both.actual.funding.uncompensated, abs=CENT)


def worst_loading(case, rights):
    """By a power flow of its own, on the intact grid and after each line's loss."""
    injected = np.zeros(len(BUSES))
    for right in rights:
        injected[BUSES.index(right.source)] += right.mw
        injected[BUSES.index(right.sink)] -= right.mw
    loadings = []
    for lost in (None, *case.lines):
        lines = [line for line in case.lines if line is not lost]
        ends = np.array([[(b == k.from_bus) - (b == k.to_bus) for b in BUSES] for k in lines])
        per_angle = ends / np.array([[line.reactance_pu] for line in lines])
        flow = per_angle @ np.linalg.pinv(ends.T @ per_angle) @ injected
        loadings += list(np.abs(flow) / [line.rating_mw for line in lines])
    return max(loadings)


@pytest.mark.parametrize("seed", SEEDS)
def test_awards_fill_the_capacity_sold_whichever_options_lapse(seed):
    rng = np.random.default_rng(seed)
    case, share, bids = random_grid(rng), rng.uniform(0.5, 1), []
    for n in range(10):
        source, sink = map(str, rng.choice(list(BUSES), 2, replace=False))
        kind = "option" if n % 2 else "obligation"
        right = Ftr(holder=f"h{n}", source=source, sink=sink, mw=40, kind=kind)
        bids.append(FtrBid(right, rng.uniform(1, 20) * (1 + n % 2)))
    awards = clear_auction(System(case), Rules(Security(True)), bids, capacity_share=share).awards
    firm = [award.right for award in awards if award.right.kind == "obligation"]
    options = [award.right for award in awards if award.right.kind == "option"]
    subsets = (some for n in range(len(options) + 1) for some in combinations(options, n))
    assert options
    assert max(worst_loading(case, [*firm, *some]) for some in subsets) == pytest.approx(share)

    won = {award.right.holder: award for award in awards}
    for bid in (bid for bid in bids if bid.right.holder in won):
        award = won[bid.right.holder]
        assert award.price_per_mw <= bid.price_per_mw + 1e-6
        if award.right.mw < bid.right.mw - 1e-6:
            assert award.price_per_mw == pytest.approx(bid.price_per_mw)


def test_capacity_is_held_back_on_links_too():
    link = Link(id="dc", from_bus="1", to_bus="2", min_mw=-100, max_mw=100)
    system = System(replace(pfc_2bus(), pfcs=(), links=(link,)))
    bid = FtrBid(Ftr(holder="h", source="1", sink="2", mw=1000), 1)
    [award] = clear_auction(system, Rules(Security(False)), [bid], capacity_share=0.5).awards
    assert award.right.mw == pytest.approx(0.5 * (200 + 100))
