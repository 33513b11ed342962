"""Files of rights, bids and hubs, as desks and ISOs write them."""

import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from market.case import Bus, Case, Ftr, Hub
from market.errors import InputError
from market.ftr.auction import FtrBid
from market.ftr.terms import term_hours
from scenarios.readers import read_bids, read_ftrs, read_hubs, write_bids, write_ftrs, write_hubs
from scenarios.schema import Ftrs

BUSES = (Bus(id="a", zone="dry"), Bus(id="b", zone="town", load_mw=5), Bus(id="c"))
CASE = Case("three", BUSES, (), (), hubs=(Hub(id="HB_N", buses=("a", "c"), weights=(1, 3)),))
PLAIN = Ftr(holder="x", source="a", sink="b", mw=10)
JULY = {"start": date(2024, 7, 1), "end": date(2024, 7, 31)}
ERCOT = (
    "CRR_ID,AccountHolder,HedgeType,BidType,CRRType,Source,Sink,StartDate,EndDate,TimeOfUse,"
    "Bid24Hour,MW,ShadowPricePerMWH\n"
)


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "mine.csv").write_text(text + "\n", encoding="utf-8")
        return tmp_path / "mine.csv"

    return write


def with_columns(headings, *rows):
    return "\n".join([f"holder,source,sink,mw,{headings}", *(f"x,a,b,10,{row}" for row in rows)])


def ercot(*classes):
    row = "1,x,OPT,SELL,STANDARD,HB_N,b,07/01/2024,07/31/2024,{},No,10,0.5"
    return ERCOT + "\n".join(map(row.format, classes))


def test_ercots_classes_share_out_the_month(file):
    rights, notes = read_ftrs(file(ercot("PeakWD", "PeakWE", "Off-peak")), CASE)
    hours = [23 * 16, 8 * 16, 31 * 8]
    assert list(map(term_hours, rights)) == hours
    assert [right.price_per_mw for right in rights] == [0.5 * n for n in hours]
    assert {(r.kind, r.side, r.source) for r in rights} == {("option", "sell", "HB_N")}
    assert any(
        "PeakWD is hours ending 7–22 from Monday to Friday; PeakWE is hours ending 7–22 on "
        "Saturday and Sunday; Off-peak is all but hours ending 7–22 of every day" in note
        for note in notes
    )


def test_ercots_dates_have_the_month_first_even_in_january(file):
    text = ercot("PeakWD").replace("07/01/2024,07/31/2024", "01/06/2025,01/10/2025")
    (right,), notes = read_ftrs(file(text), CASE)
    assert (right.start, term_hours(right)) == (date(2025, 1, 6), 5 * 16)
    assert any("month first, which gives 06 January 2025" in note for note in notes)


@pytest.mark.parametrize(("cells", "count"), [(("S", "S"), 1), (("B", "B"), 0), (("S", "Buy"), 0)])
def test_a_sale_that_rests_on_a_letter_is_pointed_out(file, cells, count):
    notes = read_ftrs(file(with_columns("side", *cells)), CASE).notes
    assert (
        sum("'S' under side is taken to mean that the right is sold" in n for n in notes) == count
    )


def test_ercots_off_peak_is_known_by_its_headings_and_its_holidays_are_weekend(file):
    assert term_hours(read_ftrs(file(ercot("Off-peak")), CASE).rights[0]) == 31 * 8
    rights, _ = read_ftrs(file(ercot("PeakWD", "PeakWE")), CASE, Ftrs(holidays="nerc").peak)
    assert list(map(term_hours, rights)) == [22 * 16, 9 * 16]


