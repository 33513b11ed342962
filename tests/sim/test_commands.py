"""The command line, as section 5 of the design fixes it."""

import json
from pathlib import Path

import pandas as pd
import pytest

from sim.papers import hedman
from sim.papers.figures import Figure


def test_clear_prints_one_json_object(ftrsim):
    Path("f.csv").write_text("holder,source,sink,mw\nh,A,C,60\n")
    status, out, _ = ftrsim("clear", "hedman-3bus", "--switch", 1, "--ftrs", "f.csv", "--json")
    found = json.loads(out)
    (hour,) = found["hours"]
    assert (status, found["status"], hour["opened"]) == (0, "optimal", ["A-B"])
    assert (found["cost"], found["bound"]) == pytest.approx((18_000, 18_000), abs=0.01)
    assert hour["lmp"] == pytest.approx({"A": 50, "B": 100, "C": 200})
    assert hour["dispatch"] == pytest.approx({"A": 80, "B": 100, "C": 20})
    assert hour["flow"] == pytest.approx({"A-B": 0, "A-C": 80, "B-C": 100})
    totals = [hour[key] for key in ("congestion_rent", "ftr_target", "shed_mw", "overload_mw")]
    assert totals == pytest.approx([22_000, 9_000, 0, 0])


def test_clear_with_an_outage_and_over_a_horizon(ftrsim):
    assert "Cost $18,000.00" in ftrsim("clear", "hedman-3bus", "--outage", "A-B")[1]
    assert len(json.loads(ftrsim("clear", "dts-6bus", "--json")[1])["hours"]) == 6


@pytest.mark.long
def test_clear_writes_its_tables_and_charts(ftrsim):
    Path("f.csv").write_text("holder,source,sink,mw\nh,A,C,60\nh,B,C,120\n")
    assert (
        ftrsim(
            "clear",
            "hedman-3bus",
            "--switch",
            1,
            "--method",
            "benders",
            "--ftrs",
            "f.csv",
            "--out",
            "o",
        )[0]
        == 0
    )
    assert list(pd.read_csv("o/prices.csv")["lmp"]) == pytest.approx([50, 100, 200])
    assert {path.name for path in Path("o/figures").glob("*.png")} == {
        "bounds.png",
        "sft_regions.png",
    }


