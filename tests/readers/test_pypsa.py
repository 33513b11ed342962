"""What is read from PyPSA's files, and what is refused. tests/sim/test_pypsa.py compares costs."""

import logging
import shutil

import numpy as np
import pandas as pd
import pytest

from scenarios.cases import load_case
from scenarios.readers import write_case
from scenarios.readers.native.workbook import write_case_workbook
from scenarios.readers.pypsa import attributes
from tests.readers.samples import assert_same, only_problem, problems_of
from tests.support.pypsa_networks import random_network, two_towns, written

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pypsa")


@pytest.fixture(scope="module")
def exported(pypsa, tmp_path_factory):
    return written(two_towns(pypsa), tmp_path_factory.mktemp("pypsa") / "towns")


@pytest.fixture
def towns(exported, tmp_path):
    """The folder that PyPSA wrote, with some files replaced or added."""

    def changed(**files):
        folder = shutil.copytree(exported, tmp_path / "towns")
        for name, text in files.items():
            (folder / f"{name.replace('__', '-')}.csv").write_text(text)
        return folder

    return changed


@pytest.mark.long
def test_both_forms_and_our_own_tables_hold_one_case(pypsa, tmp_path):
    network = random_network(pypsa, 0, commitment=True, storage=True, series=True)
    case = load_case(written(network, tmp_path / "grid.nc"))
    assert_same(load_case(written(network, tmp_path / "grid")), case)
    write_case(case, tmp_path / "ours")
    assert_same(load_case(tmp_path / "ours"), case)
    write_case_workbook(case, tmp_path / "ours.xlsx")
    assert_same(load_case(tmp_path / "ours.xlsx"), case)
    assert [line.id for line in case.lines if line.id.endswith("0")] == [
        "0",
        "typed 0",
        "transformer 0",
    ]


def test_ohms_types_and_places(towns):
    case = load_case(
        towns(
            buses="name,v_nom,x,y,country\nwest,220,4.5,51,BE\neast,220,7,50,DE\nlow,110,7,50,DE\n",
            lines=(
                "name,bus0,bus1,x,s_nom,s_max_pu,type,length,num_parallel\n"
                "ohms,west,east,12.1,100,0.7,,,\ntyped,west,east,,inf,,mine,50,2\n"
            ),
            line_types="name,x_per_length\nmine,0.484\n",
            transformers="name,bus0,bus1,x,s_nom,tap_ratio,phase_shift\nt,east,low,0.1,50,1.05,3\n",
        )
    )
    ohms, typed, transformer = case.lines
    # At 220 kV and 100 MVA, one per unit is 484 ohms.
    assert (ohms.reactance_pu, ohms.rating_mw) == pytest.approx((12.1 / 484, 70))
    assert (typed.reactance_pu, typed.rating_mw) == pytest.approx((0.484 * 50 / 2 / 484, np.inf))
    found = transformer.reactance_pu, transformer.tap, transformer.shift_deg
    assert found == pytest.approx((0.1 * 100 / 50, 1.05, 3))
    assert (case.buses[0].zone, case.buses[0].longitude, case.buses[0].latitude) == ("BE", 4.5, 51)


def test_every_attribute_of_pypsa_has_been_considered(pypsa):
    considered = attributes.LABELS | attributes.WITHOUT_BEARING | attributes.CAUSES.keys()
    components = pypsa.Network().c
    for kind, read in attributes.READ.items():
        known = components[kind].defaults
        assert read <= set(known.index)
        assert set(known.index[known.status != "Output"]) - read <= considered


