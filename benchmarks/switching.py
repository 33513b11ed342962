"""`search` against `exact`, and `exact` against a plain MILP. Run it when nothing else is running.

python benchmarks/switching.py [search|exact|unlimited]...
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from time import perf_counter, process_time

import numpy as np
import pyomo.environ as pyo
from measure import DATA, PORTFOLIOS

import sim
from market.case import Case
from market.clearing.engine import Engine
from market.problem import Problem
from market.switching.choose import choose
from scenarios.cases import load_case
from scenarios.setup import load_setup
from sim.model import MarketModel

BUSES_118 = DATA / "blumsack118" / "case118Blumsack.m"
FTRS_118 = PORTFOLIOS / "case118Blumsack.csv"
HOURS, MAX_ANGLE_RAD = 100, 0.8
KEYS = {"seed": 1, "outages.enabled": False, "ftr.outlook_days": 1}
RUNS = {
    "rts24": ("rts24", {"start": "2021-12-01", "devices.from_case": False}),
    # `search` was tuned on December and June, and never on this month.
    "118 buses": (BUSES_118, {"start": "2021-08-01", "market.security": "none"}),
}


def congested_hours(model: MarketModel) -> Iterator[Problem]:
    """As a run meets them, with the topology that the hour before has left."""
    while model.running:
        model.step()
        actual, benchmark = model.journal.hours[-1]
        if benchmark.outcome.dispatch.congestion:
            yield actual.outcome.problem


def search() -> None:
    for name, (source, keys) in RUNS.items():
        model = MarketModel(load_setup(source, KEYS | keys))
        dispatcher, problems = model.iso.dispatcher, list(islice(congested_hours(model), HOURS))
        saving, seconds = {}, {}
        for method in ("search", "exact"):
            engine = Engine(dispatcher.system, dispatcher.rules.clearing, hours=1)
            rules = replace(dispatcher.rules.switching, max_open=3, method=method)
            saving[method], began = 0.0, perf_counter()
            for problem in problems:
                choice = choose(engine, problem, rules)
                assert choice.status != "time_limit"
                saving[method] += choice.static_cost - choice.cost
            seconds[method] = (perf_counter() - began) / len(problems)
        print(
            f"{name}, {len(problems)} congested hours: search finds "
            f"{saving['search'] / saving['exact']:.1%} of the ${saving['exact']:,.0f} that exact "
            f"proves, in {1000 * seconds['search']:.0f} ms an hour to {seconds['exact']:.2f} s",
            flush=True,
        )


def plain_milp(case: Case, budget: int) -> float:
    """The textbook model: a limit on angles that leaves room for the optimum, and its big-M."""
    m, lines = pyo.ConcreteModel(), range(len(case.lines))
    blocks = [(unit.bus, block) for unit in case.units for block in unit.blocks]
    m.angle = pyo.Var([bus.id for bus in case.buses], bounds=(-MAX_ANGLE_RAD, MAX_ANGLE_RAD))
    m.output = pyo.Var(range(len(blocks)), bounds=lambda _, k: (0, blocks[k][1].mw))
    m.flow, m.is_open, m.rows = (
        pyo.Var(lines),
        pyo.Var(lines, domain=pyo.Binary),
        pyo.ConstraintList(),
    )
    surplus = {bus.id: -bus.load_mw for bus in case.buses}
    for unit in case.units:
        surplus[unit.bus] += unit.min_mw
    for k, (bus, _) in enumerate(blocks):
        surplus[bus] += m.output[k]
    for k, line in enumerate(case.lines):
        susceptance = case.base_mva / (line.reactance_pu * line.tap)
        driven = susceptance * (m.angle[line.from_bus] - m.angle[line.to_bus])
        for side in (-1, 1):
            m.rows.add(
                side * (driven - m.flow[k]) <= 2 * MAX_ANGLE_RAD * susceptance * m.is_open[k]
            )
            m.rows.add(side * m.flow[k] <= line.rating_mw * (1 - m.is_open[k]))
        surplus[line.from_bus] -= m.flow[k]
        surplus[line.to_bus] += m.flow[k]
    for left in surplus.values():
        m.rows.add(left == 0)
    m.rows.add(sum(m.is_open.values()) <= budget)
    m.cost = pyo.Objective(
        expr=sum(unit.min_output_cost_per_h for unit in case.units)
        + sum(block.price_per_mwh * m.output[k] for k, (_, block) in enumerate(blocks))
    )
    pyo.SolverFactory("highs").solve(m, options={"threads": 1})
    return pyo.value(m.cost)


def exact() -> None:
    """Each reads the case and builds its model. The time is the median of three."""
    jobs = {
        "plain big-M MILP on HiGHS": lambda: plain_milp(load_case(BUSES_118), 3),
        "exact": lambda: sim.clear(BUSES_118, switch=3).cost,
        "exact, adequate": lambda: sim.clear(BUSES_118, switch=3, ftrs=FTRS_118, adequacy=1).cost,
    }
    first = None
    for name, job in jobs.items():
        times = []
        for _ in range(3):
            began, cost = perf_counter(), job()
            times.append(perf_counter() - began)
        seconds = np.median(times)
        first = first or seconds
        print(f"118 buses, {name}: ${cost:,.2f} in {seconds:.2f} s, {first / seconds:.1f}× as fast")


def unlimited() -> None:
    """`search` with every line free to open. It was not tuned on the higher load."""
    case = load_case(BUSES_118)
    for share in (1.0, 1.05):
        buses = tuple(bus.model_copy(update={"load_mw": share * bus.load_mw}) for bus in case.buses)
        began = process_time()
        found = sim.clear(replace(case, buses=buses), switch=len(case.lines), method="search")
        seconds = process_time() - began
        print(f"118 buses, {share:.0%} of the load: ${found.cost:,.2f} in {seconds:.1f} s of CPU")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sim.InputWarning)
    warnings.simplefilter("ignore", sim.ResultWarning)
    for part in sys.argv[1:] or ("exact", "search", "unlimited"):
        {"search": search, "exact": exact, "unlimited": unlimited}[part]()
