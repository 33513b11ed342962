"""The file of planned outages: how it is read, refused and stored."""

import pickle
import re
import shutil
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

import sim
from analysis.runs.writer import fingerprint
from scenarios.setup import load_setup
from scenarios.study import load_study
from scenarios.weather import Weather

JANUARY = {"days": 31}


def hours_out(settings):
    """Those of line A-B, counted from 1 January 2021."""
    weather = Weather(load_setup("hedman-3bus", JANUARY | settings))
    return np.flatnonzero(~weather.forecast(0, 31 * 24).line_available[:, 0]).tolist()


@pytest.mark.parametrize(
    ("start", "end", "first", "after"),
    [
        ("2021-01-02", "2021-01-02", 24, 48),
        ("2021-01-02", "2021-01-03 00:00", 24, 48),
        ("2021-01-02 08:00", "2021-01-02T17:00", 32, 41),
        ("2021-01-02 08:30", "2021-01-02 16:01", 32, 41),
        ("2021-01-02 00:00", "2021-01-02 23:59", 24, 48),
        ("2021-01-02 00:00", "2021-01-02 24:00", 24, 48),
        ("1/2/2021 8:00 AM", "1/13/2021 5:00 PM", 32, 12 * 24 + 17),
        ("2/1/2021", "13/1/2021", 24, 13 * 24),
        ("02.01.2021", "03.01.2021", 24, 72),
        ("2 Jan 2021", "3-Jan-21", 24, 72),
        ("44198", "44199", 24, 72),
        ("44198.5", "44199.25", 36, 54),
        ("2020-12-01", "2021-01-01", 0, 24),
    ],
)
def test_the_hours_that_a_row_takes(planned, start, end, first, after):
    assert hours_out(planned(f"line,A-B,{start},{end},")) == list(range(first, after))


def test_an_operators_headings_and_words(planned):
    header = "Ticket;Equipment Type;Equipment Name;Planned Start;Planned End;Available MW"
    settings = planned(
        "7;Transformer;A-B;2021-01-02;2021-01-02;",
        "8;LINE;B-C;2021-01-01;2021-01-01;62,5",
        "9;Generator;A;2021-01-01 01:00;2021-01-01 02:00;30",
        header=header,
    )
    assert hours_out(settings) == list(range(24, 48))
    ahead = Weather(load_setup("hedman-3bus", settings)).forecast(0, 25)
    assert ahead.line_rating_share[[0, 23, 24], 2].tolist() == [0.625, 0.625, 1]
    assert (ahead.unit_max_mw[:3, 0] == 30).tolist() == [False, True, False]


def test_a_workbooks_cell_is_a_bare_date_if_it_shows_no_time(planned):
    book = Workbook()
    book.active.append(["kind", "id", "start", "end"])
    book.active.append(["line", "A-B", date(2021, 1, 1), date(2021, 1, 1)])
    book.active.append(["line", "A-B", datetime(2021, 1, 3), datetime(2021, 1, 4)])
    book.save("outages.xlsx")
    assert hours_out({"outages.planned": "outages.xlsx"}) == [*range(24), *range(48, 72)]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["line,a-b,2021-01-01,2021-01-02,"], "row 2, column id: there is no line 'a-b'"),
        (["unit,A-B,2021-01-01,2021-01-02,"], "Is its kind line?"),
        (["bus,A,2021-01-01,2021-01-02,"], "'bus' should be line or unit"),
        (["line,A-B,2021-01-02,2021-01-01,"], "column end: the outage must end after its start"),
        (["line,A-B,2021-01-02 08:00,2021-01-02 08:00,"], "must end after its start"),
        (["line,A-B,2021-01-02,,"], "column end: a value is needed"),
        (["line,A-B,2021-02-30,2021-03-01,"], "column start: '2021-02-30' is not a date"),
        (["line,A-B,08:00,17:00,"], "'08:00' is not a date"),
        (["line,A-B,2021-01-02T08:00Z,2021-01-03,"], "names a time zone"),
        (["line,A-B,01/02/2021,01/03/2021,"], "could be 02 January 2021 or 01 February 2021"),
        (["line,A-B,13/01/2021,01/14/2021,"], "in another order"),
        (["line,A-B,2021-01-01,2021-01-02,-5"], "-5 is negative"),
        (["line,A-B,2021-01-01,2021-01-02,61"], "61 is more than the 60 MW of A-B"),
        (
            [f"line,A-B,2021-01-{a},2021-01-{b}," for a, b in (("01", 20), ("02", "03"), (20, 21))],
            "row 4: line A-B from 2021-01-20 overlaps row 2",
        ),
    ],
)
def test_a_bad_row_is_refused_with_its_place_and_cause(planned, rows, words):
    with pytest.raises(sim.InputError, match=re.escape(words)):
        load_setup("hedman-3bus", planned(*rows))


