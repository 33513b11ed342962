"""Which format a scenario or study is in, and the defaults that follow from it."""

import re
import tomllib
from pathlib import Path

import pytest

import sim
from scenarios.schema import Scenario
from scenarios.settings import leaves
from scenarios.setup import load_setup
from scenarios.study import load_study
from scenarios.versions import CHANGED_DEFAULTS, CHANGED_STRATEGIES

DAYS = {1: None, 2: 5}
RESTATED = {"format_version", "case", "agents"}
CASE = 'case = "hedman-3bus"\ndays = 1\nmarket.security = "none"\n'


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("unstated.toml").write_text(CASE)
    for version in DAYS:
        Path(f"{version}.toml").write_text(f"format_version = {version}\n{CASE}")


def notices(loaded):
    return [note for note in loaded.notes if "format_version = 2" in note]


@pytest.mark.parametrize(
    ("source", "overrides", "version", "is_told"),
    [
        ("unstated.toml", {}, 1, True),
        ("1.toml", {}, 1, True),
        ("2.toml", {}, 2, False),
        ({"case": "hedman-3bus"}, {}, 1, True),
        ({"case": "hedman-3bus", "format_version": "2"}, {}, 2, False),
        ("hedman-3bus", {}, 2, False),
        ("hedman-3bus", {"format_version": 1}, 1, False),
        ("unstated.toml", {"format_version": 2}, 2, False),
    ],
)
def test_a_scenarios_format(source, overrides, version, is_told):
    setup = load_setup(source, overrides)
    assert setup.scenario.format_version == version
    assert setup.scenario.ftr.known_outage_days == DAYS[version]
    assert ["\n" not in n and "ftr.known_outage_days" in n for n in notices(setup)] == [
        True
    ] * is_told


def test_a_bare_case_is_in_format_2_and_states_a_version_of_its_own():
    sim.init("hedman-3bus", "mine")
    assert load_setup("mine/case").scenario.ftr.known_outage_days == 5
    assert Path("mine/case/settings.csv").read_text().split()[-1].endswith(",2")


@pytest.mark.parametrize(("source", "days"), [("1.toml", 3), ("2.toml", "none"), ("2.toml", None)])
def test_a_stated_key_holds_in_either_format_and_in_a_copy(source, days):
    stated = {"ftr.known_outage_days": days, "ftr.outlook_days": 2}
    run = sim.run(source, "run", settings=stated, with_report=False)
    assert run.setup.scenario.ftr.known_outage_days == (3 if days == 3 else None)
    assert run.manifest["format_version"] == run.setup.scenario.format_version == int(source[0])
    assert "known_outage_days" not in "".join(notices(run.setup))


@pytest.mark.parametrize(
    ("stated", "base", "version"),
    [({}, "2.toml", 1), ({}, "hedman-3bus", 1), ({"format_version": 2}, "1.toml", 2)],
)
def test_a_studys_version_governs_its_base(stated, base, version):
    plan = load_study({"base": base, "grid": {"switching.max_open": [0, 1]}} | stated)
    assert [arm.setup.scenario.ftr.known_outage_days for arm in plan.arms] == [DAYS[version]] * 2
    assert len(notices(plan)) == (version == 1)


def test_a_builtin_study_is_in_format_2_unless_told():
    for version, overrides in ((2, {}), (1, {"format_version": 1})):
        arms = load_study("nodal-vs-zonal", overrides).arms
        assert {arm.setup.scenario.ftr.known_outage_days for arm in arms} == {DAYS[version]}


@pytest.mark.parametrize("key", ["scenario.format_version", "arms.old.format_version"])
def test_arms_have_no_version_of_their_own(key):
    with pytest.raises(sim.InputError, match="one format_version for all arms"):
        load_study({"base": "hedman-3bus"}, {key: 1})


@pytest.mark.parametrize(("source", "days"), [("hedman-3bus", 5), ("unstated.toml", None)])
def test_init_writes_format_2_and_changes_no_setting(source, days):
    Path("study.toml").write_text(f'format_version = {2 if days else 1}\nbase = "{source}"')
    scenario, study = sim.init(source, "scenario"), sim.init("study.toml", "study")
    assert [tomllib.loads(p.read_text())["format_version"] for p in (scenario, study)] == [2, 2]
    own = load_setup(source).scenario
    for copy in (load_setup(scenario), load_study(study).arms[0].setup):
        assert copy.scenario.ftr.known_outage_days == days
        assert bidders(copy) == bidders(load_setup(source))
        assert copy.scenario.model_dump(exclude=RESTATED) == own.model_dump(exclude=RESTATED)


