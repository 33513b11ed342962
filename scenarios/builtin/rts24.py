"""The IEEE Reliability Test System (1979, 1996), with its ratings cut so that it is congested.

Loads, areas, lines, unit sizes and cost curves are the figures of `case24_ieee_rts` in PYPOWER.
Up and down times and start costs are as used by Ramesh, Li and Hedman (2022). The cut of 30% is
that of Aazami and Haghifam (2013).
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from market.case import Bus, Case, Line, Pfc, Reserve, StartCost, Unit
from scenarios.builtin.offers import flowgate_on
from scenarios.readers.cost_curves import as_secants

RADIAL_LINE = "7-8"
"""The only line to bus 7, which keeps its full rating."""

_RATING_PERCENT = 70
_COST_BLOCKS = 3
_LAST_138KV_BUS = 10
_FLOWGATES = ("8-9", "8-10", "14-16", "16-17")
"""The lines whose emergency ratings bind."""
_RESERVE = Reserve(id="spin", load_share=0.03, response_minutes=10)


def build() -> Case:
    """The grid with the devices of the default scenario."""
    pfc = Pfc(id="pfc-16-17", line="16-17", owner="merchant", min_change=-0.3, max_change=0.3)
    grid = without_devices()
    gates = tuple(flowgate_on(line, "contingency") for line in grid.lines if line.id in _FLOWGATES)
    return replace(grid, pfcs=(pfc,), flowgates=gates)


def without_devices() -> Case:
    buses = tuple(
        Bus(id=str(number), load_mw=load_mw, zone=str(area), longitude=x, latitude=y)
        for number, (load_mw, area, x, y) in enumerate(_BUSES, start=1)
    )
    return Case("rts24", buses, tuple(_lines()), tuple(_units()), reserves=(_RESERVE,))


class _UnitType(NamedTuple):
    fuel: str
    min_mw: float
    cost: tuple[float, float, float]
    """$/h as a quadratic in MW, from the highest power down."""
    min_up_hours: int
    min_down_hours: int
    ramp_mw_per_min: float
    start_cost: float
    hours_to_failure: float
    repair_hours: float


# fmt: off
# Buses 1 to 24: peak load in MW, area, and a place in a schematic drawing.
_BUSES = (
    (108, 1, 2.0, 0.0), (97, 1, 5.0, 0.0),  (180, 1, 0.0, 3.5), (74, 1, 2.5, 2.0),
    (71, 1, 4.5, 1.5),  (136, 2, 6.3, 1.5), (125, 2, 9.5, 0.0), (171, 2, 9.0, 1.5),
    (175, 1, 3.5, 3.5), (195, 2, 6.0, 3.5), (0, 3, 3.5, 5.0),   (0, 3, 6.0, 5.0),
    (265, 3, 8.5, 6.5), (194, 3, 3.0, 6.5), (317, 4, 0.0, 7.0), (100, 4, 2.0, 8.0),
    (0, 4, 2.0, 9.5),   (333, 4, 1.2, 10.3), (181, 3, 4.0, 8.5), (128, 3, 5.5, 9.0),
    (0, 4, 0.0, 11.0),  (0, 4, 3.5, 11.0),  (0, 3, 7.0, 9.0),   (0, 4, 0.0, 5.0),
)

# Normal and emergency rating in MW, before the cut.
_CABLE, _LOW, _TRANSFORMER, _HIGH = (175, 200), (175, 220), (400, 600), (500, 625)

# From, to, reactance in p.u., ratings.
_LINES = (
    (1, 2, 0.0139, _CABLE),        (1, 3, 0.2112, _LOW),          (1, 5, 0.0845, _LOW),
    (2, 4, 0.1267, _LOW),          (2, 6, 0.1920, _LOW),          (3, 9, 0.1190, _LOW),
    (3, 24, 0.0839, _TRANSFORMER), (4, 9, 0.1037, _LOW),          (5, 10, 0.0883, _LOW),
    (6, 10, 0.0605, _CABLE),       (7, 8, 0.0614, _LOW),          (8, 9, 0.1651, _LOW),
    (8, 10, 0.1651, _LOW),         (9, 11, 0.0839, _TRANSFORMER), (9, 12, 0.0839, _TRANSFORMER),
    (10, 11, 0.0839, _TRANSFORMER), (10, 12, 0.0839, _TRANSFORMER),
    (11, 13, 0.0476, _HIGH), (11, 14, 0.0418, _HIGH), (12, 13, 0.0476, _HIGH),
    (12, 23, 0.0966, _HIGH), (13, 23, 0.0865, _HIGH), (14, 16, 0.0389, _HIGH),
    (15, 16, 0.0173, _HIGH), (15, 21, 0.0490, _HIGH), (15, 21, 0.0490, _HIGH),
    (15, 24, 0.0519, _HIGH), (16, 17, 0.0259, _HIGH), (16, 19, 0.0231, _HIGH),
    (17, 18, 0.0144, _HIGH), (17, 22, 0.1053, _HIGH), (18, 21, 0.0259, _HIGH),
    (18, 21, 0.0259, _HIGH), (19, 20, 0.0396, _HIGH), (19, 20, 0.0396, _HIGH),
    (20, 23, 0.0216, _HIGH), (20, 23, 0.0216, _HIGH), (21, 22, 0.0678, _HIGH),
)
_TAP_BY_FROM_BUS = {3: 1.03, 9: 1.03, 10: 1.02}

# By size in MW. Hydro has no minimum output and no fixed cost, so that it needs no commitment.
_UNIT_TYPES = {
    12:  _UnitType("oil",     2.4,  (0.328412, 56.564,  86.3852),  4,  2,  1,  571,  2940, 60),
    20:  _UnitType("oil",     16,   (0,        130,     400.6849), 1,  1,  3,  76,   450,  50),
    50:  _UnitType("hydro",   0,    (0,        0.001,   0),        1,  1,  50, 0,    1980, 20),
    76:  _UnitType("coal",    15.2, (0.014142, 16.0811, 212.3076), 8,  4,  2,  1061, 1960, 40),
    100: _UnitType("oil",     25,   (0.052672, 43.6615, 781.521),  8,  8,  7,  4754, 1200, 50),
    155: _UnitType("coal",    54.3, (0.008342, 12.3883, 382.2391), 8,  8,  3,  1696, 960,  40),
    197: _UnitType("oil",     69,   (0.00717,  48.5804, 832.7575), 12, 10, 3,  6510, 950,  50),
    350: _UnitType("coal",    140,  (0.004895, 11.8495, 665.1094), 24, 48, 4,  7953, 1150, 100),
    400: _UnitType("nuclear", 100,  (0.000213, 4.4231,  395.3749), 48, 48, 20, 2400, 1100, 150),
}

# Bus, size in MW, number of units.
_PLANTS = (
    (1, 20, 2), (1, 76, 2), (2, 20, 2), (2, 76, 2), (7, 100, 3), (13, 197, 3), (15, 12, 5),
    (15, 155, 1), (16, 155, 1), (18, 400, 1), (21, 400, 1), (22, 50, 6), (23, 155, 2), (23, 350, 1),
)
# fmt: on


def _lines() -> Iterator[Line]:
    circuits = Counter(row[:2] for row in _LINES)
    suffixes = {ends: iter("ab" if count > 1 else [""]) for ends, count in circuits.items()}
    for start, end, reactance_pu, ratings_mw in _LINES:
        name = f"{start}-{end}{next(suffixes[start, end])}"
        percent = 100 if name == RADIAL_LINE else _RATING_PERCENT
        is_transformer = ratings_mw == _TRANSFORMER
        yield Line(
            id=name,
            from_bus=str(start),
            to_bus=str(end),
            reactance_pu=reactance_pu,
            rating_mw=ratings_mw[0] * percent / 100,
            emergency_rating_mw=ratings_mw[1] * percent / 100,
            tap=_TAP_BY_FROM_BUS[start] if is_transformer else 1.0,
            owner="grid-138kV" if end <= _LAST_138KV_BUS else "grid-230kV",
            failures_per_year=0.02 if is_transformer else 0.4,
            repair_hours=768 if is_transformer else 11,
        )


def _units() -> Iterator[Unit]:
    for bus, max_mw, count in _PLANTS:
        kind = _UNIT_TYPES[max_mw]
        curve = as_secants(kind.cost, kind.min_mw, max_mw, _COST_BLOCKS)
        for number in range(1, count + 1):
            yield Unit(
                id=f"{bus}_U{max_mw}_{number}",
                bus=str(bus),
                max_mw=max_mw,
                min_mw=kind.min_mw,
                min_output_cost_per_h=curve.min_output_cost_per_h,
                blocks=curve.blocks,
                start_costs=(StartCost(cost=kind.start_cost),) if kind.start_cost else (),
                ramp_up_mw_per_h=60 * kind.ramp_mw_per_min,
                ramp_down_mw_per_h=60 * kind.ramp_mw_per_min,
                min_up_hours=kind.min_up_hours,
                min_down_hours=kind.min_down_hours,
                fast_start=max_mw == 20,
                must_run=kind.fuel == "nuclear",
                reserves=() if kind.fuel == "nuclear" else (_RESERVE.id,),
                fuel=kind.fuel,
                hours_to_failure=kind.hours_to_failure,
                repair_hours=kind.repair_hours,
            )
