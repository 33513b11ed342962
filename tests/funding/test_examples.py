"""The worked examples of the manual's pages on funding, the auction and switching."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import sim
from market.case import Ftr
from market.ftr.auction import FtrBid, clear_auction
from market.ftr.rights import Portfolio
from market.problem import Rules, Security, SolverSettings
from market.settlement.books import Books
from market.settlement.closing import Carried, MonthBooks, close_month
from market.settlement.funding import FUNDING_RULES
from market.settlement.funding.rule import FundingOptions
from market.settlement.sheets import net
from market.system import System
from scenarios.builtin.small import pfc_2bus
from tests.funding.manual import table_under

ACCOUNTS = ("iso", "G", "L1", "L2", "T", "H1", "H2")
AUCTION = "explanation/auction.md"
TWO_BUSES = System(replace(pfc_2bus(), pfcs=()))


def amounts(**by_account):
    return np.array([by_account.get(name, 0.0) for name in ACCOUNTS], dtype=float)


def month(rent=600.0, generators_gain=300.0, targets=(600.0, 400.0, -200.0)):
    load_mwh = amounts(L1=300, L2=100)
    actual = Books(
        load_mwh,
        cash={"energy": amounts(G=generators_gain, L1=100, L2=-80, H1=-20)},
        by_constraint={
            "first": amounts(H1=450, H2=150),
            "second": amounts(H1=150, H2=50),
        },
        rent_by_constraint={"first": 300, "second": 300},
        deficits={"outage": 160, "switching": 240},
        outage_deficits=amounts(T=160),
        rent_for_ftrs=rent,
        targets=list(targets),
    )
    benchmark = Books(load_mwh, rent_for_ftrs=sum(targets), targets=list(targets))
    return MonthBooks(actual, benchmark, [ACCOUNTS.index(name) for name in ("H1", "H2", "H2")])


def closed(books, rule, **options):
    return close_month(books, FundingOptions(rule, **options), Carried()).actual


def received(books):
    return net(books.funding.transfers, len(ACCOUNTS))[1:].tolist()


@pytest.mark.parametrize("rule", FUNDING_RULES)
def test_each_rule(rule):
    expected = {name: row for name, *row in table_under("One month under each rule")}
    assert received(closed(month(), rule)) == pytest.approx(expected[rule])


@pytest.mark.parametrize("row", table_under("When the money does not reach"), ids=lambda r: r[0])
def test_when_the_money_does_not_reach(row):
    rule, change, *expected = row
    books = {"rent is −$400": month(rent=-400), "G gained $40": month(generators_gain=40)}[change]
    result = closed(books, rule)
    assert received(result) == pytest.approx(expected)
    assert result.funding.uncompensated == pytest.approx(160 * (rule == "make_whole"))


def test_netting():
    [(rule, *expected)] = table_under("Netting")
    result = closed(month(), rule, netting=True)
    assert received(result) == pytest.approx(expected)
    assert result.payout_ratio == pytest.approx(0.75)


def test_carry_over():
    carried = Carried()
    for _, rent, h1, h2, balance, ratio in table_under("Carry-over"):
        both = close_month(month(rent), FundingOptions("derate", carry_over=True), carried)
        carried = both.carried
        assert received(both.actual) == pytest.approx([0, 0, 0, 0, h1, h2])
        assert carried.actual.balance == pytest.approx(balance)
        assert both.actual.payout_ratio == pytest.approx(ratio)


def test_a_surplus_goes_to_load():
    assert received(closed(month(rent=1000), "derate")) == pytest.approx([0, 150, 50, 0, 0, 0])


def test_rounding_in_an_uncongested_month_is_no_derating():
    result = closed(month(rent=-1e-9, targets=(1e-10, 0, 0)), "derate")
    assert (result.payout_ratio, result.accruals.funded_ratio) == (1, 1)


@pytest.mark.parametrize(("kind", "target"), table_under("Options", AUCTION))
def test_an_option_is_floored_each_hour(kind, target):
    right = Ftr(holder="H1", source="1", sink="2", mw=10, kind=kind)
    prices = np.array([[30.0, 80.0], [60.0, 30.0]])
    assert Portfolio(TWO_BUSES.network, [right]).targets(prices).sum() == target


@pytest.mark.parametrize(
    "row", table_under("Awards and prices", AUCTION), ids=lambda r: f"{r[0]}-{r[1]}"
)
def test_auction(row, solver):
    kind, share, *expected = row
    bids = [
        FtrBid(Ftr(holder="H1", source="1", sink="2", mw=300), 50),
        FtrBid(Ftr(holder="H2", source="2", sink="1", mw=50, kind=kind), 1),
    ]
    rules = Rules(Security(False), solver=SolverSettings(solver))
    awards = clear_auction(TWO_BUSES, rules, bids, capacity_share=share).awards
    assert [x for a in awards for x in (a.right.mw, a.price_per_mw)] == pytest.approx(expected)


@pytest.mark.long
@pytest.mark.parametrize("row", table_under("Your own portfolio", AUCTION), ids=lambda r: r[1])
def test_own_portfolio_and_settling_it_again(row, tmp_path):
    mw, verdict, rent, target, paid = row
    (tmp_path / "ftrs.csv").write_text(f"holder,source,sink,mw\nH1,1,2,{mw}\n")
    settings = {"devices.from_case": False, "ftr.portfolio": tmp_path / "ftrs.csv"}
    with pytest.warns(sim.InputWarning, match=f"{verdict} the SFT"):
        run = sim.run("pfc-2bus", tmp_path / "run", settings=settings, with_report=False)
    hourly = [run.summary[key] / 24 for key in ("congestion_rent", "ftr_target", "ftr_paid")]
    assert hourly == pytest.approx([rent, target, paid])
    assert sim.audit(run)["passed"].all()

    with warnings.catch_warnings(action="ignore", category=sim.InputWarning):
        uplift = sim.settle(run, "load_uplift", tmp_path / "uplift", with_report=False)
    assert uplift.summary["ftr_paid"] / 24 == pytest.approx(target)
    assert uplift.manifest["behaviour_from"]["funding"] == "derate"
    assert sim.audit(uplift)["passed"].all()


@pytest.mark.parametrize("row", table_under("An example", "explanation/switching.md"))
def test_opening_a_line_leaves_rights_short(row, tmp_path):
    state, *expected = row
    (ftrs := tmp_path / "ftrs.csv").write_text("holder,source,sink,mw\nH1,A,C,120\n")
    keys = {"load.scale": 0.85}
    with warnings.catch_warnings(action="ignore", category=sim.InputWarning):
        cleared = sim.clear("hedman-3bus", switch=int(state == "open"), ftrs=ftrs, settings=keys)
    [hour] = cleared.to_json()["hours"]
    found = [hour["dispatch"]["A"], hour["dispatch"]["B"], cleared.cost, hour["lmp"]["C"]]
    assert [*found, hour["congestion_rent"], hour["ftr_target"]] == pytest.approx(expected)
