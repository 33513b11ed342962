"""Costs and prices that PYPOWER 5.1, PyPSA 1.4 and Egret 0.6.2 give for public cases."""

import pytest

import sim

CENT = 0.00501
"""The reference values are rounded to the cent."""


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("pglib-opf/pglib_opf_case5_pjm.m", 17_479.90),
        ("pglib-opf/pglib_opf_case14_ieee.m", 2_051.53),
        ("pglib-opf/pglib_opf_case30_ieee.m", 7_504.44),
        ("pglib-opf/pglib_opf_case118_ieee.m", 93_132.68),
        ("pglib-opf/pglib_opf_case300_ieee.m", 517_585.53),
        ("pglib-opf/pglib_opf_case1354_pegase.m", 1_218_096.86),
        ("rts-gmlc/RTS_GMLC.m", 225_806.07),
        ("blumsack118/case118Blumsack.m", 2_076.10),
    ],
)
def test_linear_costs_equal_pypower(data, solver, name, cost):
    assert sim.clear(data / name, solver=solver).cost == pytest.approx(cost, abs=CENT)


@pytest.mark.parametrize(("name", "cost"), [("24_ieee_rts", 61_001.24), ("500_goc", 440_428.23)])
def test_quadratic_costs_equal_pypower(data, solver, name, cost):
    ours = sim.clear(data / f"pglib-opf/pglib_opf_case{name}.m", solver=solver).cost
    assert ours == pytest.approx(cost, abs=CENT)


def test_price_ranges_equal_pypower(data, solver):
    lmp = sim.clear(data / "pglib-opf/pglib_opf_case5_pjm.m", solver=solver).tables["prices"]["lmp"]
    assert (lmp.min(), lmp.max()) == pytest.approx((10.000, 39.943), abs=0.0005)
    large = sim.clear(data / "pglib-opf/pglib_opf_case300_ieee.m", solver=solver)
    assert large.tables["prices"]["lmp"].min() < 0


def test_preventive_n_minus_1_equals_pypsa(data, solver):
    five = sim.clear(data / "pglib-opf/pglib_opf_case5_pjm.m", security="n-1", solver=solver)
    assert five.cost == pytest.approx(22_869.60, abs=CENT)
    assert list(five.tables["prices"]["lmp"]) == pytest.approx(
        [16.902, 26.364, 30, 40, 10], abs=0.0005
    )
    larger = sim.clear(data / "pglib-opf/pglib_opf_case57_ieee.m", security="n-1", solver=solver)
    assert larger.cost == pytest.approx(37_492.66, abs=CENT)


def test_a_case_that_is_not_n_minus_1_feasible_clears_and_says_so(data, solver):
    with pytest.warns(sim.InputWarning) as caught:
        found = sim.clear(data / "pglib-opf/pglib_opf_case14_ieee.m", security="n-1", solver=solver)
    assert any("Not every limit can be met" in str(warning.message) for warning in caught)
    hour = found.tables["hours"].iloc[0]
    assert hour["shed_mw"] + hour["overload_mw"] > 1


@pytest.mark.long
@pytest.mark.parametrize(
    ("day", "least", "most"),
    [("2020-06-09", 3_722_042, 3_722_047), ("2020-07-06", 3_728_867, 3_729_241)],
)
def test_pglib_uc_brackets_egrets_optimum(data, day, least, most):
    found = sim.clear(data / f"pglib-uc/{day}.json", gap=1e-4)
    assert found.status == "optimal"
    assert found.bound <= most + 1
    assert least - 1 <= found.cost <= most / (1 - 1e-4) + 1
