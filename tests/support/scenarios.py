"""A small scenario with everything in it, and runs that end with the audit."""

from dataclasses import replace

import pandas as pd

import sim
from market.case import Reserve, StartCost, Storage
from scenarios.readers import write_case
from tests.support.grids import random_grid, unit, with_random_devices

SMALL = """
case = "case"
start = 2021-01-30
days = 4
seed = 3

[market]
lookahead_hours = 4

[switching]
max_open = 2

[ftr]
speculators = 1
carry_over = true

[agents.generators]
strategy = "roth_erev"
"""


def small_case(seed=1):
    case = with_random_devices(random_grid(seed), seed, pfcs=1, flowgates=2, shifters=1)
    fails = {"hours_to_failure": 60, "repair_hours": 6, "reserves": ("spin",)}
    slow = {
        "min_up_hours": 6,
        "min_down_hours": 4,
        "ramp_up_mw_per_h": 25,
        "ramp_down_mw_per_h": 25,
    }
    lumpy = (
        unit(
            "coal",
            "b1",
            90,
            18,
            30,
            min_output_cost_per_h=800,
            start_costs=(StartCost(cost=900),),
            **slow,
            **fails,
        ),
        unit(
            "peaker",
            "b3",
            30,
            45,
            10,
            min_output_cost_per_h=520,
            start_costs=(StartCost(cost=40),),
            fast_start=True,
            **fails,
        ),
    )
    return replace(
        case,
        lines=tuple(
            k.model_copy(update={"failures_per_year": 40.0, "repair_hours": 5.0})
            for k in case.lines
        ),
        units=(*(each.model_copy(update={"reserves": ("spin",)}) for each in case.units), *lumpy),
        storage=(
            Storage(
                id="battery",
                bus="b2",
                charge_mw=10,
                discharge_mw=10,
                energy_mwh=30,
                round_trip_efficiency=0.9,
            ),
        ),
        reserves=(Reserve(id="spin", load_share=0.05),),
    )


def write_small_scenario(folder):
    write_case(small_case(), folder / "case")
    (folder / "scenario.toml").write_text(SMALL)
    return folder / "scenario.toml"


def audited(scenario, folder, **settings):
    """A run without its report. Keys are written with `__` for a dot."""
    keys = {key.replace("__", "."): value for key, value in settings.items()}
    run = sim.run(scenario, folder, settings=keys, with_report=False)
    checks = sim.audit(run)
    assert checks["passed"].all(), checks[~checks["passed"]].to_string()
    return run


def assert_same_tables(first, second):
    tables = sorted(
        path.relative_to(first.folder)
        for path in first.folder.rglob("*")
        if any(path.glob("*.parquet"))
    )
    assert len(tables) > 20
    for table in tables:
        pd.testing.assert_frame_equal(
            *(pd.read_parquet(run.folder / table) for run in (first, second)), check_exact=True
        )
    for name in ("summary.json", "winners_losers.csv", "who_pays.csv"):
        assert (first.folder / name).read_bytes() == (second.folder / name).read_bytes()
