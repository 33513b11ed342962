"""A made-up grid of three zones, whose cheap plants lie behind bottlenecks inside their zones."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from market.case import Block, Bus, Case, Line, Reserve, StartCost, Unit
from scenarios.load_shape import rts_load_shape

_RESERVE = Reserve(id="spin", load_share=0.03, response_minutes=10)
_EMERGENCY_SHARE = 1.25
_WIND_MW = 500.0


class _Kind(NamedTuple):
    min_share: float
    price_per_mwh: float
    no_load_per_mw: float
    start_per_mw: float
    min_hours: int


# fmt: off
_KINDS = {
    "lignite": _Kind(0.5,  18,  3, 40, 8),
    "coal":    _Kind(0.4,  30,  4, 30, 6),
    "gas":     _Kind(0.2,  55,  5, 5,  1),
    "oil":     _Kind(0.1,  120, 4, 2,  1),
}
_ZONES = {"N": "north", "W": "west", "S": "south"}

# Peak load in MW, and a place in a schematic drawing.
_BUSES = {
    "N1": (0,   3, 9), "N2": (100, 6, 9), "N3": (300, 3, 7), "N4": (200, 6, 7),
    "W1": (100, 0, 5), "W2": (250, 2, 5), "W3": (50,  0, 2), "W4": (300, 2, 2),
    "S1": (200, 7, 5), "S2": (100, 9, 4), "S3": (400, 6, 2), "S4": (250, 9, 1),
}

# Reactance in p.u., and rating in MW.
_LINES = {
    "N1-N2": (0.06, 400), "N1-N3": (0.05, 350), "N1-N4": (0.06, 260), "N2-N4": (0.08, 450),
    "N2-N3": (0.12, 300), "N3-N4": (0.07, 300),
    "W1-W2": (0.06, 300), "W1-W3": (0.08, 300), "W2-W4": (0.08, 300), "W3-W4": (0.05, 300),
    "W2-W3": (0.06, 190),
    "S1-S2": (0.07, 300), "S1-S3": (0.06, 300), "S2-S4": (0.07, 300), "S3-S4": (0.07, 250),
    "S2-S3": (0.08, 190),
    "N3-W1": (0.14, 250), "N3-W2": (0.12, 250), "N4-S1": (0.10, 400), "N4-S2": (0.16, 250),
    "W4-S3": (0.12, 250), "W2-S1": (0.10, 160),
}

# Bus, fuel, size in MW, and what it costs above its kind in $/MWh.
_PLANTS = (
    ("N1", "lignite", 300, 0), ("N2", "lignite", 300, 2), ("N2", "coal", 200, 0),
    ("N3", "gas", 200, 0),     ("N4", "oil", 200, 0),
    ("W3", "coal", 300, 1),    ("W3", "coal", 200, 3),    ("W1", "gas", 200, 2),
    ("W2", "oil", 150, 2),     ("W4", "oil", 200, 4),
    ("S2", "coal", 250, 5),    ("S2", "gas", 200, 4),     ("S3", "gas", 250, 7),
    ("S4", "gas", 150, 10),    ("S3", "oil", 250, 6),     ("S4", "oil", 150, 8),
    ("S1", "oil", 100, 10),
)
# fmt: on


def build() -> Case:
    """A year of hours: load has the IEEE RTS shape, and wind is the sum of two slow waves."""
    times = pd.date_range("2021-01-01", periods=8760, freq="h")
    turns = 2 * np.pi * np.arange(len(times))
    wind = 0.45 + 0.3 * np.sin(turns / 89) + 0.15 * np.sin(turns / 31)
    profiles = pd.DataFrame({"load": rts_load_shape(times), "wind": _WIND_MW * wind}, times)
    buses = tuple(
        Bus(id=name, load_mw=mw, load_profile="load", zone=_ZONES[name[0]], longitude=x, latitude=y)
        for name, (mw, x, y) in _BUSES.items()
    )
    free = (Block(mw=_WIND_MW, price_per_mwh=0),)
    farm = Unit(
        id="N1_wind", bus="N1", max_mw=_WIND_MW, blocks=free, max_profile="wind", fuel="wind"
    )
    units = (farm, *(_unit(*plant) for plant in _PLANTS))
    lines = tuple(_line(name, *data) for name, data in _LINES.items())
    return Case("three-zone", buses, lines, units, reserves=(_RESERVE,), profiles=profiles.round(4))


def _line(name: str, reactance_pu: float, rating_mw: float) -> Line:
    start, end = name.split("-")
    return Line(
        id=name,
        from_bus=start,
        to_bus=end,
        reactance_pu=reactance_pu,
        rating_mw=rating_mw,
        emergency_rating_mw=_EMERGENCY_SHARE * rating_mw,
        owner=f"grid-{_ZONES[start[0]]}",
        failures_per_year=0.4,
        repair_hours=11,
    )


def _unit(bus: str, fuel: str, max_mw: float, extra_per_mwh: float) -> Unit:
    kind = _KINDS[fuel]
    min_mw, price = kind.min_share * max_mw, kind.price_per_mwh + extra_per_mwh
    return Unit(
        id=f"{bus}_{fuel}_{max_mw}",
        bus=bus,
        max_mw=max_mw,
        min_mw=min_mw,
        min_output_cost_per_h=kind.no_load_per_mw * max_mw + price * min_mw,
        blocks=tuple(Block(mw=(max_mw - min_mw) / 2, price_per_mwh=price + up) for up in (0, 3.5)),
        start_costs=(StartCost(cost=kind.start_per_mw * max_mw),),
        min_up_hours=kind.min_hours,
        min_down_hours=kind.min_hours,
        fast_start=fuel in ("gas", "oil"),
        reserves=(_RESERVE.id,),
        fuel=fuel,
    )
