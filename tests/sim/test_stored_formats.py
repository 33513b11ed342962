"""Folders of each format version, which every later release must open whole.

Never write these archives anew: add one for each new version.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import sim
from analysis import charts
from scenarios.cases import load_case
from tests.readers.samples import assert_same

ARCHIVES = sorted((Path(__file__).parent / "stored").glob("format-*.zip"))
RUNS = ("run", "run-zonal", "run-of-everything-settled")


@pytest.fixture(scope="module", params=ARCHIVES, ids=lambda archive: archive.stem)
def stored(request, tmp_path_factory):
    shutil.unpack_archive(request.param, folder := tmp_path_factory.mktemp("stored"))
    return folder


@pytest.mark.long
@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_opens_whole_audits_and_settles(stored, name, tmp_path):
    run = sim.Run(stored / name)
    for part in run.folder.rglob("part-00000.parquet"):
        as_stored = pd.read_parquet(part.parent)
        opened = run.table(part.parent.name, benchmark=part.parent.parent != run.folder)
        pd.testing.assert_frame_equal(opened[as_stored.columns], as_stored)
    assert sim.audit(run)["passed"].all()
    settled = sim.settle(run, "load_uplift", tmp_path / "settled", with_report=False)
    assert sim.audit(settled)["passed"].all()


@pytest.mark.long
@pytest.mark.parametrize("name", RUNS)
def test_it_reports_and_runs_again(stored, name, tmp_path):
    assert "Simulated" in sim.report(stored / name).read_text(encoding="utf-8")
    again = sim.run(stored / name / "inputs", tmp_path / "again", with_report=False)
    assert sim.audit(again)["passed"].all()


@pytest.mark.long
def test_the_figures_of_a_stored_run(stored, tmp_path):
    """Two days of three buses across a month's end, at 18,000 an hour in place of 19,000."""
    assert sim.Run(stored / "run").summary["saving"] == pytest.approx(48 * 1_000)
    again = sim.run(stored / "run" / "inputs", tmp_path / "again", with_report=False)
    assert again.summary["production_cost"] == pytest.approx(48 * 18_000)


def test_a_stored_run_without_auctioned_rights_has_no_auction_prices(stored, monkeypatch):
    run = sim.Run(stored / "run")
    tables = {name: run.table(name) for name in ("ftrs", "ledger", "hours")}
    tables["ftrs"]["origin"] = "portfolio"
    monkeypatch.setattr(run, "table", tables.get)
    assert charts.auction_prices_data(run).empty


@pytest.mark.long
def test_a_stored_study_keeps_its_estimates_and_reports(stored):
    study = sim.Study(stored / "study")
    as_stored = pd.read_csv(study.folder / "estimates.csv", index_col=["measure", "arm"])
    opened = study.estimates.set_index(["measure", "arm"]).loc[as_stored.index, as_stored.columns]
    # The first release's intervals were too narrow for rare amounts. Those of costs stand.
    means = ["failed", "replications", "mean", "pairs", "difference"]
    for part in ((slice(None), means), ("production_cost", ["low", "high"])):
        pd.testing.assert_frame_equal(
            opened.loc[part], as_stored.loc[part], check_dtype=False, check_index_type=False
        )
    assert sim.check(study.folder / "inputs")["arms"] == 2
    assert "3 replications" in sim.report(study).read_text(encoding="utf-8")


def test_a_stored_case_reads_alike_from_its_tables_and_its_workbook(stored):
    assert_same(load_case(stored / "case.xlsx"), load_case(stored / "case"))


def test_a_later_format_is_refused_plainly(tmp_path):
    (tmp_path / "manifest.json").write_text('{"kind": "run", "format_version": 99}')
    with pytest.raises(sim.InputError, match="A newer ftrsim may read it"):
        sim.Run(tmp_path)
