"""How a fuel index may be written."""

from datetime import date
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from openpyxl import Workbook

from market.case import Bus, Case
from market.errors import InputError
from scenarios.readers.draft import Findings
from scenarios.readers.fuel import read_fuel_index, write_fuel_index
from tests.support.grids import unit

UNITS = tuple(unit(fuel, "a", 10, 10, fuel=fuel) for fuel in ("coal", "Natural Gas"))
CASE = Case("grid", (Bus(id="a"),), (), UNITS)


def read(tmp_path, text, zone=None):
    (path := tmp_path / "fuel.csv").write_text(text)
    return read_fuel_index(path, CASE, zone, findings := Findings()), " ".join(findings.notes)


@pytest.mark.parametrize(
    "text",
    [
        "date,Natural Gas\n2024-07-01,1.25\n2024-07-02,0.5\n",
        "Day;natural_gas index\n02.07.2024;0,5\n01.07.2024;1,25\n",
        "Gas prices\n\ntime,NATURAL GAS\n2024-07-01 00:00,125%\n2024-07-02 00:00,50%\n",
        "year,month,day,natural gas\n2024,7,1,1.25\n2024,7,2,0.5\n",
        ",Natural Gas\n7/1/2024,1.25\n7/2/2024,0.5\n",
        "date,fuel,index\n2024-07-01,Natural Gas,1.25\n2024-07-02,Natural Gas,0.5\n",
    ],
)
def test_a_days_value_holds_for_its_hours(tmp_path, text):
    index, _ = read(tmp_path, text)
    assert index.index.equals(pd.date_range("2024-07-01", periods=48, freq="h"))
    assert index.to_dict("list") == {"Natural Gas": [1.25] * 24 + [0.5] * 24}


@pytest.mark.parametrize("days", [1, 2])
def test_a_workbooks_dates_are_days(tmp_path, days):
    book = Workbook()
    for row in [("date", "coal"), *((date(2024, 7, 1 + n), 1.5) for n in range(days))]:
        book.active.append(row)
    book.create_sheet("source", 0).append(["From the desk"])
    book.save(tmp_path / "fuel.xlsx")
    index = read_fuel_index(tmp_path / "fuel.xlsx", CASE, None, Findings())
    assert index["coal"].tolist() == [1.5] * 24 * days


def test_hours_may_be_in_utc(tmp_path):
    text = "time,coal\n2024-07-01T05:00Z,1\n2024-07-01T06:00Z,2\n"
    index, _ = read(tmp_path, text, ZoneInfo("America/Chicago"))
    assert index.loc["2024-07-01 01:00", "coal"] == 2


def test_fridays_value_holds_over_a_skipped_weekend(tmp_path):
    index, notes = read(tmp_path, "date,coal\n2024-07-05,2\n2024-07-08,1\n")
    assert index["coal"].tolist() == [2] * 72 + [1] * 24
    assert "Friday's values hold" in notes


def test_doubts_are_told(tmp_path):
    index, notes = read(tmp_path, "date,coal,natural gaz\n2024-07-05,104,1\n")
    assert list(index) == ["coal"]
    assert "Did you mean 'Natural Gas'?" in notes
    assert "coal costs at least 104 times" in notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,coal\n2024-07-01,1\n2024-07-03,1\n", "row 3, column date: a gap"),
        ("date,coal\n2024-07-01,1\n2024-07-01,2\n", "row 3, column date: a duplicate"),
        ("date,coal\n2024-07-01,1\n2024-07-02,0\n", "row 3, column coal: 0 should be a multiple"),
        ("date,coal\n2024-07-01,-1\n", "row 2, column coal: -1 should be"),
        ("date,coal\n2024-07-01,inf\n", "row 2, column coal: inf should be"),
        ("date,coal\n2024-07-01,1\n2024-07-02,\n", "row 3, column coal: a value is needed"),
        ("date,oil\n2024-07-01,1\n", "whose fuels are Natural Gas, coal"),
        ("date,coal,Coal index\n2024-07-01,1,1\n", "the same fuel"),
        ("date,coal\n01/02/2024,1\n", "could be 02 January 2024 or 01 February 2024"),
        ("coal\n1\n", "no column tells"),
        ("date,coal\n", "no rows"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "values", [[0.1 + 0.2] * 24 + [1.0] * 24, [1.0] * 36, [1.0, 2.0] * 12, [1.5]]
)
def test_it_reads_back_exactly(tmp_path, values):
    hours = pd.date_range("2024-07-01", periods=len(values), freq="h")
    write_fuel_index(pd.DataFrame({"coal": values}, index=hours), tmp_path / "fuel.csv")
    index = read_fuel_index(tmp_path / "fuel.csv", CASE, None, Findings())
    assert index["coal"].tolist()[: len(values)] == values
