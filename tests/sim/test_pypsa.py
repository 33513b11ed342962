"""The commands on PyPSA's files, against PyPSA's own optimisation of the same networks."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

from tests.support.pypsa_networks import optimum, random_network, two_towns, written

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pypsa")

CENT = 0.005
long = pytest.mark.long


def cleared(ftrsim, path, *flags):
    status, out, error = ftrsim("clear", path, "--gap", 0, "--json", *flags)
    assert status == 0, error
    return json.loads(out)


@pytest.mark.long
@pytest.mark.parametrize(
    ("seed", "name", "kinds", "security"),
    [
        (0, "grid", ("commitment", "storage"), "none"),
        (1, "grid.nc", (), "none"),
        (2, "grid", ("quadratic",), "none"),
        (3, "grid.nc", ("commitment",), "none"),
        (4, "grid", ("storage",), "n-1"),
        (5, "grid.nc", ("commitment", "storage"), "n-1"),
        (7, "grid", ("commitment", "storage", "series"), "none"),
        (8, "grid.nc", ("commitment", "storage", "series"), "n-1"),
    ],
)
def test_a_random_network_costs_what_pypsa_finds(
    ftrsim, pypsa, tmp_path, seed, name, kinds, security
):
    network = random_network(pypsa, seed, **dict.fromkeys(kinds, True))
    path = written(network, tmp_path / name)
    expected = optimum(network, secure=security == "n-1")
    assert cleared(ftrsim, path, "--security", security)["cost"] == pytest.approx(
        expected, abs=CENT
    )


def islands(pypsa, plants):
    """Each plant has a bus of its own, with a load, some cheap supply and a dear reserve."""
    n = pypsa.Network()
    n.set_snapshots(range(6))
    buses = list(plants)
    loads = {bus: load for bus, (load, _, _) in plants.items()}
    n.add("Bus", buses)
    n.add("Load", buses, bus=buses, p_set=pd.DataFrame(loads, index=n.snapshots, dtype=float))
    n.add("Generator", buses, suffix=" cheap", bus=buses, p_nom=30, marginal_cost=5)
    n.add("Generator", buses, suffix=" dear", bus=buses, p_nom=np.inf, marginal_cost=200)
    for bus, (_, kind, attributes) in plants.items():
        n.add(kind, bus, bus=bus, **{"p_nom": 100} | attributes)
    return n


HIGH_FIRST, LOW_FIRST = [130, 120, 30, 20, 125, 130], [25, 28, 130, 20, 20, 110]
UNIT = {"committable": True, "marginal_cost": 30}
STEAM = UNIT | {"p_min_pu": 0.2, "start_up_cost": 300, "stand_by_cost": 50}
SLOW = {"ramp_limit_up": 0.3, "ramp_limit_down": 0.3}
SWITCHING = {"ramp_limit_start_up": 0.4, "ramp_limit_shut_down": 0.4}
CURVE = {"marginal_cost": {0: 0, 0.3: 2, 0.7: 40, 1: 250}}


@long
def test_special_plants_cost_what_pypsa_finds(ftrsim, pypsa, tmp_path):
    quick = {"ramp_limit_up": 0.8, "ramp_limit_down": 0.8}
    plants = {
        "free at first": (HIGH_FIRST, "Generator", STEAM | SLOW | SWITCHING),
        "stops at once": (LOW_FIRST, "Generator", STEAM | SLOW | SWITCHING),
        "quick": (HIGH_FIRST, "Generator", STEAM | quick | {"min_up_time": 3, "min_down_time": 2}),
        "pays to stop": (LOW_FIRST, "Generator", STEAM | {"shut_down_cost": 80}),
        "must go on": (LOW_FIRST, "Generator", STEAM | {"min_up_time": 4, "up_time_before": 2}),
        "rests": (HIGH_FIRST, "Generator", UNIT | {"min_down_time": 3, "down_time_before": 1}),
        "costless": (LOW_FIRST, "Generator", UNIT | SLOW | dict.fromkeys(SWITCHING, 0.2)),
        "slow start": (LOW_FIRST, "Generator", STEAM | {"ramp_limit_start_up": 0.5}),
        "curve": (HIGH_FIRST, "Generator", CURVE),
        "committed curve": (LOW_FIRST, "Generator", STEAM | CURVE),
        "slow sink": (
            LOW_FIRST,
            "Generator",
            {"sign": -1, "marginal_cost": -90, "ramp_limit_up": 0.04},
        ),
        "fixed": (HIGH_FIRST, "Generator", {"p_set": 15, "marginal_cost": 400}),
        "reservoir": (
            HIGH_FIRST,
            "StorageUnit",
            {"efficiency_store": 0, "efficiency_dispatch": 0.9, "inflow": 12, "max_hours": 0.2},
        ),
        "full": (HIGH_FIRST, "StorageUnit", {"state_of_charge_initial": 100}),
    }
    network = islands(pypsa, plants)
    path = written(network, tmp_path / "plants")
    assert cleared(ftrsim, path)["cost"] == pytest.approx(optimum(network), abs=CENT)


@pytest.mark.long
def test_the_states_that_pypsa_chooses_are_chosen_here_too(ftrsim, pypsa, tmp_path):
    tied = STEAM | SLOW | SWITCHING | {"min_up_time": 2, "min_down_time": 2, "shut_down_cost": 40}
    cyclic = {"cyclic_state_of_charge": True, "efficiency_dispatch": 0.9}
    plants = {
        "high": (HIGH_FIRST, "Generator", tied),
        "low": (LOW_FIRST, "Generator", tied),
        "stops at once": (LOW_FIRST, "Generator", tied | {"up_time_before": 5}),
        "begins full": ([130, 120, 10, 0, 5, 10], "StorageUnit", cyclic),
        "begins empty": ([0, 5, 10, 10, 130, 120], "StorageUnit", cyclic),
    }
    network = islands(pypsa, plants)
    unsolved, expected = written(network, tmp_path / "unsolved"), optimum(network)
    for path in (unsolved, written(network, tmp_path / "solved.nc")):
        assert cleared(ftrsim, path)["cost"] == pytest.approx(expected, abs=CENT)


def documented(pypsa, load, coal, gas):
    """The form of the examples under "Unit commitment" in PyPSA's documentation."""
    n = pypsa.Network()
    n.set_snapshots(range(len(load)))
    n.add("Bus", "bus")
    n.add("Generator", "coal", bus="bus", p_nom=10_000, marginal_cost=20, **coal)
    n.add("Generator", "gas", bus="bus", marginal_cost=70, **gas)
    n.add("Load", "load", bus="bus", p_set=load)
    return n


