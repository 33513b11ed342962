"""A run as a workbook or CSV files. The figures are those worked out in `markets`."""

import csv
import shutil
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import pandas as pd
import pytest
from openpyxl import load_workbook

import sim
from analysis.export.statement import statement
from analysis.report import workbook
from market.case import Bus, Case, Ftr, Line
from scenarios.builtin.small import hedman_3bus
from tests.report import markets

IDS = ["007", "1-2", "=A1", "1e5", "time", "TRUE", 'a,"b"']


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.fixture(scope="module")
def misleading(tmp_path_factory):
    """A chain of buses at one price, whose ids a spreadsheet would take for something else."""
    lines = tuple(Line(id=i, from_bus=i, to_bus=j, reactance_pu=0.1) for i, j in pairwise(IDS))
    buses = tuple(Bus(id=name, load_mw=10) for name in IDS)
    case = Case("ids", buses, lines, (markets.unit("1e5", "007", 20),))
    rights = [Ftr(holder="=A1", source="007", sink="1-2", mw=5)]
    return markets.simulate(
        tmp_path_factory.mktemp("ids"), markets.with_load_shape(case, [1, 2]), rights
    )


def test_hourly_tables_have_real_times_and_buses_across(two_months, tmp_path):
    book = load_workbook(sim.export(two_months, tmp_path / "out.xlsx"))
    assert book.sheetnames[:3] == ["contents", "summary", "statement"]
    assert {row[1] for row in list(book["contents"].values)[2:]} == {*book.sheetnames[1:]}
    header, *hours = book["prices"].values
    assert header == ("time", "A", "B", "C")
    assert [hour[0] for hour in hours] == list(pd.date_range("2021-01-31", periods=48, freq="h"))
    assert all(hour[1:] == pytest.approx((50, 100, 100)) for hour in hours)
    assert list(book["flows.closed"].values)[-1] == (datetime(2021, 2, 1, 23), False, True, True)
    assert list(book["constraints"].values)[-1][:2] == (datetime(2021, 2, 1, 23), "A-C")


def test_tables_by_name(two_months, tmp_path):
    names = ["benchmark/prices", "prices.load_mw", "dispatch.mw", "dispatch", "devices"]
    folder = sim.export(two_months.folder, tmp_path / "out", tables=names)
    found = {path.stem: rows(path) for path in folder.iterdir()}
    assert found.keys() == {"contents", "benchmark_prices", "prices.load_mw", "dispatch", "devices"}
    assert found["devices"] == [["time"]]
    for name, last in (("benchmark_prices", [50, 100, 150]), ("prices.load_mw", [0, 0, 170])):
        assert (len(found[name]), found[name][-1][0]) == (49, "2021-02-01 23:00")
        assert list(map(float, found[name][-1][1:])) == pytest.approx(last)
    alone = sim.export(two_months, tmp_path / "one.csv", tables="dispatch")
    assert rows(alone) == found["dispatch"]
    with pytest.raises(sim.InputError, match=r"--table price: .* Did you mean prices\?"):
        sim.export(two_months, tmp_path / "other", tables=["price"])
    assert not (tmp_path / "other").exists()


def test_the_statement(two_months):
    """In each month's 24 hours, ann is due 5,000 an hour out of a rent of 4,000."""
    table = statement(two_months)
    assert table[["month", "holder"]].to_numpy().tolist() == [
        [month, holder] for month in ("2021-01", "2021-02") for holder in ("ann", "bob")
    ]
    amounts = table[["hours", "target", "derating", "paid"]].to_numpy(float)
    assert amounts.ravel() == pytest.approx([24, 120_000, -24_000, 96_000, 24, 0, 0, 0] * 2)


@pytest.mark.long
def test_a_holder_is_repaid_in_a_month_in_which_it_has_no_right(tmp_path):
    """January cuts ann by 24 × 1,000, and February has 24 × 4,000 of rent to repay it from."""
    january = {"start": datetime(2021, 1, 31).date(), "end": datetime(2021, 1, 31).date()}
    rights = [
        Ftr(holder="ann", source="A", sink="C", mw=110, price_per_mw=3, **january),
        Ftr(holder="ann", source="A", sink="C", mw=10, price_per_mw=2, side="sell", **january),
    ]
    case = markets.with_load_shape(hedman_3bus(), [0.85] * 48, "2021-01-31")
    table = statement(markets.simulate(tmp_path, case, rights, days=2, ftr__carry_over=True))
    assert list(table["origin"]) == ["portfolio", "portfolio", "earlier cuts"]
    assert list(table["cost"]) == pytest.approx([330, -20, 0])
    assert list(table["repayment"]) == pytest.approx([0, 0, 24_000])
    assert list(table["paid"]) == pytest.approx([132_000 - 24_000, -12_000, 24_000])


def test_a_statement_that_misses_the_ledger_is_refused(underfunded, tmp_path):
    shutil.copytree(underfunded.folder, run := tmp_path / "run")
    (part,) = (run / "ftrs").iterdir()
    pd.read_parquet(part).eval("target = target + 0.01").to_parquet(part, index=False)
    for name in ("out", "out.xlsx"):
        with pytest.raises(sim.InputError, match=r"ledger's ftr_target by \$0\.01"):
            sim.export(run, tmp_path / name)
    assert {path.name for path in tmp_path.iterdir() if path.is_file()} == set()
    assert not any((tmp_path / "out").iterdir())


