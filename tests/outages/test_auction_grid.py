"""Which lines a month's auction leaves out or derates, and the audit's check of that."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sim
from scenarios.cases import load_case
from scenarios.readers import write_case
from scenarios.setup import load_setup
from scenarios.weather import Weather
from tests.audit.doctor import append, change, copy_of, one_check, respell, rewrite
from tests.support.scenarios import audited


def sold(settings, hour=0):
    """The shares of A-B, A-C and B-C, with 0 for a line that is left out."""
    grid = Weather(load_setup("hedman-3bus", settings)).auction_grid(hour)
    assert len(grid) == 1
    return (grid.line_rating_share * grid.line_available)[0].tolist()


@pytest.mark.parametrize(
    ("rows", "keys", "share"),
    [
        (["01-10,01-14,"], {}, 0),
        (["01-10,01-14 23:00,"], {}, 1),
        (["01-10,01-14,"], {"format_version": 1}, 1),
        (["01-10,01-14,"], {"ftr.known_outage_days": 5.5}, 1),
        (["01-10 08:00,01-10 09:00,"], {"ftr.known_outage_days": 0}, 0),
        (["01-01,01-31,"], {"ftr.known_outage_days": 32}, 1),
        (["01-02,01-04,", "01-20,01-21,"], {}, 0),
        (["01-28,02-20,"], {}, 1),
        (["01-20,01-30,"], {"start": "2021-01-30"}, 0),
        (["01-20,01-29,"], {"start": "2021-01-30"}, 1),
        (["01-10,01-14,30"], {}, 0.5),
        (["01-10,01-13,30"], {}, 1),
        (["01-10,01-12,", "01-13,01-13,15", "01-14,01-20,45"], {}, 0.75),
        (["01-10,01-13,", "01-14,01-14,15", "01-15,01-20,45"], {}, 0.25),
    ],
)
def test_five_days_of_the_calendar_month_count(planned, rows, keys, share):
    rows = ["line,A-B,2021-" + row.replace(",", ",2021-", 1) for row in rows]
    assert sold(planned(*rows) | keys) == [share, 1, 1]


def test_each_month_has_its_own(planned):
    settings = planned("line,A-B,2021-01-28,2021-02-05,") | {"start": "2021-01-31", "days": 2}
    assert [sold(settings, hour)[0] for hour in (0, 24)] == [1, 0]


def test_of_two_lines_to_a_bus_that_with_the_shorter_outage_is_kept(planned):
    settings = planned("line,A-B,2021-01-01,2021-01-06,", "line,A-C,2021-01-10,2021-01-20,")
    assert sold(settings) == [1, 0, 1]


@pytest.mark.long
def test_a_portfolio_has_no_auction_to_leave_lines_out(planned):
    Path("ftrs.csv").write_text("holder,source,sink,mw\nfund,A,C,120\n")
    settings = planned("line,A-B,2021-01-01,2021-01-06,") | {"ftr.portfolio": "ftrs.csv"}
    assert sold(settings) == [1, 1, 1]
    assert not (audited("hedman-3bus", "run", **settings).folder / "auction_grid").exists()


def failing_case():
    """Line A-B is out half of the time, for five days on average."""
    case = load_case("hedman-3bus")
    fails = case.lines[0].model_copy(update={"failures_per_year": 73.0, "repair_hours": 120.0})
    write_case(replace(case, lines=(fails, *case.lines[1:])), "case")
    return {"case": "case", "outages.enabled": True}


def test_a_failure_counts_only_if_it_has_happened_and_its_repair_is_far_off(planned):
    setup, seen = load_setup("hedman-3bus", failing_case() | {"days": 31}), set()
    for seed in range(30):
        weather = Weather(replace(setup, scenario=setup.scenario.model_copy(update={"seed": seed})))
        is_out = np.array([not weather.actual(h).line_available[0, 0] for h in range(5 * 24)])
        assert weather.auction_grid(0).line_available[0, 0] != is_out.all()
        seen.add((is_out[0], is_out.all(), is_out.any()))
    assert len(seen) == 4, "out for long, out briefly, failing later, and not at all"


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_the_audit_allows_for_repairs_that_the_run_does_not_see(planned, seed):
    settings = failing_case() | planned("line,A-B,2021-01-01 06:00,2021-01-01 12:00,")
    audited("hedman-3bus", "run", seed=seed, **settings)


@pytest.fixture(scope="module")
def two_months(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-months")
    (folder / "outages.csv").write_text(
        "kind,id,start,end,remaining_mw\n"
        "line,A-B,2021-01-20,2021-02-10,\n"
        "line,B-C,2021-01-20,2021-01-31,75\n"
        "line,A-C,2021-02-10,2021-02-15,\n"
    )
    keys = {"start": "2021-01-31", "days": 2, "outages.planned": folder / "outages.csv"}
    return audited("hedman-3bus", folder / "run", **keys)


def test_the_table_tells_each_months_grid_and_outlives_settling(two_months, tmp_path):
    settled = sim.settle(two_months, "owner_pays", tmp_path / "settled", with_report=False)
    assert sim.audit(settled)["passed"].all()
    assert settled.table("auction_grid").to_numpy().tolist() == [
        ["2021-01", "A-B", "out", 0],
        ["2021-01", "B-C", "derated", 0.75],
        ["2021-02", "A-B", "out", 0],
        ["2021-02", "A-C", "kept", 1],
    ]


OUT = {"status": "out", "rating_share": 0.0}


@pytest.mark.parametrize(
    ("words", "doctor"),
    [
        ("known to be out for long (month 2021-01", rewrite("auction_grid", lambda t: t.iloc[1:])),
        ("not known to be out", append("auction_grid", month="2021-01", line="A-C", **OUT)),
        ("not known to be out", respell("known_outage_days = 5.0", "known_outage_days = 11")),
        ("rating that is sold", change("auction_grid", "line == 'B-C'", rating_share=0.8)),
        ("rating that is sold", rewrite("auction_grid", lambda t: t.query("line != 'B-C'"))),
        ("make an island", change("auction_grid", "line == 'A-C'", **OUT)),
        ("no bus needs", change("auction_grid", "line == 'A-B'", status="kept", rating_share=1.0)),
        ("belies", change("auction_grid", "line == 'A-B'", status="derated")),
    ],
)
def test_a_false_grid_is_caught(two_months, tmp_path, words, doctor):
    doctor(folder := copy_of(two_months, tmp_path))
    passed, detail = one_check(folder, "auction's grid")
    assert not passed
    assert words in detail
