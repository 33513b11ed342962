"""Other people's headings, units and number formats in our tables."""

from math import inf

import pytest

from market.case import Ftr
from scenarios.cases import load_case
from scenarios.readers import read_ftrs
from tests.readers.samples import assert_same, only_problem, write_tables

ROWS = {"buses": "1,0\n2,90", "lines": "1,1,2,0.2,60", "units": "1,1,120,25\n2,2,70,40"}
OURS = {
    "buses": "id,load_mw",
    "lines": "id,from_bus,to_bus,reactance_pu,rating_mw",
    "units": "id,bus,max_mw,price_per_mwh",
}


def grid(folder, **changed):
    return write_tables(folder, **{t: f"{OURS[t]}\n{ROWS[t]}\n" for t in OURS} | changed)


def line(header, cells):
    return {"lines": f"id,from_bus,to_bus,{header}\na,1,2,{cells}\n"}


def unit(header, cells):
    return {"units": f"id,bus,{header}\ng,1,{cells}\n"}


@pytest.mark.parametrize(
    ("buses", "lines", "units"),
    [
        ("Bus,Load", "Line,From,To,X (p.u.),Limit (MW)", "Unit,Bus,Pmax,Price ($/MWh)"),
        ("BUS_I,PD", "UID,F_BUS,T_BUS,BR_X,RATE_A", "Gen,GEN_BUS,PMAX,Cost [€/MWh]"),
        ("Bus,MW", "Line,Origin,Destination,X,NTC", "Unit,Bus,HSL,VarCost"),
        ("Bus,Total Load (MW)", "Line,Start,End,X,Line_Max_Flow_MW", "Unit,Bus,Pmax,Gen Cost"),
        ("Bus,P (MW)", "Line,Bus A,Bus B,X,Rated Power", "Unit,Bus,Pmax,Cost"),
        ("name,p_set", "name,bus0,bus1,x,s_nom", "name,bus,p_nom,marginal_cost"),
        ("Node,Demand in MW", "Name,Node From,Node To,X,Max Flow", "Name,Node,Max Capacity,MC"),
        ("Bus Number,Pload", "No.,Bus 1,Bus 2,Line X (pu),Rate A (MVA)", "Id,Bus No,PMax MW,Bid"),
    ],
)  # fmt: skip
def test_other_tools_headings_read_as_ours(tmp_path, buses, lines, units):
    headers = {"buses": buses, "lines": lines, "units": units}
    case = load_case(grid(tmp_path / "theirs", **{t: f"{headers[t]}\n{ROWS[t]}" for t in ROWS}))
    assert_same(case, load_case(grid(tmp_path / "ours")))
    assert f"{lines.split(',')[-1]} as rating_mw" in " ".join(case.notes)


def test_units_in_headings_are_converted(tmp_path):
    header = "Capacity (GW),Price (ct/kWh),Ramp rate (MW/min),Min up time (days)"
    case = load_case(
        grid(
            tmp_path,
            buses="id,Load (kW)\n1,0\n2,90500\n",
            **line("X (%),Rating (kVA)", "20,60000"),
            **unit(header, "0.25,3.5,2,2"),
            reserves="id,Load share (%)\nr,5\n",
            storage="id,bus,Capacity (kW),Capacity (GWh),Efficiency (%)\ns,1,500,0.5,0.8\n",
        )
    )
    (only,), (tie,), (store,) = case.units, case.lines, case.storage
    assert (case.buses[1].load_mw, tie.reactance_pu, tie.rating_mw) == (90.5, 0.2, 60)
    assert (only.max_mw, only.blocks[0].price_per_mwh, only.min_up_hours) == (250, 35, 48)
    assert (only.ramp_up_mw_per_h, only.ramp_down_mw_per_h) == (120, 120)
    assert (store.discharge_mw, store.energy_mwh, store.round_trip_efficiency) == (0.5, 500, 0.8)
    assert case.reserves[0].load_share == 0.05
    assert "no store can charge" in " ".join(case.notes)


def test_matpowers_zeros_keep_their_meaning(tmp_path):
    lines = (
        "fbus,tbus,r,x,b,rateA,rateB,rateC,ratio,angle,status,angmin,angmax\n"
        "1,2,0,0.1,0,0,0,0,0,0,1,-360,360\n1,2,0,0.1,0,50,55,0,1.05,3,0,0,0\n"
    )
    first, second = load_case(grid(tmp_path, lines=lines)).lines
    assert (first.id, first.rating_mw, first.tap, first.max_angle_deg) == ("1", inf, 1, inf)
    assert (second.rating_mw, second.emergency_rating_mw, second.shift_deg) == (50, 55, 3)
    assert (second.in_service, second.tap, second.min_angle_deg) == (False, 1.05, -inf)


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (line("X (Ω)", "12"), "ohms × base_mva / kV²"),
        (line("x_ohm", "12"), "x_ohm is not known to be in per unit"),
        (line("x,Rating (A)", "0.1,900"), "Rating (A) is not known to be in MW"),
        (line("x,Limit (%)", "0.1,90"), "Limit (%) is not known to be in MW"),
        (line("x,Limit,Capacity", "0.1,60,70"), "Limit and Capacity could each be rating_mw"),
        (line("x,Summer Rating", "0.1,60"), "it is not read, so no line has a limit"),
        (line("x,Limit", "0.1,60 MW"), "row 2, column Limit: '60 MW' is not a number"),
        (line("x,Limit", "0.1,-5"), "row 2, column Limit: -5.0 should be greater"),
        (unit("max_mw,Cost ($/MMBtu)", "9,3"), "a price is needed"),
        (unit("max_mw,Cost ($/h)", "9,3"), "a price is needed"),
        (unit("Capacity ($/MW),Price", "9,3"), "is not known to be in MW"),
        ({"buses": "id,Load (MWh)\n1,0\n2,5\n"}, "Load (MWh) is not known to be in MW"),
        (
            {"buses": "name,v_nom\n1,110\n2,380\n", "lines": "name,bus0,bus1,x\na,1,2,9\n"},
            "PyPSA's x is in ohms",
        ),
    ],
)
def test_a_doubtful_heading_is_refused(tmp_path, changed, words):
    assert words in only_problem(grid(tmp_path, **changed))


