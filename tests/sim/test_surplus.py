"""The surplus by cause and by constraint, in runs small enough to work out by hand.

On Hedman's three buses with 170 MW of load, all lines closed give prices of 50, 100 and 150 and a
rent of 12,000. Without A-B they give 50, 100 and 100, and a rent of 4,000.
"""

from dataclasses import replace

import pandas as pd
import pytest

import sim
from analysis.runs.surplus import SURPLUS_COLUMNS, with_surplus
from market.case import Block, Bus, Case, Flowgate, Ftr, StartCost
from market.stages.nodal import NodalMarket
from scenarios.builtin.small import hedman_3bus
from scenarios.readers import write_case, write_ftrs
from tests.audit.doctor import change, one_check, plus
from tests.sim.test_causes import FLAT_DAY
from tests.support.grids import line, unit
from tests.support.scenarios import audited

HEDMAN = replace(hedman_3bus(), buses=(Bus(id="A"), Bus(id="B"), Bus(id="C", load_mw=170)))
OUT_FROM_TOMORROW = "line,A-B,2021-03-02,2021-03-20,"
NO_AGENTS = {"ftr__load_hedgers": 0, "ftr__generator_hedgers": 0, "ftr__speculators": 0}


def right(source, sink, mw, **more):
    return Ftr(holder="H", source=source, sink=sink, mw=mw, **more)


def day(folder, case, rights, outage=None, is_auctioned=False, **settings):
    write_case(case, folder / "case")
    write_ftrs(rights, folder / "ftrs.csv")
    settings["ftr__bids" if is_auctioned else "ftr__portfolio"] = str(folder / "ftrs.csv")
    if is_auctioned:
        settings |= NO_AGENTS | {"ftr__known_outage_days": 5}
    if outage:
        (folder / "outages.csv").write_text(f"kind,id,start,end,remaining_mw\n{outage}\n")
        settings["outages__planned"] = str(folder / "outages.csv")
    scenario = {"case": str(folder / "case"), "start": "2021-03-01"}
    return audited(scenario, folder / "run", **FLAT_DAY | settings)


def causes(run, hour=0):
    """On the auction's grid, and then from outages, devices and switching."""
    return run.table("surplus_by_cause").loc[hour, list(SURPLUS_COLUMNS[1:])].tolist()


def constraints(run, hour=0):
    table = run.table("surplus_by_constraint")
    return table[table["hour"] == hour].set_index("constraint")


@pytest.mark.long
@pytest.mark.parametrize("mw", [120, 60])
def test_switching_is_the_difference_from_the_benchmark(tmp_path, mw):
    run = day(tmp_path, HEDMAN, [right("A", "C", mw)], switching__max_open=1)
    closed, opened = 12_000 - 100 * mw, 4_000 - 50 * mw
    assert causes(run) == pytest.approx([closed, 0, 0, opened - closed], abs=1e-6)
    rows = constraints(run)
    assert rows["surplus"].to_dict() == pytest.approx({"A-C forward normal": opened, "other": 0})
    assert rows.iloc[0][["shadow_price", "limit_mw", "rights_mw"]].tolist() == pytest.approx(
        [50, 80, mw]
    )
    settled = sim.settle(run, "load_uplift", tmp_path / "settled", with_report=False)
    for figures in (run.summary, settled.summary, settled.table("months").iloc[0]):
        assert [figures[name] for name in SURPLUS_COLUMNS] == pytest.approx(
            [24 * opened, 24 * closed, 0, 0, 24 * (opened - closed)], abs=1e-6
        )


def test_an_outage_of_the_same_line_takes_the_same(tmp_path):
    outage = "line,A-B,2021-03-01 06:00,2021-03-01 12:00,"
    run = day(tmp_path, HEDMAN, [right("A", "C", 60)], outage)
    assert causes(run, hour=5) == pytest.approx([6_000, 0, 0, 0])
    assert causes(run, hour=6) == pytest.approx([6_000, -5_000, 0, 0])
    assert run.summary["surplus_outage"] == pytest.approx(6 * -5_000)
    assert run.summary["surplus_devices"] == run.summary["surplus_switching"] == 0


@pytest.mark.long
@pytest.mark.parametrize(("from_b_mw", "gain"), [(0, 4_000), (100, -1_000)])
def test_a_line_that_the_auction_left_out_can_help_or_hurt(tmp_path, from_b_mw, gain):
    """With A-B out, 80 MW are sold from A. With it in, they are owed $100, and those from B $50."""
    bids = [right("A", "C", 200, price_per_mw=9)]
    bids += [right("B", "C", 200, price_per_mw=9)] * bool(from_b_mw)
    run = day(tmp_path, HEDMAN, bids, OUT_FROM_TOMORROW, is_auctioned=True, days=2)
    assert gain == 12_000 - 80 * 100 - from_b_mw * 50
    assert causes(run, hour=0) == pytest.approx([0, gain, 0, 0], abs=1e-4)
    assert causes(run, hour=24) == pytest.approx([0, 0, 0, 0], abs=1e-4)


