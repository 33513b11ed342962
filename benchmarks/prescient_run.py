"""Runs Prescient on RTS-GMLC, in its own environment, and leaves its cost in run/summary.json.

python prescient_run.py RTS-GMLC-FOLDER START DAYS
"""

import csv
import json
import shutil
import sys
from pathlib import Path

from prescient.simulator import Prescient


def hourly_copy(published: Path, copy: Path) -> Path:
    """Real time repeats the day-ahead series, as it does in ours."""
    shutil.copytree(published, copy, copy_function=shutil.copyfile)
    source = copy / "SourceData"
    rows = (source / "timeseries_pointers.csv").read_text().replace("/HYDRO/", "/Hydro/")
    header, *pointers = rows.splitlines()
    ahead = [row for row in pointers if row.startswith("DAY_AHEAD")]
    real = [row.replace("DAY_AHEAD", "REAL_TIME", 1) for row in ahead if "Flex" not in row]
    (source / "timeseries_pointers.csv").write_text("\n".join([header, *ahead, *real]))
    periods = source / "simulation_objects.csv"
    periods.write_text(periods.read_text().replace("3600,300", "3600,3600"))
    return source


if __name__ == "__main__":
    published, start, days = sys.argv[1:]
    Prescient().simulate(
        data_path=str(hourly_copy(Path(published), Path("data"))),
        input_format="rts-gmlc",
        output_directory="run",
        start_date=start,
        num_days=int(days),
        ruc_horizon=36,
        ruc_mipgap=0.01,
        sced_horizon=1,
        sced_frequency_minutes=60,
        deterministic_ruc_solver="cbc",
        # With preprocessing, CBC 2.10.8 was still at the root of the first plan after six minutes.
        deterministic_ruc_solver_options="preprocess=off",
        sced_solver="cbc",
        monitor_all_contingencies=True,
        compute_market_settlements=True,
        disable_stackgraphs=True,
    )
    with Path("run/overall_simulation_output.csv").open() as table:
        cost = float(next(csv.DictReader(table))["Total costs"])
    Path("run/summary.json").write_text(json.dumps({"production_cost": cost}))
