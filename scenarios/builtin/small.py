"""The two- and three-bus examples that can be checked by hand."""

from dataclasses import replace
from math import inf

from market.case import Block, Bus, Case, Line, Pfc, Unit
from scenarios.builtin.offers import flowgate_on, shifter_on

# Twice the largest load, so that no unit's size ever sets a price.
_UNIT_MW = 500.0
_REACTANCE_PU = 0.1


def _unit(bus: str, price_per_mwh: float) -> Unit:
    block = Block(mw=_UNIT_MW, price_per_mwh=price_per_mwh)
    return Unit(id=bus, bus=bus, max_mw=_UNIT_MW, blocks=(block,))


def _line(name: str, from_bus: str, to_bus: str, rating_mw: float = inf) -> Line:
    return Line(
        id=name, from_bus=from_bus, to_bus=to_bus, reactance_pu=_REACTANCE_PU, rating_mw=rating_mw
    )


def hedman_3bus() -> Case:
    """Hedman, Oren and O'Neill (2011), "Revenue adequacy constrained optimal transmission
    switching"."""
    return Case(
        name="hedman-3bus",
        buses=(Bus(id="A"), Bus(id="B"), Bus(id="C", load_mw=200)),
        lines=(_line("A-B", "A", "B", 60), _line("A-C", "A", "C", 80), _line("B-C", "B", "C", 100)),
        units=(_unit("A", 50), _unit("B", 100), _unit("C", 200)),
    )


def _two_buses(name: str) -> Case:
    """Section 4.1 of Sahraei-Ardakani, "Merchant power flow controllers", without its device."""
    return Case(
        name=name,
        buses=(Bus(id="1"), Bus(id="2", load_mw=250)),
        lines=(_line("1", "1", "2", 200), _line("2", "1", "2", 100)),
        units=(_unit("1", 30), _unit("2", 80)),
    )


def pfc_2bus() -> Case:
    pfc = Pfc(id="pfc-1", line="1", owner="merchant", min_change=0, max_change=0.2)
    return replace(_two_buses("pfc-2bus"), pfcs=(pfc,))


def pfc_3bus() -> Case:
    """Section 4.2 of the same paper."""
    return Case(
        name="pfc-3bus",
        buses=(Bus(id="1"), Bus(id="2"), Bus(id="3", load_mw=250)),
        lines=(_line("1-2", "1", "2"), _line("1-3", "1", "3", 150), _line("2-3", "2", "3")),
        units=(_unit("1", 30), _unit("2", 80)),
        pfcs=(Pfc(id="pfc-1-2", line="1-2", owner="merchant", min_change=-0.5, max_change=0.5),),
    )


def flowgate_2bus() -> Case:
    case = _two_buses("flowgate-2bus")
    return replace(case, flowgates=(flowgate_on(case.lines[1], "steady"),))


def shifter_2bus() -> Case:
    return replace(_two_buses("shifter-2bus"), shifters=(shifter_on("1"),))
