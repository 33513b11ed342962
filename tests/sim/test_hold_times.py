"""Hold times through whole runs: every design, every plan, and a checkpoint."""

import json

import numpy as np
import pytest

import sim
from scenarios.readers import write_case
from sim.checkpoint import load_checkpoint, save_checkpoint
from tests.support.grids import triangle
from tests.support.scenarios import audited, write_small_scenario

HELD = {"switching.min_hold_hours": 6, "switching.min_saving": 20}


@pytest.mark.long
@pytest.mark.parametrize("plan", ["static", "alternate"])
def test_holds_pass_the_audit_with_failures_devices_and_security(tmp_path, plan):
    run = audited(
        write_small_scenario(tmp_path), tmp_path / "run", days=1, switching__plan=plan, **HELD
    )
    assert run.summary["breaker_operations"] > 0


@pytest.mark.long
@pytest.mark.parametrize("design", ["flow_based", "flow_based_proactive", "atc"])
def test_holds_pass_the_audit_in_a_zonal_market(tmp_path, design):
    run = audited(
        "three-zone", tmp_path / "run", days=1, market__design=design, format_version=1, **HELD
    )
    assert run.summary["breaker_operations"] > 0


def stepped(model, hours):
    for _ in range(hours):
        model.step()
    return model.iso.dispatcher.operation.actual


def test_a_checkpoint_keeps_the_holds_and_an_older_one_has_none(tmp_path):
    def model():
        return sim.MarketModel("hedman-3bus", {"days": 2, "switching.min_hold_hours": 30})

    stepped(first := model(), 24)
    save_checkpoint(first, path := tmp_path / "checkpoint.npz")
    load_checkpoint(again := model(), path)
    assert stepped(again, 1).hours_since_operated[0] == 25

    with np.load(path) as stored:
        arrays = dict(stored)
    state = json.loads(
        arrays["state"].tobytes(),
        object_hook=lambda fields: {k: v for k, v in fields.items() if k != "hours_since_operated"},
    )
    np.savez(path, **arrays | {"state": np.frombuffer(json.dumps(state).encode(), np.uint8)})
    load_checkpoint(older := model(), path)
    assert stepped(older, 1).opened == {0}


@pytest.mark.long
@pytest.mark.parametrize("settlement", ["single", "two"])
@pytest.mark.parametrize(("looks", "saving"), [(False, 18 * 500 - 2 * 1000), (True, 17 * 500)])
def test_looking_ahead_passes_up_an_opening_that_will_not_pay(tmp_path, settlement, looks, saving):
    """Opening A-B saves $500 at 170 MW and costs $1,000 at 100."""
    write_case(triangle([170, 100, 100, *[50] * 4, *[170] * 17]), tmp_path / "case")
    scenario = {
        "case": str(tmp_path / "case"),
        "market": {"security": "none", "settlement": settlement},
        "switching": {"max_open": 1, "min_hold_hours": 3, "look_ahead": looks, "method": "exact"},
    }
    run = audited(scenario, tmp_path / "run")
    assert run.summary["saving"] == pytest.approx(saving)
    first = run.table("hours").iloc[0]
    assert first["status"] == ("heuristic" if looks else "optimal")
    assert first["gap"] == pytest.approx(looks * 500 / 13_500, abs=1e-6)


@pytest.mark.long
def test_a_run_that_looks_ahead_resumes_to_the_same_topologies(tmp_path):
    keys = HELD | {"days": 2, "switching.look_ahead": True, "market.plan_every_hours": 36}
    scenario = write_small_scenario(tmp_path)
    first, again = (sim.MarketModel(scenario, keys) for _ in range(2))
    stepped(first, 24)
    save_checkpoint(first, tmp_path / "checkpoint.npz")
    load_checkpoint(again, tmp_path / "checkpoint.npz")
    assert again.iso.dispatcher.operation.plans.forecast is not None
    for _ in range(12):
        own, other = stepped(first, 1), stepped(again, 1)
        assert own.opened == other.opened
        assert np.array_equal(own.hours_since_operated, other.hours_since_operated)