COAL = {"committable": True, "p_min_pu": 0.3}
GAS = {"committable": True, "p_min_pu": 0.1, "p_nom": 4000}
DOCUMENTED = {
    "minimum part load": ([4000, 6000, 5000, 800], COAL, GAS | {"p_nom": 1000}),
    "minimum up time": (
        [4000, 800, 5000, 3000],
        COAL,
        GAS | {"p_nom": 1000, "stand_by_cost": 50, "up_time_before": 0, "min_up_time": 3},
    ),
    "minimum down time": (
        [3000, 800, 3000, 8000],
        COAL | {"min_down_time": 2, "down_time_before": 1},
        GAS,
    ),
    "start and stop costs": (
        [3000, 800, 3000, 8000],
        COAL | {"min_down_time": 2, "start_up_cost": 5000},
        GAS | {"shut_down_cost": 25},
    ),
    "ramp limits": (
        [4000, 7000, 7000, 7000, 7000, 3000],
        {"ramp_limit_up": 0.1, "ramp_limit_down": 0.2},
        {"p_nom": 4000},
    ),
    "ramp limits with commitment": (
        [0, 200, 7000, 7000, 7000, 2000, 0],
        COAL
        | {"p_min_pu": 0.05, "ramp_limit_up": 0.2, "ramp_limit_down": 0.25}
        | {"ramp_limit_start_up": 0.1, "ramp_limit_shut_down": 0.15},
        {"p_nom": 10_000},
    ),
}


