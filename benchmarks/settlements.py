"""The default month with one settlement and with two. Run it when nothing else is running.

python benchmarks/settlements.py [KEY=VALUE]...

It fails if two settlements take more than 1.7 times as long. The keys apply to every run.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import FTRSIM, HEADING, measure
from speed import run

MOST_RATIO = 1.7
TWO = "market.settlement=two"
JOBS = {
    "one": [],
    "two": [TWO],
    "two, real time only": [TWO, "switching.day_ahead=false"],
    "two, 3 traders": [TWO, "market.virtual_traders=3"],
}


if __name__ == "__main__":
    seconds = {}
    print(f"{'settlements':20}{'ratio':>6}{HEADING}")
    for name, keys in JOBS.items():
        with TemporaryDirectory() as folder:
            measured = measure([FTRSIM, *run("rts24", *sys.argv[1:], *keys)], Path(folder))
            seconds[name] = measured.seconds
            print(f"{name:20}{seconds[name] / seconds['one']:6.2f}{measured}", flush=True)
            measure([FTRSIM, "audit", "run"], Path(folder))  # A fault ends the benchmark.
    if seconds["two"] > MOST_RATIO * seconds["one"]:
        sys.exit(f"Two settlements took more than {MOST_RATIO} times as long as one.")
