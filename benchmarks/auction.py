"""Times `ftrsim auction` on 5,000 bids, with N-1 and five topologies of the 118-bus grid.

python benchmarks/auction.py [NAME]...
"""

import os
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measure import FTRSIM, HEADING, chosen, measure
from speed import BUSES_118

BIDS, HOLDERS = 5000, 40
BUSES = tuple(str(n) for n in range(1, 119))
TOPOLOGIES = ("152", "164", "152,164", "131,152", "131,152,162")
JOBS = {
    "flat": {"sloped": 0.0, "options": 0.0},
    "mixed": {"sloped": 0.5, "options": 0.2},
}


def write_bids(path: Path, sloped: float, options: float, buses: Sequence[str] = BUSES) -> None:
    """Bidders share a view of each bus's price, and each errs by about half of a usual spread."""
    rng = np.random.default_rng(0)
    level, rows = rng.normal(0, 500, len(buses)), []
    for _ in range(BIDS):
        source, sink = rng.choice(len(buses), 2, replace=False)
        price = level[sink] - level[source] + rng.normal(0, 300)
        kind = "option" if rng.random() < options else "obligation"
        price = max(price, 0) + 50 if kind == "option" else price
        fall = rng.uniform(10, 500) * (rng.random() < sloped)
        rows.append(
            f"desk-{rng.integers(HOLDERS)},{buses[source]},{buses[sink]},"
            f"{rng.uniform(1, 100):.1f},{kind},{price:.2f},{price - fall:.2f}"
        )
    path.write_text("\n".join(["holder,source,sink,mw,kind,price_per_mw,end_price_per_mw", *rows]))


def cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


if __name__ == "__main__":
    names = chosen(JOBS)
    command = [FTRSIM, "auction", BUSES_118, "--bids", "bids.csv", "--security", "n-1", "--json"]
    command += [word for lines in TOPOLOGIES for word in ("--topology", lines)]
    print(f"{'job':12}{'CPU s':>8}{HEADING.replace('cost', 'value')}")
    for name in names:
        with TemporaryDirectory() as folder:
            write_bids(Path(folder) / "bids.csv", **JOBS[name])
            before, measured = cpu_seconds(), measure(command, Path(folder))
            print(f"{name:12}{cpu_seconds() - before:8.1f}{measured}", flush=True)