@long
@pytest.mark.parametrize("example", DOCUMENTED)
def test_pypsas_documented_examples(ftrsim, pypsa, tmp_path, example):
    network = documented(pypsa, *DOCUMENTED[example])
    path = written(network, tmp_path / "example.nc")
    assert cleared(ftrsim, path)["cost"] == pytest.approx(optimum(network), abs=CENT)


@pytest.mark.long
@pytest.mark.parametrize(
    ("load", "past", "coal_mwh"),
    [
        # It cannot start below 7,000 MW, so gas serves the first two hours.
        ([4000, 4000, 8000], {"up_time_before": 0}, 8000),
        # It cannot stop from below 7,000 MW, so only its first hour lets it stop in time.
        ([8000, 5000, 0], {}, 8000),
        # No stop is both from 7,000 MW and up to 3,000, but the first hour's is free of ramps.
        ([0, 8000, 8000], {"ramp_limit_shut_down": 0.3}, 16_000),
    ],
)
def test_ramp_limits_also_forbid_low_starts_and_stops(
    ftrsim, pypsa, tmp_path, load, past, coal_mwh
):
    network = documented(pypsa, load, COAL | SLOW | past, {"p_nom": 10_000})
    path = written(network, tmp_path / "slow")
    expected = 20 * coal_mwh + 70 * (sum(load) - coal_mwh)
    assert optimum(network) == pytest.approx(expected)
    assert cleared(ftrsim, path)["cost"] == pytest.approx(expected, abs=CENT)


def test_a_single_snapshot_is_committed_too(ftrsim, pypsa, tmp_path):
    n = pypsa.Network()
    n.add("Bus", "town")
    n.add("Load", "town", bus="town", p_set=30)
    n.add("Generator", "coal", bus="town", p_nom=100, **STEAM | {"p_min_pu": 0.5})
    n.add("Generator", "gas", bus="town", p_nom=100, marginal_cost=70)
    # Coal cannot run as low as 30 MW, so it stops.
    assert cleared(ftrsim, written(n, tmp_path / "now"))["cost"] == pytest.approx(30 * 70)


@long
def test_a_run_stands_alone_and_passes_its_audit(ftrsim, pypsa, tmp_path, monkeypatch):
    network = random_network(pypsa, 6, hours=24, commitment=True, storage=True)
    path = written(network, tmp_path / "grid.nc")
    settings = (
        "market.security=none",
        "switching.max_open=0",
        "solver.gap=0",
        "ftr.outlook_days=0",
    )
    flags = [word for setting in (*settings, "format_version=1") for word in ("--set", setting)]
    status, _, error = ftrsim("run", path, "--out", "run", *flags)
    assert status == 0, error
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["production_cost"] == pytest.approx(optimum(network), abs=0.01)

    path.unlink()
    monkeypatch.setitem(sys.modules, "pypsa", None)
    shutil.move("run", "moved")
    assert ftrsim("audit", "moved")[0] == 0
    stored = cleared(ftrsim, "moved/inputs/case")
    assert stored["cost"] == pytest.approx(network.objective, abs=CENT)


@long
@pytest.mark.parametrize("settlement", ["single", "two"])
def test_series_outlast_init_and_a_run(ftrsim, pypsa, tmp_path, monkeypatch, settlement):
    network = random_network(pypsa, 9, hours=30, commitment=True, storage=True, series=True)
    # Without limits of their own, starts and stops must be at a high output.
    network.c.generators.static.loc["steam 3", list(SWITCHING)] = np.nan
    path = written(network, tmp_path / "grid.nc")
    expected = cleared(ftrsim, path, "--hours", 8)["cost"]
    assert ftrsim("init", path, "mine")[0] == 0
    path.unlink()
    monkeypatch.setitem(sys.modules, "pypsa", None)
    settings = (f"market.settlement={settlement}", "switching.max_open=0", "format_version=1")
    settings += ("ftr.outlook_days=0",)
    settings += ("market.security=none", "market.lookahead_hours=0", "solver.gap=0.01")
    flags = [word for setting in settings for word in ("--set", setting)]
    status, _, error = ftrsim("run", "mine", "--out", "run", *flags)
    assert status == 0, error
    status, out, _ = ftrsim("audit", "run")
    assert status == 0, out
    assert cleared(ftrsim, "run/inputs/case", "--hours", 8)["cost"] == pytest.approx(expected)