@pytest.mark.long
def test_a_unit_that_the_plan_left_off_may_run_on_the_auctions_grid(tmp_path):
    """Without the twin, B's slow unit sets a spread of $25 on 40 unsold MW, and nothing is shed."""
    slow = unit("slow", "B", 200, 30, 10, min_up_hours=8, start_costs=(StartCost(cost=100),))
    slow = slow.model_copy(update={"min_output_cost_per_h": 300, "initial_on": False})
    lines = line("A", "B", 100, name="twin"), line("A", "B", 100)
    case = Case("x", (Bus(id="A"), Bus(id="B", load_mw=150)), lines, (unit("a", "A", 300, 5), slow))
    run = day(tmp_path, case, [right("A", "B", 60, price_per_mw=9)], OUT_FROM_TOMORROW, True)
    assert not run.table("dispatch").query("unit == 'slow'")["on"].any()
    assert causes(run) == pytest.approx([25 * 40, -25 * 40, 0, 0])


def test_outages_count_before_devices(tmp_path):
    """The spread is $25 until a flowgate's $5 block sets it. 60 MW are sold of 100, or of 90."""
    gate = Flowgate(id="gate", line="A-B", kind="steady", blocks=(Block(mw=50, price_per_mwh=5),))
    buses, units = (
        (Bus(id="A"), Bus(id="B", load_mw=120)),
        (unit("cheap", "A", 300, 5), unit("dear", "B", 300, 30)),
    )
    case = Case("x", buses, (line("A", "B", 100),), units, flowgates=(gate,))
    run = day(tmp_path, case, [right("A", "B", 60)], "line,A-B,2021-03-01 12:00,2021-03-01,90")
    assert causes(run, hour=0) == pytest.approx([25 * 40, 0, (5 - 25) * 40, 0])
    assert causes(run, hour=12) == pytest.approx([25 * 40, 25 * -10, (5 - 25) * 30, 0])
    assert constraints(run, 12)["surplus"].tolist() == pytest.approx([5 * 30, 0], abs=1e-6)


def test_an_option_is_a_flow_only_when_it_pays(tmp_path):
    """A-C alone binds, at $150, and carries two thirds of a right from A to C."""
    rights = [right("A", "C", 30, kind="option"), right("C", "A", 50, kind="option")]
    rows = constraints(day(tmp_path, HEDMAN, rights))
    assert rows["surplus"].tolist() == pytest.approx([150 * (80 - 20), 0], abs=1e-6)


def test_a_fixed_phase_shift_takes_up_part_of_a_limit(tmp_path):
    """Its loop flow is 1,000 MW × 0.02 rad / 2. A spread of $25 is a shadow price of $50."""
    lines = line("A", "B", 100), line("A", "B", name="shifted", shift_deg=0.02 * 57.29577951308232)
    units = unit("cheap", "A", 300, 5), unit("dear", "B", 300, 30)
    case = Case("x", (Bus(id="A"), Bus(id="B", load_mw=250)), lines, units)
    rows = constraints(day(tmp_path, case, [right("A", "B", 100)]))
    assert rows["surplus"].tolist() == pytest.approx([50 * (100 - 50 - 10), 0], abs=1e-6)


def test_no_hour_is_cleared_again_on_the_grid_that_was_sold(tmp_path, monkeypatch):
    lengths, clear = [], NodalMarket.clear

    def counted(market, request, earlier=()):
        lengths.append(len(request.problem.conditions))
        return clear(market, request, earlier)

    monkeypatch.setattr(NodalMarket, "clear", counted)
    day(tmp_path, HEDMAN, [right("A", "C", 60)], "line,A-B,2021-03-01 06:00,2021-03-01 12:00,")
    assert lengths.count(1) == 24 + 6  # The six with the line back are those of `deficit_outage`.


@pytest.mark.long
def test_a_study_has_the_parts_of_its_measured_months(tmp_path):
    write_case(HEDMAN, tmp_path / "case")
    write_ftrs([right("A", "C", 60)], tmp_path / "ftrs.csv")
    keys = {f"scenario.{key.replace('__', '.')}": value for key, value in FLAT_DAY.items()}
    del keys["scenario.switching.max_open"]
    keys["scenario.ftr.portfolio"] = str(tmp_path / "ftrs.csv")
    plan = {"base": str(tmp_path / "case"), "replications": 1}
    plan["grid"] = {"switching.max_open": [0, 1]}
    study = sim.study(plan, tmp_path / "study", settings=keys, workers=1, with_report=False)
    for table in (study.results, study.months):
        assert table["surplus_auction_grid"].tolist() == pytest.approx([24 * 6_000] * 2)
        assert table["surplus_switching"].tolist() == pytest.approx([0, 24 * -5_000])


def test_a_run_whose_first_hours_were_not_split_gets_no_sums():
    months = pd.DataFrame({"month": ["2021-03"]})
    later = pd.DataFrame({"hour": [24], "month": "2021-03"} | dict.fromkeys(SURPLUS_COLUMNS, 1.0))
    assert list(with_surplus(months, later)) == ["month"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("sink", "words"), [("devices", "where none acts"), ("auction_grid", "against deficit_outage")]
)
def test_the_audit_sees_an_outages_part_moved_elsewhere(tmp_path, sink, words):
    run = day(tmp_path, HEDMAN, [right("A", "C", 120)], "line,A-B,2021-03-01,2021-03-01,")
    moved = {"surplus_outage": plus(1), f"surplus_{sink}": plus(-1)}
    change("surplus_by_cause", "hour == 0", **moved)(run.folder)
    passed, detail = one_check(run.folder, "surplus by cause")
    assert not passed
    assert words in detail
