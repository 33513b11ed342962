"""`ftrsim zonal`, and the functions behind it."""

import json
import sys
from dataclasses import replace

import pandas as pd
import pytest

import sim
from market.case import Bus
from market.stages.zonal.comparison import DESIGNS
from scenarios.readers import write_case
from sim.cli import main
from sim.papers.lete import ranking
from tests.zonal.grids import pocket

pytestmark = pytest.mark.filterwarnings("ignore::market.errors.InputWarning")


@pytest.fixture
def ftrsim(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_case(pocket(), "pocket")
    write_case(pocket(min_mw=20, no_load=100), "lumpy")
    write_case(replace(pocket(), buses=tuple(Bus(id=b, zone="z") for b in "ABC")), "one-zone")
    write_case(replace(pocket(), buses=(*pocket().buses[:2], Bus(id="C"))), "no-zone")

    def call(arguments):
        monkeypatch.setattr(sys, "argv", ["ftrsim", "zonal", *arguments.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return call


def test_json_is_all_that_it_prints(ftrsim, tmp_path):
    status, out, _ = ftrsim("pocket --json")
    found = json.loads(out)
    assert (status, list(found)) == (0, list(DESIGNS))
    figures = [found["flow_based"][key] for key in ("day_ahead_cost", "total_cost", "gap")]
    assert figures == pytest.approx([100 * 10 + 50 * 50, 60 * 10 + 40 * 70 + 50 * 50, 0])
    assert not (tmp_path / "runs").exists()


@pytest.mark.long
def test_a_figure_without_a_bound_has_no_gap(ftrsim, tmp_path):
    arguments = "three-zone --switch 1 --time-limit 1e-6"
    assert json.loads(ftrsim(f"{arguments} --json")[1])["nodal_switching"]["gap"] is None
    status, out, err = ftrsim(arguments)
    assert status == 0
    assert "no bound" in next(row for row in out.splitlines() if "nodal_switching" in row)
    assert "A time limit was at work in nodal_switching" in err
    folder = tmp_path / "runs" / "zonal-three-zone"
    assert (folder / "figures" / "design_costs.png").stat().st_size
    assert "no bound" in (folder / "report.html").read_text(encoding="utf-8")
    assert ftrsim(f"pocket --out {folder}")[0] == 2


def test_units_are_all_on_unless_asked_to_commit(ftrsim):
    assert json.loads(ftrsim("lumpy --json")[1])["nodal"]["total_cost"] == pytest.approx(
        60 * 10 + 20 * 70 + 100 + 70 * 50
    )
    _, out, err = ftrsim("lumpy --json --commit")
    assert json.loads(out)["nodal"]["total_cost"] == pytest.approx(60 * 10 + 90 * 50)
    assert "misses the net positions, summed over zones: 80.000 MW in flow_based" in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("one-zone", "all are in one zone, 'z'"),
        ("no-zone", "no zone is given for bus C"),
        ("pocket --security n-2", "--security"),
        ("pocket --switch -1", "--switch"),
        ("pocket --method benders", "--method"),
        ("pocket --domain both", "--domain"),
        ("pocket --snapshots 2", "no time series"),
        ("three-zone --snapshots 0", "--snapshots: should be from 1 to 8760"),
        ("three-zone --at 2030-01-01", "should be an hour from 2021-01-01"),
        ("three-zone --at noon", "--at noon"),
        ("pocket --capacity-factor wind=0.3", "not in the CWE layout"),
        ("pocket --capacity-factor wind", "should be like wind=0.25"),
    ],
)
def test_bad_input(ftrsim, tmp_path, arguments, cause):
    status, out, err = ftrsim(arguments)
    assert (status, out) == (2, "")
    assert cause in err
    assert not (tmp_path / "runs").exists()


@pytest.mark.long
def test_many_snapshots_give_the_mean_of_each_alone():
    both = sim.compare_designs("three-zone", switch=0, snapshots=2).tables
    alone = [
        sim.compare_designs("three-zone", switch=0, at=[time]).tables["designs"]["total_cost"]
        for time in both["snapshots"]["snapshot"].unique()
    ]
    assert len(alone) == 2
    assert both["designs"]["total_cost"].tolist() == pytest.approx(list(sum(alone) / 2))


@pytest.mark.parametrize(
    ("name", "cost"),
    [("pglib-opf/pglib_opf_case24_ieee_rts.m", 61_001.24), ("rts-gmlc/RTS_GMLC.m", 225_806.07)],
)
def test_the_areas_of_a_matpower_case_are_its_zones(data, name, cost):
    """The costs are PYPOWER's."""
    found = sim.compare_designs(data / name, switch=0).to_json()
    assert found["nodal"]["total_cost"] == pytest.approx(cost, rel=1e-5)
    assert found["nodal"]["total_cost"] == pytest.approx(sim.clear(data / name).cost)
    assert found["flow_based"]["day_ahead_cost"] <= cost * (1 + 1e-5)


@pytest.mark.long
def test_our_ranking_stands_beside_the_published_one():
    table = ranking().set_index("design")
    assert table["published_rank"].tolist() == [1, 2, 3, 4, 5]
    assert table.loc["nodal_switching", "rank"] == 1
    assert table.loc["nodal", "total_cost"] < table.loc["flow_based", "total_cost"]
    assert pd.notna(table["gap"]).all()
