"""Honest runs pass, and the samples really use what the checks are about."""

import ast
from pathlib import Path

import pytest

import analysis.audit
from analysis.audit import audit_run
from analysis.audit.accounts.funding import RULES
from market.case import Bus, Case, Flowgate, Unit
from market.settlement.funding import FUNDING_RULES
from sim.runner import settle_into
from tests.audit.doctor import append, one_check
from tests.audit.sample import blocks, line, simulate


def faults(run):
    checks = audit_run(run)
    return checks.loc[~checks["passed"], ["check", "detail"]].to_numpy().tolist()


def test_a_market_with_one_of_everything_passes(sample_run):
    assert faults(sample_run) == []
    hours, devices = sample_run.table("hours"), sample_run.table("devices")
    assert hours["month"].nunique() == 2
    assert hours[["lines_opened", "lines_out", "deficit"]].any().all()
    assert devices.groupby("device")["mw"].any().all()
    assert sample_run.table("storage")["charge_mw"].any()
    assert set(sample_run.table("ftrs")["origin"]) == {"auction", "pfc"}


def test_reported_slacks_and_a_users_infeasible_portfolio_are_no_faults(stressed_run):
    checks = audit_run(stressed_run).set_index("check")
    assert list(checks.columns) == ["passed", "detail"]
    assert checks["passed"].dtype == bool
    assert checks.loc[~checks["passed"], "detail"].tolist() == []
    assert "portfolio fails the SFT" in checks.loc["FTR awards", "detail"]
    slacks = ["shed_mw", "spill_mw", "overload_mw", "reserve_shortage_mw"]
    assert stressed_run.table("hours")[[*slacks, "lines_out", "adequacy_shortfall"]].any().all()


def test_the_audit_knows_every_rule():
    assert set(RULES) == set(FUNDING_RULES)


@pytest.mark.parametrize(
    "settings",
    [{"ftr.funding": rule} for rule in RULES[1:]] + [{"ftr.netting": True, "ftr.carry_over": True}],
    ids=str,
)
def test_each_rule_passes_until_a_payment_is_added(sample_run, tmp_path, settings):
    run = settle_into(tmp_path / "run", sample_run, settings)
    assert faults(run) == []
    entry = {"month": "2021-02", "payer": "load:b", "payee": "load:c", "item": "side_payment"}
    append("ledger", **entry, amount=0.02)(run.folder)
    assert not one_check(run.folder, "funding")[0]


def test_the_audit_shares_no_code_with_the_market():
    allowed = ("analysis.audit", "analysis.runs.folder", "market.case", "market.errors")
    allowed += ("market.steps",)  # It only names the step under way.
    imported = set()
    for path in Path(analysis.audit.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    ours = {
        m
        for m in imported
        if m.split(".")[0] in ("market", "scenarios", "agents", "analysis", "sim")
    }
    assert {module for module in ours if not module.startswith(allowed)} == set()


def test_reserved_blocks_cost_their_use_when_a_line_fails(tmp_path):
    lines = (line("ab", 0.1, 50, 50), line("ab2", 0.1, 200, failures_per_year=2000, repair_hours=1))
    units = tuple(
        Unit(id=bus, bus=bus, max_mw=300, blocks=blocks((300, price)))
        for bus, price in (("a", 10), ("b", 50))
    )
    gate = Flowgate(
        id="gate", line="ab", kind="contingency", blocks=blocks((10, 1)), use_price_per_mwh=20
    )
    case = Case("pair", (Bus(id="a"), Bus(id="b", load_mw=100)), lines, units, flowgates=(gate,))
    settings = {
        "days": 1,
        "seed": 1,
        "load.shape": "flat",
        "load.noise": 0,
        "switching.max_open": 0,
    }
    run = simulate(tmp_path, case, settings)
    assert faults(run) == []
    # 60 MW at $10, 40 MW at $50 and 10 MW reserved at $1; then those 10 MW used at $20.
    assert {2610, 2810} <= set(run.table("hours")["production_cost"].round(2))
