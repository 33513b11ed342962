"""The nodal market: one clearing on the real grid, whose LMPs settle everything."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from market.arrays import Floats
from market.case import Ftr
from market.cents import HALF_CENT
from market.clearing.engine import Engine
from market.clearing.result import Clearing
from market.clearing.unlinked import engine_for
from market.ftr.auction import Auction, Award, FtrBid, clear_auction
from market.ftr.months import held_for_month
from market.ftr.revenue_rights import granted
from market.ftr.rights import Portfolio
from market.ftr.sft import Sft, SftGrid, sft_verdict
from market.ftr.terms import in_force
from market.model.virtuals import steps_needed
from market.problem import Problem, Rules
from market.solver import Status
from market.stages.design import Allocation, Design, Offering, Request, Stage
from market.switching.choose import Choice, choose
from market.system import System


class NodalMarket:
    def __init__(self, system: System, rules: Rules, hours: int) -> None:
        self.engine = engine_for(system, rules, hours)

    @cached_property
    def _engines(self) -> dict[int, Engine]:
        """By the number of steps that their models have for virtual bids."""
        return {0: self.engine}

    def clear(self, request: Request, earlier: Sequence[Clearing] = ()) -> Choice:
        problem, switching = request.problem, request.switching
        if (
            problem.virtual_bids
            and switching.max_open
            and (found := self._on_own_topology(request))
        ):
            return found
        engine = self._engine_for(problem)
        return choose(engine, problem, switching, request.adequacy, request.gap, request.hints)

    def relaxed_lmp(self, problem: Problem) -> Floats:
        return self.engine.relaxed_lmp(problem)

    def forget(self) -> None:
        for engine in self._engines.values():
            engine.forget()

    def _on_own_topology(self, request: Request) -> Choice | None:
        """Lines open for the physical forecast, as units are committed for it.

        A topology chosen with virtual bids would be the one that sells them the most flow, and
        not the one that real time will have. Only adequacy may call for that, and then this is
        None. The `hints` are what a search without bids has found already.
        """
        problem, switching, adequacy = request.problem, request.switching, request.adequacy
        switching = replace(switching, searches=switching.method != "search")
        physical = replace(problem, virtual_bids=None)
        choice = choose(self.engine, physical, switching, adequacy, request.gap, request.hints)
        engine, [opened] = self._engine_for(problem), choice.clearing.opened
        [topology] = engine.static(problem)
        for line in sorted(opened):
            topology = topology.opening(line)
        if (clearing := engine.clear(problem, [topology], request.gap)) is None:
            return None
        if (shortfall := adequacy.shortfall(clearing) if adequacy else 0.0) > choice.shortfall:
            return None
        gain = choice.clearing.objective - clearing.objective
        return replace(
            choice,
            clearing=clearing,
            status=Status.TIME_LIMIT if clearing.hit_time_limit else choice.status,
            cost=choice.cost - gain,
            bound=None if choice.bound is None else choice.bound - gain,
            static_cost=choice.static_cost - gain,
            shortfall=shortfall,
        )

    def _engine_for(self, problem: Problem) -> Engine:
        """Steps come in powers of two, so that few models are ever compiled."""
        needed, plain = steps_needed(problem.virtual_bids), self.engine
        if (steps := needed and 1 << (needed - 1).bit_length()) not in self._engines:
            rules = replace(plain.rules, virtual_steps=steps)
            self._engines[steps] = engine_for(plain.system, rules, plain.hours)
        return self._engines[steps]


class PointToPointRights:
    """Rights between buses, under the SFT."""

    def __init__(self, system: System, rules: Rules, offering: Offering) -> None:
        self._system, self._rules = system, rules
        self._offering, self._times = offering, offering.times

    def auction(self, bids: Sequence[FtrBid], capacity_share: float) -> Allocation:
        """Add the outlook's topology that would be most short, clear again, and repeat."""
        system, grid, nominated = self._system, self._offering.grid, self._offering.nominated
        # A bid for no MW learns its path's price.
        asking = [FtrBid(right.model_copy(update={"mw": 0.0}), 0.0) for right in nominated or ()]

        def clear(bids: Sequence[FtrBid]) -> Auction:
            return clear_auction(system, self._rules, bids, grid, capacity_share, self._times)

        while True:
            awards = (auction := clear([*bids, *asking])).awards
            is_full = len(grid.topologies) == self._offering.topologies
            if is_full or not (opened := self._most_short(grid, awards)):
                break
            grid = replace(grid, topologies=(*grid.topologies, opened))
        prices = auction.price_per_mw[len(bids) :]
        revenue_rights = None if nominated is None else granted(nominated, prices, clear)
        # What fits a grid with lines out need not fit it once they are back.
        fits = grid.is_intact(system) or self._fit_intact_grid(awards)
        return Allocation(awards, fits, grid, revenue_rights=revenue_rights)

    def admit(self, portfolio: Sequence[Ftr]) -> Allocation:
        awards = held_for_month(portfolio, self._times)
        return Allocation(awards, self._fit_intact_grid(awards), self._offering.grid)

    def verdict(self, portfolio: Sequence[Ftr]) -> str:
        return sft_verdict(Sft(self._system, self._rules, portfolio, times=self._times))

    def _most_short(self, grid: SftGrid, awards: Sequence[Award]) -> frozenset[int] | None:
        """By what switching adds to its hours' deficits, among those that this grid allows."""
        hours = self._offering.sample_hours
        held = Portfolio(self._system.network, [award.right for award in awards])
        counts = in_force(held.rights, pd.DatetimeIndex([hour.time for hour in hours]))
        short: dict[frozenset[int], float] = defaultdict(float)
        for hour, own in zip(hours, counts, strict=True):
            switched, static = (
                max(held.targets(c.lmp[0], own).sum() - c.rent_for_ftrs[0], 0)
                for c in (hour.actual.for_ftrs, hour.benchmark.for_ftrs)
            )
            short[hour.actual.for_ftrs.opened[0]] += max(switched - static, 0)
        for opened in sorted(short, key=lambda lines: (-short[lines], sorted(lines))):
            is_new = opened and opened not in grid.topologies and short[opened] > HALF_CENT
            if is_new and grid.allows(self._system, opened):
                return opened
        return None

    def _fit_intact_grid(self, awards: Sequence[Award]) -> bool:
        rights = [award.right for award in awards]
        return Sft(self._system, self._rules, rights, times=self._times).excess_mw() == {}


REAL_TIME = Stage("real_time", NodalMarket)
NODAL = Design((REAL_TIME,), ftr_stage=REAL_TIME, rights=PointToPointRights)
