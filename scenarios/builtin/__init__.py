"""Cases that come with ftrsim, by name."""

from collections.abc import Callable
from dataclasses import dataclass

from market.case import Case
from scenarios.builtin import dts, rts24, small, three_zone


@dataclass(frozen=True)
class BuiltinCase:
    description: str
    build: Callable[[], Case]


BUILTIN_CASES: dict[str, BuiltinCase] = {
    "rts24": BuiltinCase(
        "The IEEE Reliability Test System with ratings cut by 30% and a merchant PFC", rts24.build
    ),
    "hedman-3bus": BuiltinCase(
        "Three buses where opening a line saves money and changes which FTRs fit", small.hedman_3bus
    ),
    "pfc-2bus": BuiltinCase("Two parallel lines, one with a merchant PFC", small.pfc_2bus),
    "pfc-3bus": BuiltinCase("Three buses with loop flow and a merchant PFC", small.pfc_3bus),
    "flowgate-2bus": BuiltinCase(
        "Two parallel lines, one with flowgate blocks on offer", small.flowgate_2bus
    ),
    "shifter-2bus": BuiltinCase(
        "Two parallel lines, one with a stepped phase shifter", small.shifter_2bus
    ),
    "dts-6bus": BuiltinCase(
        "Six buses for six hours, with reserves, shifters and a flowgate offer", dts.six_bus
    ),
    "dts-24bus": BuiltinCase(
        "The 24-bus grid on a summer weekday, with shifters and flowgate offers", dts.rts_24bus
    ),
    "three-zone": BuiltinCase(
        "Twelve buses in three zones, with congestion inside each: a zonal market",
        three_zone.build,
    ),
}
