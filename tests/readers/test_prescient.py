"""RTS-GMLC's layout with only what Prescient needs."""

from math import inf

from scenarios.cases import load_case
from tests.readers.public_formats import write_files
from tests.readers.samples import by_id, only_problem

FILES = {
    "bus.csv": "Bus ID,MW Load,Area\n1,0,N\n2,40,S\n",
    "branch.csv": "UID,From Bus,To Bus,X,Cont Rating,STE Rating,Tr Ratio\nA,1,2,0.1,,,\n",
    "gen.csv": (
        "GEN UID,Bus ID,Unit Type,Fuel,PMax MW,PMin MW,Start Time Cold Hr,Start Time Hot Hr,"
        "Start Heat Cold MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,"
        "Output_pct_0,Output_pct_1,HR_avg_0,HR_incr_1\n"
        "ct,1,CT,G,50,10,,1,,20,5,3,0.2,1,12000,10000\n"
        "steam,2,STEAM,C,80,40,9,2,300,100,,2,0.5,1,11000,9000\n"
        "sun,2,PV,S\n"
    ),
    "reserves.csv": "Reserve Product,Requirement (MW)\nSpin_Up_RS,4\nReg_Down,2\n",
    "storage.csv": (
        "GEN UID,Storage,Max Volume GWh,Inflow Limit GWh,Rating MVA,Charge Efficiency\n"
        "sun,cell,0.02,0.005,8,0.9\n"
    ),
    "initial_status.csv": "ct,steam\n1,1\n",
    "timeseries_pointers.csv": (
        "Simulation,Category,Object,Parameter,Data File\n"
        "DAY_AHEAD,Area,S,MW Load,series.csv\nDAY_AHEAD,Generator,sun,PMax MW,series.csv\n"
    ),
    "series.csv": "Year,Month,Day,Period,S,sun\n"
    + "".join(f"2021,3,1,{hour},30,{hour}\n" for hour in range(1, 25)),
}


def test_what_is_absent_takes_a_default_that_is_noted(tmp_path):
    case = load_case(write_files(tmp_path, FILES))
    ct, steam, sun = case.units
    assert (ct.min_output_cost_per_h, ct.blocks[0].price_per_mwh) == (10 * 12 * 3, 10 * 3)
    assert [(s.hours_off, s.cost) for s in ct.start_costs] == [(0, 20 * 3 + 5)]
    assert [(s.hours_off, s.cost) for s in steam.start_costs] == [(0, 100 * 2), (9, 300 * 2)]
    assert (ct.fast_start, steam.fast_start, steam.hours_to_failure) == (True, False, inf)
    assert (sun.max_mw, sun.blocks[0].price_per_mwh, case.lines[0].rating_mw) == (24, 0, inf)
    notes = " ".join(case.notes)
    assert all(words in notes for words in ("VOM (0)", "Cont Rating (no limit)", "initial_status"))
    assert "series.csv" not in notes


def test_reserves_go_by_their_names_and_a_store_stands_alone(tmp_path):
    case = load_case(write_files(tmp_path, FILES))
    assert [(r.direction, r.response_minutes) for r in case.reserves] == [("up", 10), ("down", 5)]
    assert [u.reserves for u in case.units] == [("Reg_Down",), ("Spin_Up_RS", "Reg_Down"), ()]
    cell = by_id(case.storage)["cell"]
    assert (cell.bus, cell.energy_mwh, cell.charge_mw, cell.discharge_mw) == ("2", 20, 5, 8)
    assert cell.round_trip_efficiency == 0.9


def test_a_thermal_unit_is_never_free_for_want_of_a_column(tmp_path):
    files = FILES | {"gen.csv": FILES["gen.csv"].replace("5,3,0.2", "5,,0.2")}
    problem = only_problem(write_files(tmp_path, files))
    assert "gen.csv, row 2: this unit needs a value under Fuel Price" in problem
