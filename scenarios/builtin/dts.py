"""The cases of Aazami and Haghifam (2013) on dispatchable transmission services (DTS).

The paper prints neither its units nor its lines. The six-bus ones here are the commonly copied
set, so costs differ from the paper's.
"""

from dataclasses import replace

import pandas as pd

from market.case import Block, Bus, Case, Line, Reserve, StartCost, Unit
from scenarios.builtin import rts24
from scenarios.builtin.offers import flowgate_on, shifter_on

# The paper gives no date. This is a summer weekday.
_FIRST_HOUR = "2020-07-07"

# The paper's Table 1.
_SIX_HOURS_MW = {
    "load": (180, 190, 200, 240, 248, 246),
    "spinning": (2.70, 2.85, 3.00, 3.60, 3.70, 3.60),
    "operating": (12.60, 13.30, 14.00, 16.80, 17.15, 16.65),
}
_LOAD_SHARES = {"3": 0.2, "4": 0.4, "5": 0.4}

# From, to, reactance in p.u., rating in MW.
_LINES = (
    ("1", "2", 0.170, 200),
    ("1", "4", 0.258, 100),
    ("2", "3", 0.037, 100),
    ("2", "4", 0.197, 100),
    ("3", "6", 0.018, 100),
    ("4", "5", 0.037, 100),
    ("5", "6", 0.140, 100),
)

# Id, bus, min and max MW, ramp in MW/h, min up and down hours, start $, no-load $/h, $/MWh.
_UNITS = (
    ("G1", "1", 100, 220, 55, 4, 100, 176.9, 13.5),
    ("G2", "2", 10, 100, 50, 2, 200, 129.9, 32.6),
    ("G3", "6", 10, 20, 20, 2, 0, 137.4, 17.6),
)

# Percent of the day's peak, from the IEEE Reliability Test System.
_SUMMER_WEEKDAY = (
    *(64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100),
    *(99, 100, 100, 97, 96, 96, 93, 92, 92, 93, 87, 72),
)


def _hourly(columns: dict[str, list[float]]) -> pd.DataFrame:
    table = pd.DataFrame(columns, dtype=float)
    return table.set_axis(pd.date_range(_FIRST_HOUR, periods=len(table), freq="h"))


def _six_bus_units() -> tuple[Unit, ...]:
    return tuple(
        Unit(
            id=name,
            bus=bus,
            min_mw=min_mw,
            max_mw=max_mw,
            min_output_cost_per_h=no_load + price * min_mw,
            blocks=(Block(mw=max_mw - min_mw, price_per_mwh=price),),
            start_costs=(StartCost(cost=start),) if start else (),
            ramp_up_mw_per_h=ramp,
            ramp_down_mw_per_h=ramp,
            # The paper's (8): a unit starts at, and stops from, its minimum output.
            startup_ramp_mw=min_mw,
            shutdown_ramp_mw=min_mw,
            min_up_hours=hours,
            min_down_hours=hours,
            # An assumption: the two small units can give operating reserve while off.
            fast_start=name != "G1",
            reserves=("spinning", "operating"),
        )
        for name, bus, min_mw, max_mw, ramp, hours, start, no_load, price in _UNITS
    )


def six_bus() -> Case:
    peak_mw = max(_SIX_HOURS_MW["load"])
    profiles = _hourly({name: list(values) for name, values in _SIX_HOURS_MW.items()})
    profiles["load"] /= peak_mw
    lines = {
        f"{a}-{b}": Line(id=f"{a}-{b}", from_bus=a, to_bus=b, reactance_pu=x, rating_mw=rating)
        for a, b, x, rating in _LINES
    }
    return Case(
        name="dts-6bus",
        buses=tuple(
            Bus(id=bus, load_mw=_LOAD_SHARES[bus] * peak_mw, load_profile="load")
            if bus in _LOAD_SHARES
            else Bus(id=bus)
            for bus in "123456"
        ),
        lines=tuple(lines.values()),
        units=_six_bus_units(),
        # The paper gives no response times: ten minutes and the hour are assumptions.
        reserves=(
            Reserve(id="spinning", profile="spinning", response_minutes=10),
            Reserve(id="operating", profile="operating", response_minutes=60, spinning=False),
        ),
        flowgates=(flowgate_on(lines["1-4"], "contingency"),),
        shifters=(shifter_on("2-3"), shifter_on("4-5")),
        profiles=profiles,
    )


def rts_24bus() -> Case:
    case = rts24.without_devices()
    return replace(
        case,
        name="dts-24bus",
        buses=tuple(bus.model_copy(update={"load_profile": "load"}) for bus in case.buses),
        flowgates=tuple(
            flowgate_on(line, "contingency") for line in case.lines if line.id != rts24.RADIAL_LINE
        ),
        shifters=tuple(shifter_on(line) for line in ("9-11", "10-11", "11-13")),
        profiles=_hourly({"load": [percent / 100 for percent in _SUMMER_WEEKDAY]}),
    )
