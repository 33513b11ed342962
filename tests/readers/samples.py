"""Small inputs of our own, and the means to write and compare them."""

from dataclasses import fields

import pandas as pd
import pytest

from market.errors import InputError
from scenarios.cases import load_case

TABLES = {
    "buses": "id,load_mw,zone\n007,1250.5,NA\nZürich,0,south\n101,2400,south\n",
    "lines": (
        "id,from_bus,to_bus,reactance_pu,rating_mw,in_service\n"
        "a,007,Zürich,0.125,1500,true\nb,Zürich,101,0.05,,true\nc,101,007,0.2,2200.5,false\n"
    ),
    "units": "id,bus,max_mw,price_per_mwh\ncheap,Zürich,3000,21.5\ndear,101,2500,80\n",
}

MATPOWER = """function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  10 3   0 0 0 0 1 1 0 230 1 1.1 0.9;
  20 2  50 0 2 0 1 1 0 230 1 1.1 0.9;
  35 1 150 0 0 0 2 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  10 0 0 0 0 1 100 1 300 20;
  20 0 0 0 0 1 100 1 100 0;
];
mpc.branch = [
  10 20 0 0.1 0 100 110 120 0    0 1 -360 360;
  10 35 0 0.2 0 90  95  0   1.05 3 1 -30  30;
  20 35 0 0.4 0 0   0   0   0    0 1 0    0;
];
mpc.gencost = [
  2 500 40 2 20 100 0  0   0   0;
  1 0   0  3 0  0   50 1500 100 3500;
];
"""


def write_tables(folder, **changed):
    """The sample tables, with some replaced or added: as text, or as the file's very bytes."""
    folder.mkdir(exist_ok=True)
    for name, content in (TABLES | changed).items():
        raw = content.encode() if isinstance(content, str) else content
        (folder / f"{name}.csv").write_bytes(raw)
    return folder


def problems_of(source):
    with pytest.raises(InputError) as caught:
        load_case(source)
    return caught.value.problems


def only_problem(source):
    (problem,) = problems_of(source)
    return problem


def assert_same(case, expected, ignore=("name", "notes")):
    for field in fields(case):
        if field.name == "profiles" and expected.profiles is not None:
            pd.testing.assert_frame_equal(case.profiles, expected.profiles, check_exact=True)
        elif field.name not in ignore:
            assert getattr(case, field.name) == getattr(expected, field.name), field.name


def cost_per_h(unit, mw):
    cost, left_mw = unit.min_output_cost_per_h, mw - unit.min_mw
    for block in unit.blocks:
        taken, rise = min(block.mw, max(left_mw, 0)), block.last_price_per_mwh - block.price_per_mwh
        cost += taken * (block.price_per_mwh + rise * taken / block.mw / 2)
        left_mw -= block.mw
    return cost


def by_id(records):
    return {record.id: record for record in records}
