"""Wall time, peak memory and cost of one command, in a process and a folder of its own."""

import json
import os
import signal
import subprocess
import sys
import time
import venv
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from pathlib import Path
from threading import Thread, Timer

import psutil

PROJECT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("FTRSIM_DATA") or PROJECT.parent / "shared" / "data").resolve()
"""The public grids, for tests and benchmarks alike. CONTRIBUTING.md says where to get them."""
PORTFOLIOS = PROJECT / "tests" / "portfolios"
FTRSIM = str(Path(sys.executable).with_name("ftrsim"))


@dataclass(frozen=True)
class Measured:
    """`megabytes` is the most that the command and the processes it started held together."""

    seconds: float
    megabytes: float
    cost: float | None
    is_finished: bool

    def __str__(self) -> str:
        cost = "" if self.cost is None else f"{self.cost:,.2f}"
        ending = cost if self.is_finished else "stopped at the time limit"
        return f"{self.seconds:9.1f}{self.megabytes:9.0f}  {ending}"


HEADING = f"{'seconds':>9}{'peak MB':>9}  cost, $"


def chosen(jobs: Collection[str], on_request: Collection[str] = ()) -> list[str]:
    """Those that the command line names, or else all that do not wait to be named."""
    if unknown := set(sys.argv[1:]) - set(jobs):
        sys.exit(f"No such job: {', '.join(sorted(unknown))}. The jobs are {', '.join(jobs)}.")
    return sys.argv[1:] or [name for name in jobs if name not in on_request]


def peer_python(name: str, *packages: str) -> str:
    """That of another tool's own environment under .venv, with these packages installed."""
    python = PROJECT / ".venv" / name / "bin" / "python"
    if not python.exists():
        venv.create(python.parents[1], with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "-q", *packages], check=True)
    return str(python)


def measure(command: list[str], folder: Path, time_limit_s: float = inf) -> Measured:
    """The cost is that in run/summary.json, or the cost or value that `--json` prints."""
    out, err, summary = (folder / name for name in ("out", "err", "run/summary.json"))
    began = time.perf_counter()
    with out.open("w") as stdout, err.open("w") as stderr:
        process = subprocess.Popen(
            command, cwd=folder, stdout=stdout, stderr=stderr, process_group=0
        )
        timer = Timer(min(time_limit_s, 1e6), os.killpg, (process.pid, signal.SIGKILL))
        timer.start()
        held = [0.0]
        Thread(target=_watch_memory, args=(process, held), daemon=True).start()
        try:
            _, process.returncode, usage = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
            if process.returncode is None:  # Ctrl-C does not reach a group of its own.
                os.killpg(process.pid, signal.SIGKILL)
    seconds, cost = time.perf_counter() - began, None
    if process.returncode and seconds < time_limit_s:
        sys.exit(out.read_text() + err.read_text())
    if summary.exists():
        cost = json.loads(summary.read_text())["production_cost"]
    elif "--json" in command:
        cost = json.loads(out.read_text())["value" if "auction" in command else "cost"]
    return Measured(seconds, max(usage.ru_maxrss / 1024, *held), cost, not process.returncode)


def _watch_memory(process: subprocess.Popen, megabytes: list[float]) -> None:
    while process.returncode is None:
        with suppress(psutil.Error):
            family = [first := psutil.Process(process.pid), *first.children(recursive=True)]
            megabytes.append(sum(each.memory_info().rss for each in family) / 2**20)
        time.sleep(0.5)
