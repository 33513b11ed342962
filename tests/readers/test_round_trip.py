import csv
import random

import pandas as pd
import pytest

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
from market.errors import InputError
from scenarios.builtin import BUILTIN_CASES
from scenarios.cases import load_case
from scenarios.readers import read_ftrs, write_case, write_ftrs
from scenarios.readers.profile_doubts import with_doubts
from tests.readers.samples import assert_same

AWKWARD_NAMES = [
    *("=1+1", "+a", "-b", "@c", "'=d", "'", "''e", "'s-Hertogenbosch", '="007"', "007", "101.0"),
    *("NA", "Zürich", "Zu\u0308rich", " f ", "g,h", "i;j", "k|l", "m\\|n\\", 'o"p', "q\nr", "s\r"),
    *("\tt", "time", "hour", "id", "Total", "1,5", "東京", "u\u00a0v", "$w$", "```", "true"),
]


def awkward_case(seed):
    """Every table in use, with awkward names and numbers that need all their digits."""
    draw = random.Random(seed)
    a, b, c = draw.sample(AWKWARD_NAMES, 3)

    def number():
        return draw.choice([draw.uniform(1, 9), 1.234, 2.0, 1e-7, 3e16])

    block, low = Block(mw=number(), price_per_mwh=number()), draw.choice([0, 0.1])
    starts = (StartCost(cost=number()), StartCost(hours_off=5, cost=4e16))[: draw.randrange(3)]
    units = (
        Unit(id=a, bus=a, min_mw=low, max_mw=low + block.mw, blocks=(block,), start_costs=starts),
        Unit(id=b, bus=b, max_mw=2 * block.mw, blocks=(block,) * 2, max_profile=b, reserves=(a, b)),
        Unit(id=c, bus=a, max_mw=0, fuel="", initial_on=False, startup_ramp_mw=0, owner=c),
    )
    profiles = {name: [number(), number()] for name in (a, b, c)}
    return Case(
        name=c,
        buses=(Bus(id=a, load_mw=-number(), load_profile=a, zone=c), Bus(id=b, latitude=0)),
        lines=(Line(id=a, from_bus=a, to_bus=b, reactance_pu=number(), rating_mw=number()),),
        units=units,
        links=(Link(id=b, from_bus=b, to_bus=a, min_mw=-number(), max_mw=0),),
        storage=(Storage(id="store", bus=a, discharge_mw=1, energy_mwh=number()),),
        reserves=(Reserve(id=a, direction="down", spinning=False), Reserve(id=b)),
        pfcs=(Pfc(id=a, line=a, owner=b, min_change=-0.125, max_change=number()),),
        flowgates=(Flowgate(id=b, line=a, blocks=(block,), max_hours_in_row=2),),
        shifters=(Shifter(id=c, line=a, steps=(block, block), form="capacity"),),
        profiles=pd.DataFrame(profiles, index=pd.date_range("2020-02-29", periods=2, freq="h")),
        base_mva=number(),
        notes=(f"{a}, and so on.", b),
    )


def assert_round_trips(case, folder):
    write_case(case, folder)
    assert_same(load_case(folder), case, ignore=())


@pytest.mark.long
def test_built_in_cases_even_over_each_other(tmp_path):
    for name in reversed(BUILTIN_CASES):
        assert_round_trips(load_case(name), tmp_path)


@pytest.mark.parametrize("file", ["rts-gmlc/RTS_GMLC.m", "pglib-uc/2020-07-06.json"])
def test_public_cases(data, tmp_path, file):
    assert_round_trips(load_case(data / file), tmp_path)


@pytest.mark.long
def test_awkward_cases(tmp_path):
    for seed in range(100):
        assert_round_trips(with_doubts(awkward_case(seed)), tmp_path)


def test_ftrs_round_trip_and_no_name_becomes_a_formula(tmp_path):
    case = Case("names", tuple(Bus(id=name) for name in AWKWARD_NAMES), (), ())
    ftrs = tuple(Ftr(holder=n, source=n, sink="NA", mw=1 / 3, kind="option") for n in AWKWARD_NAMES)
    write_ftrs(ftrs, tmp_path / "ftrs.csv")
    assert read_ftrs(tmp_path / "ftrs.csv", case).rights == ftrs
    with (tmp_path / "ftrs.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not any(
            cell.startswith(tuple("=+-@\t\r")) for row in csv.reader(file) for cell in row
        )


def test_faulty_ftrs_are_reported_with_their_rows(tmp_path):
    path = tmp_path / "ftrs.csv"
    path.write_text("holder,source,sink,mw,kind\nx,A,D,1\nx,A,B,-1\niso,A,B,1\nx,A,B,1,swap\n")
    with pytest.raises(InputError) as caught:
        read_ftrs(path, load_case("hedman-3bus"))
    places = [problem.removeprefix(f"{path}, ").split(":")[0] for problem in caught.value.problems]
    assert places == [
        "row 2, column sink",
        "row 3, column mw",
        "row 4, column holder",
        "row 5, column kind",
    ]


def test_an_unused_column_of_a_portfolio_is_noted(tmp_path):
    (tmp_path / "ftrs.csv").write_text("Holder;Source;Sink;MW;Type\nx;A;C;12,5;long\n")
    ftrs, [note] = read_ftrs(tmp_path / "ftrs.csv", load_case("hedman-3bus"))
    assert "not used: Type" in note
    assert ftrs == (Ftr(holder="x", source="A", sink="C", mw=12.5),)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("x,A,C,12,Option", "Name that column kind"),
        ("x,a,C,12,", "Did you mean 'A'"),
        ("x,A,C,-12,", "swap source and sink"),
    ],
)
def test_a_slip_in_a_portfolio_is_refused_with_its_remedy(tmp_path, row, message):
    (tmp_path / "ftrs.csv").write_text(f"holder,source,sink,mw,remark\n{row}\n")
    with pytest.raises(InputError, match=message):
        read_ftrs(tmp_path / "ftrs.csv", load_case("hedman-3bus"))
