"""The main job, at full size."""

from dataclasses import replace
from pathlib import Path

import pytest

from scenarios.cases import load_case
from scenarios.readers import write_case
from tests.support.scenarios import audited

pytestmark = pytest.mark.long

EVERY_DEVICE = Path(__file__).parents[2] / "examples" / "every-device.toml"


def test_the_default_month(tmp_path):
    run = audited("rts24", tmp_path / "run", format_version=1)
    summary, used = run.summary, run.table("devices").query("mw != 0")["kind"]
    assert summary["hours"] == 24 * 31
    assert summary["switched_hours"] > 0
    assert {"pfc", "flowgate"} <= set(used)
    assert summary["underfunded_hours"] > 0
    assert summary["ftr_paid"] < summary["ftr_target"]
    assert run.table("ftrs").query("origin == 'pfc'")["target"].sum() > 0


def test_with_adequacy_and_nothing_else_to_blame_no_hour_is_underfunded(tmp_path):
    keys = {"switching__adequacy": 1, "outages__enabled": False, "devices__from_case": False}
    summary = audited("rts24", tmp_path / "run", **keys).summary
    assert (summary["underfunded_hours"], summary["switched_hours"] > 0) == (0, True)


def test_a_month_with_every_device(tmp_path):
    """Adequacy is on, so each underfunded hour is flagged, and has its cause."""
    run = audited(EVERY_DEVICE, tmp_path / "run")
    hours = run.table("hours")
    assert set(run.table("devices").query("mw != 0")["kind"]) == {"pfc", "shifter", "flowgate"}
    assert (hours["deficit"] > 0).equals(hours["adequacy_shortfall"] > 0)
    assert hours.filter(like="deficit_").sum(axis=1).to_numpy() == pytest.approx(
        hours["deficit"].to_numpy()
    )


@pytest.mark.cbc
def test_days_with_every_device_on_cbc(tmp_path):
    keys = {"days": 2, "solver__name": "cbc", "ftr__outlook_days": 1}
    assert audited(EVERY_DEVICE, tmp_path / "run", **keys).summary["hours"] == 48


def test_july_on_rts_gmlc(data, tmp_path):
    summary = audited(
        {"case": str(data / "rts-gmlc"), "start": "2020-07-01", "days": 31}, tmp_path / "run"
    ).summary
    assert (summary["hours"], summary["switched_hours"] > 0) == (744, True)


def test_two_weeks_of_rts_gmlc_cost_what_plexos_says(data, tmp_path):
    """NREL's PLEXOS database has neither the battery nor the CSP plant, and only cold starts."""
    published = load_case(data / "rts-gmlc")
    units = tuple(u.model_copy(update={"start_costs": u.start_costs[-1:]}) for u in published.units)
    write_case(replace(published, units=units, storage=()), case := tmp_path / "case")
    keys = {"start": "2020-07-05", "days": 14, "market__security": "none", "switching__max_open": 0}
    summary = audited(case, tmp_path / "run", outages__enabled=False, **keys).summary
    assert summary["production_cost"] == pytest.approx(27.01e6, rel=0.005)