@pytest.mark.parametrize("heading", ["MW", "Reduction MW", "Derate"])
def test_mw_that_may_be_those_lost_are_not_passed_over(planned, heading):
    settings = planned("line,A-B,2021-01-01,2021-01-02,10", header=f"kind,id,start,end,{heading}")
    with pytest.raises(sim.InputError, match="remaining_mw"):
        load_setup("hedman-3bus", settings)


def test_notes_tell_what_was_assumed(planned):
    setup = load_setup(
        "rts24",
        planned(
            "unit,18_U400_1,2021-10-02,2021-10-03,50",
            "line,3-24,2021-10-02 08:15,2021-10-03,",
            "line,3-24,2022-10-02,2022-10-03,",
        )
        | {"start": "2021-10-01"},
    )
    notes = " ".join(setup.notes)
    assert "less than its minimum output is taken to be out: unit 18_U400_1 from" in notes
    assert "counts for that whole hour: line 3-24 from 2021-10-02 08:15." in notes
    assert "(1 of 3): line 3-24 from 2022-10-02." in notes
    assert setup.case.outages[0].remaining_mw == 0


def test_copies_need_no_file_outside_them_and_keep_the_fingerprint(planned):
    planned("line,A-B,1 Jan 2021 8:20 AM,2 Jan 2021,12.5", "unit,A,2021-01-01,2021-01-01,")
    keys = 'format_version = 2\ncase = "hedman-3bus"\ndays = 1\noutages.planned = "outages.csv"'
    Path("s.toml").write_text(keys)
    Path("study.toml").write_text('format_version = 2\nbase = "s.toml"')
    given = load_setup("s.toml")
    scenario, study = sim.init("s.toml", "scenario"), sim.init("study.toml", "study")
    Path("outages.csv").unlink()
    for_worker = pickle.loads(pickle.dumps(load_study(study).arms[0]))
    for copy in (load_setup(scenario), for_worker.setup):
        assert copy.case.outages == given.case.outages
        assert fingerprint(copy) == fingerprint(given)


@pytest.mark.long
def test_a_run_resumes_only_with_the_same_outages_wherever_they_lie(planned):
    keys = {"resume": True, "with_report": False}
    sim.run("hedman-3bus", "run", settings=planned("line,A-B,2021-01-01,2021-01-01,"), **keys)
    shutil.move("outages.csv", "moved.csv")
    sim.run("hedman-3bus", "run", settings={"outages.planned": "moved.csv"}, **keys)
    with pytest.raises(sim.InputError, match="inputs have changed"):
        sim.run("hedman-3bus", "run", settings=planned("line,A-B,2021-01-01,2021-01-02,"), **keys)


def test_the_manuals_example_reads(planned):
    page = (Path(__file__).parents[2] / "docs" / "reference/outages.md").read_text(encoding="utf-8")
    header, *rows = re.search(r"```csv\n(.*?)```", page, re.S)[1].splitlines()
    outages = load_setup("rts24", planned(*rows, header=header)).case.outages
    assert [o.end for o in outages[:2]] == [datetime(2021, 10, 16), datetime(2021, 10, 6, 17)]
