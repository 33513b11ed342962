"""Energy contracts, their hedges, firms, and auction revenue rights."""

import re
from functools import partial

import numpy as np
import pytest

import sim
from analysis import charts
from market.ftr.auction import clear_auction
from market.ftr.revenue_rights import granted, payments
from market.system import System
from scenarios.rules import clearing_rules
from scenarios.setup import load_setup
from tests.audit.doctor import copy_of, one_check, rewrite
from tests.sim.test_never_lose_a_run import stop_at
from tests.support.scenarios import assert_same_tables, audited

HEDGED = {f"agents.{kind}_hedgers.strategy": "contract_hedger" for kind in ("load", "generator")}
WITH_ALL = HEDGED | {
    "agents.speculators.strategy": "trader",
    "ftr.outlook_days": 2,
    "ftr.auction_revenue": "arr",
}


@pytest.mark.long
def test_a_contract_from_a_to_c(tmp_path):
    """A sells its 80 MW at C. With another's 40 MW the target is 6,000, on 4,000 of rent."""
    (bids := tmp_path / "bids.csv").write_text(
        "holder,source,sink,mw,price_per_mw\nh,A,C,40,9999\n"
    )
    keys = HEDGED | {"load.scale": 0.85, "ftr.speculators": 0, "ftr.bids": bids}
    run = audited("hedman-3bus", tmp_path / "run", **keys)
    contracts = run.table("contracts").set_index("party")
    assert contracts["mw"].to_dict() == pytest.approx({"load:C": 170, "gen:A": -80, "gen:B": -90})
    assert contracts["price_per_mwh"].tolist() == pytest.approx([100] * 3)
    right = run.table("ftrs").set_index("holder").loc["hedger:gen:A"]
    assert (right["source"], right["sink"], right["mw"]) == ("A", "hub:load", pytest.approx(80))
    assert [right["benchmark_target"], right["target"]] == pytest.approx([24 * 8000, 24 * 4000])
    gains = run.table("winners_losers").set_index("agent")
    assert gains.loc["hedger:gen:A", "derating"] == pytest.approx(-24 * 4000 / 3)
    assert gains.index[gains["firm"] == "gen:A"].tolist() == ["gen:A", "hedger:gen:A"]
    firm = charts.gains_by_agent_data(run).set_index("agent").loc["gen:A"]
    assert (firm["role"], firm["gain"]) == ("generator", pytest.approx(-24 * 4000 / 3))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_a_matching_right_removes_all_congestion_risk(small, seed):
    """In each hour the contract's MW cost the fixed price, whatever they cost at the bus."""
    keys = HEDGED | {"seed": seed, "days": 1, "ftr.outlook_days": 1, "ftr.speculators": 0}
    model, paid, lmp = sim.MarketModel(small, keys), [], []
    while model.running:
        model.step()
        cash = model.iso.settlement.month.actual.books.cash
        paid.append([cash["contract"], cash["ftr_target"]])
        lmp.append(model.latest.outcome.for_ftrs.lmp[0])
    by_contract, by_right = np.diff(paid, axis=0, prepend=0).swapaxes(0, 1)
    settlement, legs_at_risk = model.iso.settlement, 0
    at, register = settlement.accounts.at, settlement.month.register
    held = {award.right.holder: award.right.mw for award in register.awards}
    for own in register.contracts:
        if held.get(hedger := f"hedger:{own.party}") == pytest.approx(abs(own.mw), abs=1e-6):
            at_bus = np.array(lmp)[:, settlement.system.network.bus_at[own.bus]]
            price = at_bus - by_contract[:, at[own.party]] / own.mw
            hedged = price - by_right[:, at[hedger]] / own.mw
            assert hedged == pytest.approx(own.price_per_mwh, abs=1e-4)
            legs_at_risk += np.ptp(price) > 0.1
    assert legs_at_risk


def arrs(*paths):
    setup = load_setup("hedman-3bus")
    clear = partial(clear_auction, System(setup.case), clearing_rules(setup.scenario))
    rights = [sim.Ftr(holder="load", source=source, sink="C", mw=mw) for source, mw, _ in paths]
    return granted(rights, np.array([price for *_, price in paths], dtype=float), clear)