SERIES = [0.5, 1, 1, 0.5]
COMMITTED = {"committable": True, "p_min_pu": 0.3}
SLOW = {"ramp_limit_up": 0.1, "ramp_limit_down": 0.1}
UNMODELLED = [
    ("Bus", "carrier", {"carrier": "heat"}),
    ("Load", "p_set", {"p_set": [1, np.nan, 1, 1]}),
    ("Load", "bus", {"bus": "nowhere"}),
    ("Line", "s_nom_extendable", {"s_nom_extendable": True, "s_nom": 0}),
    ("Line", "s_nom", {"s_nom": 0}),
    ("Line", "s_max_pu", {"s_max_pu": [1, 0, 1, 1]}),
    ("Transformer", "phase_shift", {"phase_shift": SERIES}),
    ("Transformer", "phase_shift_max", {"phase_shift_max": 20}),
    ("Link", "efficiency", {"efficiency": 0.97}),
    ("Link", "bus2", {"bus2": "west", "efficiency2": 0.3}),
    ("Link", "delay", {"delay": 1}),
    ("Link", "marginal_cost", {"marginal_cost": 2}),
    ("Link", "p_max_pu", {"p_max_pu": SERIES}),
    ("Link", "ramp_limit_up", {"ramp_limit_up": 0.2}),
    ("Link", "committable", COMMITTED),
    ("Generator", "p_nom_extendable", {"p_nom_extendable": True}),
    ("Generator", "marginal_cost", {"marginal_cost": [5, 0, 5, 5]}),
    ("Generator", "marginal_cost", COMMITTED | {"marginal_cost": SERIES, "stand_by_cost": 9}),
    ("Generator", "marginal_cost", {"marginal_cost": {0: 0, 0.5: 30, 1: 29.9}}),
    ("Generator", "marginal_cost_quadratic", {"marginal_cost_quadratic": -0.1}),
    ("Generator", "e_sum_max", {"e_sum_max": 199}),
    ("Generator", "e_sum_min", {"e_sum_min": 1}),
    ("Generator", "maintainable", {"maintainable": True}),
    ("Generator", "p_set", {"p_set": 51}),
    ("Generator", "p_min_pu", {"p_nom": np.inf, "p_min_pu": 0.1}),
    ("Generator", "sign", {"sign": -1, "p_max_pu": SERIES}),
    ("Generator", "ramp_limit_up", {"p_max_pu": SERIES, "ramp_limit_up": 0.2}),
    ("Generator", "p_min_pu", COMMITTED | {"p_min_pu": SERIES}),
    ("Generator", "p_min_pu", {"p_min_pu": 0.6, "p_max_pu": SERIES}),
    ("Generator", "start_up_cost", COMMITTED | {"start_up_cost": SERIES}),
    ("Generator", "p_nom_mod", COMMITTED | {"p_nom_mod": 10}),
    ("Generator", "ramp_limit_start_up", COMMITTED | {"ramp_limit_start_up": 0.2}),
    ("Generator", "p_init", COMMITTED | SLOW | {"p_init": 5}),
    ("StorageUnit", "standing_loss", {"standing_loss": 0.01}),
    ("StorageUnit", "marginal_cost", {"marginal_cost": 1}),
    ("StorageUnit", "spill_cost", {"spill_cost": 1, "inflow": 5}),
    ("StorageUnit", "state_of_charge_set", {"state_of_charge_set": [np.nan] * 3 + [5]}),
    ("StorageUnit", "efficiency_store", {"efficiency_store": SERIES}),
    ("Store", "e_nom", {"e_nom": 10}),
    ("Process", "active", {}),
    ("GlobalConstraint", "constant", {"sense": "<=", "constant": 399}),
]


def add(network, kind, name, **stated):
    ends = {"bus0": "west", "bus1": "east"}
    usual = {
        "Line": ends | {"x": 1, "s_nom": 50},
        "Transformer": ends | {"x": 0.1, "s_nom": 50},
        "Link": ends | {"p_nom": 50},
        "Process": ends | {"p_nom": 50},
        "Generator": {"bus": "east", "p_nom": 50},
        "StorageUnit": {"bus": "east", "p_nom": 50},
        "Load": {"bus": "east"},
        "Store": {"bus": "east"},
    }
    network.add(kind, name, **usual.get(kind, {}) | stated)


def with_emissions(network):
    """At most 200 MW × 4 h × 0.5 t/MWh, which is 400 t."""
    network.add("Carrier", "coal", co2_emissions=0.5)
    network.c.generators.static.loc["coal", "carrier"] = "coal"
    return network


@pytest.mark.long
def test_all_that_would_change_the_cost_is_refused_at_once_and_by_name(pypsa, tmp_path):
    network = with_emissions(two_towns(pypsa))
    for number, (kind, _, stated) in enumerate(UNMODELLED):
        add(network, kind, f"c{number}", **stated)
    add(network, "Load", "radiators", bus="c0", p_set=1)
    for name in ("grid.nc", "grid"):
        problems = problems_of(written(network, tmp_path / name))
        for number, (_, attribute, _) in enumerate(UNMODELLED):
            assert sum(f"'c{number}', {attribute}: " in p for p in problems) == 1, attribute
        assert len(problems) == len(UNMODELLED)


@pytest.mark.long
def test_what_cannot_change_the_cost_is_named(pypsa, tmp_path):
    network = with_emissions(two_towns(pypsa))
    network.add("Bus", "gas field", carrier="gas")
    network.add("ShuntImpedance", "reactor", bus="east", g=0.1)
    add(network, "GlobalConstraint", "loose cap", sense="<=", constant=400)
    add(network, "Link", "planned", efficiency=0.9, active=False)
    add(network, "Store", "empty")
    add(network, "Generator", "new", capital_cost=9, e_sum_max=200, marginal_cost=[7] * 4, town="A")
    for name in ("grid.nc", "grid"):
        case = load_case(written(network, tmp_path / name))
        names = ("gas field", "reactor", "loose cap", "planned", "empty", "capital_cost", "town")
        assert [sum(name in note for note in case.notes) for name in names] == [1] * len(names)
        assert len(case.notes) == len(names)
        assert case.units[-1].blocks[0].price_per_mwh == 7


@pytest.mark.long
def test_periods_and_scenarios_are_refused(pypsa, tmp_path):
    periods, scenarios = two_towns(pypsa), two_towns(pypsa)
    periods.set_investment_periods([2030, 2040])
    scenarios.set_scenarios({"wet": 0.5, "dry": 0.5})
    for network, name in ((periods, "periods"), (periods, "periods.nc"), (scenarios, "wet.nc")):
        problem = only_problem(written(network, tmp_path / name))
        assert "without investment periods or scenarios" in problem


