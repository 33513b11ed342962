"""The nodal market: one clearing on the real grid, whose LMPs settle everything."""

from collections.abc import Sequence

from market.arrays import Floats
from market.case import Ftr
from market.clearing.engine import Engine
from market.clearing.result import Clearing
from market.ftr.auction import Award, FtrBid, clear_auction
from market.ftr.months import held_for_month
from market.ftr.sft import Sft, sft_verdict
from market.problem import Problem, Rules
from market.stages.design import Allocation, Design, Offering, Request, Stage
from market.switching.choose import Choice, choose
from market.system import System


class NodalMarket:
    def __init__(self, system: System, rules: Rules, hours: int) -> None:
        self.engine = Engine(system, rules, hours)

    def clear(self, request: Request, earlier: Sequence[Clearing] = ()) -> Choice:
        problem, switching = request.problem, request.switching
        return choose(self.engine, problem, switching, request.adequacy, request.gap, request.hints)

    def relaxed_lmp(self, problem: Problem) -> Floats:
        return self.engine.relaxed_lmp(problem)

    def forget(self) -> None:
        self.engine.forget()


class PointToPointRights:
    """Rights between buses, under the SFT."""

    def __init__(self, system: System, rules: Rules, offering: Offering) -> None:
        self._system, self._rules = system, rules
        self._grid, self._times = offering.grid, offering.times

    def auction(self, bids: Sequence[FtrBid], capacity_share: float) -> Allocation:
        """What fits a grid with lines out need not fit it once they are back."""
        system, grid = self._system, self._grid
        awards = clear_auction(system, self._rules, bids, grid, capacity_share, self._times).awards
        return Allocation(awards, grid.is_intact(system) or self._fit_intact_grid(awards))

    def admit(self, portfolio: Sequence[Ftr]) -> Allocation:
        awards = held_for_month(portfolio, self._times)
        return Allocation(awards, self._fit_intact_grid(awards))

    def verdict(self, portfolio: Sequence[Ftr]) -> str:
        return sft_verdict(Sft(self._system, self._rules, portfolio, times=self._times))

    def _fit_intact_grid(self, awards: Sequence[Award]) -> bool:
        rights = [award.right for award in awards]
        return Sft(self._system, self._rules, rights, times=self._times).excess_mw() == {}


REAL_TIME = Stage("real_time", NodalMarket)
NODAL = Design((REAL_TIME,), ftr_stage=REAL_TIME, rights=PointToPointRights)
