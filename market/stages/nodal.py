"""The nodal market: one clearing on the real grid, whose LMPs settle everything."""

from collections.abc import Sequence

import pandas as pd

from market.arrays import Floats
from market.case import Ftr
from market.clearing.engine import Engine
from market.clearing.result import Clearing
from market.ftr.auction import FtrBid, clear_auction
from market.ftr.months import held_for_month
from market.ftr.sft import Sft, sft_verdict
from market.problem import Conditions, Problem, Rules
from market.stages.design import Allocation, Design, Request, Stage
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

    def __init__(
        self, system: System, rules: Rules, forecast: Conditions, times: pd.DatetimeIndex
    ) -> None:
        self._system, self._rules, self._times = system, rules, times

    def auction(self, bids: Sequence[FtrBid], capacity_share: float) -> Allocation:
        auction = clear_auction(self._system, self._rules, bids, None, capacity_share, self._times)
        return Allocation(auction.awards, True)

    def admit(self, portfolio: Sequence[Ftr]) -> Allocation:
        awards = held_for_month(portfolio, self._times)
        sft = Sft(self._system, self._rules, [award.right for award in awards], times=self._times)
        return Allocation(awards, sft.excess_mw() == {})

    def verdict(self, portfolio: Sequence[Ftr]) -> str:
        return sft_verdict(Sft(self._system, self._rules, portfolio, times=self._times))


REAL_TIME = Stage("real_time", NodalMarket)
NODAL = Design((REAL_TIME,), ftr_stage=REAL_TIME, rights=PointToPointRights)