@pytest.mark.long
def test_series_combine_with_planned_outages_and_a_fuel_index(ftrsim, pypsa, tmp_path):
    n = two_towns(pypsa)
    n.c.generators.static["carrier"] = ["coal", "gas"]
    n.c.generators.static.loc["coal", "committable"] = True
    n.c.generators.static.loc["coal", "p_min_pu"] = 0.1
    n.c.lines.dynamic["s_max_pu"]["tie"] = [0.5, 1, 0.7, 1]
    n.c.generators.dynamic["p_max_pu"]["coal"] = [1, 1, 1, 0.15]
    n.c.generators.dynamic["marginal_cost"]["gas"] = [50.0, 60, 70, 80]
    path = written(n, tmp_path / "towns")
    (tmp_path / "fuel.csv").write_text("date,gas\n2024-03-01,1.5\n")
    (tmp_path / "outages.csv").write_text(
        "kind,id,start,end,remaining_mw\n"
        "line,tie,2024-03-01,2024-03-01,80\nunit,coal,2024-03-01 02:00,2024-03-01,60\n"
    )
    # The least holds: the line's series, its derating, the unit's derating, and its series.
    coal = np.array([50, 80, 60, 30])
    expected = 20 * coal.sum() + 1.5 * np.dot([50, 60, 70, 80], [60, 150, 180, 40] - coal)
    flags = ("--set", "fuel.index=fuel.csv", "--set", "outages.planned=outages.csv")
    assert cleared(ftrsim, path, *flags)["cost"] == pytest.approx(expected)

    quick = ("market.security=none", "switching.max_open=0", "format_version=1")
    flags += tuple(word for setting in quick for word in ("--set", setting))
    status, _, error = ftrsim("run", path, "--out", "run", *flags)
    assert status == 0, error
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["production_cost"] == pytest.approx(expected)
    assert ftrsim("audit", "run")[0] == 0


@pytest.mark.long
def test_check_init_and_auction(ftrsim, pypsa, tmp_path):
    path = written(two_towns(pypsa), tmp_path / "towns.nc")
    status, out, error = ftrsim("check", path)
    assert (status, error) == (0, "")
    assert "buses: 2, lines: 1, units: 2" in out
    assert "Load peaks at 180.0 MW in the hour from 2024-03-01 02:00" in out

    assert ftrsim("init", path, "mine")[0] == 0
    coal_mwh, gas_mwh = 60 + 100 + 100 + 40, 50 + 80
    assert cleared(ftrsim, "mine/case")["cost"] == pytest.approx(20 * coal_mwh + 50 * gas_mwh)

    (tmp_path / "bids.csv").write_text("holder,source,sink,mw,price_per_mw\nash,west,east,150,7\n")
    status, out, _ = ftrsim("auction", path, "--bids", "bids.csv", "--json")
    assert json.loads(out)["awards"][0]["mw"] == pytest.approx(100)


@pytest.mark.parametrize("name", ["grid.nc", "grid/buses.csv"])
def test_without_the_extra_the_command_that_installs_it_is_given(
    ftrsim, tmp_path, monkeypatch, name
):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    (tmp_path / "grid").mkdir()
    (tmp_path / "grid" / "generators.csv").write_text("name,bus,p_nom\n")
    (tmp_path / name).write_text("name\n")
    status, _, error = ftrsim("check", name.partition("/")[0])
    assert status == 2
    assert 'pip install ".[pypsa]"' in error
