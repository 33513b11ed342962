"""Whole studies on Dask: the folder, resuming, failures and the report."""

import json
import logging
import re
import shutil
import socket

import psutil
import pytest
from distributed import LocalCluster
from matplotlib.figure import Figure

import sim
from analysis import charts
from analysis.report import study as study_page
from analysis.studies.damage import study_damage
from analysis.studies.findings import caveats, findings
from sim.studies import cluster, replication
from tests.funding.manual import DOCS
from tests.studies.conftest import write_study


@pytest.fixture(scope="module")
def threads():
    """The keys that run a study on a scheduler within this process, which starts at once."""
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    ) as local:
        yield {"scheduler": local.scheduler_address, "with_report": False}


@pytest.fixture(scope="module")
def whole(tmp_path_factory, threads):
    folder = tmp_path_factory.mktemp("whole")
    return sim.study(write_study(folder), folder / "out", **threads)


def same_tables(a, b):
    names = ("results.csv", "months.csv", "estimates.csv")
    return all((a.folder / name).read_bytes() == (b.folder / name).read_bytes() for name in names)


def test_the_folder(whole):
    rows = whole.results[["arm", "replication"]].to_numpy().tolist()
    assert rows == [[arm, n] for arm in ("derate", "uplift") for n in (1, 2, 3)]
    assert (whole.manifest["format_version"], whole.manifest["complete"]) == (1, True)
    assert whole.results["production_cost"].nunique() == 3
    assert whole.months["is_measured"].tolist() == [False, True] * 6
    assert sim.check(whole.folder / "inputs")["replications"] == 3
    assert "indicative" in findings(whole)[1]
    assert "CVaR is withheld" in caveats(whole)[-1]


def test_findings_give_the_learning_period_in_days_and_the_cause(whole):
    """The run starts on 31 January, nothing is switched, and a line fails."""
    told = " ".join(findings(whole))
    assert "over 48 hours, after a learning period of 1 day;" in told
    assert "All of that shortfall came from line outages." in told


def test_a_rule_only_moves_money_between_roles(whole):
    moved = whole.estimates.query("arm == 'uplift'").set_index("measure")["difference"]
    assert moved["production_cost"] == 0
    assert moved["profit_ftr_holder"] != 0
    assert moved.filter(regex="^profit_").sum() == pytest.approx(0, abs=0.01)


def test_the_manual_has_every_column(whole):
    page, columns = (DOCS / "reference/studies.md").read_text(encoding="utf-8"), list(whole.results)
    own = [*columns[:4], *columns[columns.index("months") :], *whole.estimates]
    general = {"gain": "gain_ROLE", "profit": "profit_ROLE", "borne": "borne_ROLE"}
    for column in own:
        first, _, rest = column.partition("_")
        name = f"KIND_{rest}" if first in ("load", "generator") else general.get(first, column)
        name = re.sub("^(firm_.*)_(load|generator|ftr_holder)$", r"\1_ROLE", name)
        assert f"`{name}`" in page


@pytest.mark.long
def test_two_local_workers_give_the_same_tables_and_listen_on_loopback_only(
    whole, small, monkeypatch
):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    hosts, threads_allowed = set(), set()

    def look(done, total):
        if done == 2:  # The first replication, of two arms.
            for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
                listening = [c for c in process.net_connections() if c.status == "LISTEN"]
                hosts.update(c.laddr.ip for c in listening)
                if listening and process.pid != psutil.Process().pid:
                    threads_allowed.add(process.environ()["OPENBLAS_NUM_THREADS"])

    study = sim.study(small, small.parent / "out", workers=2, with_report=False, progress=look)
    assert same_tables(study, whole)
    assert (hosts, threads_allowed) == ({"127.0.0.1"}, {"1"})


