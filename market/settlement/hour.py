"""Settles an hour: energy, reserves and transmission services, and what each truly cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from market.arrays import Bools, Floats
from market.case import Pfc
from market.clearing.result import Clearing
from market.network.services import block_gates, step_choices
from market.network.topology import Topology
from market.problem import Offers, Problem, State
from market.settlement.accounts import Accounts
from market.settlement.balancing import Balancing, balancing
from market.settlement.books import Books
from market.settlement.sheets import post
from market.settlement.surplus import Surplus
from market.settlement.virtuals import virtual_profits
from market.stages.design import Outcome, Payment
from market.system import System, total_by

SET_POINT_TOLERANCE = 1e-6
TRACE_MWH = 1e-9
"""Every load counts as using this much, so that charges find a payer even in a blackout."""


@dataclass(frozen=True)
class Settled:
    """`unit_margin` is each unit's revenue less its cost as offered."""

    production_cost: float
    load_mwh: Floats
    unit_margin: Floats
    balancing: Balancing
    redispatch_cost: float


@dataclass(frozen=True)
class SettledHour:
    """`deficits` is what the hour's rent lacked of its FTR target, by cause.

    Only the market's hours have a `surplus`, and not the benchmark's.
    """

    hour: int
    outcome: Outcome
    production_cost: float
    ftr_target: float
    deficits: dict[str, float]
    balancing: Balancing
    redispatch_cost: float = 0.0
    surplus: Surplus | None = None

    @property
    def congestion_rent(self) -> float:
        return float(self.outcome.for_ftrs.congestion_rent.sum()) + self.balancing.congestion

    @property
    def service_payments(self) -> Floats:
        """By device, in all markets."""
        return _service_payments(self.outcome, self.balancing)


def pfc_wear(pfcs: Sequence[Pfc], state: State, clearing: Clearing) -> Floats:
    adjusted = np.abs(clearing.pfc_change[0] - state.pfc_change) > SET_POINT_TOLERANCE
    wear: Floats = adjusted * np.array([pfc.wear_per_adjustment for pfc in pfcs])
    return wear