def test_text_stays_text(misleading, tmp_path):
    book = load_workbook(sim.export(misleading, tmp_path / "out.xlsx"))
    assert [(cell.value, cell.data_type) for cell in book["prices"][1]] == [
        (name, "s") for name in ["time", *IDS]
    ]
    assert list(book["prices"].values)[2] == (
        datetime(2021, 1, 1, 1),
        *[pytest.approx(20)] * len(IDS),
    )
    assert [(cell.value, cell.data_type) for cell in book["statement"][2][:5]] == [
        (text, "s") for text in ("2021-01", "=A1", "=A1", "007", "1-2")
    ]
    folder = sim.export(misleading, tmp_path / "out")
    assert rows(folder / "prices.csv")[0] == ["time", *(name.replace("=", "'=") for name in IDS)]
    assert rows(folder / "statement.csv")[1][:5] == ["2021-01", "'=A1", "'=A1", "007", "1-2"]


@pytest.mark.parametrize("most_rows", [21, 25])
def test_what_a_sheet_cannot_hold_goes_on_in_the_next(two_months, tmp_path, monkeypatch, most_rows):
    monkeypatch.setattr(workbook, "MOST_ROWS", most_rows)
    monkeypatch.setattr(workbook, "MOST_COLUMNS", 3)
    path = sim.export(two_months, tmp_path / "out.xlsx", tables=["benchmark_prices"])
    contents, *sheets = pd.read_excel(path, sheet_name=None).values()
    assert [len(sheet) for sheet in sheets[::2]] == ([20, 20, 8] if most_rows == 21 else [24, 24])
    assert contents["sheets"].iloc[-1].startswith("benchmark_prices, benchmark_prices (2), ")
    whole = pd.concat(sheets[::2]).merge(pd.concat(sheets[1::2]), on="time")
    assert list(whole["time"]) == list(pd.date_range("2021-01-31", periods=48, freq="h"))
    assert whole[["A", "B", "C"]].to_numpy().ravel() == pytest.approx([50, 100, 150] * 48)


def test_long_names_get_sheets_of_their_own(odd, tmp_path):
    names = ["benchmark_flows.emergency_overload_mw", "benchmark_storage.forgone_charge_mw"]
    book = load_workbook(sim.export(odd, tmp_path / "out.xlsx", tables=names))
    listed = {row[0]: row[1] for row in list(book["contents"].values)[2:]}
    assert max(map(len, book.sheetnames)) <= 31
    assert [book[listed[name]].max_column for name in names] == [1 + 3, 1 + 1]


def test_a_time_that_excel_lacks_is_text(tmp_path):
    times = pd.DataFrame({"time": pd.to_datetime(["1899-12-31 23:00", "1900-03-01 00:00"])})
    workbook.write_workbook(tmp_path / "out.xlsx", [("times", times)])
    found = [row[0] for row in load_workbook(tmp_path / "out.xlsx")["times"].values]
    assert found == ["time", "1899-12-31 23:00", datetime(1900, 3, 1)]


def test_no_hourly_table_is_held_whole(two_months, tmp_path, monkeypatch):
    whole, read, steps = set(), pd.read_parquet, []
    monkeypatch.setattr(pd, "read_parquet", lambda p, **k: whole.add(p.name) or read(p, **k))
    sim.export(two_months, tmp_path / "out", progress=lambda *step: steps.append(step))
    assert whole == {"hours", "ftrs", "ledger"}
    assert steps == sorted(steps)
    assert steps[0][0] == 0 < steps[-1][0] == steps[-1][1]


def test_a_run_without_rights_or_lines(tmp_path):
    case = replace(hedman_3bus(), buses=(Bus(id="A", load_mw=1),), lines=())
    case = markets.with_load_shape(replace(case, units=case.units[:1]), [1])
    folder = sim.export(markets.simulate(tmp_path, case), tmp_path / "out")
    assert len(rows(folder / "statement.csv")) == 1
    assert "This run has no FTRs." in (folder / "contents.csv").read_text()
    assert rows(folder / "prices.csv") == [["time", "A"], ["2021-01-01 00:00", "50.0"]]
    assert not (folder / "flows.csv").exists()


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("mine.xlsx", "never overwritten"),
        (".", "never overwritten"),
        ("mine.xlsx/within", "cannot be made"),
        ("new.csv", "just one --table"),
        ("new.xls", "ends in .xlsx"),
    ],
)
def test_nothing_is_overwritten(underfunded, tmp_path, name, problem):
    (tmp_path / "mine.xlsx").write_text("mine")
    with pytest.raises(sim.InputError, match=problem):
        sim.export(underfunded, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_nor_is_the_run_damaged(underfunded):
    with pytest.raises(sim.InputError, match="belongs to the run"):
        sim.export(underfunded, underfunded.folder / "prices" / "out.xlsx")
