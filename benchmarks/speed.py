"""Times the main jobs, each in a process of its own. Run it when nothing else is running.

python benchmarks/speed.py [NAME]...
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
FTRSIM = str(Path(sys.executable).with_name("ftrsim"))
BUSES_118 = str(DATA / "blumsack118" / "case118Blumsack.m")
FTRS_118 = str(DATA / "ftrs" / "case118Blumsack.csv")
GMLC = str(DATA / "rts-gmlc")


def run(scenario: str, *keys: str) -> list[str]:
    return ["run", scenario, "--out", "run", *(word for key in keys for word in ("--set", key))]


def clear(case: str, flags: str, *more: str) -> list[str]:
    return ["clear", case, *flags.split(), *more, "--json"]


PLAIN = ("market.security=none", "switching.max_open=0", "outages.enabled=false")
JOBS = {
    "help": ["--help"],
    "default-month": run("rts24"),
    "gmlc-july": run(GMLC, "start=2020-07-01"),
    "gmlc-plexos": run(GMLC, "start=2020-07-05", "days=14", *PLAIN),
    "exact-118": clear(BUSES_118, "--switch 3"),
    "exact-118-adequate": clear(BUSES_118, "--switch 3 --adequacy 1 --ftrs", FTRS_118),
    "benders-118": clear(BUSES_118, "--switch 2 --method benders --adequacy 1 --ftrs", FTRS_118),
    "search-1354": clear(
        str(DATA / "pglib-opf" / "pglib_opf_case1354_pegase.m"),
        "--security n-1 --switch 3 --method search",
    ),
    "one-month": run("rts24", "days=31", "start=2021-01-01"),
    "ten-months": run("rts24", "days=304", "start=2021-01-01"),
}
ON_REQUEST = ("one-month", "ten-months")


def measure(arguments: list[str]) -> tuple[float, float, str]:
    """Seconds, peak megabytes, and the cost that the job found."""
    with TemporaryDirectory() as folder:
        out, err, summary = (Path(folder, name) for name in ("out", "err", "run/summary.json"))
        began = time.perf_counter()
        with out.open("w") as stdout, err.open("w") as stderr:
            process = subprocess.Popen(
                [FTRSIM, *arguments], cwd=folder, stdout=stdout, stderr=stderr
            )
            _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds, cost = time.perf_counter() - began, ""
        if process.returncode:
            sys.exit(err.read_text())
        if summary.exists():
            cost = f"{json.loads(summary.read_text())['production_cost']:,.2f}"
        elif "--json" in arguments:
            found = json.loads(out.read_text())
            cost = f"{found['cost']:,.2f} ({found['status']})"
    return seconds, usage.ru_maxrss / 1024, cost


if __name__ == "__main__":
    names = sys.argv[1:] or [name for name in JOBS if name not in ON_REQUEST]
    if unknown := set(names) - set(JOBS):
        sys.exit(f"No such job: {', '.join(unknown)}. The jobs are {', '.join(JOBS)}.")
    print(f"{'job':20}{'seconds':>9}{'peak MB':>9}  cost, $")
    for name in names:
        seconds, megabytes, cost = measure(JOBS[name])
        print(f"{name:20}{seconds:9.1f}{megabytes:9.0f}  {cost}", flush=True)
