"""`ftrsim init NAME FILE.xlsx`."""

from dataclasses import replace
from datetime import datetime

import pandas as pd
import pytest
from openpyxl import load_workbook

import sim
from market.case import Bus
from market.errors import InputError
from scenarios.cases import load_case
from scenarios.readers.native.columns import TABLES
from scenarios.readers.native.workbook import write_case_workbook
from tests.readers.samples import assert_same
from tests.support.scenarios import small_case


@pytest.mark.parametrize("name", ["hedman-3bus", "pfc-3bus", "dts-6bus", "rts24"])
def test_a_built_in_reads_back_exactly(tmp_path, name):
    assert_same(load_case(sim.init(name, tmp_path / "case.xlsx")), load_case(name), ignore=())


def test_so_do_awkward_ids_and_numbers(tmp_path):
    ids = ("007", "1-2", "101.0", "=1+1", "#N/A", "TRUE", " a", "Total", "1e3", "Łódź")
    buses = tuple(Bus(id=name, load_mw=0.1 + 0.2, load_profile="=shape") for name in ids)
    hours = pd.date_range("2024-03-30 23:00", periods=50, freq="h")
    profiles = pd.DataFrame({"=shape": [n / 47 for n in range(50)]}, index=hours)
    case = replace(small_case(), buses=small_case().buses + buses, profiles=profiles)
    write_case_workbook(case, tmp_path / "case.xlsx")
    assert_same(load_case(tmp_path / "case.xlsx"), case, ignore=())
    sheet = load_workbook(tmp_path / "case.xlsx")["buses"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert {cell.data_type for cell in sheet["B"][1:]} == {"n"}


def test_it_can_be_filled_in(tmp_path):
    book = load_workbook(path := sim.init("hedman-3bus", tmp_path / "case.xlsx"))
    for table, columns in TABLES.items():
        assert [cell.value for cell in book[table][1]] == [column.name for column in columns]
    comments = {cell.value: cell.comment.text for cell in book["lines"][1]}
    assert comments["reactance_pu"].endswith("but not zero.\nUnit: p.u.\nRequired")
    book["units"].append(["sun", "C", 500, None, 1])
    book["buses"]["C4"] = book["profiles"]["B1"] = "day"
    for hour, share in enumerate([1, 0.5]):
        book["profiles"].append([datetime(2024, 7, 1, hour), share])
    book.save(path)
    assert sim.clear(path).cost == pytest.approx(200 + 100)


def test_refusals(tmp_path):
    (path := tmp_path / "mine.xlsx").write_text("mine")
    with pytest.raises(InputError, match="never overwritten"):
        sim.init("hedman-3bus", path)
    assert path.read_text() == "mine"
    with pytest.raises(InputError, match="this is a study"):
        sim.init("derate-vs-side-payments", tmp_path / "study.xlsx")
    with pytest.raises(InputError, match="a character that no sheet holds"):
        write_case_workbook(replace(small_case(), name="bell\a"), tmp_path / "bell.xlsx")