@pytest.mark.parametrize(
    ("cell", "keys", "hours"),
    [
        *((cell, {}, 23 * 16) for cell in ("On Peak", "ON", "ON_PEAK", "peak", "5×16")),
        *((cell, {}, 744 - 23 * 16) for cell in ("OFF", "Off-Peak", "OffPeak")),
        *((cell, {}, 744) for cell in ("24H", "7x24", "")),
        ("WkndOnPeak", {}, 8 * 16),
        ("DailyOffPeak", {}, 31 * 8),
        ("ON", {"peak_hours": [7, 18], "peak_days": "Monday-Saturday"}, 27 * 12),
        ("OFF", {"holidays": "2024-07-04"}, 744 - 22 * 16),
    ],
)
def test_a_class_has_its_hours(file, cell, keys, hours):
    text = with_columns("TIME_OF_USE,START_DATE,END_DATE", f"{cell},2024-07-01,2024-07-31T23:59:59")
    assert term_hours(read_ftrs(file(text), CASE, Ftrs(**keys).peak).rights[0]) == hours


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        (
            "Participant,Source Node,Source PNODEID,Sink Node,Sink PNODEID,Trade Type,Hedge Type,"
            "Class Type,Cleared MW,Obligation MCP,Option MCP\nx,a,1,b,2,Sell,Option,24H,10,-3,7",
            {"side": "sell", "kind": "option", "price_per_mw": 7},
        ),
        (
            "MarketParticipant,Source,Sink,HedgeType,Type,StartDate,EndDate,MW,ClearingPrice\n"
            "x,a,b,OBL,SELL,7/1/2024,7/31/2024,10,120",
            {"side": "sell", "price_per_mw": 120, **JULY},
        ),
        (
            "OWNER_NAME,SOURCE_AP_NODE_ID,SINK_AP_NODE_ID,CRR_TYPE,CRR_OPTION,CRR_MW\n"
            "x,a,b,LSE,OPT,10",
            {"kind": "option"},
        ),
        (
            "Asset Owner,Source Location,Sink Location,Buy/Sell,Awarded MW\nx,a,Zone: town,S,10",
            {"side": "sell", "sink": "zone:town"},
        ),
        (with_columns("start,end", "01/07/2024,31/07/2024"), JULY),
        (with_columns("start,end", "45474,45504"), JULY),
        (with_columns("start,end", "07/01/2024,12/31/9999"), {"start": JULY["start"]}),
        (with_columns("end", "9999-12-31 00:00:00"), {}),
        (with_columns("start", "01/07/2024"), {"start": JULY["start"]}),
        (with_columns("start", "07/01/2024"), {"start": JULY["start"]}),
    ],
)
def test_other_headings_and_words(file, text, fields):
    assert read_ftrs(file(text), CASE).rights == (PLAIN.model_copy(update=fields),)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("side", ("north", "south")),
        ("side", ("A", "B")),
        ("Class", ("gold", "base")),
        ("start", ("1", "30001")),
        ("End", ("never", "soon")),
        ("price_per_mw", ("high", "low")),
        ("price_per_mw", ("10-12", "3 to 4")),
        ("Started", ("yes", "no")),
        ("Slide", ("1", "2")),
        ("Price", ("1", "2")),
        ("Type", ("", "")),
    ],
)
def test_a_users_own_column_is_passed_over_with_a_note(file, heading, cells):
    rights, notes = read_ftrs(file(with_columns(heading, *cells)), CASE)
    assert rights == (PLAIN, PLAIN)
    assert notes[0] == f"In mine.csv, these columns are not used: {heading}."


