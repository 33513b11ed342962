"""Time, peak memory and gaps of all six designs on one snapshot of the 632-bus CWE grid.

python benchmarks/zonal.py CWE_FOLDER [none|n-1]
"""

import argparse
import platform
import resource
import time

from sim.commands.designs import compare_designs

CAPACITY_FACTORS = {
    "geothermal": 0.8,
    "hydraulic": 0.3,
    "hydraulic_ps": 0.1,
    "hydraulic_ror": 0.5,
    "solar": 0.1,
    "wind": 0.25,
}
COLUMNS = ["design", "day_ahead_cost", "total_cost", "penalty_cost", "gap", "status"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("security", nargs="?", choices=["none", "n-1"], default="none")
    options = parser.parse_args()
    began, began_cpu = time.perf_counter(), time.process_time()

    def say_progress(done: int, total: int) -> None:
        print(
            f"{done} of {total} designs after {time.process_time() - began_cpu:.0f} s of CPU",
            flush=True,
        )

    compared = compare_designs(
        options.folder,
        security=options.security,
        capacity_factors=CAPACITY_FACTORS,
        progress=say_progress,
    )
    # Linux counts kilobytes, and macOS bytes.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if platform.system() == "Darwin" else 1e3)
    print(compared.tables["snapshots"]["snapshot"].iloc[0], compared.rule)
    print(compared.tables["designs"][COLUMNS].to_string(index=False))
    print(
        f"{time.perf_counter() - began:.0f} s, {time.process_time() - began_cpu:.0f} s of CPU, "
        f"{peak_mb:.0f} MB at most"
    )


if __name__ == "__main__":
    main()
