"""Speed and memory of studies: python benchmarks/studies.py [--days N] [PART ...]

It takes about four minutes, and needs two idle cores.
"""

import argparse
import subprocess
import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

import sim
from market.settlement.funding import FUNDING_RULES
from scenarios.builtin.scenarios import RTS24_SOLVER
from scenarios.study import load_study
from sim.studies.replication import Job, run_job

REPLICATIONS = 12
MEMORY_REPLICATIONS = 300


def rts24(days: int, rules: list[str]) -> dict[str, Any]:
    return {
        "scenario": {"case": "rts24", "days": days, "solver": RTS24_SOLVER},
        "grid": {"ftr.funding": rules},
    }


def workers(days: int) -> None:
    """Wall time of the same study, with the start of the cluster but without the report."""
    study, seconds, tables = rts24(days, ["derate"]) | {"replications": REPLICATIONS}, [], []
    for count in (1, 2):
        with TemporaryDirectory() as folder:
            began = time.perf_counter()
            sim.study(study, folder, workers=count, with_report=False)
            seconds.append(time.perf_counter() - began)
            tables.append(Path(folder, "results.csv").read_bytes())
    print(
        f"{REPLICATIONS} replications of {days} days of rts24: one worker {seconds[0]:.1f} s, two "
        f"{seconds[1]:.1f} s, {seconds[0] / seconds[1]:.2f} times as fast (target: 1.7). "
        f"results.csv is {'the same' if tables[0] == tables[1] else 'NOT the same'}."
    )


def rules(days: int) -> None:
    """CPU time of one replication as a worker runs it, over four times the days."""

    def cpu_seconds(days: int, names: list[str]) -> float:
        arms = [arm.in_replication(1) for arm in load_study(rts24(days, names)).arms]
        began = time.process_time()
        runs = run_job(Job(1, arms, {}))
        assert all(run.dispatch_of == arms[0].name for run in runs), runs
        return time.process_time() - began

    cpu_seconds(1, ["derate"])  # The first solve loads the solver.
    one, six = cpu_seconds(4 * days, ["derate"]), cpu_seconds(4 * days, list(FUNDING_RULES))
    print(
        f"{4 * days} days of rts24: one rule {one:.1f} s, six {six:.1f} s, "
        f"{six / one:.2f} times the cost (target: under 1.3)."
    )


def memory(_: int) -> None:
    """The driver's resident memory as tiny replications come in. The scheduler lives in it too."""
    marks = [MEMORY_REPLICATIONS * n // 10 for n in (1, 4, 7, 10)]
    resident_mb = {}

    def look(done: int, _: int) -> None:
        resident_mb[done // 2] = psutil.Process().memory_info().rss / 1e6

    study = {
        "base": "pfc-2bus",
        "replications": MEMORY_REPLICATIONS,
        "scenario": {"load.noise": 0.05, "market.lookahead_hours": 0},
        "grid": {"ftr.funding": ["derate", "load_uplift"]},
    }
    with TemporaryDirectory() as folder:
        sim.study(study, folder, workers=2, with_report=False, progress=look)
        at_end_mb = psutil.Process().memory_info().rss / 1e6
    listed = ", ".join(f"{resident_mb[n]:.1f} MB after {n}" for n in marks)
    print(f"Driver's memory: {listed} replications; {at_end_mb:.1f} MB with the statistics.")


def worker_memory(days: int) -> None:
    """A worker's resident memory after each replication of a grid that is large enough to show."""
    resident_mb = []

    def look(done: int, _: int) -> None:
        if done:
            children = psutil.Process().children(recursive=True)
            resident_mb.append(max(child.memory_info().rss for child in children) / 1e6)

    study = rts24(days, ["derate"]) | {"replications": REPLICATIONS}
    with TemporaryDirectory() as folder:
        sim.study(study, folder, workers=1, with_report=False, progress=look)
    half = REPLICATIONS // 2
    print(
        f"Worker's memory after each replication of {days} days of rts24: "
        f"{', '.join(f'{mb:.0f}' for mb in resident_mb)} MB. Over the last {half}, it grew by "
        f"{(resident_mb[-1] - resident_mb[-1 - half]) / half:.1f} MB a replication."
    )


PARTS = {"workers": workers, "rules": rules, "memory": memory, "worker-memory": worker_memory}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--days", type=int, default=5, help="of each rts24 replication")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")
    if len(arguments.parts) == 1:
        warnings.simplefilter("ignore", sim.InputWarning)
        warnings.simplefilter("ignore", sim.ResultWarning)
        PARTS[arguments.parts[0]](arguments.days)
        return
    for part in arguments.parts or PARTS:  # Each in a fresh process, so that none warms another.
        subprocess.run([sys.executable, __file__, part, f"--days={arguments.days}"], check=True)


if __name__ == "__main__":
    main()
