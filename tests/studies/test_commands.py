"""Studies as a user starts them, in processes of their own."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client

import sim
from scenarios.builtin.studies import BUILTIN_STUDIES
from tests.funding.manual import DOCS

pytestmark = pytest.mark.long

BIN = Path(sys.executable).parent
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def ftrsim(*words):
    return subprocess.run([BIN / "ftrsim", *words], capture_output=True, text=True, timeout=900)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def test_a_real_cluster_outlives_a_killed_worker(small, tmp_path):
    """The workers run in another folder, and the inputs are gone before the first job ends."""
    fragile = {"strategy": str(small.parent / "fragile.py:Fragile"), "flag": "absent"}
    settings = {"replications": 6, "scenario.days": 6, "arms.uplift.agents.speculators": fragile}
    expected = sim.study(small, tmp_path / "local", settings=settings, workers=1, with_report=False)
    (remote := tmp_path / "remote").mkdir()

    with ExitStack() as stack:

        def dask(*words):
            process = subprocess.Popen(
                [BIN / "dask", *words, *LOOPBACK], cwd=remote, stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        wait_for(lambda: any(f.read_text().endswith("}") for f in remote.glob("scheduler.json")))
        address = json.loads((remote / "scheduler.json").read_text())["address"]
        workers = {
            name: dask("worker", address, "--nthreads", "1", "--no-nanny", "--name", name)
            for name in ("a", "b")
        }
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)

        def busy():
            return [worker for worker, tasks in client.processing().items() if tasks]

        def meddle(done, _):
            if done == 0:
                for path in (small, small.parent / "fragile.py", *tmp_path.glob("grid/*")):
                    path.unlink()
            # The other worker has just begun a job, or is in the midst of one.
            if 2 <= done < 10 and len(workers) == 2 and (addresses := busy()):
                workers.pop(client.scheduler_info()["workers"][addresses[0]]["name"]).kill()

        keys = {"settings": settings, "scheduler": address, "with_report": False}
        study = sim.study(small, tmp_path / "out", progress=meddle, **keys)
        assert len(workers) == len(client.nthreads()) == 1
    assert study.manifest["complete"]
    pd.testing.assert_frame_equal(study.results, expected.results, check_exact=True)


@pytest.mark.parametrize("name", BUILTIN_STUDIES)
def test_a_builtin_study_at_a_reduced_size(name, tmp_path):
    sizes = ("--set", "replications=2", "--set", "scenario.days=2")
    done = ftrsim("study", name, "--out", tmp_path, *sizes)
    assert done.returncode == 0, done.stderr
    learns = "learning_months" in BUILTIN_STUDIES[name].settings
    assert ("still learning" in done.stderr) == learns
    results = pd.read_csv(tmp_path / "results.csv")
    assert len(results) == 2 * len(BUILTIN_STUDIES[name].settings["arms"])
    assert (results["hours"] == 48).all()

    page = (tmp_path / "report.html").read_bytes()
    assert b"indicative" in page
    assert (b"too short for a learning period" in page) == learns
    assert (tmp_path / "figures" / "net_position_differences.png").is_file()
    (tmp_path / "report.html").unlink()
    assert ftrsim("report", tmp_path).returncode == 0
    assert (tmp_path / "report.html").read_bytes() == page


def test_a_failed_replication_exits_with_1(small, tmp_path):
    fragile = f"{{strategy = '{small.parent / 'fragile.py'}:Fragile', flag = '{small}'}}"
    choice = f"arms.uplift.agents.speculators={fragile}"
    done = ftrsim("study", small, "--out", tmp_path / "out", "--workers", "1", "--set", choice)
    assert done.returncode == 1
    assert "runs failed" in done.stderr
    assert "ZeroDivisionError" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_python_example(tmp_path):
    script = DOCS.parent / "examples" / "compare_rules.py"
    subprocess.run([sys.executable, script, tmp_path], check=True, timeout=900)
    revenue = sim.Study(tmp_path / "study").results.groupby("arm")["auction_revenue"].mean()
    assert revenue["derate"] < revenue["load_uplift"]
