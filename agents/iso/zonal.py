"""The ISO in a zonal market: it couples the zones, redispatches, and sells their borders."""

from collections.abc import Sequence

from agents.iso.dispatcher import Dispatcher, DispatchRules, Use
from agents.iso.treasurer import Allocation, Treasurer
from market.clearing.engine import Engine
from market.ftr.auction import Award, FtrBid
from market.outcome import Outcome
from market.problem import Conditions, Problem
from market.switching.judge import Adequacy, Schedule, SwitchingRules
from market.system import System
from market.zonal.day_ahead import Coupling
from market.zonal.hourly import ZonalMarket
from market.zonal.redispatch import Redispatch
from market.zonal.rights import border_capacities, fit_borders, run_zonal_auction
from market.zonal.rules import ZonalRules
from market.zonal.zones import Zones


class ZonalDispatcher(Dispatcher):
    """Its plan is the zonal market's, so it commits slow units with no eye on where they stand."""

    def __init__(self, system: System, rules: DispatchRules, zonal: ZonalRules) -> None:
        self.zonal = zonal
        super().__init__(system, rules)

    def use(self, system: System) -> None:
        self.system, self._planner = system, None
        self._market = ZonalMarket(system, self.rules.clearing, self.zonal)
        self._stages: dict[Use, tuple[Coupling, Redispatch]] = {}

    def forget(self) -> None:
        for coupling, redispatch in self._stages.values():
            coupling.forget()
            redispatch.forget()

    def _new_planner(self, hours: int) -> Engine:
        return self._market.coupling(hours)

    def _clear_for(
        self,
        use: Use,
        problem: Problem,
        switching: SwitchingRules,
        adequacy: Adequacy | None = None,
        hint: Schedule | None = None,
    ) -> Outcome:
        if use not in self._stages:
            self._stages[use] = self._market.coupling(hours=1), self._market.redispatch()
        return self._market.clear(*self._stages[use], problem, switching)


class ZonalTreasurer(Treasurer):
    def portfolio_verdict(self, forecast: Conditions) -> str:
        capacity_mw = border_capacities(self.system, self.rules, forecast)
        zones, rights = Zones(self.system.case), self.money.portfolio or ()
        fits = fit_borders(zones, capacity_mw, rights, self.rules.solver)
        return (
            f"The FTR portfolio {'passes' if fits else 'fails'} the SFT between zones, on the "
            "first month's border capacities. Each of its buses stands for its zone."
        )

    def _allocate(self, bids: Sequence[FtrBid], forecast: Conditions) -> Allocation:
        """What may cross borders changes by the hour, so no rights are sure to fit."""
        capacity_mw = border_capacities(self.system, self.rules, forecast)
        if self.money.portfolio is not None:
            awards = [Award(right, origin="portfolio") for right in self.money.portfolio]
        else:
            for_sale_mw, zones = self.money.capacity_share * capacity_mw, Zones(self.system.case)
            awards = run_zonal_auction(zones, for_sale_mw, bids, self.rules.solver)
        return Allocation(awards, sure_to_fit=False, border_mw=capacity_mw)
