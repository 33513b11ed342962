"""Lists of the lines that are monitored, and of the outages that count."""

import re
import tomllib
from pathlib import Path

import pytest
import tomli_w

import sim
from market.case import Bus, Case, Ftr
from market.errors import InputError
from market.ftr.auction import FtrBid
from market.network import network
from scenarios.readers.line_lists import read_line_list
from scenarios.setup import load_setup
from tests.audit.doctor import copy_of, one_check
from tests.audit.sample import sample_case, simulate
from tests.support.grids import line, unit

# Three like lines side by side. Each carries a third, and a half when another is lost.
PARALLEL = Case(
    "parallel",
    (Bus(id="west"), Bus(id="east", load_mw=400)),
    tuple(line("west", "east", mw, name=name) for name, mw in (("1", 40), ("2", 60), ("3", 100))),
    (unit("cheap", "west", 500, 10), unit("dear", "east", 500, 50)),
)
MONITORED, LOST = "market.monitored_lines", "market.contingencies"


@pytest.mark.parametrize("largest_table", [1000, 0], ids=["small", "large"])
@pytest.mark.parametrize(
    ("settings", "most_mw"),
    [
        ({}, 2 * 40),
        ({LOST: ["1"]}, 2 * 60),
        ({LOST: []}, 3 * 40),
        ({MONITORED: ["3", "2"]}, 2 * 60),
        ({MONITORED: [2, 3], LOST: [2]}, 3 * 60),
        ({MONITORED: ["3"], LOST: ["1"]}, 2 * 100),
        ({MONITORED: []}, 400),
    ],
)
def test_dispatch_and_auction_keep_the_same_limits(monkeypatch, largest_table, settings, most_mw):
    monkeypatch.setattr(network, "LARGEST_TABLE", largest_table)
    cleared = sim.clear(PARALLEL, security="n-1", settings=settings)
    assert cleared.cost == pytest.approx(10 * most_mw + 50 * (400 - most_mw))
    bid = FtrBid(Ftr(holder="h", source="west", sink="east", mw=400), 7)
    sold = sim.auction(PARALLEL, [bid], security="n-1", settings=settings)
    assert sold.value == pytest.approx(7 * most_mw)


@pytest.mark.parametrize("method", ["search", "exact", "benders"])
def test_switching_secures_only_the_listed_outages(method):
    settings = {LOST: ["2"]}
    cleared = sim.clear(PARALLEL, security="n-1", switch=1, method=method, settings=settings)
    # With line 1 open and line 2 lost, line 3 takes 100 MW. With all closed, 80 MW may flow.
    assert cleared.cost == pytest.approx(10 * 100 + 50 * 300)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lists")
    (folder / "monitored.csv").write_text("line\nad\nbc\nbd\ncd\nde\n")
    (folder / "outages.csv").write_text(
        "kind,id,start,end,remaining_mw\nline,ac,2021-01-31 10:00,2021-01-31 16:00,45\n"
    )
    keys = {MONITORED: str(folder / "monitored.csv"), LOST: ["bd", "de"], "days": 1}
    keys |= {"switching.max_open": 1, "outages.planned": folder / "outages.csv"}
    made = simulate(folder, sample_case(), keys)
    (folder / "monitored.csv").unlink()
    return made


def test_a_run_keeps_its_lists_and_passes_the_audit(run):
    checks = sim.audit(run)
    assert checks["passed"].all(), checks[~checks["passed"]].to_string()
    assert run.table("flows").query("line == 'ac'")["mw"].abs().max() > 60
    assert sum("would split the grid: de." in note for note in run.setup.notes) == 1


@pytest.mark.parametrize(
    ("key", "check"), [("monitored_lines", "line limits"), ("contingencies", "post-outage limits")]
)
def test_the_audit_fails_that_run_without_its_list(run, tmp_path, key, check):
    path = (folder := copy_of(run, tmp_path)) / "inputs" / "scenario.toml"
    settings = tomllib.loads(path.read_text())
    del settings["market"][key]
    path.write_text(tomli_w.dumps(settings))
    assert not one_check(folder, check)[0]


def read(tmp_path, text, name="lines.csv"):
    (tmp_path / name).write_text(text)
    return read_line_list(tmp_path / name, PARALLEL)


@pytest.mark.parametrize(
    "text", ["line\n1\n3\n", "1\n3\n", "Our list\nBranch ID;kV\n1;345\n\n3;138\n", "id\n1\n3"]
)
def test_a_file_may_be_a_table_or_a_bare_list(tmp_path, text):
    assert read(tmp_path, text)[0] == ("1", "3")


def test_of_matpowers_contingencies_those_of_one_line_count(tmp_path):
    rows = [(1, "CT_TBRCH 3 BR"), (2, "CT_TGEN 1 GEN"), (3, "CT_TBRCH 1 BR"), (3, "CT_TBRCH 2 BR")]
    table = "\n".join(f"{label} 0 {what}_STATUS CT_REP 0;" for label, what in rows)
    text = f"function chgtab = contab\ndefine_constants;\nchgtab = [\n{table}\n];\n"
    lines, (note,) = read(tmp_path, text, "contab.m")
    assert lines == ("3",)
    assert "2 of 3 contingencies are not the loss of a single line" in note


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("line\n1\n7\n", "row 3: there is no line '7' in parallel"),
        ("7\n1\n", "row 1"),
        ("line\n", "it names no line"),
        ("from,to\nwest,east\n", "line"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({LOST: ["4"]}, "market.contingencies: parallel has no line '4'"),
        ({MONITORED: "2"}, 'Write it as a list: ["2"]'),
        ({MONITORED: str(Path("no") / "such.csv")}, "such.csv"),
    ],
)
def test_a_wrong_key_is_refused(settings, words):
    with pytest.raises(InputError, match=re.escape(words)):
        sim.clear(PARALLEL, settings=settings)


def test_a_zonal_market_takes_no_list():
    with pytest.raises(InputError, match=r"market\.contingencies: this is for the nodal design"):
        load_setup("three-zone", {"market.design": "atc", LOST: []})
