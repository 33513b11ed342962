"""A user's own strategy: loaded from its file, stored with the run, and never run by a reader."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import sim
from agents.strategies import STRATEGIES
from tests.funding.manual import DOCS

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def scenario(tmp_path):
    for name in ("own_strategy.py", "own_strategy.toml"):
        shutil.copy(EXAMPLES / name, tmp_path)
    return tmp_path / "own_strategy.toml"


def stop_at(hour):
    def progress(done, _):
        if done == hour:
            raise KeyboardInterrupt

    return progress


@pytest.mark.long
def test_the_example_climbs_and_its_stored_inputs_repeat_it(scenario, tmp_path):
    run = sim.run(scenario, tmp_path / "run", with_report=False)
    offers = run.table("offers")
    assert offers.loc[offers["asset"] == "2", "price"].tolist() == pytest.approx([80, 88, 96, 104])
    assert sim.audit(run)["passed"].all()

    scenario.with_suffix(".py").unlink()
    again = sim.run(run.folder / "inputs", tmp_path / "again", with_report=False)
    assert again.summary == run.summary


@pytest.mark.long
@pytest.mark.parametrize("reports", [False, True])
def test_audit_report_and_settle_never_import_it(scenario, tmp_path, reports):
    run = sim.run(scenario, tmp_path / "run", settings={"days": 1}, with_report=False)
    tripwire = f"open({str(tmp_path / 'imported')!r}, 'w').close()"
    # With as many lines as the file that it replaces, which would otherwise count as cut short.
    tripwire += "\n" * scenario.with_suffix(".py").read_text().count("\n")
    for path in (run.folder / "inputs/strategies/own_strategy.py", scenario.with_suffix(".py")):
        assert path.is_file()
        path.write_text(tripwire)
    assert sim.audit(run.folder)["passed"].all()
    settled = sim.settle(run.folder, "load_uplift", tmp_path / "settled", with_report=reports)
    assert (settled.folder / "inputs/strategies/own_strategy.py").read_text() == tripwire
    assert not (tmp_path / "imported").exists()


@pytest.mark.long
def test_memory_survives_a_resume_but_changed_code_is_refused(scenario, tmp_path):
    settings = {
        "start": "2021-01-30",
        "agents.generators.strategy": "roth_erev",
        "agents.pfc_owners.strategy": "investor",
    }
    keys = {"settings": settings, "with_report": False}
    whole = sim.run(scenario, tmp_path / "whole", **keys)
    with pytest.raises(KeyboardInterrupt):
        sim.run(scenario, tmp_path / "broken", progress=stop_at(30), **keys)

    source = scenario.with_suffix(".py")
    source.write_text(source.read_text() + "# changed\n")
    with pytest.raises(sim.InputError, match="this strategy has since changed"):
        sim.run(scenario, tmp_path / "broken", resume=True, **keys)
    shutil.copy(EXAMPLES / source.name, source)
    resumed = sim.run(scenario, tmp_path / "broken", resume=True, **keys)
    for name in ("offers", "ftrs", "pfcs", "ledger"):
        pd.testing.assert_frame_equal(resumed.table(name), whole.table(name))
    assert sim.audit(resumed)["passed"].all()


@pytest.mark.long
def test_two_files_of_one_name_are_both_kept_and_overrides_start_from_here(tmp_path, monkeypatch):
    source, settings = (EXAMPLES / "own_strategy.py").read_text(), {"days": 1}
    for folder, group in (("a", "generators"), ("b", "transmission_owners")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "mine.py").write_text(f"{source}# {folder}\n")
        settings[f"agents.{group}.strategy"] = f"{folder}/mine.py:HillClimber"
    monkeypatch.chdir(tmp_path)
    run = sim.run(EXAMPLES / "own_strategy.toml", "run", settings=settings, with_report=False)
    kept = {path.name for path in (run.folder / "inputs/strategies").iterdir()}
    assert kept == {"mine.py", "mine-2.py", "own_strategy.py"}
    assert sim.audit(run)["passed"].all()


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"strategy": "missing.py:X"}, "cannot be loaded"),
        ({"strategy": "hedger"}, "is no OfferStrategy. Built in: at_cost, fixed_markup, roth_erev"),
        ({"strategy": "roth_erev", "recensy": 0.1}, "Did you mean recency"),
        ({"strategy": "roth_erev", "propensities": [1]}, "a number for each mark-up"),
    ],
)
def test_a_bad_choice_is_refused_before_anything_is_written(tmp_path, choice, message):
    with pytest.raises(sim.InputError, match=message):
        sim.run("pfc-2bus", tmp_path / "run", settings={"agents.generators": choice})
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", STRATEGIES)
def test_the_manual_names_each_strategy_and_field(name):
    page = (DOCS / "reference/strategies.md").read_text(encoding="utf-8")
    assert [key for key in (name, *STRATEGIES[name].model_fields) if f"`{key}`" not in page] == []


BUILDER = """
from pathlib import Path
import numpy as np
from sim import PfcStrategy

class Builder(PfcStrategy):
    count: float = 1
    log: str

    def modules(self, pfc, installed, cost_per_module, outlook):
        return np.int64(self.count) if self.count == int(self.count) else self.count

    def learn(self, pfc, installed, income, hours):
        Path(self.log).write_text(str(income))
"""


def builder(folder, **settings):
    (folder / "builder.py").write_text(BUILDER)
    choice = {"strategy": f"{folder / 'builder.py'}:Builder", "log": str(folder / "income")}
    return {"agents.pfc_owners": choice | settings}


def test_modules_may_be_a_numpy_integer_but_not_a_fraction(tmp_path):
    run = sim.run(
        "pfc-2bus", tmp_path / "a", settings=builder(tmp_path, count=2), with_report=False
    )
    assert run.table("pfcs")["modules"].tolist() == [2]
    with pytest.raises(sim.InputError, match=r"chose 1\.5 modules"):
        sim.run("pfc-2bus", tmp_path / "b", settings=builder(tmp_path, count=1.5))


@pytest.mark.long
def test_a_pfc_owner_learns_what_it_was_paid_itself(tmp_path):
    """With netting, the trader is owed 500 − 200 MW and the owner 30, of the 220 that flow."""
    (tmp_path / "ftrs.csv").write_text("holder,source,sink,mw\nT,1,2,500\nT,2,1,200\n")
    for rule in ("derate", "derate_by_constraint"):
        keys = {"ftr.portfolio": tmp_path / "ftrs.csv", "ftr.funding": rule, "ftr.netting": True}
        run = sim.run(
            "pfc-2bus", tmp_path / rule, settings=builder(tmp_path) | keys, with_report=False
        )
        profit = run.table("winners_losers").set_index("role")["profit"]["pfc_owner"]
        assert float((tmp_path / "income").read_text()) == pytest.approx(profit)
        if rule == "derate":
            assert profit == pytest.approx(24 * 50 * 30 * 220 / 330)
