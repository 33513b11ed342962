"""Shows that a change to the code changes no table. Run it before the change, and again after.

python benchmarks/pinned.py FOLDER [NAME]...

What FOLDER lacks is recorded there, and what it has is compared, to the last bit. Tables repeat
only on one kind of processor, so none are kept in the project.
"""

import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import pandas as pd
from measure import DATA, PORTFOLIOS

import sim

DEVICES = Path(__file__).parents[1] / "examples" / "every-device.toml"
QUADRATIC = DATA / "pglib-opf" / "pglib_opf_case24_ieee_rts.m"
BUSES_5 = DATA / "pglib-opf" / "pglib_opf_case5_pjm.m"
BUSES_118 = DATA / "blumsack118" / "case118Blumsack.m"


def run(scenario, days, **keys):
    settings = {key.replace("__", "."): value for key, value in keys.items()}
    settings |= {"days": days, "format_version": 1}

    def tables(folder):
        sim.run(scenario, folder, settings=settings, with_report=False)
        return stored(folder)

    return tables


def study(folder):
    arms = {
        "derate": {},
        "uplift": {"ftr.funding": "load_uplift"},
        "static": {"switching.max_open": 0},
        "adequate": {"switching.adequacy": 1},
    }
    scenario = {"start": "2021-01-31", "days": 2, "agents.generators.strategy": "roth_erev"}
    keys = {"base": "hedman-3bus", "scenario": scenario, "replications": 2, "arms": arms}
    sim.study(keys, folder, workers=1, with_report=False)
    return {name: pd.read_csv(folder / f"{name}.csv") for name in ("results", "months")}


def stored(folder):
    found = {path: pd.read_csv(path) for path in [*folder.glob("*.csv"), *folder.glob("b*/*.csv")]}
    found |= {path: pd.read_parquet(path) for path in folder.rglob("*.parquet") if path.is_file()}
    return {str(path.relative_to(folder)): table for path, table in found.items()}


def clear(case, **flags):
    return lambda _: sim.clear(case, **flags).tables


def designs(case, **flags):
    return lambda _: sim.compare_designs(case, time_limit_s=600, **flags).tables


JOBS = {
    "nodal": run("rts24", 2),
    "devices": run(DEVICES, 1),
    "pfc": run("pfc-3bus", 2, start="2021-01-31"),
    "adequacy": run("hedman-3bus", 2, start="2021-01-31", switching__adequacy=1),
    "joint-plan": run("hedman-3bus", 1, switching__plan="alternate", switching__method="benders"),
    "corrective": run(BUSES_5, 1, market__corrective_minutes=10, market__security="none"),
    "cbc": run("hedman-3bus", 1, solver__name="cbc"),
    "flow-based": run("three-zone", 1, market__design="flow_based_proactive"),
    "atc": run("three-zone", 1, market__design="atc"),
    "study": study,
    "quadratic": clear(QUADRATIC, security="n-1", switch=2, settings={"load.scale": 1.1}),
    "sieve": clear(BUSES_118, switch=2, ftrs=PORTFOLIOS / "case118Blumsack.csv", adequacy=1),
    "milp": clear(BUSES_5, security="n-1", switch=2),
    "designs": designs("three-zone", security="n-1", switch=1),
}


def differences(before, after):
    """New tables and columns are no difference."""
    for name, old in before.items():
        new = after.get(name, pd.DataFrame())
        if columns := [c for c in old if c not in new or not old[c].equals(new[c])]:
            yield f"{name} ({', '.join(columns)})"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    (pins := Path(sys.argv[1])).mkdir(exist_ok=True)
    is_changed = False
    for name in sys.argv[2:] or JOBS:
        with TemporaryDirectory() as folder:
            began, tables = process_time(), JOBS[name](Path(folder) / "out")
        took = process_time() - began
        if (pin := pins / f"{name}.pickle").exists():
            found = list(differences(pd.read_pickle(pin), tables))
            verdict, is_changed = "; ".join(found) or "identical", is_changed or bool(found)
        else:
            pd.to_pickle(tables, pin)
            verdict = f"{len(tables)} tables recorded"
        print(f"{name:12}{took:6.1f} s  {verdict}", flush=True)
    sys.exit(is_changed)
