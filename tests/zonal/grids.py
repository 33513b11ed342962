"""Small grids with zones, and the comparison of designs on them."""

import numpy as np
import pandas as pd

from market.case import Block, Bus, Case, Line, Reserve, Unit
from market.problem import Offers, Problem, Rules, Security, SolverSettings, State
from market.stages.zonal.comparison import ComparisonRules, Designs
from market.switching.candidates import SwitchingRules
from market.system import System
from scenarios.conditions import expected_conditions


def unit(name, bus, mw, price, min_mw=0.0, no_load=0.0, **fields):
    return Unit(
        id=name,
        bus=bus,
        max_mw=mw,
        min_mw=min_mw,
        min_output_cost_per_h=no_load + price * min_mw,
        blocks=(Block(mw=mw - min_mw, price_per_mwh=price),),
        **fields,
    )


def line(start, end, rating_mw=np.inf, reactance_pu=0.1):
    return Line(
        id=f"{start}-{end}",
        from_bus=start,
        to_bus=end,
        reactance_pu=reactance_pu,
        rating_mw=rating_mw,
    )


def pocket(**slow):
    """In zone west, a cheap unit at A lies behind a 60 MW line, and a dear one at B does not."""
    return Case(
        "pocket",
        (Bus(id="A", zone="west"), Bus(id="B", zone="west"), Bus(id="C", zone="east", load_mw=150)),
        (line("A", "B", 60), line("B", "C", 100)),
        (unit("a", "A", 200, 10), unit("b", "B", 200, 70, **slow), unit("c", "C", 200, 50)),
    )


def random_case(seed, buses=5, chords=3, zones=2, commitment=False):
    """A ring with chords, and a unit at every bus. Ratings are tight, and prices all differ."""
    rng = np.random.default_rng(seed)
    zone = rng.permutation(np.arange(buses) % zones)
    ends = [(b, (b + 1) % buses) for b in range(buses)]
    ends += [tuple(rng.choice(buses, 2, replace=False)) for _ in range(chords)]
    lines = tuple(
        Line(
            id=str(k),
            from_bus=str(a),
            to_bus=str(b),
            reactance_pu=rng.uniform(0.05, 0.3),
            rating_mw=(mw := rng.uniform(20, 70)),
            emergency_rating_mw=1.1 * mw,
        )
        for k, (a, b) in enumerate(ends)
    )
    lumpy = [{}] * buses
    if commitment:
        lumpy = [
            {
                "min_mw": rng.uniform(5, 40),
                "no_load": rng.uniform(100, 900),
                "fast_start": bool(rng.random() < 0.4),
                "reserves": ("spin",),
            }
            for _ in range(buses)
        ]
    return Case(
        f"random-{seed}",
        tuple(Bus(id=str(b), load_mw=rng.uniform(20, 80), zone=str(zone[b])) for b in range(buses)),
        lines,
        tuple(
            unit(f"g{b}", str(b), rng.uniform(90, 220), rng.uniform(10, 100), **lumpy[b])
            for b in range(buses)
        ),
        reserves=(Reserve(id="spin", load_share=0.1),) if commitment else (),
    )


def problem_of(case):
    conditions = expected_conditions(case, pd.date_range("2021-01-01", periods=1))
    return Problem(conditions, Offers.at_cost(case), State.initial(case))


def compare(case, budget=0, n_1=False, solver="highs", domain="corrective", keep=True, **switching):
    rules = ComparisonRules(
        Rules(Security(n_1), solver=SolverSettings(solver), keeps_net_positions=keep),
        SwitchingRules(budget, **{"method": "exact"} | switching),
        domain,
    )
    return Designs(System(case), rules).compare(problem_of(case))
