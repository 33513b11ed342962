"""A study from Python: python examples/compare_rules.py FOLDER

Two parallel lines fail often, so FTRs are underfunded. Bidders who are derated learn to pay less.
"""

import sys
from pathlib import Path

import pandas as pd

import sim


def main(folder: Path) -> None:
    scenario = sim.init("pfc-2bus", folder / "inputs")
    lines = scenario.parent / "case" / "lines.csv"
    pd.read_csv(lines).assign(failures_per_year=300, repair_hours=8).to_csv(lines, index=False)
    design = {
        "base": scenario,
        "replications": 3,
        "learning_months": 1,
        "scenario": {"start": "2021-01-30", "days": 4, "outages.enabled": True},
        "arms": {rule: {"ftr.funding": rule} for rule in ("derate", "load_uplift")},
    }
    study = sim.study(design, folder / "study", workers=1)
    estimates = study.estimates.set_index(["measure", "arm"])
    print(estimates.loc[["payout_ratio", "auction_revenue"], ["mean", "difference"]])


# Dask's workers import this file, and must not start studies of their own.
if __name__ == "__main__":
    main(Path(sys.argv[1]))