def snapshots(*labels, weight=1):
    rows = "".join(f"{k},{label},{weight}\n" for k, label in enumerate(labels))
    return f",snapshot,objective\n{rows}"


@pytest.mark.parametrize(
    ("labels", "first", "note"),
    [
        (range(4), "2020-01-01", "have no dates"),
        ([f"2024-03-0{day}" for day in range(1, 5)], "2024-03-01", "not whole hours in a row"),
        (["1/3/24 22:00", "1/3/24 23:00", "2/3/24 0:00", "2/3/24 1:00"], "2024-03-01 22:00", ""),
    ],
)
def test_snapshots_become_hours(towns, labels, first, note):
    case = load_case(towns(snapshots=snapshots(*labels)))
    assert list(case.profiles.index) == list(pd.date_range(first, periods=4, freq="h"))
    assert [note in each for each in case.notes] == [True] * bool(note)


def test_a_folder_that_a_spreadsheet_saved(towns):
    case = load_case(
        towns(
            generators=(
                "Plants\n\nName;Bus;P nom;Marginal cost;Active\n"
                "007;west;1.200,5;20,5;yes\nNA;east;200;50;no\n"
            ),
            generators__p_max_pu=";007\n0;0,5\n1;1\n2;1\n3;0\n",
        )
    )
    (unit,) = case.units
    assert (unit.id, unit.max_mw, unit.blocks[0].price_per_mwh) == ("007", 1200.5, 20.5)
    assert list(case.profiles[unit.max_profile]) == [600.25, 1200.5, 1200.5, 0]


def test_what_an_edit_leaves_blank_or_stale_is_named(towns):
    case = load_case(
        towns(
            generators="name,bus,p_nom,p_set\ncoal,west,200,\ngas,east,,\n",
            storage_units__state_of_charge=",lake,dam\n0,1,1\n1,1,1\n2,1,1\n3,1,1\n",
            loads="name,bus\ntown,east\nmill,west\n",
        )
    )
    assert case.notes == (
        "In generators.csv, blanks take PyPSA's defaults: p_nom = 0.0.",
        "PyPSA's solution is not used, as storage_units-state_of_charge.csv no longer fits the "
        "network.",
        "These loads have no p_set, and so take nothing: mill.",
    )


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"snapshots": snapshots(*range(4), weight=3)}, "objective: it is 3 at snapshot 0"),
        ({"snapshots": snapshots(*(f"1/3/24 {h}:00" for h in range(4)))}, "day or the month"),
        ({"loads__p_set": ",town\n0,1\n1,1\n2,1\n"}, "3 rows, but snapshots.csv has 4"),
        ({"loads__p_set": ",town\n3,1\n2,2\n1,3\n0,4\n"}, "in the order of snapshots.csv"),
        ({"loads__p_set": ",city\n0,1\n1,1\n2,1\n3,1\n"}, "there is no 'city' in loads.csv"),
        ({"loads__p_set": ",town\n0,1\n1,x\n2,1\n3,1\n"}, "row 3, column town: 'x' is not"),
        ({"generators": "name,bus,p_nom\ng,west,1\ng,east,1\n"}, "row 3: the name 'g' is already"),
        ({"generators": "name,bus,p_nom\ng,north,1\n"}, "row 2, bus: there is no bus 'north'"),
        ({"generators": "name,bus,p_nom (GW)\ng,west,1\n"}, "call it p_nom"),
        ({"lines": "name,bus0,bus1,type,s_nom\nl,west,east,odd,9\n"}, "odd do(es) not exist"),
        ({"lines": "name,bus0,bus1,s_nom\nk,west,east,9\nl,west,east,9\n"}, "closes a loop"),
    ],
)
def test_a_faulty_folder_is_refused(towns, files, words):
    assert words in only_problem(towns(**files))


def test_a_file_that_is_no_network_is_refused(pypsa, tmp_path):
    (tmp_path / "text.nc").write_text("name,bus\n")
    assert "PyPSA cannot read this as a network" in only_problem(tmp_path / "text.nc")
    pd.DataFrame({"wind": [1.0]}).to_xarray().to_netcdf(tmp_path / "weather.nc")
    assert "not a PyPSA network" in only_problem(tmp_path / "weather.nc")


def test_pypsa_neither_goes_online_nor_sets_up_logging(pypsa, tmp_path, monkeypatch):
    path, allowed = written(two_towns(pypsa), tmp_path / "towns.nc"), []
    monkeypatch.setattr(
        "pypsa.network.io._check_for_update",
        lambda *_: allowed.append(pypsa.options.general.allow_network_requests),
    )
    monkeypatch.setattr(logging.root, "handlers", [])
    with pypsa.option_context("general.allow_network_requests", True):
        load_case(path)
    assert (allowed, logging.root.handlers) == ([False], [])
