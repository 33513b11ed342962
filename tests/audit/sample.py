"""A small market with one of everything, run over the end of a month."""

import numpy as np
import pandas as pd

from market.case import (
    Block,
    Bus,
    Case,
    Flowgate,
    Ftr,
    Line,
    Link,
    Pfc,
    Reserve,
    Shifter,
    StartCost,
    Storage,
    Unit,
)
from scenarios.readers import write_case, write_ftrs
from scenarios.setup import load_setup
from sim.model import MarketModel
from sim.runner import run_into

HOURS = 36


def blocks(*pairs):
    return tuple(Block(mw=mw, price_per_mwh=price) for mw, price in pairs)


def line(name, reactance_pu, rating_mw, emergency_mw=None, **more):
    """Its name is its two ends."""
    ratings = {"rating_mw": rating_mw, "emergency_rating_mw": emergency_mw or 1.3 * rating_mw}
    return Line(
        id=name, from_bus=name[0], to_bus=name[1], reactance_pu=reactance_pu, **ratings, **more
    )


def sample_case():
    """Four meshed buses with cheap power at `a`, and the bus `e` at the end of a spur."""
    hour = np.arange(HOURS)
    profiles = pd.DataFrame(
        {"load": 0.75 - 0.25 * np.cos(hour * np.pi / 12), "wind": 15 + 12 * np.sin(hour / 2)},
        index=pd.date_range("2021-01-31", periods=HOURS, freq="h"),
    )
    loads = {"a": 0, "b": 60, "c": 170, "d": 90, "e": 20}
    lines = (
        line("ab", 0.10, 130, max_angle_deg=10),
        line("ac", 0.08, 60, owner="east"),
        line("ad", 0.15, 85, 170, tap=1.05),
        line("bc", 0.10, 70, shift_deg=0.5),
        line("bd", 0.20, 60, failures_per_year=500, repair_hours=3, owner="east"),
        line("cd", 0.10, 70),
        line("de", 0.10, 50),
        line("ab2", 0.12, 100),
    )
    units = (
        Unit(
            id="coal",
            bus="a",
            min_mw=50,
            max_mw=350,
            min_output_cost_per_h=600,
            blocks=blocks((150, 10), (150, 14)),
            must_run=True,
            reserves=("spin", "down"),
        ),
        Unit(
            id="gas",
            bus="c",
            min_mw=20,
            max_mw=120,
            min_output_cost_per_h=900,
            blocks=blocks((50, 35), (50, 42)),
            start_costs=(StartCost(cost=100), StartCost(hours_off=6, cost=300)),
            shutdown_cost=20,
            ramp_up_mw_per_h=40,
            ramp_down_mw_per_h=40,
            min_up_hours=4,
            min_down_hours=3,
            reserves=("spin",),
            reserve_price_per_mwh=2,
            initial_on=False,
            initial_hours=2,
        ),
        Unit(
            id="peaker",
            bus="d",
            min_mw=5,
            max_mw=100,
            min_output_cost_per_h=400,
            blocks=blocks((95, 70)),
            fast_start=True,
            reserves=("standby",),
            hours_to_failure=20,
            repair_hours=2,
        ),
        Unit(id="wind", bus="b", max_mw=30, blocks=blocks((30, 0)), max_profile="wind"),
    )
    return Case(
        name="sample",
        buses=tuple(Bus(id=bus, load_mw=mw, load_profile="load") for bus, mw in loads.items()),
        lines=lines,
        units=units,
        links=(Link(id="dc", from_bus="a", to_bus="e", min_mw=-10, max_mw=10),),
        storage=(
            Storage(
                id="battery",
                bus="c",
                discharge_mw=10,
                charge_mw=10,
                energy_mwh=30,
                round_trip_efficiency=0.8,
            ),
        ),
        reserves=(
            Reserve(id="spin", load_share=0.03, response_minutes=10),
            Reserve(id="down", direction="down", requirement_mw=5),
            Reserve(id="standby", requirement_mw=10, spinning=False),
        ),
        pfcs=(
            Pfc(
                id="pfc",
                line="bc",
                owner="merchant",
                min_change=-0.2,
                max_change=0.2,
                module_cost=1e5,
                wear_per_adjustment=1,
            ),
        ),
        flowgates=(
            Flowgate(id="steady", line="ad", blocks=blocks((2, 1), (2, 5)), max_hours_in_row=3),
            Flowgate(
                id="reserved",
                line="bc",
                blocks=blocks((4, 1)),
                kind="contingency",
                use_price_per_mwh=50,
            ),
        ),
        shifters=(Shifter(id="shifter", line="cd", steps=blocks((3, 0.5), (6, 1)), change_cost=2),),
        profiles=profiles,
    )


def simulate(folder, case, settings, portfolio=()):
    write_case(case, folder / "case")
    scenario = {"case": str(folder / "case"), "market.lookahead_hours": 2, **settings}
    if portfolio:
        write_ftrs([Ftr(**right) for right in portfolio], folder / "ftrs.csv")
        scenario["ftr.portfolio"] = str(folder / "ftrs.csv")
    return run_into(folder / "run", MarketModel(load_setup(scenario)), False, None)


def stressed_case():
    """Too little supply by day and too much by night, with a spur that fails and strands load."""
    lines = (
        line("ab", 0.1, 40, min_angle_deg=-2, max_angle_deg=2),
        line("ax", 0.2, 60),
        line("xb", -0.05, 60),
        line("bc", 0.1, 30, failures_per_year=1000, repair_hours=4),
        line("ab2", 0.3, 5, shift_deg=-25),
    )
    units = (
        Unit(id="atom", bus="a", min_mw=85, max_mw=95, blocks=blocks((10, 8)), must_run=True),
        Unit(id="oil", bus="b", max_mw=15, blocks=blocks((15, 90)), reserves=("spin",)),
    )
    return Case(
        name="stressed",
        buses=(
            Bus(id="a"),
            Bus(id="b", load_mw=110, shunt_mw=2),
            Bus(id="c", load_mw=25),
            Bus(id="x"),
        ),
        lines=lines,
        units=units,
        reserves=(Reserve(id="spin", load_share=0.1),),
        shifters=(Shifter(id="extra", line="ax", steps=blocks((4, 1)), form="capacity"),),
    )
