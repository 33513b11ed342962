"""Broken runs resume to the very same tables, and folders are never overwritten."""

import errno
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sim
from analysis.runs import files
from tests.support.scenarios import assert_same_tables, audited

COMMAND = [sys.executable, "-c", "from sim.cli import main; main()"]
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def unbroken(small, tmp_path_factory):
    return audited(small, tmp_path_factory.mktemp("unbroken") / "run")


def stop_at(hour):
    def progress(done, _):
        if done == hour:
            raise KeyboardInterrupt

    return progress


@pytest.mark.long
def test_a_run_that_is_interrupted_again_and_again_ends_the_same(small, unbroken, tmp_path):
    """Before its first day is saved, at midnight, as a month ends, and after its last hour."""
    for hour in (5, 24, 50, 96):
        with pytest.raises(KeyboardInterrupt):
            sim.run(small, tmp_path, resume=True, progress=stop_at(hour))
        for use in (sim.audit, sim.report, sim.Run):
            with pytest.raises(sim.InputError, match="unfinished"):
                use(tmp_path)
    assert_same_tables(unbroken, sim.run(small, tmp_path, resume=True, with_report=False))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_a_full_disk_loses_nothing(small, unbroken, tmp_path, monkeypatch, seed):
    writes = iter(range(np.random.default_rng(seed).integers(2, 80)))

    def fsync(_):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(files.os, "fsync", fsync)
        with pytest.raises(OSError, match="No space"):
            sim.run(small, tmp_path)
    assert_same_tables(unbroken, sim.run(small, tmp_path, resume=True, with_report=False))


def heed_ctrl_c():
    """A shell's background job ignores it, and would hand that on."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def started(small, folder, parts):
    """A real process, once it has written so many parts of tables."""
    process = subprocess.Popen(
        [*COMMAND, "run", small, "--out", folder, "--resume"],
        cwd=ROOT,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=None if sys.platform == "win32" else heed_ctrl_c,
    )
    while len(list(folder.rglob("part-*"))) < parts:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.001)
    return process


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_a_killed_process_resumes(small, unbroken, tmp_path, seed):
    rng = np.random.default_rng(seed)
    for parts in (rng.integers(1, 25), rng.integers(30, 65)):
        with started(small, tmp_path, parts) as process:
            time.sleep(rng.choice([0, 0.2]))
            process.kill()
        assert not json.loads((tmp_path / "manifest.json").read_text())["complete"]
    assert_same_tables(unbroken, sim.run(small, tmp_path, resume=True, with_report=False))


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_two_runs_cannot_share_a_folder_and_ctrl_c_says_how_to_go_on(small, tmp_path):
    with started(small, tmp_path, 1) as process:
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(sim.InputError, match="another process"):
            sim.run(small, tmp_path, resume=True)
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGCONT)
        said = process.stderr.read()
    assert (process.returncode, "--resume" in said, "Traceback" in said) == (130, True, False)


def test_resuming_with_other_inputs_is_refused(small, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        sim.run(small, tmp_path / "run", progress=stop_at(1))
    with pytest.raises(sim.InputError, match=r"inputs have changed \(the scenario's seed\)"):
        sim.run(small, tmp_path / "run", resume=True, settings={"seed": 9})
    with pytest.raises(sim.InputError, match=r"\(the scenario's switching.min_saving\)"):
        sim.run(small, tmp_path / "run", resume=True, settings={"switching.min_saving": 9})
    copy = shutil.copytree(tmp_path / "run" / "inputs", tmp_path / "copy") / "scenario.toml"
    buses = copy.parent / "case" / "buses.csv"
    buses.write_text(buses.read_text().replace("b0,", "b0,1", 1))
    with pytest.raises(sim.InputError, match=r"inputs have changed \(the case"):
        sim.run(copy, tmp_path / "run", resume=True)


@pytest.mark.parametrize("resume", [False, True])
def test_a_folder_with_something_in_it_is_left_alone(unbroken, tmp_path, resume):
    (tmp_path / "thesis.tex").write_text("years of work")
    for write in (
        lambda: sim.run("hedman-3bus", tmp_path, resume=resume),
        lambda: sim.settle(unbroken, "load_uplift", tmp_path),
        lambda: sim.init("rts24", tmp_path),
    ):
        with pytest.raises(sim.InputError):
            write()
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]
