"""The monthly auction: the awards of the highest bid value that pass the SFT."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from market.arrays import Ints
from market.case import Case, Ftr
from market.errors import SolverError
from market.ftr.sft import TRACE_MW, Sft
from market.problem import Rules
from market.solver import Program, Solution
from market.system import System


@dataclass(frozen=True)
class FtrBid:
    """For up to the right's MW. The price is for the whole term, and may be negative."""

    right: Ftr
    price_per_mw: float
    end_price_per_mw: float | None = None


@dataclass(frozen=True)
class Award:
    """A right that is held. A PFC's right is paid only in hours with the PFCs' `directions`."""

    right: Ftr
    price_per_mw: float = 0.0
    origin: Literal["auction", "portfolio", "pfc"] = "auction"
    device: str | None = None
    directions: tuple[int, ...] | None = None


def run_auction(
    system: System, rules: Rules, bids: Sequence[FtrBid], capacity_share: float = 1.0
) -> list[Award]:
    """Each award pays the value, at the SFT's duals, of the capacity that it takes."""
    if not bids:
        return []
    if capacity_share < 1:
        system = System(_with_limits_scaled(system.case, capacity_share))
    sft = Sft(system, rules, [bid.right for bid in bids])
    program = sft.program
    program.lower[sft.mw] = 0
    program.cost[sft.mw] = [-bid.price_per_mw for bid in bids]
    solution = sft.solve()
    if not solution.found:
        raise SolverError("the FTR auction has no solution, not even with no awards")
    return awards_of(bids, program, sft.mw, solution)


def awards_of(
    bids: Sequence[FtrBid], program: Program, columns: Ints, solution: Solution
) -> list[Award]:
    """From a program with a column for each bid. A holder's like bids are merged."""
    prices = -(solution.duals @ program.rows.as_matrix(len(solution.x)))[columns]
    awards: dict[tuple[str, ...], Award] = {}
    for bid, mw, price in zip(bids, solution.x[columns].tolist(), prices.tolist(), strict=True):
        right = bid.right
        key = (right.holder, right.source, right.sink, right.kind)
        if mw > TRACE_MW:
            so_far = awards[key].right.mw if key in awards else 0.0
            awards[key] = Award(right.model_copy(update={"mw": so_far + mw}), price + 0.0)
    return list(awards.values())


def _with_limits_scaled(case: Case, share: float) -> Case:
    """Ratings, angle limits and HVDC links all carry rights, so all are held back alike."""
    lines = []
    for line in case.lines:
        least, most = _narrowed(line.min_angle_deg, line.max_angle_deg, share)
        limits = {
            "rating_mw": share * line.rating_mw,
            "emergency_rating_mw": share * line.post_outage_rating_mw,
            "min_angle_deg": least,
            "max_angle_deg": most,
        }
        lines.append(line.model_copy(update=limits))
    links = []
    for link in case.links:
        least, most = _narrowed(link.min_mw, link.max_mw, share)
        links.append(link.model_copy(update={"min_mw": least, "max_mw": most}))
    return replace(case, lines=tuple(lines), links=tuple(links))


def _narrowed(least: float, most: float, share: float) -> tuple[float, float]:
    """A range drawn in towards zero, but never out of itself."""
    return min(max(share * least, least), most), max(min(share * most, most), least)