@pytest.mark.parametrize(
    ("heading", "cell", "effect"),
    [
        ("Deal", "Sell", "is bought"),
        ("When", "OnPeak", "all hours"),
        ("Period", "Q1", "every month"),
    ],
)
def test_a_side_or_term_that_is_not_read_is_pointed_out(file, heading, cell, effect):
    assert effect in read_ftrs(file(with_columns(heading, cell)), CASE).notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_columns("start,end", "2024-07-02,2024-07-01"), r"row 2: its end .* before its start"),
        (with_columns("start", "2024-02-30"), "column start: '2024-02-30' is not a date"),
        (with_columns("start", "2024-07-01 07:00"), "whole days"),
        (with_columns("end", "07/31/2024", "30/06/2024"), "row 3, column end: .* another order"),
        (with_columns("class", "peak", "peek"), "row 3, column class: 'peek' should be one of"),
        (with_columns("Trade Type", "Buy", "Swap"), "column Trade Type: 'Swap' should be one of"),
        (with_columns("Clas", "peak"), "Did you mean class"),
        (with_columns("Flavour", "OBL", "OPT"), "Name that column kind"),
        (with_columns("price_per_mw", "inf"), "must be finite"),
        ("holder,source,sink,mw\nx,HB_S,b,1", "no bus or hub 'HB_S' in three. Its hubs are HB_N"),
        ("holder,source,sink,mw\nx,a,town,1", "write zone:town"),
        ("holder,source,sink,mw\nx,a,zone:city,1", "no zone 'city' in three. Its zones are dry,"),
        ("holder,source,sink,mw\nx,zone:dry,b,1", "column source: zone:dry has no load"),
    ],
)
def test_a_faulty_right_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_ftrs(file(text), CASE)


def test_bids_keep_their_order_and_their_slopes(file):
    text = with_columns("side,Price,end_price_per_mw", "buy,9,4", "sell,-2,3", "buy,0,")
    sold = PLAIN.model_copy(update={"side": "sell"})
    expected = (FtrBid(PLAIN, 9, 4), FtrBid(sold, -2, 3), FtrBid(PLAIN, 0))
    assert read_bids(file(text), CASE).bids == expected
    assert read_bids(file(ercot("PeakWE")), CASE).bids[0].price_per_mw == 0.5 * 8 * 16


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_columns("price_per_mw,end_price_per_mw", "4,9"), "buyer's price must not rise"),
        (with_columns("side,price_per_mw,end_price_per_mw", "sell,9,4"), "must not fall"),
        (with_columns("price_per_mw", "4", ""), "row 3, column price_per_mw: a value is needed"),
        (with_columns("kind", "option"), "no prices"),
        (with_columns("price_per_mwh", "4"), "needs a start and an end"),
        (with_columns("price_per_mw,end_prise_per_mw", "9,4"), "Did you mean end_price_per_mw"),
    ],
)
def test_a_faulty_bid_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        read_bids(file(text), CASE)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("h,a,1\nh,b,-1", "weights of hub 'h' sum to zero"),
        ("h,a,0", "sum to zero"),
        ("h,a,2\nh,b,-1", "row 3, column weight: .* not negative"),
        ("a,b,1", "'a' is also a bus"),
        ("zone:town,b,1", "would name a zone"),
        ("h,d,1", "no bus 'd'"),
        ("h,a,1\nh,a,1", "twice"),
        ("h,a,1\nh,b,", "a value is needed"),
    ],
)
def test_a_faulty_hub_is_refused(file, rows, message):
    with pytest.raises(InputError, match=message):
        read_hubs(file(f"hub,bus,weight\n{rows}"), CASE)


@pytest.mark.parametrize("classes", [["Off-peak"], ["PeakWD", "OFF"], ["ON", "OFF", "2x16", ""]])
def test_what_is_written_reads_back(file, tmp_path, classes):
    source, copy = file(ercot(*classes)), tmp_path / "copy.csv"
    write_ftrs(rights := read_ftrs(source, CASE).rights, copy)
    assert read_ftrs(copy, CASE).rights == rights
    bids = tuple(replace(bid, end_price_per_mw=1e3) for bid in read_bids(source, CASE).bids)
    write_bids(bids, copy)
    assert read_bids(copy, CASE).bids == bids
    write_hubs(CASE.hubs, copy)
    assert read_hubs(copy, CASE) == (CASE.hubs, ())


def test_the_manuals_example_reads(file):
    manual = (Path(__file__).parents[2] / "docs" / "reference/ftrs.md").read_text(encoding="utf-8")
    case = Case("two", (Bus(id="west"), Bus(id="east", zone="coast", load_mw=1)), (), ())
    rights, _ = read_ftrs(file(re.search(r"```csv\n(.*?)```", manual, re.S)[1]), case)
    assert list(map(term_hours, rights)) == [66 * 16, 23 * 16, None]