class HourlySettlement:
    def __init__(
        self,
        system: System,
        accounts: Accounts,
        lost_load_per_mwh: float,
        cost_per_operation: float,
    ) -> None:
        self.system, self.accounts = system, accounts
        self._true_costs = system.true_costs
        self._lost_load_per_mwh, self._cost_per_operation = lost_load_per_mwh, cost_per_operation

    def settle(self, books: Books, outcome: Outcome, failing_lines: Bools) -> Settled:
        """`failing_lines` are those that fail as the hour ends."""
        accounts, problem, clearing = self.accounts, outcome.problem, outcome.dispatch
        buses = accounts.load_buses
        served = clearing.served_mw[0, buses]
        load_mwh = accounts.total(accounts.of_load, np.maximum(served, TRACE_MWH))
        books.load_mwh = books.load_mwh + load_mwh

        priced, margin = outcome.priced, np.zeros(len(self.system.fleet))
        for before, own in zip([None, *priced], priced, strict=False):
            margin += self._pay_at_lmp(books, before, own, load_mwh)
        margin -= self._running_costs(problem, problem.offers, priced[-1])
        margin -= self._start_costs(problem, priced[-1])
        # A unit that fails buys its schedule back at its own expense.
        has_failed = outcome.for_ftrs.on[0] & ~problem.conditions.unit_available[0]
        margin[has_failed] = np.maximum(margin[has_failed], 0)
        if profits := virtual_profits(outcome):
            traders = np.array([accounts.at[name] for name in profits])
            books.pay("energy", accounts.total(traders, np.array(list(profits.values()))))
        balanced = balancing(self.system.network, outcome)
        books.balancing += balanced.left
        for_services = _service_payments(outcome, balanced)

        starts = self._start_costs(problem, clearing)
        costs = {
            "fuel": accounts.total(
                accounts.of_unit, self._running_costs(problem, self._true_costs, clearing)
            ),
            "starts": accounts.total(accounts.of_unit, starts),
            "wear": self._settle_grid(books, outcome, for_services, failing_lines, load_mwh),
            "lost_load": accounts.total(
                accounts.of_load, self._lost_load_per_mwh * clearing.shed_mw[0, buses]
            ),
        }
        for item, amounts in costs.items():
            post(books.costs, item, amounts)
        production_cost = float(sum(amounts.sum() for amounts in costs.values()))
        stages = zip(outcome.design.stages, outcome.clearings, strict=True)
        redispatch_cost = sum(
            self._pay_at_cost(books, problem, before, own, load_mwh)
            for (_, before), (stage, own) in pairwise(stages)
            if stage.payment is Payment.AT_COST
        )
        return Settled(production_cost, load_mwh, margin, balanced, redispatch_cost)

    def make_whole(self, books: Books, unit_margin: Floats, load_mwh: Floats) -> None:
        """Make good a day's loss, as offered, of each unit that the ISO committed."""
        loss = np.maximum(-unit_margin, 0) * ~self.system.fleet.always_on
        books.pay_at_loads_expense(
            "make_whole", self.accounts.total(self.accounts.of_unit, loss), load_mwh
        )

    def _pay_at_lmp(
        self, books: Books, before: Clearing | None, own: Clearing, load_mwh: Floats
    ) -> Floats:
        """For what a stage changes of the one before, if any. Returns each unit's revenue."""
        system, accounts, fleet, lmp = self.system, self.accounts, self.system.fleet, own.lmp[0]

        def change(mw: Callable[[Clearing], Floats]) -> Floats:
            return (mw(own) - mw(before) if before else mw(own)).ravel()

        sales = lmp[fleet.bus] * change(lambda c: c.output_mw)
        stored = lmp[system.storage_bus] * change(lambda c: c.discharge_mw - c.charge_mw)
        bills = (lmp * change(lambda c: c.served_mw))[accounts.load_buses]
        books.pay("energy", accounts.total(accounts.of_unit, sales))
        books.pay("energy", accounts.total(accounts.of_storage, stored))
        books.pay("energy", accounts.total(accounts.of_load, -bills))
        reserve_value = change(lambda c: c.reserve_mw) * own.reserve_price[0, fleet.reserve_product]
        reserves = total_by(fleet.reserve_unit, reserve_value, len(fleet))
        books.pay_at_loads_expense("reserve", accounts.total(accounts.of_unit, reserves), load_mwh)
        revenue: Floats = sales + reserves
        return revenue

    def _pay_at_cost(
        self, books: Books, problem: Problem, market: Clearing, final: Clearing, load_mwh: Floats
    ) -> float:
        """A unit gets the true cost of leaving its schedule, and hands back what that saves it.

        Load that is shed beyond the schedule gets its price back. Returns the bill to load.
        """
        accounts = self.accounts
        after, before = (
            self._running_costs(problem, self._true_costs, clearing)
            + self._start_costs(problem, clearing)
            for clearing in (final, market)
        )
        refunds = (market.lmp[0] * (final.shed_mw[0] - market.shed_mw[0]))[accounts.load_buses]
        paid = accounts.total(accounts.of_unit, after - before)
        paid += accounts.total(accounts.of_load, refunds)
        books.pay_at_loads_expense("redispatch", paid, load_mwh)
        return float(paid.sum())

    def _running_costs(self, problem: Problem, offers: Offers, clearing: Clearing) -> Floats:
        fleet = self.system.fleet
        offers = self.system.at_fuel_prices(offers, problem.conditions.fuel_index.ravel())
        mw, rise = (
            fleet.fill_blocks(clearing.output_mw[0]),
            offers.block_end_price - offers.block_price,
        )
        mean_price = offers.block_price + rise * mw / np.where(mw > 0, 2 * fleet.block_mw, 1)
        blocks = total_by(fleet.block_unit, mw * mean_price, len(fleet))
        reserve_mw = total_by(fleet.reserve_unit, clearing.reserve_mw[0], len(fleet))
        costs: Floats = (
            clearing.on[0] * (offers.min_output_cost + blocks) + reserve_mw * fleet.reserve_price
        )
        return costs

    def _start_costs(self, problem: Problem, clearing: Clearing) -> Floats:
        fleet, on, state = self.system.fleet, clearing.on[0], problem.start
        starts = (on & ~state.on) * fleet.start_cost(state.hours_in_state)
        costs: Floats = (
            state.is_known
            * fleet.has_commitment
            * (starts + (state.on & ~on) * fleet.shutdown_cost)
        )
        return costs

    def _settle_grid(
        self,
        books: Books,
        outcome: Outcome,
        paid: Floats,
        failing_lines: Bools,
        load_mwh: Floats,
    ) -> Floats:
        """Services are `paid` out of rent, and load pays the rest of the offers. Returns wear."""
        problem, clearing = outcome.problem, outcome.dispatch
        accounts, network, state = self.accounts, self.system.network, problem.state
        operated = np.zeros(network.line_count)
        operated[list(state.opened ^ clearing.opened[0])] = self._cost_per_operation
        breakers = accounts.total(accounts.of_line, operated * problem.conditions.line_available[0])
        books.pay_at_loads_expense("service_uplift", breakers, load_mwh)
        if not network.devices:
            return breakers
        books.pay("transmission_service", accounts.total(accounts.of_device, paid))
        charges = self._charges(problem, clearing, failing_lines)
        uplift = np.maximum(self._service_costs(problem.offers, clearing) - paid, 0) + charges
        books.pay_at_loads_expense(
            "service_uplift", accounts.total(accounts.of_device, uplift), load_mwh
        )
        wear = self._service_costs(self._true_costs, clearing) + charges
        wear[network.pfcs] = pfc_wear(network.case.pfcs, state, clearing)
        return breakers + accounts.total(accounts.of_device, wear)

    def _service_costs(self, offers: Offers, clearing: Clearing) -> Floats:
        network, case, mw = self.system.network, self.system.case, clearing.device_mw[0]
        costs = np.zeros(len(mw))
        if case.shifters:
            shifter, step, place = step_choices(case.shifters).T
            taken = place[step == clearing.shifter_step[0, shifter]]
            costs[network.shifters] = np.abs(mw[network.shifters]) * offers.step_price[taken]
        for f in np.flatnonzero(mw[network.flowgates]).tolist():
            gate_of, blocks = block_gates(case.flowgates), case.flowgates[f].blocks
            ends = np.minimum(np.cumsum([block.mw for block in blocks]), mw[network.flowgates][f])
            costs[network.flowgates.start + f] = (
                np.diff(ends, prepend=0) @ offers.flowgate_price[gate_of == f]
            )
        return costs

    def _charges(self, problem: Problem, clearing: Clearing, failing_lines: Bools) -> Floats:
        """For changing a shifter's step, and for reserved blocks that an outage really uses."""
        network, case = self.system.network, self.system.case
        charges = np.zeros(len(network.devices))
        changed = clearing.shifter_step[0] != problem.state.shifter_step
        charges[network.shifters] = changed * [shifter.change_cost for shifter in case.shifters]
        use_price = [
            gate.use_price_per_mwh * (gate.kind == "contingency") for gate in case.flowgates
        ]
        if failing_lines.any() and any(use_price):
            flow, lines = clearing.flow_mw[0], network.device_line[network.flowgates]
            moved = Topology(network, clearing.closed[0]).lodf(lines, np.flatnonzero(failing_lines))
            worst = np.abs(flow[lines, None] + moved * flow[failing_lines]).max(axis=1)
            emergency_mw = network.emergency_mw * problem.conditions.line_rating_share[0]
            used = np.clip(worst - emergency_mw[lines], 0, clearing.device_mw[0, network.flowgates])
            charges[network.flowgates] = used * use_price
        return charges


def _service_payments(outcome: Outcome, balanced: Balancing) -> Floats:
    """A zonal market has no devices, so there they are the redispatch's."""
    first = outcome.dispatch if outcome.design.is_zonal else outcome.for_ftrs
    paid: Floats = first.service_payments[0] + balanced.service_payments
    return paid
