"""Runs with hold times pass the audit, and false ones do not."""

import json

import pandas as pd
import pytest

import sim
from analysis.runs.findings import caveats
from scenarios.readers import write_case
from tests.audit.doctor import change, copy_of, in_summary, one_check, plus, respell, rewrite
from tests.support.grids import triangle
from tests.support.scenarios import audited

SCENARIO = """
case = "case"
start = 2021-01-01
days = 1
market.security = "none"
outages.planned = "outages.csv"
switching = { max_open = 1, min_hold_hours = 3, min_saving = 400 }
"""
OUTAGES = """kind,id,start,end
line,A-C,2021-01-01 07:00,2021-01-01 08:00
line,A-B,2021-01-01 12:00,2021-01-01 13:00
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A-B opens in hour 0, and is held at a loss until 3. It opens in 6, and must close in 7, when
    A-C goes out. It opens in 10, goes out in 12, and opens once more on its return.
    """
    folder = tmp_path_factory.mktemp("holds")
    write_case(triangle([170, 100, 100, 100, *[170] * 20]), folder / "case")
    (folder / "outages.csv").write_text(OUTAGES)
    (folder / "scenario.toml").write_text(SCENARIO)
    return audited(folder / "scenario.toml", folder / "run")


def test_the_tables_count_operations_and_flag_the_broken_hold(run):
    hours = run.table("hours")
    assert hours.query("breaker_operations > 0")["hour"].tolist() == [0, 3, 6, 7, 10, 13]
    assert hours.query("hold_broken")["hour"].tolist() == [7]
    assert (run.summary["breaker_operations"], run.summary["hold_broken_hours"]) == (6, 1)
    assert run.summary["saving"] == pytest.approx(15 * 500 - 2 * 1000)
    assert any("hold time in 1 of 24 hours" in sentence for sentence in caveats(run))


@pytest.mark.parametrize(
    ("check", "words", "doctor"),
    [
        ("breakers", "no flag (hour 7, line A-B)", change("hours", "hour == 7", hold_broken=False)),
        ("breakers", "keeps its holds (hour 3)", change("hours", "hour == 3", hold_broken=True)),
        ("breakers", "no flag (hour 2", change("flows", "hour == 2 and not closed", closed=True)),
        ("breakers", "opens within", change("flows", "hour == 5 and line == 'A-B'", closed=False)),
        ("breakers", "opens within", respell("min_hold_hours = 3", "min_hold_hours = 4")),
        ("breakers", "(hour 12)", change("hours", "hour == 12", breaker_operations=1)),
        ("summary", "breaker_operations", in_summary("breaker_operations", plus(1))),
        ("summary", "hold_broken_hours", in_summary("hold_broken_hours", plus(-1))),
        ("switching", "less than min_saving", respell("min_saving = 400", "min_saving = 600")),
        ("switching", "raises offered cost", respell("min_hold_hours = 3", "min_hold_hours = 2")),
    ],
)
def test_a_falsehood_is_caught(run, tmp_path, check, words, doctor):
    doctor(folder := copy_of(run, tmp_path))
    passed, detail = one_check(folder, check)
    assert not passed
    assert words in detail


def test_a_folder_from_before_the_count_is_given_one(run, tmp_path):
    folder, new = copy_of(run, tmp_path), ["breaker_operations", "hold_broken"]
    rewrite("hours", lambda table: table.drop(columns=new))(folder)
    summary = {k: v for k, v in run.summary.items() if k not in (new[0], "hold_broken_hours")}
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    old = sim.Run(folder, allow_unfinished=True)
    pd.testing.assert_series_equal(old.table("hours")[new[0]], run.table("hours")[new[0]])
    assert old.summary["breaker_operations"] == 6


@pytest.mark.long
def test_the_day_ahead_market_has_holds_of_its_own(run, tmp_path):
    two = audited(run.folder / "inputs", tmp_path / "two", market__settlement="two")
    assert two.table("day_ahead_hours").query("hold_broken")["hour"].tolist() == [7]
    change("day_ahead_flows", "hour == 2 and not closed", closed=True)(two.folder)
    assert one_check(two.folder, "breakers")[0]
    assert "no flag (hour 2" in one_check(two.folder, "day-ahead breakers")[1]
