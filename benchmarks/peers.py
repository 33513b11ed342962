"""ftrsim beside Prescient on RTS-GMLC. Run it when nothing else is running.

python benchmarks/peers.py [july|winter]...

It needs CBC, and installs Prescient into an environment of its own, .venv/prescient.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import DATA, HEADING, Measured, measure, peer_python

HERE = Path(__file__).resolve().parent
PRESCIENT = "gridx-prescient==2.2.3"
GMLC = str(DATA / "rts-gmlc")
PERIODS = {
    "july": ("2020-07-06", 2, ("highs", "cbc"), 1800),
    "winter": ("2020-01-27", 7, ("highs",), 300),
}
"""The first day, the days, our solvers, and the peer's time limit in seconds."""

# Prescient has no load noise, no outages and no margin for them. Format 1 has no outlook,
# which would simulate as many days again. Only ours draws charts and writes a report.
OURS = """
import sys, sim
case, start, days, solver = sys.argv[1:]
keys = {"start": start, "days": int(days), "solver.name": solver, "solver.gap": 0.01}
keys |= {"market.lookahead_hours": 12, "market.security": "n-1", "switching.max_open": 3}
keys |= {"outages.enabled": False, "load.noise": 0, "market.capacity_margin": 0}
sim.run(case, "run", settings=keys | {"format_version": 1})
"""


def timed(name: str, command: list[str], time_limit_s: float = 3600) -> Measured:
    with TemporaryDirectory() as folder:
        found = measure(command, Path(folder), time_limit_s)
    print(f"{name:20}{found}", flush=True)
    return found


def compare(python: str, period: str) -> None:
    start, days, solvers, time_limit_s = PERIODS[period]
    arguments = [GMLC, start, str(days)]
    print(f"{f'{start}, {days} days':20}{HEADING}")
    peer = timed(
        "Prescient, cbc", [python, str(HERE / "prescient_run.py"), *arguments], time_limit_s
    )
    for solver in solvers:
        ours = timed(f"ftrsim, {solver}", [sys.executable, "-c", OURS, *arguments, solver])
        ratio = f"{'' if peer.is_finished else 'over '}{peer.seconds / ours.seconds:.1f}× as fast"
        cost = (
            f", at a cost {ours.cost / peer.cost - 1:+.2%} off" if peer.cost and ours.cost else ""
        )
        print(f"{'':20}{ratio}{cost}", flush=True)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PERIODS):
        sys.exit(f"No such period: {', '.join(unknown)}. They are {', '.join(PERIODS)}.")
    python = peer_python("prescient", PRESCIENT)
    for period in sys.argv[1:] or PERIODS:
        compare(python, period)
