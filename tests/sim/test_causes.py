"""What is blamed for a deficit or a penalty price, in runs small enough to work out by hand."""

import pytest

from market.case import Bus, Case, Ftr, Link
from scenarios.readers import write_case, write_ftrs
from tests.support.grids import line, unit
from tests.support.scenarios import audited

FLAT_DAY = {
    "days": 1,
    "market__security": "none",
    "market__lookahead_hours": 0,
    "switching__max_open": 0,
    "load__shape": "flat",
    "load__noise": 0,
}
ALWAYS_OUT = {"failures_per_year": 8_000, "repair_hours": 5_000, "owner": "grid"}


def day(folder, case, mw=None, **settings):
    """With `mw` of FTRs from A to B, or else an auction."""
    write_case(case, folder / "case")
    if mw:
        write_ftrs([Ftr(holder="H", source="A", sink="B", mw=mw)], folder / "ftrs.csv")
        settings["ftr__portfolio"] = str(folder / "ftrs.csv")
    return audited({"case": str(folder / "case")}, folder / "run", **FLAT_DAY | settings)


def paid_by(run, agent, item):
    return run.table("ledger").query("payer == @agent and item == @item")["amount"].sum()


@pytest.mark.parametrize(
    ("frail", "caused_mw"),
    [
        (line("B", "C", name="spur", **ALWAYS_OUT), 0),
        (line("A", "B", 100, name="twin", **ALWAYS_OUT), 100),
    ],
    ids=["an idle spur", "a twin circuit"],
)
def test_an_owner_pays_only_for_what_its_outage_adds(tmp_path, frail, caused_mw):
    """The spread is $25, and the rights are 40 MW more than even the whole grid carries."""
    buses = Bus(id="A"), Bus(id="B", load_mw=250), Bus(id="C", load_mw=1)
    units = unit("cheap", "A", 300, 5), unit("dear", "B", 300, 30)
    case = Case("x", buses, (line("A", "B", 100), line("B", "C"), frail), units)
    run = day(tmp_path, case, 140 + caused_mw, ftr__funding="owner_pays")
    assert (run.table("hours")["lines_out"] == 1).all()
    assert run.summary["shortfall_portfolio"] == pytest.approx(24 * 25 * 40)
    assert run.summary["shortfall_outage"] == pytest.approx(24 * 25 * caused_mw)
    assert paid_by(run, "grid", "side_payment") == pytest.approx(24 * 25 * caused_mw)


@pytest.mark.long
def test_corrective_security_is_a_cause_of_its_own(tmp_path):
    """After a loss, 100 MW may flow and B ramps by 20: 120 of the 200 MW sold earn the spread."""
    slow = {"ramp_up_mw_per_h": 60, "ramp_down_mw_per_h": 60}
    units = [unit(name, "A", 300, 5) for name in "ab"]
    units += [unit(name, "B", 200, 30, **slow) for name in "cd"]
    lines = line("A", "B", 100, name="p"), line("A", "B", 100, name="q")
    case = Case("x", (Bus(id="A"), Bus(id="B", load_mw=180)), lines, tuple(units))
    summary = day(tmp_path, case, 200, market__corrective_minutes=10).summary
    assert summary["shortfall"] == summary["shortfall_security"] == pytest.approx(24 * 25 * 80)


@pytest.mark.parametrize("order", [1, -1])
def test_a_cut_by_constraint_does_not_depend_on_bus_order_when_output_is_spilt(tmp_path, order):
    """A spills at −$10,000 and B pays $30. The rights are 30 MW more than the line carries."""
    buses = Bus(id="A"), Bus(id="B", load_mw=150)
    units = unit("stiff", "A", 200, 5, 160, must_run=True), unit("dear", "B", 200, 30)
    case = Case("x", buses[::order], (line("A", "B", 100),), units)
    run = day(tmp_path, case, 130, ftr__funding="derate_by_constraint")
    assert paid_by(run, "H", "derating") == pytest.approx(24 * 30 * 10_030)


@pytest.mark.parametrize("order", [1, -1])
def test_nor_when_the_rights_cross_a_link_between_islands(tmp_path, order):
    """A's link lands at T, and T's line to B holds 100 of the 130 MW of rights, at $25."""
    buses = Bus(id="A"), Bus(id="T"), Bus(id="B", load_mw=150)
    units = unit("cheap", "A", 200, 5), unit("dear", "B", 200, 30)
    link = Link(id="dc", from_bus="A", to_bus="T", min_mw=0, max_mw=500)
    case = Case("x", buses[::order], (line("T", "B", 100),), units, links=(link,))
    run = day(tmp_path, case, 130, ftr__funding="derate_by_constraint")
    accrued = run.table("accruals").query("sheet == 'by_constraint' and heading != 'other'")
    assert accrued.set_index("agent")["amount"].to_dict() == pytest.approx(
        {"iso": 24 * 25 * 100, "H": 24 * 25 * 130}
    )
