"""Examples worked by hand, and the orderings that hold on every grid."""

from dataclasses import replace

import numpy as np
import pytest

from market.case import Bus, Case, Link
from market.errors import InputError
from market.zonal.zones import Zones
from tests.zonal.grids import compare, line, pocket, random_case, unit


def costs(result):
    return result.day_ahead.choice.cost, result.real_time.cost


def prices(case, result):
    zones = Zones(case)
    return dict(zip(zones.ids, result.day_ahead.schedule.lmp[0, zones.first_bus], strict=True))


def test_a_zone_exports_what_its_cheap_unit_cannot_deliver(solver):
    case = pocket()
    results = compare(case, solver=solver).results
    assert costs(results["nodal"]) == pytest.approx([60 * 10 + 90 * 50] * 2)
    # West can export 100 MW, if b gives 40 of them. The market sees only a's offer.
    for design in ("flow_based", "atc"):
        day_ahead, total = costs(results[design])
        assert day_ahead == pytest.approx(100 * 10 + 50 * 50)
        assert total == pytest.approx(60 * 10 + 40 * 70 + 50 * 50)
        assert prices(case, results[design]) == pytest.approx({"west": 10, "east": 50})


def test_with_free_net_positions_redispatch_reaches_the_nodal_cost():
    result = compare(pocket(), keep=False).results["flow_based"]
    assert result.real_time.cost == pytest.approx(60 * 10 + 90 * 50)
    assert result.deviation_mw == pytest.approx([40, -40])
    assert result.deviation_cost == 0


@pytest.mark.parametrize(
    ("fast_start", "total"),
    [(True, 60 * 10 + 40 * 70 + 100 + 50 * 50), (False, 60 * 10 + 90 * 50 + 2 * 40 * 1000)],
)
def test_only_a_fast_unit_starts_for_redispatch(fast_start, total, solver):
    case = pocket(min_mw=20, no_load=100, fast_start=fast_start)
    result = compare(case, solver=solver).results["flow_based"]
    assert result.real_time.cost == pytest.approx(total)
    assert np.abs(result.deviation_mw).sum() == pytest.approx(0 if fast_start else 2 * 40)


def test_without_congestion_all_zones_have_one_price():
    """One zone's unit is at its maximum, one's is idle, and one has none."""
    case = Case(
        "open",
        tuple(Bus(id=name, zone=name, load_mw=30) for name in "ABCD"),
        (line("A", "B"), line("B", "C"), line("C", "D")),
        (unit("a", "A", 50, 10), unit("b", "B", 200, 40), unit("c", "C", 200, 90)),
    )
    result = compare(case).results["flow_based"]
    assert prices(case, result) == pytest.approx(dict.fromkeys("ABCD", 40))


def test_a_link_between_zones_counts_in_their_net_positions():
    link = Link(id="dc", from_bus="A", to_bus="C", min_mw=-25, max_mw=25)
    result = compare(replace(pocket(), links=(link,))).results["flow_based"]
    assert costs(result) == pytest.approx([125 * 10 + 25 * 50, 85 * 10 + 40 * 70 + 25 * 50])


def test_a_zone_must_be_able_to_replace_its_largest_unit():
    """Without c, the east can give only d's 70 MW. So it must import the other 80."""
    case = Case(
        "spare",
        (Bus(id="A", zone="west"), Bus(id="C", zone="east", load_mw=150)),
        (line("A", "C"),),
        (
            *(unit(name, "A", 200, 60) for name in "ab"),
            *(unit("c", "C", 200, 10), unit("d", "C", 70, 90)),
        ),
    )
    day_ahead = compare(case, n_1=True).results["flow_based"].day_ahead
    assert day_ahead.choice.cost == pytest.approx(70 * 10 + 80 * 60)
    assert [case.units[step.attack.outage.unit].id for step in day_ahead.rounds[:-1]] == ["c"]
    preventive = compare(case, n_1=True, domain="preventive").results["flow_based"]
    assert preventive.day_ahead.choice.cost == pytest.approx(150 * 10)


VARIANTS = {
    "exact": {},
    "search": {"method": "search"},
    "out of time": {"time_limit_s": 1e-3},
    "free": {"keep": False, "method": "search"},
    "corrective": {"n_1": True, "method": "search"},
    "corrective, out of time": {"n_1": True, "time_limit_s": 1e-3},
    "preventive": {"n_1": True, "domain": "preventive", "method": "search"},
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 12))]
)
def test_orderings(seed, variant):
    case = random_case(seed, buses=7, chords=4, zones=3, commitment=seed % 2 == 0)
    results = compare(case, 2, **VARIANTS[variant]).results
    total = {design: result.real_time.cost for design, result in results.items()}
    day_ahead = {design: result.day_ahead.choice.cost for design, result in results.items()}
    assert total["nodal_switching"] <= total["nodal"] <= min(total["flow_based"], total["atc"])
    assert total["nodal_switching"] <= total["flow_based_reactive"] <= total["flow_based"]
    assert total["nodal_switching"] <= total["flow_based_proactive"]
    assert day_ahead["flow_based_proactive"] <= day_ahead["flow_based"]
    if "corrective" not in variant:
        assert day_ahead["flow_based"] <= total["nodal"] + 0.01
    for result in results.values():
        for choice in (result.day_ahead.choice, result.real_time):
            assert choice.bound is None or choice.bound <= choice.cost
            assert choice.status != "optimal" or choice.gap < 1e-5


@pytest.mark.parametrize("seed", range(2))
def test_what_is_not_proved_says_so_and_its_bound_holds(seed):
    case = random_case(seed, buses=7, chords=4)
    proved = compare(case, 2).results["nodal_switching"].real_time
    searched = compare(case, 2, method="search").results["nodal_switching"].real_time
    assert searched.bound - 0.02 <= proved.cost <= searched.cost + 0.02
    assert searched.status == ("heuristic" if searched.gap > 1e-5 else "optimal")
    cut_off = compare(case, 2, time_limit_s=1e-6).results["nodal_switching"].real_time
    assert (cut_off.status, cut_off.gap) == ("time_limit", None)


def test_a_bus_without_a_zone_is_named():
    case = pocket()
    with pytest.raises(InputError, match="no zone is given for bus B"):
        Zones(replace(case, buses=(case.buses[0], Bus(id="B"), case.buses[2])))
