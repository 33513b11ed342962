"""The edges of the Python API and of `--set`."""

import shlex
import subprocess
import sys
from html import unescape
from pathlib import Path

import pytest

import sim
from scenarios.setup import load_setup
from scenarios.study import load_study


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return sim.init("hedman-3bus", "mine")


def test_a_newer_scenario_study_or_case_is_refused_before_its_other_faults(mine):
    mine.write_text(mine.read_text().replace("format_version = 2", "format_version = 3\nnew = 1"))
    Path("study.toml").write_text("format_version = 3\nreplications = 0")
    Path("mine/case/settings.csv").write_text("format_version,new\n3,1\n")
    Path("mine/case/units.csv").unlink()
    for source in (mine, "study.toml", "mine/case"):
        with pytest.raises(sim.InputError, match="A newer ftrsim may read it") as refused:
            sim.check(source)
        assert len(refused.value.problems) == 1


def test_a_folder_with_a_builtins_name_is_not_passed_over_in_silence(mine):
    sim.init("hedman-3bus", "pfc-2bus")
    with pytest.warns(sim.InputWarning, match=r"write \./pfc-2bus"):
        assert sim.check("pfc-2bus")["buses"] == 2
    assert sim.check("./pfc-2bus")["buses"] == 3


def test_init_gives_the_builtin_back_under_any_override(tmp_path):
    keys = {"days": 14, "load.noise": 0.1}
    copy = load_setup(sim.init("three-zone", tmp_path / "mine"), keys)
    assert (copy.hours, copy.scenario.market.capacity_margin) == (14 * 24, 2.5 * 0.1)


def test_off_is_no_word_for_a_default():
    with pytest.raises(sim.InputError, match=r"load\.noise"):
        load_setup("rts24", {"load.noise": "off"})


def test_a_key_may_quote_an_id_that_holds_a_dot():
    scenario = load_setup("rts24", {'agents.by_id."gen:1.5".strategy': "at_cost"}).scenario
    grid = {"agents": {"by_id": {"gen:1.5": {"strategy": ["at_cost"]}}}}
    [arm] = load_study({"format_version": 1, "base": "pfc-2bus", "grid": grid}).arms
    assert list(scenario.agents.by_id) == list(arm.setup.scenario.agents.by_id) == ["gen:1.5"]


@pytest.mark.parametrize("settings", [{"switching": {"max_open": 1}}, {"switching.plan": "exact"}])
def test_clear_takes_no_key_that_a_flag_sets_or_that_it_would_ignore(settings):
    with pytest.raises(sim.InputError, match=r"--set switching\."):
        sim.clear("hedman-3bus", settings=settings)


def test_a_lone_string_is_one_id():
    assert sim.clear("hedman-3bus", outages="A-B").cost == pytest.approx(18_000)


def test_a_run_from_python_warns_of_shed_load_and_keeps_the_portfolios_notes(mine):
    Path("ftrs.csv").write_text("holder,source,sink,mw,desk\nh,A,C,10,east\n")
    keys = {"load.scale": 10, "ftr.portfolio": Path("ftrs.csv")}
    with pytest.warns(sim.ResultWarning) as caught:
        run = sim.run(mine, "run", settings=keys, with_report=False)
    assert any("of load shed" in str(warning.message) for warning in caught)
    assert any("not used: desk" in note for note in run.manifest["notes"])


def test_a_script_that_hides_a_package_is_told_so(tmp_path):
    (tmp_path / "analysis.py").write_text("import sim\nsim.run")
    done = subprocess.run(
        [sys.executable, tmp_path / "analysis.py"], capture_output=True, text=True
    )
    assert "analysis.py hides ftrsim's package analysis" in done.stderr


def commands_in(folder):
    page = unescape((Path(folder) / "report.html").read_text(encoding="utf-8"))
    lines = page.partition("<pre>")[2].partition("</pre>")[0].splitlines()
    return [shlex.split(line.replace("RUN", folder))[1:] for line in lines if line[0] != "#"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("command", "table"),
    [
        ("clear hedman-3bus --switch 1 --outage B-C --set 'switching.lines=[\"A-B\"]'", "flows"),
        ("zonal three-zone --switch 0 --at '2021-03-01 18:00' --set load.scale=0.9", "designs"),
    ],
)
def test_the_command_on_a_page_reproduces_it(ftrsim, command, table):
    assert ftrsim(*shlex.split(command), "--out", "a")[0] == 0
    assert ftrsim(*commands_in("a")[0], "--out", "b")[0] == 0
    assert Path(f"a/{table}.csv").read_bytes() == Path(f"b/{table}.csv").read_bytes()
    assert "Assumptions" in Path("a/report.html").read_text(encoding="utf-8")


@pytest.mark.long
def test_so_do_those_of_a_run_that_was_settled_anew(ftrsim):
    ftrsim("run", "hedman-3bus", "--out", "run")
    ftrsim("settle", "run", "--funding", "load_uplift", "--netting", "--out", "a")
    assert [ftrsim(*command)[0] for command in commands_in("a")] == [0, 0]
    assert not sim.Run("first").manifest["scenario"]["ftr"]["netting"]
    assert (
        sim.Run("settled").manifest["scenario"]["ftr"] == sim.Run("a").manifest["scenario"]["ftr"]
    )
