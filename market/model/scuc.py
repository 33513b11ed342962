"""The whole SCUC, for one hour or many, as one recipe."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import inf
from typing import Protocol

import numpy as np

from market.arrays import Floats, Ints
from market.model.balance import Balance, add_links
from market.model.commitment import Commitment
from market.model.corrective import CorrectiveCuts
from market.model.devices import Flowgates, Pfcs, Shifters, add_device_totals
from market.model.flows import FlowLimits
from market.model.output import Output
from market.model.reserves import Reserves
from market.model.storage import Stores
from market.model.switches import Switchable, SwitchedFlows, Switches
from market.model.virtuals import Virtuals
from market.network.topology import Topology
from market.problem import LONG_AGO, Problem, Rules
from market.solver import Model, Program, Solution
from market.solver.program import repeat
from market.system import System


class Extension(Protocol):
    """Constraints that a market design adds."""

    def load(self, program: Program, problem: Problem) -> None: ...


Extend = Callable[["Scuc"], Extension]


class Scuc:
    """On topologies that are given to `use` or, with `switchable`, that it chooses itself."""

    def __init__(
        self,
        system: System,
        rules: Rules,
        hours: int,
        extend: Extend | None = None,
        switchable: Switchable | None = None,
    ) -> None:
        self.system, self.rules, self.model = system, rules, (m := Model(hours))

        # Units: status, minimum times and starts; reserves; blocks, range and ramps; stores.
        self.commitment = Commitment(m, system.fleet)
        self.reserves = Reserves(m, system, self.commitment)
        self.output = Output(m, system, self.commitment, self.reserves)
        self.stores = Stores(m, system.case.storage)

        # Virtual traders, who have steps only in a day-ahead market.
        self.virtuals = Virtuals(m, system.network.bus_count, rules.virtual_steps)

        # Flows: ratings, angle limits and N-1, as PTDF and LODF rows. See `add_broken`.
        self.flows = FlowLimits(m, system.network, rules.security)

        # Devices push flow through a line, or raise its rating.
        self.pfcs = Pfcs(m, system.network, self.flows)
        self.shifters = Shifters(m, system.case.shifters)
        self.flowgates = Flowgates(m, system.case.flowgates)
        self.device_totals = add_device_totals(
            m, self.flows, self.pfcs, self.shifters, self.flowgates
        )

        # Each bus balances. The duals of these rows are the LMPs.
        self.link_mw = add_links(m, system)
        self.balance = Balance(
            m, system, self.output, self.stores, self.virtuals, self.link_mw, self.flows
        )

        # Switching: a binary for each line, and flows by angles and big-M in place of PTDF rows.
        if switchable:
            self.switches = Switches(m, switchable)
            SwitchedFlows(m, switchable, self.switches, self.flows)

        self.extension = extend(self) if extend else None
        self.corrective = (
            CorrectiveCuts(system, rules, self.commitment, self.output, self.flows, self.balance)
            if rules.security.corrective_minutes and not switchable
            else None
        )

    @cached_property
    def program(self) -> Program:
        """Compiled on first use, after which nothing may be added to `model`."""
        return Program(self.model, self.rules.solver)

    def load(self, problem: Problem) -> None:
        """Set the bounds and the objective of one clearing."""
        self.problem, program = problem, self.program
        program.reset()
        for family in (self.commitment, self.reserves, self.output, self.stores, self.balance):
            family.load(program, problem)
        for offered in (self.virtuals, self.shifters, self.flowgates):
            offered.load(program, problem)
        self.flows.derate(problem.conditions.line_rating_share)
        self._set_objective(problem)
        if self.extension:
            self.extension.load(program, problem)

    def _set_objective(self, problem: Problem) -> None:
        """Minimise offered cost, plus a penalty on each slack."""
        cost, fleet = self.program.cost, self.system.fleet
        offers = self.system.at_fuel_prices(problem.offers, problem.conditions.fuel_index)
        commitment, units, asked = self.commitment, fleet.committed, problem.instructions
        later = 0.0 if asked is None or asked.cost_of_being_on is None else asked.cost_of_being_on
        cost[commitment.is_on.at] = (offers.min_output_cost + later)[..., units]
        cost[commitment.switch_on.at] = fleet.start_cost(LONG_AGO)[commitment.linked]
        cost[commitment.warm_start.at] = [-kind.saving for kind in commitment.warm_starts]
        cost[commitment.switch_off.at] = fleet.shutdown_cost[commitment.linked]
        cost[self.output.block_mw.at] = offers.block_price
        self.output.slope_blocks(self.program, offers)

        reserve_price = fleet.reserve_price[fleet.reserve_unit]
        cost[self.reserves.spinning_mw.at] = reserve_price
        cost[self.reserves.standby_mw.at] = reserve_price[self.system.standby_offers]
        cost[self.flowgates.block_mw.at] = offers.flowgate_price
        cost[self.shifters.is_step.at] = self.shifters.step_costs(offers)
        cost[self.shifters.enters_step.at] = self.shifters.change_costs

        penalties = self.rules.penalties.times(problem.penalty_weight)
        cost[self.balance.shed_mw.at] = penalties.lost_load
        cost[self.balance.spill_mw.at] = penalties.over_generation
        cost[self.flows.overload_mw.at] = penalties.overload
        cost[self.flows.emergency_overload_mw.at] = penalties.emergency_overload
        cost[self.balance.unsecured_mw.at] = penalties.emergency_overload
        cost[self.reserves.shortage_mw.at] = penalties.reserve_shortage
        if asked and asked.charge_mw is not None:
            cost[self.stores.forgone_mw.at] = penalties.reserve_shortage

    @cached_property
    def slacks(self) -> Ints:
        balance, flows = self.balance, self.flows
        priced = [balance.shed_mw, balance.spill_mw, flows.overload_mw, flows.emergency_overload_mw]
        priced += [balance.unsecured_mw, self.reserves.shortage_mw, self.stores.forgone_mw]
        return np.concatenate([slack.at.ravel() for slack in priced])

    def use(self, topologies: Sequence[Topology]) -> None:
        """Take one topology for each hour. A shifter on a line that is not closed rests."""
        self.flows.use(self.program, topologies)
        if (network := self.system.network).case.shifters:
            lines = network.device_line[network.shifters]
            closed = np.array([topology.closed[lines] for topology in topologies])
            self.program.fix(self.flows.device_mw.at[:, network.shifters][~closed], 0.0)

    def add_broken(self, x: Floats) -> bool:
        """The lazy rows: the flow and N-1 limits that `x` breaks, and then corrective cuts."""
        return self.flows.add_broken(x) or bool(
            self.corrective and self.corrective.add_broken(self.program, self.problem.conditions, x)
        )

    def dispatch(self) -> Solution:
        """The linear program, with all the lazy rows that it needs."""
        return self.program.solve_lazily(self.add_broken, self.output.curves)

    def screen(self, cutoff: float = inf) -> Solution:
        """A quick lower bound: by HiGHS, without corrective cuts, and no further than `cutoff`."""
        curves = self.output.curves
        refine = curves.refiner(self.program, is_screening=True) if curves else None
        return repeat(self.program.screen, self.flows.add_broken, refine, cutoff=cutoff)
