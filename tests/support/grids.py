"""Small cases, made to order or at random, and ways to clear them."""

from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd

from market.case import Block, Bus, Case, Flowgate, Ftr, Line, Pfc, Shifter, Unit
from market.clearing.commit import EXACT
from market.clearing.unlinked import engine_for
from market.ftr.auction import FtrBid, clear_auction
from market.ftr.rights import Portfolio
from market.problem import Offers, Problem, Rules, Security, SolverSettings, State
from market.switching.candidates import Adequacy, SwitchingRules
from market.switching.choose import choose
from market.system import System
from scenarios.conditions import expected_conditions
from scenarios.planned_outages import OutageSchedule


def unit(name, bus, max_mw, price, min_mw=0.0, **more):
    blocks = (Block(mw=max_mw - min_mw, price_per_mwh=price),)
    return Unit(id=name, bus=bus, max_mw=max_mw, min_mw=min_mw, blocks=blocks, **more)


def line(start, end, rating_mw=inf, reactance_pu=0.1, name=None, **more):
    return Line(
        id=name or f"{start}-{end}",
        from_bus=start,
        to_bus=end,
        reactance_pu=reactance_pu,
        rating_mw=rating_mw,
        **more,
    )


def one_bus(units, load_mw, **more):
    """A case with a horizon: one bus, and a load for each hour."""
    profiles = pd.DataFrame(
        {"load": load_mw}, pd.date_range("2021-01-01", periods=len(load_mw), freq="h"), dtype=float
    )
    for name, values in more.pop("series", {}).items():
        profiles[name] = np.array(values, dtype=float)
    return Case(
        "one bus",
        (Bus(id="1", load_mw=1, load_profile="load"),),
        (),
        tuple(units),
        profiles=profiles,
        **more,
    )


def triangle(loads_mw, in_series=False):
    """Hedman's three buses. At 170 MW, cutting A-B saves $500, and at 50 MW nothing binds.

    With `in_series`, A-B is lines 0 and 1 through a bus M, and either one cuts it.
    """
    halves = [line("A", "M", 60, 0.05), line("M", "B", 60, 0.05)]
    times = pd.date_range("2021-01-01", periods=len(loads_mw), freq="h")
    return Case(
        "triangle",
        (
            *(Bus(id=name) for name in ("ABM" if in_series else "AB")),
            Bus(id="C", load_mw=1, load_profile="load"),
        ),
        (*(halves if in_series else [line("A", "B", 60)]), line("A", "C", 80), line("B", "C", 100)),
        (unit("A", "A", 500, 50), unit("B", "B", 500, 100), unit("C", "C", 500, 200)),
        profiles=pd.DataFrame({"load": loads_mw}, times, dtype=float),
    )


def random_grid(seed, buses=5, chords=4, awkward=False):
    """A congested ring with chords. Each bus can serve its own load, dearly, so none is shed.

    An awkward one has unlimited lines, a negative reactance, a tap and an angle limit.
    """
    rng = np.random.default_rng(seed)
    names = [f"b{i}" for i in range(buses)]
    ends = [(i, (i + 1) % buses) for i in range(buses)]
    ends += [tuple(rng.choice(buses, 2, replace=False)) for _ in range(chords)]
    lines = []
    for k, (a, b) in enumerate(ends):
        rating = rng.uniform(15, 90)
        extra = {"emergency_rating_mw": rating * rng.uniform(1.1, 1.6)}
        reactance = rng.uniform(0.05, 0.4)
        if awkward and k == 0:
            reactance = -rng.uniform(0.01, 0.03)
        elif awkward and k in (1, buses):
            rating, extra = inf, {}
        elif awkward and k == 2:
            extra |= {"tap": 1.05, "shift_deg": 0.5, "min_angle_deg": -4.0, "max_angle_deg": 5.0}
        lines.append(line(names[a], names[b], rating, reactance, f"l{k}", **extra))
    units = [unit(f"dear{name}", name, 200, rng.uniform(60, 140)) for name in names]
    units += [
        unit(f"cheap{i}", names[i], 400, rng.uniform(5, 40))
        for i in rng.choice(buses, 2, replace=False)
    ]
    loads = tuple(Bus(id=name, load_mw=rng.uniform(20, 110)) for name in names)
    return Case(f"random {seed}", loads, tuple(lines), tuple(units))


def with_random_devices(case, seed, pfcs=0, flowgates=0, shifters=0):
    rng = np.random.default_rng([seed, 1])
    rated = [k.id for k in case.lines if k.rating_mw < inf]

    def some(count):
        return [str(name) for name in rng.choice(rated, count, replace=False)]

    offer = (Block(mw=4, price_per_mwh=3), Block(mw=6, price_per_mwh=15))
    kinds = ("steady", "contingency")
    return replace(
        case,
        pfcs=tuple(
            Pfc(id=f"p{k}", line=k, owner=f"owner-{k}", min_change=-0.4, max_change=0.5)
            for k in some(pfcs)
        ),
        flowgates=tuple(
            Flowgate(id=f"f{k}", line=k, blocks=offer, kind=kinds[i % 2])
            for i, k in enumerate(some(flowgates))
        ),
        shifters=tuple(Shifter(id=f"s{k}", line=k, steps=offer) for k in some(shifters)),
    )


def rules_for(n_minus_1=False, solver="highs", angle_deg=None, **more):
    return Rules(Security(n_minus_1, angle_deg), solver=SolverSettings(solver), **more)


def posed(case, rules=None, out=(), state=None):
    times = pd.date_range("2021-01-01", periods=1) if case.profiles is None else case.profiles.index
    conditions = OutageSchedule(case).applied_to(expected_conditions(case, times), times, True)
    conditions.line_available[:, [k for k, each in enumerate(case.lines) if each.id in out]] = False
    engine = engine_for(System(case), rules or Rules(), len(times))
    return engine, Problem(conditions, Offers.at_cost(case), state or State.initial(case))


def cleared(case, rules=None, gap=EXACT, **more):
    return choose(*posed(case, rules, **more), gap=gap).clearing


def switched(case, rules, budget, method, rights=(), delta=None, out=(), **more):
    engine, problem = posed(case, rules, out)
    portfolio = Portfolio(engine.system.network, rights)
    adequacy = (
        None if delta is None else Adequacy(delta, lambda c: portfolio.targets(c.lmp).sum(axis=1))
    )
    return choose(engine, problem, SwitchingRules(budget, method, **more), adequacy)


def auctioned(case, rules, seed, options=False):
    """Rights that fill the grid, bid for at about what they are worth without switching."""
    rng = np.random.default_rng([seed, 2])
    lmp = cleared(replace(case, pfcs=(), shifters=(), flowgates=()), rules).lmp[0]
    bids = []
    for a, source in enumerate(case.buses):
        for b, sink in enumerate(case.buses):
            if a != b:
                kind = "option" if options and rng.random() < 0.4 else "obligation"
                right = Ftr(
                    holder=f"h{a}",
                    source=source.id,
                    sink=sink.id,
                    mw=rng.uniform(10, 80),
                    kind=kind,
                )
                bids.append(FtrBid(right, lmp[b] - lmp[a] + rng.normal(0, 3)))
    return [award.right for award in clear_auction(System(case), rules, bids).awards]
