"""The Benders decomposition of the corrective SCUC, against the same model in one piece."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from market.case import Block, Flowgate
from market.problem import Rules, Security, SolverSettings
from tests.support import oracle
from tests.support.grids import cleared, one_bus, random_grid, switched, unit

MINUTES = 20


def corrective(solver="highs"):
    return Rules(Security(corrective_minutes=MINUTES), solver=SolverSettings(solver))


def small_case(seed):
    """Two hours, in which every unit's ramp is free but that after an outage is not."""
    case, rng = random_grid(seed, buses=4, chords=2), np.random.default_rng(seed)
    units = tuple(
        unit(
            each.id,
            each.bus,
            150,
            each.blocks[0].price_per_mwh,
            5,
            min_output_cost_per_h=rng.uniform(200, 900),
            ramp_up_mw_per_h=150,
            ramp_down_mw_per_h=150,
        )
        for each in case.units
    )
    gate = Flowgate(id="f", line="l0", kind="contingency", blocks=(Block(mw=8, price_per_mwh=2),))
    return replace(
        case,
        buses=tuple(bus.model_copy(update={"load_profile": "load"}) for bus in case.buses),
        units=units,
        flowgates=(gate,),
        profiles=pd.DataFrame(
            {"load": [0.6, 1.0]}, pd.date_range("2021-01-01", periods=2, freq="h")
        ),
    )


def in_one_piece(case, scale):
    """One hour, with a copy of the grid and of the outputs for each line and each unit lost."""
    lines, units = range(len(case.lines)), range(len(case.units))
    states = [
        ("none", 0),
        *product(["line"], oracle.survivable(case, set(lines))),
        *product(["unit"], units),
    ]
    m, every = pyo.ConcreteModel(), range(len(states))
    m.on, m.reserved = pyo.Var(units, domain=pyo.Binary), pyo.Var(bounds=(0, 8))
    m.mw, m.angle = pyo.Var(every, units), pyo.Var(every, [bus.id for bus in case.buses])
    m.rows = pyo.ConstraintList()
    for s, state in enumerate(states):
        net = {bus.id: -scale * bus.load_mw for bus in case.buses}
        for g, each in enumerate(case.units):
            if state != ("unit", g):
                net[each.bus] += m.mw[s, g]
                m.rows.add(m.mw[s, g] >= each.min_mw * m.on[g])
                m.rows.add(m.mw[s, g] <= each.max_mw * m.on[g])
                if s:
                    m.rows.add((-150 * MINUTES / 60, m.mw[s, g] - m.mw[0, g], 150 * MINUTES / 60))
        for k, line in enumerate(case.lines):
            if state != ("line", k):
                flow = (m.angle[s, line.from_bus] - m.angle[s, line.to_bus]) / line.reactance_pu
                net[line.from_bus], net[line.to_bus] = (
                    net[line.from_bus] - flow,
                    net[line.to_bus] + flow,
                )
                rating = (
                    line.emergency_rating_mw + int(k == 0) * m.reserved if s else line.rating_mw
                )
                m.rows.add(flow <= rating)
                m.rows.add(-flow <= rating)
        for total in net.values():
            m.rows.add(total == 0)
    running = (
        u.min_output_cost_per_h * m.on[g]
        + u.blocks[0].price_per_mwh * (m.mw[0, g] - u.min_mw * m.on[g])
        for g, u in enumerate(case.units)
    )
    m.cost = pyo.Objective(expr=sum(running) + 2 * m.reserved)
    pyo.SolverFactory("appsi_highs").solve(m, options={"mip_rel_gap": 0})
    return pyo.value(m.cost)


@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_the_decomposition_equals_the_one_piece_model(solver, seed):
    case = small_case(seed)
    found = cleared(case, corrective(solver))
    assert found.penalty == 0
    assert found.objective == pytest.approx(
        sum(in_one_piece(case, scale) for scale in case.profiles["load"]), abs=0.005
    )
    assert found.objective > cleared(case).objective + 1


def test_switching_under_corrective_security_equals_enumeration():
    case = small_case(1)
    case = replace(
        case,
        profiles=case.profiles[:1],
        lines=(*case.lines, case.lines[2].model_copy(update={"id": "spare"})),
    )
    every = set(range(len(case.lines)))
    costs = [
        cleared(case, corrective(), out=[case.lines[k].id]).objective
        for k in every
        if oracle.survivable(case, every - {k}) == every - {k}
    ]
    best = min(cleared(case, corrective()).objective, *costs)
    assert switched(case, corrective(), 1, "exact").cost == pytest.approx(best, abs=0.011)


def test_the_largest_unit_is_held_to_what_the_others_can_replace():
    """The dear unit ramps 30 MW in 20 minutes, so the cheap one may give no more than that."""
    units = [unit("cheap", "1", 200, 10), unit("dear", "1", 200, 50, ramp_up_mw_per_h=90)]
    found = cleared(one_bus(units, [100]), corrective())
    assert (found.output_mw[0], found.is_corrective_binding[0]) == (pytest.approx([30, 70]), True)


def test_an_uncontrollable_loss_is_priced_and_reported():
    found = cleared(one_bus([unit("only", "1", 200, 10)], [100]), corrective())
    assert (found.unsecured_mw[0], found.penalty) == pytest.approx((100, 100 * 5_000))