@pytest.mark.long
def test_from_init_to_a_settled_report(ftrsim):
    assert "hedman-3bus" in ftrsim("list")[1]
    assert ftrsim("init", "hedman-3bus", "mine")[0] == 0
    assert "buses: 3" in ftrsim("check", "mine/scenario.toml")[1]
    status, out, err = ftrsim("run", "mine/scenario.toml", "--set", "days=2")
    assert (status, "48/48 hours" in err) == (0, True)
    assert all(words in out for words in ("$48k", "Biggest winners", "no shortfall for anyone"))
    run = Path("runs/hedman-3bus")
    contract = {
        "prices": "hour,bus,lmp,load_mw,shed_mw,spill_mw",
        "dispatch": "hour,unit,bus,on,mw",
        "flows": "hour,line,closed,mw",
        "ledger": "month,payer,payee,item,amount",
        "ftrs": "month,holder,source,sink,mw,price",
    }
    for name, columns in contract.items():
        assert ",".join(pd.read_parquet(run / name).columns).startswith(columns)
    assert (
        (run / "winners_losers.csv")
        .read_text()
        .startswith("month,agent,role,profit,benchmark_profit,gain,")
    )
    assert (run / "report.html").exists()
    assert ftrsim("audit", run)[0] == 0

    status, out, _ = ftrsim("settle", run, "--funding", "make_whole", "--out", "again")
    assert (status, "held fixed" in out, ftrsim("audit", "again")[0]) == (0, True, 0)
    (part,) = Path("again/ledger").iterdir()
    pd.read_parquet(part).iloc[1:].to_parquet(part)
    assert ftrsim("audit", "again")[0] == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run rts42", "Did you mean rts24?"),
        ("run --set swiching.max_open=2", "Did you mean switching.max_open?"),
        ("run --set max_open=2", "Did you mean switching.max_open?"),
        ("run --set days=0", "--set days: should be greater than or equal to 1, not 0"),
        ("run --set days=100000", "less than or equal to 3660"),
        ("run --set days", "KEY=VALUE"),
        ("run --set start=2021-02-30", "--set start"),
        ("run --set ftr.funding=magic", "should be one of derate"),
        ("run --set solver.gap=nan", "--set solver.gap"),
        ("run --set solver.name=abacus", "no such solver"),
        ("run --set switching.lines=['1-99']", "no line '1-99'"),
        ("run --set agents.generators.strategy=hedger", "is no OfferStrategy"),
        (
            "run --set devices.pfcs=[{id='p',line='x',owner='o',min_change=-0.1,max_change=0.1}]",
            "x",
        ),
        (
            "run --set devices.pfcs=[{id='p',line='1-2',owner='o',min_change=-1.5,max_change=0}]",
            "min_change",
        ),
        (
            "run --set switching.adequacy=1 "
            "--set ftr={load_hedgers=0,generator_hedgers=0,speculators=0}",
            "no FTRs",
        ),
        ("clear nowhere.m", "no such file"),
        ("clear hedman-3bus --outage X-Y", "--outage X-Y"),
        ("clear hedman-3bus --adequacy 1", "no FTRs"),
        ("clear hedman-3bus --ftrs f.csv", "f.csv"),
        ("clear hedman-3bus --switch -1", "--switch"),
        ("clear hedman-3bus --security n-2", "--security"),
        ("clear hedman-3bus --method guess", "--method"),
        ("clear hedman-3bus --gap -1", "--gap"),
        ("clear hedman-3bus --hours 2", "snapshot"),
        ("clear hedman-3bus --set days=3", "no use for this"),
        ("clear hedman-3bus --set switching.max_open=1", "give this as --switch"),
        ("clear hedman-3bus --set switching.lines=6,7", "should be a list"),
        ("clear hedman-3bus --out f.csv/x", "cannot be made"),
        ("init rts24 f.csv/x", "cannot be made"),
        ("check f.csv", "name their folder"),
        ("site pfc-2bus --line 1", "has a PFC already"),
        ("audit .", "no run folder"),
        ("report missing", "missing"),
        ("settle . --funding derate --out o", "no run folder"),
        ("init nothing o", "nothing"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(ftrsim, arguments, words):
    Path("f.csv").write_text("holder,source,sink,mw\nh,A,Z,60\n")
    status, out, err = ftrsim(*arguments.split())
    assert (status, out) == (2, "")
    assert words in err
    assert [path.name for path in Path().iterdir()] == ["f.csv"]


def test_check_lists_every_problem_of_a_scenario_at_once(ftrsim):
    Path("s.toml").write_text('case = "no-such.m"\ndayz = 3\n[market]\nsecurity = "n-2"\n')
    status, _, err = ftrsim("check", "s.toml")
    assert status == 2
    assert all(
        words in err
        for words in ("s.toml, key dayz", "Did you mean days?", "market.security", "no-such.m")
    )


def test_one_kind_of_fault_hides_no_other(ftrsim):
    Path("s.toml").write_text(
        'case = "hedman-3bus"\ndayz = 3\nftr.portfolio = "absent.csv"\nswitching.lines = ["X"]\n'
        'solver.name = "abacus"\nagents.generators.strategy = "hunch"\n'
    )
    status, _, err = ftrsim("check", "s.toml")
    assert status == 2
    assert [err.count(fault) for fault in ("dayz", "absent.csv", "'X'", "abacus", "hunch")] == [
        1
    ] * 5


@pytest.mark.parametrize("command", ["clear", "zonal"])
@pytest.mark.parametrize("key", ["start=2021-06-01", "days=3", "ftr.funding=derate", "case=x.m"])
def test_a_key_that_a_command_would_ignore_is_refused(ftrsim, command, key):
    status, _, err = ftrsim(command, "three-zone", "--set", key)
    assert (status, f"--set {key.split('=')[0]}:" in err) == (2, True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_scenarios_paths_start_from_its_own_folder(ftrsim, encoding):
    ftrsim("init", "hedman-3bus", "Zürich")
    Path("other").mkdir()
    Path("other/s.toml").write_bytes(
        'case = "../Zürich/case"\r\nstart = "2021-03-01"\r\n'.encode(encoding)
    )
    assert "hours: 744" in ftrsim("check", "other/s.toml")[1]


def test_broken_toml_names_its_line(ftrsim):
    Path("s.toml").write_text('case = "rts24"\ndays = \n')
    status, _, err = ftrsim("run", "s.toml")
    assert (status, "s.toml" in err, "line 2" in err) == (2, True, True)


def test_siting_on_the_papers_two_buses(ftrsim):
    """±20% on the 200 MW line moves 20 MW more. On the 100 MW line, 25: 100 / 0.8 on the other."""
    status, out, _ = ftrsim("site", "pfc-2bus", "--set", "devices.from_case=false")
    best, second = (line.split()[:3] for line in out.splitlines()[1:])
    assert (status, best, second) == (
        0,
        ["2", *[f"{25 * 50 * 8760:,}"] * 2],
        ["1", *[f"{20 * 50 * 8760:,}"] * 2],
    )


@pytest.mark.long
def test_reproduce_matches_all_that_it_can(ftrsim, solver):
    status, out, _ = ftrsim("reproduce", "--solver", solver)
    assert (status, " 0 mismatch" in out) == (0, True)
    assert all(words in out for words in ("Hedman", "Sahraei", "case 4", "24 buses", "rank"))


def test_reproduce_exits_with_1_on_a_mismatch(ftrsim, monkeypatch):
    wrong = {"Hedman": hedman.figures, "Other": lambda _: [Figure("a cent off", (100,), (100.01,))]}
    monkeypatch.setattr("sim.papers.PAPERS", wrong)
    status, out, _ = ftrsim("reproduce")
    assert (status, "9 match, 1 mismatch" in out) == (1, True)


@pytest.mark.long
def test_the_readmes_commands(ftrsim):
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    lines = readme.split("## Next")[1].split("```")[1].splitlines()[1:]
    assert {ftrsim(*line.split("#")[0].split()[1:])[0] for line in lines} == {0}
