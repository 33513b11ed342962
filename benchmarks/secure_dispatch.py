"""One N-1 hour of the 2,000-bus Texas grid: ftrsim beside Egret's lazy PTDF and PyPSA, on HiGHS.

python benchmarks/secure_dispatch.py

It installs Egret into an environment of its own, .venv/egret. The other tools allow no overload,
and the published case needs 6 MW of it, so every rating is raised by a tenth. PyPSA writes down
every limit after every outage, so it is also given just the outages that bind in our dispatch.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from auction import cpu_seconds
from large import TEXAS
from measure import FTRSIM, HEADING, measure, peer_python

EGRET = "gridx-egret==0.6.2", "highspy", "psutil"
RATING_FACTOR, TIME_LIMIT_S, GIGABYTES = 1.1, 600, 6
SAME_COST = 0.01
# In a process of its own, as the peak memory of a command is never less than its parent's.
BINDING = """
import sys, warnings, sim
warnings.simplefilter("ignore")
print(*sorted(set(sim.clear(sys.argv[1], security="n-1").tables["constraints"]["lost_line"])))
"""


def timed(name: str, command: list[str]) -> float | None:
    with TemporaryDirectory() as folder:
        before, found = cpu_seconds(), measure(command, Path(folder), TIME_LIMIT_S)
    ending = f"wanted over {GIGABYTES} GB" if found.is_finished and found.cost is None else ""
    print(f"{name:24}{cpu_seconds() - before:8.1f}{found}{ending}", flush=True)
    return found.cost


def peer(python: str, tool: str, *lost: str) -> list[str]:
    script = str(Path(__file__).resolve().with_name("secure_dispatch_run.py"))
    return [python, script, tool, TEXAS, str(RATING_FACTOR), str(GIGABYTES), *lost]


if __name__ == "__main__":
    egret = peer_python("egret", *EGRET)
    print(f"{'tool':24}{'CPU s':>8}{HEADING}")
    with TemporaryDirectory() as folder:
        case = Path(folder) / "texas.m"
        raised = f"mpc.branch(:, 6) = {RATING_FACTOR} * mpc.branch(:, 6);"
        case.write_text(f"{Path(TEXAS).read_text()}\n{raised}\n")
        ours = timed("ftrsim", [FTRSIM, "clear", str(case), "--security", "n-1", "--json"])
        lost = subprocess.check_output([sys.executable, "-c", BINDING, case], text=True).split()
    peers = {
        "Egret": peer(egret, "egret"),
        f"PyPSA, {len(lost)} outages": peer(sys.executable, "pypsa", *lost),
        "PyPSA": peer(sys.executable, "pypsa"),
    }
    costs = {name: timed(name, command) for name, command in peers.items()}
    if wrong := [name for name, cost in costs.items() if cost and abs(cost - ours) > SAME_COST]:
        sys.exit(f"The cost differs from that of {', '.join(wrong)}.")
    print("All that finished agree to the cent.")
