"""The Mesa model, stepped by hand, and designs as data."""

import runpy
from pathlib import Path

import mesa
import pytest

import sim
from market.stages import DESIGNS
from market.stages.design import Design, Stage
from market.stages.nodal import REAL_TIME, NodalMarket, PointToPointRights

FLAT = {"days": 1, "load.shape": "flat", "load.noise": 0, "load.scale": 0.85}


def stepped(settings):
    model = sim.MarketModel("hedman-3bus", settings)
    while model.running:
        model.step()
    return model, model.datacollector.get_model_vars_dataframe()


def test_a_user_steps_the_model_and_reads_a_row_an_hour():
    """At 170 MW the grid costs 13,500 closed, and 13,000 with A-B open, when rent is 4,000."""
    model, hours = stepped(FLAT)
    assert isinstance(model, mesa.Model)
    assert len(hours) == model.steps == 24
    for column, amount in {
        "production_cost": 13_000,
        "benchmark_cost": 13_500,
        "congestion_rent": 4000,
    }.items():
        assert hours[column].tolist() == pytest.approx([amount] * 24)
    roles = {kind.__name__ for kind in model.agent_types}
    assert roles == {"Generator", "TransmissionOwner", "Load", "FtrHolder", "Iso"}
    with pytest.raises(sim.InputError, match="all been simulated"):
        model.step()


def test_the_example_steps_the_model(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "step_by_hand.py"))
    assert "congestion_rent" in capsys.readouterr().out


def test_a_design_of_two_priced_stages_is_only_data(monkeypatch):
    """Closed a day ahead, A and B sell 70 and 100 MW at $50 and $100, and load pays $150.

    With A-B open in real time, A sells 10 MW more at $50, and B buys 10 MW back at $100.
    """
    ahead = Stage("day_ahead", NodalMarket, may_switch=False)
    monkeypatch.setitem(DESIGNS, "two", Design((ahead, REAL_TIME), ahead, PointToPointRights))
    model, hours = stepped(FLAT | {"market.design": "two"})
    assert hours["congestion_rent"].tolist() == pytest.approx([12_000 + 500] * 24)
    assert hours["production_cost"].tolist() == pytest.approx([13_000] * 24)
    energy = model.journal.months[0].books.actual.cash["energy"] / 24
    assert sorted(energy[energy != 0]) == pytest.approx([-170 * 150, 3500 + 500, 10_000 - 1000])
