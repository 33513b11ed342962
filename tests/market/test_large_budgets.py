"""A budget of more lines than the grid has means all of them."""

import pytest

import sim
from tests.support.scenarios import audited, write_small_scenario

HUGE = 1_000_000_000


@pytest.mark.parametrize("method", ["search", "exact", "benders"])
def test_clear(method):
    found = sim.clear("hedman-3bus", switch=HUGE, method=method)
    assert found.cost == pytest.approx(sim.clear("hedman-3bus", switch=3, method="exact").cost)


def test_zonal_claims_no_optimum_for_a_heuristic():
    """Half a cent of tolerance for each of a billion lines would excuse any gap."""
    designs = sim.compare_designs(
        "three-zone", switch=HUGE, method="search", security="none"
    ).tables["designs"]
    assert designs.set_index("design")["status"]["nodal_switching"] == "heuristic"


@pytest.mark.long
def test_run(tmp_path):
    run = audited(
        write_small_scenario(tmp_path), tmp_path / "run", days=1, switching__max_open=HUGE
    )
    assert run.summary["hours"] == 24
