"""Our own tables: what they mean, and that they read the same however they were saved."""

import csv
import io
from math import inf

import pytest

from scenarios.cases import load_case
from scenarios.readers import draft, text
from tests.readers.samples import TABLES, assert_same, only_problem, problems_of, write_tables


def resaved(table, separator=",", cell=str, row=list, **options):
    out = io.StringIO()
    rows = csv.reader(io.StringIO(table))
    csv.writer(out, delimiter=separator, **options).writerows(row(map(cell, r)) for r in rows)
    return out.getvalue()


def european(cell):
    return {"1250.5": "1.250,5", "2400": "2.400"}.get(cell, cell.replace(".", ","))


def grouped(separator):
    return lambda cell: {"1250.5": "1_250.5", "2400": "2_400", "3000": "3_000"}.get(
        cell, cell.replace("_", " ")
    ).replace("_", separator)


def shouted_header(table):
    header, body = table.split("\n", 1)
    return f"{header.upper().replace('_MW', ' (MW)').replace('_', ' ')}\n{body}"


SAVES = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.encode("utf-16"),
    "UTF-16 without a mark": lambda t: t.encode("utf-16-be"),
    "Windows code page": lambda t: t.encode("cp1252"),
    "decomposed accents": lambda t: t.replace("ü", "u\u0308"),
    "semicolons and decimal commas": lambda t: resaved(t, ";", european),
    "full-width digits": lambda t: t.replace("2400", "２４００"),
    "tabs": lambda t: resaved(t, "\t"),
    "thousands by comma": lambda t: resaved(t, cell=grouped(",")),
    "thousands by narrow space": lambda t: resaved(t, cell=grouped("\u202f")),
    "thousands by apostrophe": lambda t: resaved(t, ";", grouped("'")),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "doubled line ends": lambda t: t.replace("\n", "\r\r\n"),
    "header case and spacing": shouted_header,
    "padding": lambda t: t.replace(",", " , "),
    "all quoted": lambda t: resaved(t, quoting=csv.QUOTE_ALL),
    "reordered columns": lambda t: resaved(t, row=lambda cells: list(cells)[::-1]),
    "an extra column": lambda t: t.replace("\n", ",remark\n"),
    "trailing separators": lambda t: t.replace("\n", ",,\n"),
    "empty rows": lambda t: t.replace("\n", "\n\n,,\n"),
    "a title": lambda t: f"My grid; 2020, draft\nid\n\n{t}",
    "Excel's separator hint": lambda t: f"sep=;\n{resaved(t, ';', european)}",
    "a Markdown fence": lambda t: f"```csv\n{t}```\n",
    "ids as decimals": lambda t: t.replace(",101,", ",101.0,"),
    "ids as text formulas": lambda t: t.replace("007", '="007"'),
    "flags as words": lambda t: t.replace("true", "YES").replace("false", "0"),
    "NA for a blank": lambda t: t.replace("0.05,,", "0.05,NA,"),
}


def test_the_smallest_case(tmp_path):
    case = load_case(write_tables(tmp_path))
    assert [(b.id, b.load_mw, b.zone) for b in case.buses] == [
        ("007", 1250.5, "NA"),
        ("Zürich", 0, "south"),
        ("101", 2400, "south"),
    ]
    lines = [(line.rating_mw, line.in_service) for line in case.lines]
    assert lines == [(1500, True), (inf, True), (2200.5, False)]
    assert [(b.mw, b.price_per_mwh) for b in case.units[0].blocks] == [(3000, 21.5)]
    assert (case.name, case.notes, case.profiles) == (tmp_path.name, (), None)


@pytest.mark.parametrize("save", SAVES)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, save):
    saved = {name: SAVES[save](table) for name, table in TABLES.items()}
    expected = load_case(write_tables(tmp_path / "clean"))
    assert_same(load_case(write_tables(tmp_path / "saved", **saved)), expected)


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"buses": TABLES["buses"].encode("cp1252")}, "Windows-1252. If letters look wrong"),
        ({"buses": SAVES["an extra column"](TABLES["buses"])}, "not used: remark"),
        ({"lines": SAVES["NA for a blank"](TABLES["lines"])}, "the default of: rating_mw"),
        ({"buses": 'id,load_mw\n007,"1,250"\nZürich\n101\n'}, "1,250 are read as 1250"),
        ({"buses": "id;load_mw\n007;1,250\nZürich\n101\n"}, "1,250 are read as 1.25"),
        ({"pfc": "id\n"}, "pfc.csv is not read; a table's name is pfcs"),
    ],
)
def test_what_is_assumed_is_noted(tmp_path, changed, words):
    (note,) = load_case(write_tables(tmp_path, **changed)).notes
    assert words in note


def buses(first_row, header="id,load_mw"):
    return {"buses": f"{header}\n{first_row}\nZürich\n101\n"}


