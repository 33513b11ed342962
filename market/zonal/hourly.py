"""A zonal market hour after hour: the coupling that sets prices, and then its redispatch."""

from dataclasses import replace

from market.outcome import Outcome
from market.problem import Offers, Problem, Rules
from market.switching.judge import SwitchingRules
from market.system import System
from market.zonal.atc import BoxFinder
from market.zonal.day_ahead import Atc, Coupling, FlowBased
from market.zonal.domain import Domain
from market.zonal.redispatch import Redispatch
from market.zonal.rules import ZonalRules
from market.zonal.stage import STATUSES, switch
from market.zonal.zones import Zones


class ZonalMarket:
    """Net positions are accepted under the same security rule as the final dispatch meets."""

    def __init__(self, system: System, rules: Rules, zonal: ZonalRules) -> None:
        self.system, self.rules, self.zonal, self.zones = system, rules, zonal, Zones(system.case)
        self._true_costs = Offers.at_cost(system.case)
        self._finder: BoxFinder | None = None
        if zonal.design == "atc":
            self._finder = BoxFinder(Domain(system, self.zones, rules, after_outage=False))

    def coupling(self, hours: int) -> Coupling:
        if self._finder:
            return Atc(self.system, self.zones, self.rules, hours, self._finder)
        return FlowBased(self.system, self.zones, self.rules, hours)

    def redispatch(self) -> Redispatch:
        price = self.zonal.redispatch_deviation_per_mwh
        return Redispatch(self.system, self.zones, self.rules, price)

    def clear(
        self, coupling: Coupling, redispatch: Redispatch, problem: Problem, rules: SwitchingRules
    ) -> Outcome:
        """The problem's steering holds slow units to the plan in both stages.

        The market sees offers, and redispatch sees units' true costs. A topology that the market
        counts on only widens its net positions: no breaker moves until redispatch.
        """
        is_proactive = self.zonal.design == "flow_based_proactive"
        coupling.pose(problem)
        market = switch(
            coupling, replace(rules, max_open=rules.max_open * is_proactive, cost_per_operation=0)
        )
        schedule = coupling.schedule(market.clearing)

        redispatch.net_position_mw = self.zones.net_positions(schedule)[0]
        true = self._true_costs
        at_cost = replace(
            problem.offers, block_price=true.block_price, block_end_price=true.block_end_price
        )
        redispatch.pose(replace(problem, offers=at_cost))
        final = switch(redispatch, rules, hints=[market.clearing.opened])
        # Redispatch sets no prices. With none for devices, their owners are paid as they offered.
        clearing = replace(
            final.clearing,
            lmp=schedule.lmp,
            reserve_price=schedule.reserve_price,
            has_rule_prices=schedule.has_rule_prices,
            device_price=0 * final.clearing.device_price,
        )
        status = max(market.status, final.status, key=STATUSES.index)
        return Outcome(problem, replace(final, clearing=clearing, status=status), schedule)
