"""The examples of Hedman, Oren and O'Neill, and brute-force optima on public grids."""

import pytest

import sim
from benchmarks.measure import PORTFOLIOS

CENT = 0.00501
PJM5, IEEE30, IEEE57 = (f"pglib-opf/pglib_opf_case{n}.m" for n in ("5_pjm", "30_ieee", "57_ieee"))
BLUMSACK = "blumsack118/case118Blumsack.m"
RIGHTS = {PJM5: PORTFOLIOS / "case5_pjm.csv", BLUMSACK: PORTFOLIOS / "case118Blumsack.csv"}
METHODS = ("search", "exact", "benders")


def opened(found):
    return found.tables["hours"]["opened"][0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("budget", "dispatch", "cost", "lines"),
    [(0, [60, 120, 20], 19_000, []), (1, [80, 100, 20], 18_000, ["A-B"])],
)
def test_three_buses(solver, method, budget, dispatch, cost, lines):
    found = sim.clear("hedman-3bus", switch=budget, method=method, solver=solver)
    assert found.cost == pytest.approx(cost, abs=1e-6)
    assert list(found.tables["dispatch"]["mw"]) == pytest.approx(dispatch)
    assert opened(found) == lines


@pytest.mark.parametrize("method", ["exact", "benders"])
@pytest.mark.parametrize(
    ("name", "security", "budget", "cost", "lines"),
    [
        (IEEE30, "none", 2, 5_639.29, ["3", "5"]),
        (IEEE57, "n-1", 1, 37_354.95, ["18"]),
        pytest.param(BLUMSACK, "none", 1, 1_947.27, ["152"], marks=pytest.mark.long),
        pytest.param(BLUMSACK, "none", 2, 1_840.04, ["152", "164"], marks=pytest.mark.long),
        pytest.param(BLUMSACK, "none", 3, 1_761.27, ["131", "152", "162"], marks=pytest.mark.long),
    ],
)
def test_proven_optima(data, solver, method, name, security, budget, cost, lines):
    found = sim.clear(data / name, security=security, switch=budget, method=method, solver=solver)
    assert (found.status, opened(found)) == ("optimal", lines)
    assert found.cost == pytest.approx(cost, abs=CENT)
    assert found.cost - 0.01 <= found.bound <= found.cost


def test_search_is_labelled_and_does_better_than_greedy_opening(data):
    found = sim.clear(data / BLUMSACK, switch=3, method="search")
    assert (found.status, found.bound) == ("heuristic", None)
    assert found.cost == pytest.approx(1_761.27, abs=CENT)  # Greedy opening stops at 1,762.8.


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "free", "adequate"),
    [
        (PJM5, (14_991.25, ["5"], 18_468.75, 19_048.75), (16_479.74, ["4"])),
        pytest.param(
            BLUMSACK,
            (1_840.04, ["152", "164"], 3_340.03, 3_476.20),
            (1_862.29, ["131", "152"]),
            marks=pytest.mark.long,
        ),
    ],
)
def test_adequacy_costs_money(data, method, name, free, adequate):
    def cleared(delta):
        return sim.clear(data / name, switch=2, method=method, ftrs=RIGHTS[name], adequacy=delta)

    for delta in (None, 0.95):
        found = cleared(delta)
        hour = found.tables["hours"].iloc[0]
        assert opened(found) == free[1]
        money = (found.cost, hour["congestion_rent"], hour["ftr_target"])
        assert money == pytest.approx((free[0], *free[2:]), abs=CENT)
        assert "The FTR portfolio passes the SFT, without N-1 security." in found.notes
    found = cleared(1.0)
    hour = found.tables["hours"].iloc[0]
    assert (found.cost, opened(found)) == (pytest.approx(adequate[0], abs=CENT), adequate[1])
    assert hour["congestion_rent"] >= hour["ftr_target"] - CENT
    assert found.left_on_table == pytest.approx(adequate[0] - free[0], abs=2 * CENT)


def test_the_papers_benders_logs_both_bounds_and_each_kind_of_cut(data, solver):
    found = sim.clear(
        data / PJM5,
        switch=2,
        method="benders",
        ftrs=RIGHTS[PJM5],
        adequacy=1.0,
        solver=solver,
        settings={"switching.benders_master": "paper"},
    )
    log = found.tables["iterations"]
    assert found.cost == pytest.approx(16_479.74, abs=CENT)
    assert {"optimality", "adequacy", "feasibility"} <= set(log["cut"])
    assert log["lower_bound"].is_monotonic_increasing
    assert log["upper_bound"].is_monotonic_decreasing
    assert log["lower_bound"].iloc[-1] == pytest.approx(log["upper_bound"].iloc[-1], abs=0.01)


@pytest.mark.parametrize("method", ["exact", "benders"])
def test_a_time_limit_gives_the_best_found_and_says_so(data, method):
    found = sim.clear(
        data / BLUMSACK, switch=3, method=method, settings={"switching.time_limit_s": 1e-6}
    )
    assert found.status == "time_limit"
    assert 1_761.27 - CENT <= found.cost < 2_076.10
    assert any("not proven" in note for note in found.notes)