@pytest.mark.long
def test_resume_runs_only_what_is_missing(whole, small, threads):
    def stop(done, _):
        if done == 4:
            raise KeyboardInterrupt

    out, told = small.parent / "out", []
    with pytest.raises(KeyboardInterrupt):
        sim.study(small, out, settings={"replications": 2}, progress=stop, **threads)
    with pytest.raises(sim.InputError, match="unfinished"):
        sim.report(out)
    damaged, *kept = sorted((out / "replications").iterdir())
    damaged.write_text("{")
    written = [path.stat().st_ino for path in kept]

    study = sim.study(small, out, resume=True, progress=lambda n, _: told.append(n), **threads)
    assert told == [3, 4, 6]
    assert [path.stat().st_ino for path in kept] == written
    assert same_tables(study, whole)


@pytest.mark.long
def test_a_study_can_be_cut_short_and_stays_readable_while_it_is_extended(whole, small, threads):
    def stop(done, _):
        if done >= 6:
            raise KeyboardInterrupt

    out = small.parent / "out"
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            sim.study(
                small, out, settings={"replications": 9}, resume=True, progress=stop, **threads
            )
        assert same_tables(sim.study(small, out, resume=True, **threads), whole)


@pytest.mark.long
def test_the_stored_case_is_the_one_that_ran_whatever_becomes_of_the_users(small, threads):
    def remove_the_case(*_):
        for path in small.parent.glob("grid/*"):
            path.unlink()

    keys = {"settings": {"replications": 1, "scenario.days": 1}, "progress": remove_the_case}
    study = sim.study(small, small.parent / "out", **keys, **threads)
    assert sim.check(study.folder / "inputs")["hours"] == 2 * 24


@pytest.mark.long
def test_arms_over_different_periods_are_flagged(small, threads):
    keys = {"replications": 1, "scenario.days": 2, "arms.uplift.days": 3}
    with pytest.warns(sim.ResultWarning) as caught:
        sim.study(small, small.parent / "out", settings=keys, **threads)
    assert any("derate over 24 hours and uplift over 48" in str(w.message) for w in caught)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "never overwritten"),
        ({"resume": True, "settings": {"scenario.seed": 5}}, "inputs have changed"),
        ({"resume": True, "settings": {"learning_months": 0}}, "inputs have changed"),
        ({"resume": True, "settings": {"replications": 2}}, "fewer than its 3"),
    ],
)
def test_results_are_never_overwritten_or_mixed(whole, small, keys, message):
    with pytest.raises(sim.InputError, match=message):
        sim.study(small, whole.folder, **keys)
    assert sim.Study(whole.folder).manifest == whole.manifest


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps({"kind": "study", "format_version": 3}))
    with pytest.raises(sim.InputError, match="A newer ftrsim"):
        sim.report(tmp_path)


@pytest.mark.long
def test_a_failure_is_reported_kept_in_the_table_and_tried_again(small, threads):
    (flag := small.parent / "flag").touch()
    fragile = {"strategy": str(small.parent / "fragile.py:Fragile"), "flag": str(flag)}
    keys = threads | {"settings": {"arms.uplift.agents.speculators": fragile, "scenario.days": 2}}
    with pytest.warns(sim.InputWarning, match="of uplift failed: ZeroDivisionError"):
        study = sim.study(small, small.parent / "out", **keys)
    failed = len(study.failures)
    assert 0 < failed < 3
    assert len(study.results) == 6
    assert not study.manifest["complete"]
    assert caveats(study)[0].startswith(f"{failed} of 6 runs failed")
    row = study.estimates.set_index(["measure", "arm"]).loc["saving", "uplift"]
    assert (row["failed"], row["pairs"]) == (failed, 3 - failed)

    flag.unlink()
    assert sim.study(small, study.folder, resume=True, **keys).manifest["complete"]


