"""Hold times through whole runs: every design, every plan, and a checkpoint."""

import json

import numpy as np
import pytest

import sim
from sim.checkpoint import load_checkpoint, save_checkpoint
from tests.support.scenarios import audited, write_small_scenario

HELD = {"switching.min_hold_hours": 6, "switching.min_saving": 20}


@pytest.mark.parametrize("plan", ["static", "alternate"])
def test_holds_pass_the_audit_with_failures_devices_and_security(tmp_path, plan):
    run = audited(
        write_small_scenario(tmp_path), tmp_path / "run", days=1, switching__plan=plan, **HELD
    )
    assert run.summary["breaker_operations"] > 0


@pytest.mark.parametrize("design", ["flow_based", "flow_based_proactive", "atc"])
def test_holds_pass_the_audit_in_a_zonal_market(tmp_path, design):
    run = audited(
        "three-zone", tmp_path / "run", days=1, market__design=design, ftr__outlook_days=0, **HELD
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