def test_a_grid_is_never_left_without_limits_in_silence(tmp_path):
    case = load_case(grid(tmp_path, **line("reactance_pu,Grenze", "0.1,60")))
    assert case.notes == (
        "In lines.csv, these columns are not used: Grenze.",
        "In lines.csv, nothing is read as rating_mw, so no line has a limit.",
    )
    for header in ("x,rating_mw,Limit", "x,Limit,Grenze"):
        case = load_case(grid(tmp_path, **line(header, "0.1,,60")))
        assert "no line has a limit" in case.notes[-1]


def test_ones_own_columns_beside_ours_change_nothing(tmp_path):
    case = load_case(
        grid(
            tmp_path,
            lines=f"Line,From,To,X,Limit,Status\n{OURS['lines']},Limit,Status\na,1,2,0.2,60,99,built",
            **unit("max_mw,Cost,Ramp rate", "10,99,3"),
            blocks="unit,mw,price_per_mwh\ng,10,25\n",
        )
    )
    (only,), (tie,) = case.units, case.lines
    assert (tie.rating_mw, tie.in_service) == (60, True)
    assert (only.blocks[0].price_per_mwh, only.ramp_up_mw_per_h) == (25, inf)


def test_a_portfolios_headings(tmp_path):
    (tmp_path / "mine.csv").write_text("Participant,From,To,Quantity (kW)\nx,A,C,1500\n")
    rights, _ = read_ftrs(tmp_path / "mine.csv", load_case("hedman-3bus"))
    assert rights == (Ftr(holder="x", source="A", sink="C", mw=1.5),)


@pytest.mark.parametrize(
    ("cell", "price"),
    [
        *((cell, -30) for cell in (" $ (30.00)", "($30)", "(30.00) €", "-$ 30", "$-30", "30.00-")),
        *((cell, 0) for cell in (" $ -   ", " -   € ", "-", "\u2014")),
        *((cell, 1250.5) for cell in (" $1,250.50 ", "USD 1,250.50", "1.250,50 EUR")),
    ],
)
def test_accounting_numbers(tmp_path, cell, price):
    case = load_case(grid(tmp_path, **unit("max_mw,price_per_mwh", f'10,"{cell}"')))
    assert case.units[0].blocks[0].price_per_mwh == price
    assert any("a dash is read as 0" in note for note in case.notes) == (len(cell) == 1)


@pytest.mark.parametrize("cell", ["(-30)", "-30-", "--30", "$", "()", "3-0", "(30"])
def test_a_muddled_sign_is_refused(tmp_path, cell):
    changed = unit("max_mw,price_per_mwh", f"10,{cell}")
    assert "is not a number" in only_problem(grid(tmp_path, **changed))


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("buses", "id,load_mw\n1,10\n2,90\nTotal load:,100\n"),
        ("buses", "id,load_mw\n1,10\n2,90\n,100\n"),
        ("buses", "id,load_mw\n1,10\n2,90\nSubtotal,100\n3,5\n"),
        ("units", f"{OURS['units']}\n{ROWS['units']}\nTOTAL,,190,\n"),
        ("profiles", "time,p\n2021-03-01 00:00,1\n2021-03-01 01:00,1\nTotal,2\n"),
    ],
)
def test_a_row_of_totals_is_named_as_one(tmp_path, table, text):
    problem = only_problem(grid(tmp_path, **{table: text}))
    assert "row 4" in problem
    assert "a row of totals, which would count twice; delete it" in problem


def test_a_firm_called_total_is_no_sum(tmp_path):
    case = load_case(grid(tmp_path, buses="id,load_mw\n1,10\n2,90\nTotal refinery,30\n"))
    assert case.buses[2].id == "Total refinery"


def test_ercot_s_sustained_limits_are_a_unit_s_range(tmp_path):
    [found] = load_case(grid(tmp_path, **unit("HSL,Price,LSL", "300,30,60"))).units
    assert (found.min_mw, found.max_mw) == (60, 300)


def test_a_limit_in_amperes_is_not_passed_over(tmp_path):
    problem = only_problem(grid(tmp_path, **line("X,Imax (A)", "0.1,900")))
    assert "Imax (A): it is not read, so no line has a limit" in problem
