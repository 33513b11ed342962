"""Revenue Adequacy Constrained Optimal Transmission Switching."""

from collections.abc import Iterator
from dataclasses import replace

from market.case import Case, Ftr
from market.ftr.auction import FtrBid, clear_auction
from market.problem import Rules, SolverSettings
from market.system import System
from scenarios.cases import load_case
from sim.commands.clear import clear
from sim.papers.figures import Figure, Sources

# By the line that is open: the equation's number, its weights on A→C and B→C, and its limit.
_SFT_LIMITS = {
    None: (("1a", 1, -1, 180), ("2a", 1, 2, 300), ("3a", 2, 1, 240)),
    "A-B": (("4", 1, 0, 80), ("5", 0, 1, 100)),
    "A-C": (("6", 1, 0, 60), ("7", 1, 1, 100)),
    "B-C": (("8", 0, 1, 60), ("9", 1, 1, 80)),
}
_OTHER_CASE = (
    "The public copy of its 118-bus case differs a little, and numbers its lines otherwise."
)
_NO_PORTFOLIO = (
    "The paper does not print its FTR portfolio, and the public copy of its case differs."
)


def figures(sources: Sources) -> Iterator[Figure]:
    for budget, name, dispatch, cost in (
        (0, "all closed", (60, 120, 20), 19_000),
        (1, "switched", (80, 100, 20), 18_000),
    ):
        found = clear("hedman-3bus", switch=budget, solver=sources.solver)
        yield Figure(
            f"3 buses, {name}: MW at A, B, C", dispatch, tuple(found.tables["dispatch"]["mw"])
        )
        yield Figure(f"3 buses, {name}: cost", (cost,), (found.cost,))
    by_benders = clear(
        "hedman-3bus",
        switch=1,
        method="benders",
        solver=sources.solver,
        settings={"switching.benders_master": "paper"},
    )
    yield Figure("3 buses, by its Benders algorithm: cost", (18_000,), (by_benders.cost,))

    case = load_case("hedman-3bus")
    for opened, limits in _SFT_LIMITS.items():
        grid = replace(case, lines=tuple(line for line in case.lines if line.id != opened))
        ours = tuple(_most_that_fits(grid, a, b, sources.solver) for _, a, b, _ in limits)
        state = f"{opened} open" if opened else "all closed"
        name = f"SFT limits ({limits[0][0]})-({limits[-1][0]}), {state}"
        yield Figure(name, tuple(limit[-1] for limit in limits), ours)

    path = sources.find("blumsack118/case118Blumsack.m")
    all_closed = (clear(path, solver=sources.solver).cost,) if path else ()
    yield Figure("118 buses, all closed: cost", (2_054,), all_closed, _OTHER_CASE)
    yield Figure("118 buses, line 119 out: cost", (2_114,), (), _OTHER_CASE)
    yield Figure("118 buses, line 119 out, three open: cost", (1_817,), (), _OTHER_CASE)
    yield Figure("118 buses, with adequacy: cost; iterations", (1_817, 176), (), _NO_PORTFOLIO)


def _most_that_fits(case: Case, a_weight: int, b_weight: int, solver: str) -> float:
    """The largest weighted sum of rights A→C and B→C, of either sign, that the auction awards."""
    weights = {
        ("A", "C"): a_weight,
        ("C", "A"): -a_weight,
        ("B", "C"): b_weight,
        ("C", "B"): -b_weight,
    }
    bids = [
        FtrBid(Ftr(holder="h", source=a, sink=b, mw=1e4), weight)
        for (a, b), weight in weights.items()
    ]
    awards = clear_auction(System(case), Rules(solver=SolverSettings(solver)), bids).awards
    return sum(weights[award.right.source, award.right.sink] * award.right.mw for award in awards)
