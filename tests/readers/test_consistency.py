from dataclasses import replace
from math import nan

import pandas as pd
import pytest

from market.case import Block, Flowgate, Link, Pfc, Reserve, Shifter, Storage
from market.consistency import find_problems, require_consistent
from market.errors import InputError
from scenarios.cases import load_case

# Line 1-3 has a rating; 1-2, which has the PFC, and 2-3 have none.
CASE = load_case("pfc-3bus")
BLOCKS = (Block(mw=5, price_per_mwh=10),)


def gate(name, line, kind="steady"):
    return Flowgate(id=name, line=line, blocks=BLOCKS, kind=kind)


def shifter(name, line, form="physical"):
    return Shifter(id=name, line=line, steps=BLOCKS, form=form)


def link(name, start, end):
    return Link(id=name, from_bus=start, to_bus=end, min_mw=0, max_mw=1)


def unit(**changes):
    return {"units": (CASE.units[0].model_copy(update=changes),)}


def hours(start="2020-01-01", freq="h", **columns):
    return {"profiles": pd.DataFrame(columns, index=pd.date_range(start, periods=2, freq=freq))}


def pfc(line, owner):
    return Pfc(id="p", line=line, owner=owner, min_change=0, max_change=1)


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"units": ()}, ("units", None, None)),
        ({"base_mva": 0}, ("base_mva", None, None)),
        ({"buses": (*CASE.buses, CASE.buses[0])}, ("buses", 3, "id")),
        (
            {"storage": (Storage(id="1", bus="1", discharge_mw=1, energy_mwh=1),)},
            ("storage", 0, "id"),
        ),
        ({"links": (link("1-2", "1", "2"),)}, ("links", 0, "id")),
        ({"links": (link("dc", "1", "1"),)}, ("links", 0, "to_bus")),
        ({"links": (link("dc", "9", "1"),)}, ("links", 0, "from_bus")),
        ({"shifters": (shifter("pfc-1-2", "1-3"),)}, ("shifters", 0, "id")),
        ({"shifters": (shifter("s", "9"),)}, ("shifters", 0, "line")),
        ({"shifters": (shifter("s", "1-3"), shifter("t", "1-3"))}, ("shifters", 1, "line")),
        ({"shifters": (shifter("s", "2-3", "capacity"),)}, ("shifters", 0, "line")),
        ({"flowgates": (gate("f", "2-3"),)}, ("flowgates", 0, "line")),
        ({"flowgates": (gate("f", "1-3"), gate("g", "1-3"))}, ("flowgates", 1, "line")),
        ({"pfcs": (*CASE.pfcs, pfc("1-2", "other"))}, ("pfcs", 1, "line")),
        ({"pfcs": (pfc("1-2", "iso"),)}, ("pfcs", 0, "owner")),
        (unit(bus="9"), ("units", 0, "bus")),
        (unit(reserves=("spin",)), ("units", 0, "reserves")),
        (unit(max_profile="wind"), ("units", 0, "max_profile")),
        (hours(wind=[1, nan]), ("profiles", 1, "wind")),
        (hours(freq="2h", wind=[1, 1]), ("profiles", 1, None)),
        (hours(start="2020-01-01 00:30", wind=[1, 1]), ("profiles", 0, None)),
        (unit(max_profile="wind") | hours(wind=[1, -1]), ("profiles", 1, "wind")),
        ({"reserves": (Reserve(id="r", profile="r"),)} | hours(r=[-1, 1]), ("profiles", 0, "r")),
        (unit(min_profile="a", max_profile="b") | hours(a=[1, 3], b=[2, 2]), ("profiles", 1, "a")),
        (unit(min_profile="a") | hours(a=[501, 3]), ("profiles", 0, "a")),
    ],
)
def test_each_fault_is_found_once_and_placed(changes, place):
    (problem,) = find_problems(replace(CASE, **changes))
    assert (problem.table, problem.index, problem.field) == place


def test_a_line_takes_one_device_of_each_kind():
    gates = (gate("f", "1-3"), gate("g", "1-3", "contingency"))
    require_consistent(replace(CASE, flowgates=gates, shifters=(shifter("s", "1-3"),)))


def test_all_problems_are_raised_together_by_name():
    with pytest.raises(InputError) as caught:
        require_consistent(replace(CASE, **unit(bus="9"), shifters=(shifter("s", "8"),)))
    assert caught.value.problems == (
        "case pfc-3bus, units '1', bus: there is no bus '9'",
        "case pfc-3bus, shifters 's', line: there is no line '8'",
    )
