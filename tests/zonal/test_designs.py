"""Examples worked by hand, and the orderings that hold on every grid."""

from dataclasses import replace

import numpy as np
import pytest

from market.case import Bus, Case, Link
from market.errors import InputError
from market.stages.zonal.comparison import Designs, no_worse
from market.stages.zonal.zones import Zones
from market.switching.search import search
from tests.zonal.grids import compare, line, pocket, random_case, unit


def costs(result):
    return result.day_ahead.choice.cost, result.real_time.cost


def prices(case, result):
    zones = Zones(case)
    return dict(
        zip(zones.ids, result.day_ahead.choice.clearing.lmp[0, zones.first_bus], strict=True)
    )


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


ORDERINGS = [
    ("nodal_switching", "nodal"),
    ("nodal", "flow_based"),
    ("nodal", "atc"),
    ("nodal_switching", "flow_based_reactive"),
    ("nodal_switching", "flow_based_proactive"),
    ("flow_based_reactive", "flow_based"),
]


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 12))]
)
def test_orderings_hold_with_each_design_solved_on_its_own(seed, variant, monkeypatch):
    """A design that is proved optimal costs no more than a narrower one, and no bound does."""
    markets, proactive = [], Designs._proactive
    monkeypatch.setattr("market.stages.zonal.comparison.no_worse", lambda own, *_: own)
    monkeypatch.setattr(
        Designs, "_proactive", lambda *given: markets.append(given[2]) or proactive(*given)
    )
    case = random_case(seed, buses=7, chords=4, zones=3, commitment=seed % 2 == 0)
    results = compare(case, 2, **VARIANTS[variant]).results
    pairs = [(results[wide].real_time, results[narrow].as_nodal) for wide, narrow in ORDERINGS[:-1]]
    pairs.append(tuple(results[design].real_time for design in ORDERINGS[-1]))
    pairs.append((markets[0].choice, results["flow_based"].day_ahead.choice))
    if "corrective" not in variant:
        pairs.append((results["flow_based"].day_ahead.choice, results["nodal"].real_time))
    assert results["nodal"].real_time.status == "optimal"
    if variant == "exact":
        assert {wide.status for wide, _ in pairs} == {"optimal"}
    for wide, narrow in pairs:
        assert wide.bound is None or wide.bound <= narrow.cost + 0.02
        assert wide.status != "optimal" or (wide.gap < 1e-5 and wide.cost <= narrow.cost + 0.02)


def test_a_design_whose_search_fails_takes_a_narrower_ones_solution(monkeypatch):
    """The nodal market is kept from searching, and so has only what redispatch finds."""
    case = random_case(0, buses=7, chords=4, zones=3)
    monkeypatch.setattr(
        "market.switching.choose.search",
        lambda own: own.engine.extension is None or search(own),
    )
    results = compare(case, 2, keep=False, method="search").results
    total = {design: result.real_time.cost for design, result in results.items()}
    assert total["flow_based_reactive"] < total["nodal"] - 1
    assert all(total[wide] <= total[narrow] for wide, narrow in ORDERINGS)


@pytest.mark.parametrize(
    ("rival", "status", "bound"),
    [(1100, "optimal", 990), (995, "optimal", 990), (900, "heuristic", None)],
)
def test_a_solution_below_the_bound_voids_the_proof(rival, status, bound):
    own = replace(compare(pocket()).results["nodal"].real_time, cost=1000, bound=990)
    best = no_worse(own, replace(own, cost=rival))
    assert (best.cost, best.status, best.bound) == (min(rival, 1000), status, bound)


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
