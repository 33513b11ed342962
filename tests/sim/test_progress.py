"""Long steps say what they are doing."""

import pytest

import sim
from sim.cli import terminal
from tests.support.scenarios import write_small_scenario


@pytest.mark.long
def test_the_outlook_plans_auction_and_audit_are_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(terminal, "LOG_EVERY_S", 0)
    keys = {"days": 1, "ftr.outlook_days": 1, "agents.speculators.strategy": "trader"}
    with terminal.progress_bar():
        scenario = write_small_scenario(tmp_path)
        sim.audit(sim.run(scenario, tmp_path / "run", settings=keys, with_report=False))
    assert set(capsys.readouterr().err.splitlines()) >= {
        "outlook day 1 of 1, planning",
        "outlook day 1 of 1, hour 24 of 24",
        "fitting rights to the grid",
        "planning",
        "checking post-outage limits",
    }


def test_the_time_left_does_not_take_the_first_hour_for_a_usual_one(monkeypatch, capsys):
    clock = iter([0, 0, 0, 60, 62])
    monkeypatch.setattr(terminal, "monotonic", lambda: next(clock))
    with terminal.progress_bar("hours") as progress:
        for done in range(3):
            progress(done, 48)
    assert capsys.readouterr().err == "2/48 hours, 1:32 left\n"