def bidders(source, settings=None):
    roster = sim.MarketModel(source, settings).roster()
    return roster[roster["role"] == "ftr_holder"].groupby("kind")["strategy"].first().to_dict()


@pytest.mark.parametrize(
    ("source", "settings", "hedger", "speculator"),
    [
        ("1.toml", {}, "hedger", "speculator"),
        ("1.toml", {"ftr.outlook_days": 2}, "hedger", "speculator"),
        ("2.toml", {}, "contract_hedger", "trader"),
        ("2.toml", {"agents.speculators.capital": 1e6}, "contract_hedger", "trader"),
        ("2.toml", {"agents.speculators.strategy": "speculator"}, "contract_hedger", "speculator"),
    ],
)
def test_a_formats_bidders(source, settings, hedger, speculator):
    expected = {"load_hedger": hedger, "generator_hedger": hedger, "speculator": speculator}
    assert bidders(load_setup(source, settings)) == expected


@pytest.mark.parametrize("key", ["agents.speculators", 'agents.by_id."speculator:1"'])
@pytest.mark.parametrize("setting", ["margin", "doubt"])
def test_settings_of_a_released_strategy_select_it_and_the_user_is_told(key, setting):
    with pytest.warns(sim.InputWarning, match="names no strategy, so speculator is used"):
        assert bidders("2.toml", {f"{key}.{setting}": 0.2})["speculator"] == "speculator"


def test_without_an_outlook_only_bidders_who_need_one_are_refused():
    keys = {"ftr.outlook_days": 0, "ftr.load_hedgers": 0, "ftr.generator_hedgers": 0}
    with pytest.raises(sim.InputError, match=r'above 0, or .*strategy = "speculator"'):
        sim.MarketModel("2.toml", keys)
    assert bidders("2.toml", keys | {"ftr.speculators": 0}) == {}


@pytest.mark.parametrize(("version", "month", "seed"), [(1, 10, 28616), (2, 11, 0)])
def test_the_default_month(version, month, seed):
    stated = {"format_version": version}
    for setup in load_setup("rts24", stated), load_study(stated | {"base": "rts24"}).arms[0].setup:
        assert (setup.scenario.start.month, setup.scenario.seed) == (month, seed)


@pytest.mark.parametrize(
    "use",
    [
        lambda keys: load_setup("hedman-3bus", keys),
        lambda keys: load_setup({"case": "hedman-3bus", "new": 1} | keys),
        lambda keys: load_study("nodal-vs-zonal", keys),
        lambda keys: sim.clear("hedman-3bus", settings=keys),
    ],
)
def test_a_version_that_we_do_not_know_is_refused(use):
    with pytest.raises(sim.InputError, match=r"format_version 1 or 2, not 3\. A newer ftrsim"):
        use({"format_version": 3})
    with pytest.raises(sim.InputError, match=r"format_version 1 or 2, not 'one'$"):
        use({"format_version": "one"})


def test_clear_takes_the_version_as_any_builtin_does():
    assert sim.clear("hedman-3bus", settings={"format_version": 1}).cost == pytest.approx(19_000)


def test_the_manual_lists_each_default_that_differs():
    page = (Path(__file__).parents[2] / "docs" / "upgrading.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `([\w.]+)` \| `?(\w+)`? \| `?(\w+)`? \|", page, re.M)
    changed = *CHANGED_DEFAULTS, *CHANGED_STRATEGIES.values()
    assert listed == [(d.key, str(d.format_1).lower(), str(d.format_2)) for d in changed]
    second = dict(leaves(Scenario(case="x", format_version=2).model_dump()))
    assert all(second[default.key] == default.format_2 for default in CHANGED_DEFAULTS)


def test_check_and_init_take_a_dictionary_as_run_and_study_do():
    scenario = {"case": "hedman-3bus", "days": 2}
    study = {"scenario.case": "hedman-3bus", "scenario.days": 1, "replications": 3}
    for name, source, hours in (("run", scenario, 48), ("study", study, 72)):
        assert sim.check(source)["hours"] == sim.check(sim.init(source, name))["hours"] == hours
    assert sim.check(sim.init(scenario, "case.xlsx"))["buses"] == 3
    with pytest.raises(sim.InputError, match="dayz"):
        sim.check(scenario | {"dayz": 1})
