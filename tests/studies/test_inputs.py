"""The study file, its overrides, and the built-in studies."""

import shutil
from pathlib import Path

import pytest

import sim
from analysis.studies.writer import study_manifest
from scenarios.builtin.studies import BUILTIN_STUDIES
from scenarios.export import write_study_inputs
from scenarios.study import load_study
from scenarios.study_schema import StudyKeys
from tests.funding.manual import DOCS, table_under

TINY = {"scenario": {"case": "pfc-2bus"}}


def test_arms_cross_a_grid():
    grid = {"ftr": {"funding": ["derate", "make_whole"]}, "switching.adequacy": ["none", 0.9]}
    plan = load_study(TINY | {"arms": {"few": {"ftr.speculators": 1}, "all": {}}, "grid": grid})
    assert len(plan.arms) == 8
    assert plan.reference == "few & funding=derate & adequacy=none"
    last = plan.arms[3].setup.scenario
    assert (last.ftr.speculators, last.ftr.funding, last.switching.adequacy) == (
        1,
        "make_whole",
        0.9,
    )


def test_arms_share_a_seed_within_a_replication_only(small):
    def seeds(**overrides):
        arms = load_study(small, overrides).arms
        return [{arm.in_replication(n).setup.scenario.seed for arm in arms} for n in (1, 2, 3)]

    assert [len(shared) for shared in seeds()] == [1, 1, 1]
    assert len(set.union(*seeds(), *seeds(**{"scenario.seed": 1}))) == 6


@pytest.mark.parametrize("name", [name for name in BUILTIN_STUDIES if name != "remedies"])
def test_a_builtin_can_be_shortened_and_says_what_became_of_its_learning_period(name):
    whole, short = load_study(name), load_study(name, {"replications": 2, "scenario.days": 2})
    assert {arm.measured_months[0] for arm in whole.arms} == {"2021-02"}
    assert not whole.notes
    assert {arm.measured_months for arm in short.arms} == {("2021-01",)}
    assert "so 0 are discarded" in short.notes[0]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::market.errors.InputWarning")
@pytest.mark.parametrize("name", BUILTIN_STUDIES)
def test_init_writes_the_same_study(name, tmp_path):
    path = sim.init(name, tmp_path / "mine")
    written, builtin = (study_manifest(load_study(source)) for source in (path, name))
    assert written["inputs_sha256"] == builtin["inputs_sha256"]
    assert sim.check(path)["arms"] == len(builtin["arms"])
    assert name in sim.list_builtins()["name"].tolist()


def test_each_path_starts_from_its_own_file_and_stored_inputs_need_none(small, monkeypatch):
    home, elsewhere = small.parent, small.parent / "elsewhere"
    elsewhere.mkdir()
    (home / "base.toml").write_text('case = "grid"\nagents.speculators.strategy = "fragile.py:X"')
    (elsewhere / "own.csv").write_text("holder,source,sink,mw\nH,1,2,5\n")
    (home / "grid" / "given.csv").write_text("holder,source,sink,mw\nH,1,2,7\n")
    (elsewhere / "s.toml").write_text(
        'base = "../base.toml"\n[arms.a]\nftr.portfolio = "own.csv"\n[arms.b]\ncase = "pfc-3bus"'
    )
    monkeypatch.chdir(home / "grid")
    plan = load_study(elsewhere / "s.toml", {"arms.b.ftr.portfolio": "given.csv"})
    assert [arm.setup.portfolio[0].mw for arm in plan.arms] == [5, 7]
    assert list(plan.sources) == ["strategies/fragile.py"]

    write_study_inputs(plan, home / "stored")
    monkeypatch.chdir(home)
    for folder in (elsewhere, home / "grid"):
        shutil.rmtree(folder)
    (home / "fragile.py").unlink()
    stored = load_study(home / "stored")
    assert study_manifest(stored)["inputs_sha256"] == study_manifest(plan)["inputs_sha256"]


def test_an_override_that_an_arm_overrules_is_said(small):
    [note] = load_study(small, {"format_version": 2, "scenario.ftr.funding": "make_whole"}).notes
    assert note.endswith("does not reach the arms that set this key: uplift.")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"replications": 0}, "--set replications: should be greater than or equal to 1"),
        ({"replication": 3}, "Did you mean replications"),
        ({"days": 3}, "--set days: there is no such key. Did you mean scenario.days"),
        ({"scenario.days": 0}, "--set scenario.days: should be greater"),
        ({"arms.uplift.ftr.fundin": "x"}, "arm uplift, key ftr.fundin: .* mean ftr.funding"),
        ({"arms.uplift.seed": 3}, "arms share their draws"),
        ({"arms.=sum": {}}, "starts with a letter or digit"),
        ({"reference": "nobody"}, "no arm 'nobody'. The arms are derate; uplift"),
        ({"grid.days": 3}, "should be a list"),
        ({"grid.days": [3, 3]}, "has a value twice"),
        ({"grid.days": list(range(1, 60))}, "118 arms"),
        ({"base": "rts42"}, "Did you mean rts24"),
        ({"scenario.agents.loads.strategy": "gone.py:X"}, "gone.py: this strategy cannot be read"),
        ({"arms.uplift.agents.loads.strategy": "hedger"}, "arm uplift: .* is no LoadStrategy"),
    ],
)
def test_bad_input_is_told_once_and_writes_nothing(small, overrides, message):
    with pytest.raises(sim.InputError, match=message) as caught:
        sim.study(small, small.parent / "out", settings=overrides)
    assert len(caught.value.problems) == 1
    assert not (small.parent / "out").exists()


@pytest.mark.parametrize("keys", [{"workers": 0}, {"workers": 1, "scheduler": "tcp://127.0.0.1"}])
def test_bad_workers(small, keys):
    with pytest.raises(sim.InputError, match="--workers"):
        sim.study(small, small.parent / "out", **keys)


def test_a_study_and_a_scenario_are_not_mistaken_for_each_other(small, tmp_path):
    with pytest.raises(sim.InputError, match="this is a study"):
        sim.run(small, tmp_path / "out")
    with pytest.raises(sim.InputError, match="this is a scenario"):
        sim.study(sim.init("pfc-2bus", tmp_path / "mine"), tmp_path / "out")


def test_the_example_is_sound():
    assert sim.check(Path(DOCS.parent, "examples", "held_back_capacity.toml"))["arms"] == 6


def test_the_manual_has_every_key_with_its_default():
    defaults = {row[0]: row[1] for row in table_under("The study file", "reference/studies.md")}
    assert list(defaults) == list(StudyKeys.model_fields)
    for key, value in StudyKeys():
        stated = str(value).lower() if isinstance(value, bool) else value
        assert not isinstance(value, int | float) or defaults[key] == stated
