"""A run folder of each format version, which every later release must open whole.

Never write these folders anew: add one for each new version.
"""

import shutil
from pathlib import Path

import pytest

import sim

STORED = sorted((Path(__file__).parent / "stored").iterdir())


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_a_stored_run_opens_audits_reports_settles_and_runs_again(folder, tmp_path):
    """Two days of three buses across a month's end, at 18,000 an hour in place of 19,000."""
    run = sim.Run(shutil.copytree(folder, tmp_path / "run"))
    assert run.summary["saving"] == pytest.approx(48 * 1_000)
    assert sim.audit(run)["passed"].all()
    assert "$48k" in sim.report(run).read_text(encoding="utf-8")
    settled = sim.settle(run, "load_uplift", tmp_path / "settled", with_report=False)
    assert sim.audit(settled)["passed"].all()
    again = sim.run(run.folder / "inputs" / "scenario.toml", tmp_path / "again", with_report=False)
    assert again.summary["production_cost"] == pytest.approx(48 * 18_000)


def test_a_later_format_is_refused_plainly(tmp_path):
    (tmp_path / "manifest.json").write_text('{"kind": "run", "format_version": 99}')
    with pytest.raises(sim.InputError, match="A newer ftrsim may read it"):
        sim.Run(tmp_path)
