import csv
import io
from datetime import date, datetime

import pytest
from openpyxl import Workbook

from scenarios.cases import load_case
from scenarios.readers import read_ftrs
from tests.readers.samples import TABLES, assert_same, only_problem, write_tables


def typed(cell):
    try:
        return cell if cell == "007" else float(cell)
    except ValueError:
        return {"true": True, "false": False, "": None}.get(cell, cell)


def workbook():
    """A cover sheet, then each table under a title and an empty row, so its header is row 3."""
    book = Workbook()
    book.active["A1"] = "=1/0"
    for name, table in TABLES.items():
        sheet = book.create_sheet(name.title())
        for row in ([f"The {name}"], [], *csv.reader(io.StringIO(table))):
            sheet.append([typed(cell) for cell in row])
    return book


@pytest.fixture
def saved(tmp_path):
    def save(book):
        book.save(tmp_path / "grid.xlsx")
        return tmp_path / "grid.xlsx"

    return save


def test_a_workbook_reads_like_its_tables(tmp_path, saved):
    assert_same(load_case(saved(workbook())), load_case(write_tables(tmp_path / "csv")))


def test_a_stored_number_is_untouched_by_the_text_around_it(saved):
    book = workbook()
    book["Buses"]["B4"], book["Buses"]["B5"] = 1.234, "2,5"
    assert [bus.load_mw for bus in load_case(saved(book)).buses] == [1.234, 2.5, 2400]


def test_a_merged_cell_holds_for_each_of_its_rows(saved):
    book = workbook()
    book["Buses"].merge_cells("C5:C6")
    assert [bus.zone for bus in load_case(saved(book)).buses] == ["NA", "south", "south"]


@pytest.mark.parametrize(
    ("cell", "value", "words"),
    [
        ("E4", "=1000+500", "column rating_mw: the formula has no stored result"),
        ("E4", "#REF!", "column rating_mw: the spreadsheet shows the error #REF!"),
        ("A4", date(2020, 1, 2), "column id: the spreadsheet holds a date"),
    ],
)
def test_a_cell_without_its_value_is_not_taken_for_a_blank(saved, cell, value, words):
    book = workbook()
    book["Lines"][cell] = value
    assert f"grid.xlsx, sheet Lines, row 4, {words}" in only_problem(saved(book))


@pytest.mark.parametrize(
    "rows",
    [
        [("time", "x"), (datetime(2020, 7, 6), 1), (datetime(2020, 7, 6, 0, 59, 59, 997000), 2)],
        [("date", "hour_ending", "x"), (date(2020, 7, 6), 1, 1), (date(2020, 7, 6), 2, 2)],
    ],
)
def test_date_cells_tell_the_hour(saved, rows):
    book = workbook()
    sheet = book.create_sheet("profiles")
    for row in rows:
        sheet.append(row)
    expected = {datetime(2020, 7, 6, 0): 1, datetime(2020, 7, 6, 1): 2}
    assert load_case(saved(book)).profiles["x"].to_dict() == expected


def test_a_portfolio_is_found_among_the_sheets(saved):
    book = workbook()
    sheet = book.create_sheet("rights")
    sheet.append(["Holder", "Source", "Sink", "MW"])
    sheet.append(["west", "007", 101, 12.5])
    (ftr,) = read_ftrs(saved(book), load_case(saved(book))).rights
    assert (ftr.source, ftr.sink, ftr.mw) == ("007", "101", 12.5)


def test_another_kind_of_file_is_refused(tmp_path):
    (tmp_path / "grid.xlsx").write_text(TABLES["buses"], encoding="utf-8")
    assert "not a readable xlsx workbook" in only_problem(tmp_path / "grid.xlsx")