def unit(header, row):
    return {"units": f"id,bus,{header}\ng,101,{row}\n"}


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (buses("007,12 MW"), "buses.csv, row 2, column load_mw: '12 MW' is not a number"),
        (buses("007,1_000"), "'1_000' is not a number"),
        (buses("007,inf"), "row 2, column load_mw: inf should be a finite number"),
        (buses("007,12,5"), "row 2: 3 cells, but the header has 2"),
        (buses("007;1.250", "id;load_mw"), "'1.250' could be 1.25 or 1250"),
        (buses("007\t1,250", "id\tload_mw"), "'1,250' could be 1.25 or 1250"),
        (buses('007,"5'), 'row 2: a quote (") is opened and never closed'),
        (buses("007,5", "id,lod_mw"), "row 1, column lod_mw: unknown column. Did you mean load_mw"),
        (buses("007,5,6", "id,load_mw,Load MW"), "two columns load_mw"),
        (buses("007,5", "place,load_mw"), "row 1: no column id"),
        (buses("007\n101.0"), "row 5, column id: the id '101' is already used"),
        ({"buses": TABLES["buses"] + "Total,3650.5\n"}, "row 5, column id: this looks like a row"),
        ({"buses": ""}, "buses.csv: it is empty"),
        ({"buses": "id\n"}, "buses.csv: there are no buses"),
        ({"buses": b"id\n\x00\x01\x02 and so on"}, "line 2: a zero byte"),
        (unit("max_mw", "10"), "column price_per_mwh: a price is needed"),
        (unit("max_mw,min_mw,price_per_mwh", "10,20,5"), "min_mw (20) is above max_mw (10)"),
        (unit("max_mw,price_per_mwh,min_up_hours", "10,5,1.5"), "'1.5' is not a whole number"),
        (unit("max_mw,price_per_mwh,must_run", "10,5,maybe"), "neither true nor false"),
        ({"blocks": "unit,mw,price_per_mwh\nnone,1,1\n"}, "column unit: there is no unit 'none'"),
        ({"blocks": "unit,mw,price_per_mwh\ndear,1,1\n"}, "give one or the other"),
        ({"flowgates": "id,line\nf,a\n"}, "row 2: 'f' has no rows in flowgate_blocks"),
        ({"pfcs": "id,line,owner,min_change,max_change\np,z,m,0,1\n"}, "there is no line 'z'"),
        ({"pfcs": "id,line,owner,min_change,max_change\np,a,m,-30,30\n"}, "column min_change"),
        ({"settings": "time_zone\nMars/Olympus\n"}, "is not a time zone"),
    ],
)
def test_a_fault_is_reported_once_with_its_place(tmp_path, changed, words):
    assert words in only_problem(write_tables(tmp_path, **changed))


def test_faults_in_several_files_come_together(tmp_path):
    changed = buses("007,x") | {"units": TABLES["units"].replace("101", "102")}
    first, second = problems_of(write_tables(tmp_path, **changed))
    assert "buses.csv, row 2" in first
    assert "units.csv, row 3, column bus: there is no bus '102'" in second


def test_a_missing_table_is_named(tmp_path):
    (write_tables(tmp_path) / "lines.csv").unlink()
    assert "there is no lines.csv" in only_problem(tmp_path)


def test_short_forms_and_percentages(tmp_path):
    changed = unit("max_mw,min_mw,price_per_mwh,no_load_cost_per_h,start_cost", "50,10,$20,100,70")
    pfcs = "id,line,owner,min_change,max_change\np,a,m,-25%,50 %\n"
    case = load_case(write_tables(tmp_path, **changed, pfcs=pfcs))
    (only,) = case.units
    assert (only.min_output_cost_per_h, only.start_costs[0].cost) == (100 + 20 * 10, 70)
    assert (case.pfcs[0].min_change, case.pfcs[0].max_change) == (-0.25, 0.5)


def test_awkward_but_legal_data_is_read(tmp_path):
    units = (
        "id,bus,max_mw,min_mw,price_per_mwh,ramp_up_mw_per_h\n"
        "slow,101,100,60,-5,10\nretired,101,0,,,\npump,007,0,-40,30,\n"
    )
    no_lines = "id,from_bus,to_bus,reactance_pu\n"
    case = load_case(write_tables(tmp_path, **buses("007,-20"), units=units, lines=no_lines))
    assert case.buses[0].load_mw == -20
    assert case.units[0].first_hour_limit_mw == 60
    assert [unit.min_output_cost_per_h for unit in case.units] == [-5 * 60, 0, -40 * 30]


def test_falling_blocks_are_repaired_only_if_the_fall_is_slight(tmp_path):
    def with_second_price(price):
        blocks = f"unit,mw,price_per_mwh\ng,50,30\ng,50,{price}\n"
        return write_tables(tmp_path, **unit("max_mw", "100"), blocks=blocks)

    # 50 MW × 0.1 $/MWh
    assert "5 $/h, on unit g" in load_case(with_second_price(29.9)).notes[0]
    assert "not convex" in only_problem(with_second_price(10))


def test_limits_are_refused_plainly(tmp_path, monkeypatch):
    monkeypatch.setattr(draft, "MAX_BUSES", 2)
    assert "3 buses are more than the limit of 2" in only_problem(write_tables(tmp_path))
    with (tmp_path / "huge.m").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    assert "larger than the limit of 200 MB" in only_problem(tmp_path / "huge.m")


def test_a_flood_of_problems_is_cut_short(tmp_path):
    rows = "".join(f"b{n},x\n" for n in range(80))
    assert problems_of(write_tables(tmp_path, **buses(f"{rows}007")))[-1].endswith(
        "30 more problems"
    )
