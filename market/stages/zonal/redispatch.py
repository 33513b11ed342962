"""Cost-based redispatch: the nodal market, held to what the day-ahead market has decided."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from market.arrays import Bools
from market.clearing.engine import Engine
from market.clearing.result import Clearing
from market.model.scuc import Scuc
from market.problem import Instructions, Problem, Rules
from market.solver import Program
from market.stages.design import Request
from market.stages.nodal import NodalMarket
from market.stages.zonal.zones import Zones
from market.switching.choose import Choice
from market.system import Fleet, System


class KeptNetPositions:
    """Each MW by which a zone misses the problem's net position is paid for."""

    def __init__(self, scuc: Scuc) -> None:
        zones, self._price = Zones(scuc.system.case), scuc.rules.redispatch_deviation_per_mwh
        net_position = zones.add_net_positions(scuc)
        self.deviation_mw = deviation = scuc.model.variable(len(zones), (-1, 1))

        @scuc.model.constraint(len(zones))
        def kept(z: int) -> Any:
            return net_position[z] + deviation[z, -1] - deviation[z, 1] == 0

        self.rows = kept

    def load(self, program: Program, problem: Problem) -> None:
        if problem.net_position_mw is not None:
            program.row_lower[self.rows] = program.row_upper[self.rows] = problem.net_position_mw
            program.cost[self.deviation_mw.at] = self._price


class Redispatch(NodalMarket):
    """It sees units' true costs. A topology that the market counted on is only a hint."""

    def __init__(self, system: System, rules: Rules, hours: int = 1) -> None:
        self.engine = Engine(system, rules, hours, KeptNetPositions)
        self._zones, self._true_costs = Zones(system.case), system.true_costs

    def clear(self, request: Request, earlier: Sequence[Clearing] = ()) -> Choice:
        schedule, true = earlier[-1], self._true_costs
        at_cost = replace(
            request.problem.offers,
            block_price=true.block_price,
            block_end_price=true.block_end_price,
            fuel_index=true.fuel_index,
        )
        held = self._zones.net_positions(schedule)[0]
        problem = replace(request.problem, offers=at_cost, net_position_mw=held)
        choice = super().clear(replace(request, problem=problem, hints=(schedule.opened,)))
        # Redispatch sets no prices. With none for devices, their owners are paid as they offered.
        clearing = replace(
            choice.clearing,
            lmp=schedule.lmp,
            reserve_price=schedule.reserve_price,
            has_rule_prices=schedule.has_rule_prices,
            device_price=np.zeros_like(choice.clearing.device_price),
        )
        return replace(choice, clearing=clearing)


def with_slow_units_fixed(fleet: Fleet, problem: Problem, on: Bools) -> Problem:
    slow = fleet.has_commitment & ~fleet.is_fast
    return replace(problem, instructions=Instructions(must_be_on=slow & on, may_be_on=~slow | on))