def test_when_every_job_fails_the_report_says_so(small, threads, monkeypatch):
    monkeypatch.setattr(cluster, "run_job", len)
    with pytest.warns(sim.InputWarning, match="TypeError"):
        study = sim.study(small, small.parent / "out", **threads)
    assert "6 of 6 runs failed" in sim.report(study.folder).read_text(encoding="utf-8")


def test_a_scheduler_that_is_not_there(small, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(sim.InputError, match="no Dask scheduler answers"):
            sim.study(small, small.parent / "out", scheduler=address)
    assert not (small.parent / "out").exists()


def test_charts_draw_the_estimates(whole):
    moved = whole.results.groupby("arm")["auction_revenue"].mean().diff()["uplift"]
    ax = charts.paired_differences(whole, "auction_revenue")
    [points] = [line for line in ax.lines if line.get_label() == "Difference"]
    assert list(points.get_xdata()) == pytest.approx([moved])
    settling = charts.convergence_data(whole, "auction_revenue")
    assert settling["replications"].tolist() == [2, 3]
    assert settling["value"].iloc[-1] == pytest.approx(moved)
    assert len(charts.payout_distribution_data(whole)) == 6


def test_every_chart_of_the_page_draws_on_the_axes_that_it_is_given(whole):
    for chart in study_page.study_page(whole).charts:
        ax = Figure().add_subplot()
        assert chart.draw(ax) is ax
        has_something = len(chart.data) and chart.name != "convergence"  # That takes five.
        assert ax.get_xlabel() if has_something else ax.texts


@pytest.mark.parametrize("chart", ["paired_differences", "convergence", "outcomes_by_role"])
def test_a_chart_of_an_unknown_measure_names_the_known_ones(whole, chart):
    with pytest.raises(sim.InputError, match=r"no measure 'savings.*production_cost"):
        getattr(charts, chart)(whole, "savings")


@pytest.mark.long
def test_five_replications_show_how_an_estimate_settles(small, threads):
    study = sim.study(small, small.parent / "out", settings={"replications": 5}, **threads)
    revenue = study.results.pivot(index="replication", columns="arm", values="auction_revenue")
    so_far = (revenue["uplift"] - revenue["derate"]).expanding().mean()
    curve = charts.convergence(study, "auction_revenue").lines[0]
    assert list(curve.get_ydata()) == pytest.approx(list(so_far[1:]))


@pytest.mark.long
def test_resuming_names_damage_and_mends_it(whole, small, threads):
    out = shutil.copytree(whole.folder, small.parent / "out")
    harmed = ["replications/00002-arm01.json", "inputs/case/lines.csv", "months.csv"]
    for name in harmed:
        (out / name).unlink()
    with pytest.warns(sim.InputWarning) as caught:
        study = sim.study(small, out, resume=True, **threads)
    told = " ".join(str(warning.message) for warning in caught)
    assert [name for name in harmed if name.split("/")[-1] not in told] == []
    assert same_tables(study, whole)
    assert not list(study_damage(study))


@pytest.mark.long
def test_the_versions_of_every_driver_and_worker_are_kept(whole, small, threads, monkeypatch):
    out = shutil.copytree(whole.folder, small.parent / "out")
    now = whole.manifest["versions"]
    begun = whole.manifest | {"versions": now | {"pyomo": "0.1"}}
    (out / "manifest.json").write_text(json.dumps(begun))
    monkeypatch.setattr(replication, "installed_versions", lambda: now | {"highspy": "0.2"})
    with pytest.warns(sim.InputWarning, match="workers' runs: highspy 0.2 in place of"):
        sim.study(small, out, resume=True, settings={"replications": 4}, **threads)
    study = sim.study(small, out, resume=True, settings={"replications": 4}, **threads)
    assert study.manifest["versions"] == begun["versions"]
    assert study.manifest["other_versions"] == [
        {"used_for": "resuming", "versions": now},
        {"used_for": "workers' runs", "versions": now | {"highspy": "0.2"}},
    ]
    assert "highspy 0.2" in caveats(study)[-1]