@pytest.mark.parametrize(("revenue", "paid"), [(12_000, [7000, 5000]), (6000, [3500, 2500])])
def test_arrs_are_paid_their_value_or_pro_rata(revenue, paid):
    rights = arrs(("A", 70, 100), ("B", 100, 50))
    assert payments(rights, revenue) == pytest.approx(paid, abs=0.02)


def test_arrs_are_scaled_back_to_fit_and_none_is_a_burden():
    """At most 120 MW go from A to C."""
    rights = arrs(("A", 100, 100), ("A", 50, 100), ("B", 100, -1))
    assert [award.right.mw for award in rights] == pytest.approx([80, 40], abs=1e-3)


@pytest.fixture(scope="module")
def with_all(small, tmp_path_factory):
    return audited(small, tmp_path_factory.mktemp("contracts") / "run", **WITH_ALL)


@pytest.mark.long
def test_it_resumes_within_a_month_and_settles_anew(small, with_all, tmp_path):
    run = partial(sim.run, small, tmp_path / "run", settings=WITH_ALL, with_report=False)
    with pytest.raises(KeyboardInterrupt):
        run(progress=stop_at(25))
    assert_same_tables(run(resume=True), with_all)
    anew = sim.settle(with_all, "make_whole", tmp_path / "anew", with_report=False)
    assert sim.audit(anew)["passed"].all()


def first(column, change):
    def edit(table):
        table.loc[0, column] = change(table.loc[0, column])
        return table

    return edit


@pytest.mark.parametrize(
    ("table", "edit", "check", "words"),
    [
        ("contracts", first("mw", lambda mw: mw + 1), "contracts", "bought less those sold"),
        ("contracts", first("price_per_mwh", lambda p: p + 1), "contracts", "differ in price"),
        ("contracts", first("hub", lambda _: "b1"), "contracts", "not the scenario's"),
        ("contracts", first("mw", lambda mw: -mw), "contracts", "no load or plant"),
        ("contracts", lambda t: t.assign(mw=2 * t["mw"]), "ledger", "contract"),
        ("revenue_rights", first("mw", lambda mw: 1e4), "auction revenue rights", "fail the SFT"),
        (
            "revenue_rights",
            first("source", lambda _: "b1"),
            "auction revenue rights",
            "from the hub",
        ),
        ("revenue_rights", first("price", lambda p: p + 9), "auction revenue rights", "price"),
        ("revenue_rights", lambda t: t.iloc[1:], "ledger", "auction_refund"),
        ("winners_losers", first("firm", lambda _: "other"), "winners and losers", "a firm is"),
    ],
)
def test_the_audit_catches(with_all, tmp_path, table, edit, check, words):
    rewrite(table, edit)(folder := copy_of(with_all, tmp_path))
    passed, detail = one_check(folder, check)
    assert not passed
    assert words in detail


@pytest.mark.long
def test_a_file_may_name_the_hub_and_the_command_says_who_pays(ftrsim, tmp_path):
    """120 MW from A to all load, which is at C, are owed 6,000 an hour from 4,000."""
    (held := tmp_path / "held.csv").write_text("holder,source,sink,mw\nh,A,hub:load,120\n")
    keys = ("--set", "load.scale=0.85", "--set", f"ftr.portfolio={held}")
    status, out, _ = ftrsim("run", "hedman-3bus", *keys)
    assert status == 0
    assert re.search(r"derate +load_uplift.*FTR holder +\$48,000.00 +\$0.00", out, re.DOTALL)


@pytest.mark.long
def test_in_a_zonal_market(tmp_path):
    keys = HEDGED | {"days": 1, "market.design": "atc", "agents.speculators.strategy": "trader"}
    run = audited("three-zone", tmp_path / "run", **keys)
    assert run.summary["auction_revenue"] > 0


@pytest.mark.parametrize(
    ("scenario", "keys", "words"),
    [
        ("hedman-3bus", {"ftr.contract_hub": "west"}, "ftr.contract_hub: .* no bus 'west'"),
        ("hedman-3bus", {"ftr.auction_revenue": "arr", "ftr.outlook_days": 0}, "outlook_days too"),
        ("three-zone", {"ftr.auction_revenue": "arr"}, "use by_mwh"),
    ],
)
def test_mistakes(scenario, keys, words):
    with pytest.raises(sim.InputError, match=words):
        load_setup(scenario, keys)
