"""Times the main jobs, each in a process of its own. Run it when nothing else is running.

python benchmarks/speed.py [NAME]...
"""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import DATA, FTRSIM, HEADING, PORTFOLIOS, chosen, measure

BUSES_118 = str(DATA / "blumsack118" / "case118Blumsack.m")
FTRS_118 = str(PORTFOLIOS / "case118Blumsack.csv")
GMLC = str(DATA / "rts-gmlc")


def run(scenario: str, *keys: str) -> list[str]:
    return ["run", scenario, "--out", "run", *(word for key in keys for word in ("--set", key))]


def clear(case: str, flags: str, *more: str) -> list[str]:
    return ["clear", case, *flags.split(), *more, "--json"]


JOBS = {
    "help": ["--help"],
    "default-month": run("rts24", "format_version=1"),
    "default-month-1%": run("rts24", "format_version=1", "solver.gap=0.01"),
    "format-2-month": run("rts24"),
    "format-2-one-core": [*run("rts24"), "--workers", "1"],
    "gmlc-year": run(GMLC, "start=2020-01-01", "days=366"),
    "benders-118": clear(BUSES_118, "--switch 2 --method benders --adequacy 1 --ftrs", FTRS_118),
    "search-1354": clear(
        str(DATA / "pglib-opf" / "pglib_opf_case1354_pegase.m"),
        "--security n-1 --switch 3 --method search",
    ),
    "one-month": run("rts24", "days=31", "start=2021-01-01"),
    "ten-months": run("rts24", "days=304", "start=2021-01-01"),
}
ON_REQUEST = ("default-month-1%", "gmlc-year", "one-month", "ten-months")


if __name__ == "__main__":
    names = chosen(JOBS, ON_REQUEST)
    print(f"{'job':20}{HEADING}")
    for name in names:
        with TemporaryDirectory() as folder:
            print(f"{name:20}{measure([FTRSIM, *JOBS[name]], Path(folder))}", flush=True)
            if JOBS[name][0] == "run":  # A fault that the audit finds ends the benchmark.
                audit = measure([FTRSIM, "audit", "run"], Path(folder))
                print(f"{'  its audit':20}{replace(audit, cost=None)}")
