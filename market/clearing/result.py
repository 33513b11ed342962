"""What a clearing decided."""

from dataclasses import dataclass, field

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.model.flows import LEAST_SHADOW_PRICE
from market.model.scuc import Scuc
from market.network.limits import TOLERANCE_MW, Limit
from market.solver import Solution, Status
from market.system import total_by


@dataclass(frozen=True)
class Congestion:
    """A binding limit. `factors` are its loading per MW of each injection, then each device.

    `fixed_mw` is the loading that fixed phase shifts cause.
    """

    shadow_price: float
    factors: Floats
    limit_mw: float
    fixed_mw: float


@dataclass(frozen=True)
class Clearing:
    """Each array has one row an hour.

    `objective` is offered cost plus `penalty`, and in a run's hour the later costs that it forces.
    """

    objective: float
    bound: float
    penalty: float
    hit_time_limit: bool
    opened: tuple[frozenset[int], ...]
    closed: Bools
    island: Ints
    lmp: Floats
    demand_mw: Floats
    shed_mw: Floats
    spill_mw: Floats
    generation_mw: Floats
    """By bus, with what virtual traders sell there, less what they buy."""
    virtual_mw: Floats
    """By virtual bid."""
    on: Bools
    output_mw: Floats
    reserve_mw: Floats
    reserve_price: Floats
    reserve_shortage_mw: Floats
    charge_mw: Floats
    discharge_mw: Floats
    stored_mwh: Floats
    forgone_charge_mw: Floats
    """Planned charging that gave way."""
    flow_mw: Floats
    link_mw: Floats
    overload_mw: Floats
    emergency_overload_mw: Floats
    unsecured_mw: Floats
    """The worst mismatch that corrective redispatch leaves."""
    is_corrective_binding: Bools
    device_mw: Floats
    device_price: Floats
    pfc_change: Floats
    shifter_step: Ints
    congestion: dict[Limit, Congestion]
    columns: Floats = field(repr=False)
    """The solver's own vector, as a start for a later solve."""
    pfc_direction: Ints
    has_rule_prices: bool = True
    """False where the lowest prices are unbounded, and the solver's own duals stand in."""

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def served_mw(self) -> Floats:
        return self.demand_mw - self.shed_mw

    @property
    def plant_mw(self) -> Floats:
        """Each unit's output, and then each store's net discharge."""
        return np.hstack([self.output_mw, self.discharge_mw - self.charge_mw])

    @property
    def total_overload_mw(self) -> Floats:
        lines: Floats = (self.overload_mw + self.emergency_overload_mw).sum(axis=1)
        return lines + self.unsecured_mw

    @property
    def congestion_rent(self) -> Floats:
        """What load pays less what generators earn: the left side of Hedman's (16)."""
        rent: Floats = (self.lmp * (self.served_mw - self.generation_mw)).sum(axis=1)
        return rent

    @property
    def service_payments(self) -> Floats:
        """Accepted MW at their marginal value, floored at zero. PFCs hold FTRs instead."""
        paid: Floats = np.maximum(self.device_mw * self.device_price, 0)
        paid[:, : self.pfc_change.shape[1]] = 0
        return paid

    @property
    def rent_for_ftrs(self) -> Floats:
        left: Floats = self.congestion_rent - self.service_payments.sum(axis=1)
        return left


def relative_gap(cost: float, bound: float) -> float:
    return max(cost - bound, 0.0) / max(abs(cost), 1.0)


def read_clearing(scuc: Scuc, solution: Solution, pfc_direction: Ints) -> Clearing:
    system, flows, stores, reserves = scuc.system, scuc.flows, scuc.stores, scuc.reserves
    fleet, network, conditions = system.fleet, system.network, scuc.problem.conditions
    # Solvers leave dust of the order of their tolerance, which would read as a slack in use.
    x = np.where(np.abs(solution.x) < TOLERANCE_MW / 10, 0.0, solution.x)
    duals = solution.duals + 0.0

    on = conditions.unit_available.copy()
    on[:, fleet.committed] = x[scuc.commitment.is_on.at] > 0.5
    above_minimum = total_by(fleet.block_unit, x[scuc.output.block_mw.at], len(fleet))
    output, reserve = on * (fleet.min_mw + above_minimum), x[reserves.spinning_mw.at]
    reserve[:, system.standby_offers] += x[reserves.standby_mw.at]
    charge, discharge = x[stores.charge_mw.at], x[stores.discharge_mw.at]
    device_mw, angle_flow, shifters = (
        x[flows.device_mw.at],
        x[flows.pfc_angle_flow.at],
        scuc.shifters,
    )
    steps = np.round(x[shifters.is_step.at]) * shifters.number
    rows = scuc.program.rows
    priced = rows.columns[np.repeat(np.abs(duals) > LEAST_SHADOW_PRICE, np.diff(rows.starts))]
    return Clearing(
        objective=solution.objective,
        bound=solution.bound,
        penalty=float(scuc.program.cost[scuc.slacks] @ x[scuc.slacks]),
        hit_time_limit=solution.status is Status.TIME_LIMIT,
        opened=tuple(topology.opened for topology in flows.topologies),
        closed=np.array([topology.closed for topology in flows.topologies]),
        island=np.array([topology.island for topology in flows.topologies]),
        lmp=_with_dead_islands_at_zero(scuc, duals[scuc.balance.rows], on),
        demand_mw=conditions.demand_mw,
        shed_mw=x[scuc.balance.shed_mw.at],
        spill_mw=x[scuc.balance.spill_mw.at],
        generation_mw=system.generation_mw(output, discharge - charge) + scuc.virtuals.sold_mw(x),
        virtual_mw=scuc.virtuals.cleared_mw(x),
        on=on,
        output_mw=output,
        reserve_mw=reserve,
        reserve_price=duals[reserves.requirement],
        reserve_shortage_mw=x[reserves.shortage_mw.at],
        charge_mw=charge,
        discharge_mw=discharge,
        stored_mwh=x[stores.stored_mwh.at],
        forgone_charge_mw=x[stores.forgone_mw.at],
        flow_mw=np.array([flows.flow_mw(hour, x) for hour in scuc.model.hours]),
        link_mw=x[scuc.link_mw.at],
        overload_mw=x[flows.overload_mw.at],
        emergency_overload_mw=x[flows.emergency_overload_mw.at],
        unsecured_mw=x[scuc.balance.unsecured_mw.at],
        is_corrective_binding=np.isin(scuc.balance.unsecured_mw.at, priced),
        device_mw=device_mw,
        device_price=0.0 - duals[scuc.device_totals],
        pfc_change=device_mw[:, network.pfcs] / np.where(angle_flow == 0, np.inf, angle_flow),
        shifter_step=total_by(shifters.owner, steps, len(system.case.shifters)).astype(np.int64),
        congestion={
            limit: Congestion(shadow_price, *flows.row(limit))
            for limit, shadow_price in flows.binding(duals).items()
        },
        columns=solution.x,
        pfc_direction=pfc_direction,
    )


def _with_dead_islands_at_zero(scuc: Scuc, lmp: Floats, on: Bools) -> Floats:
    """Any price supports an island with no demand, no running unit and no link."""
    system = scuc.system
    for hour, topology in enumerate(scuc.flows.topologies):
        if topology.island_count > 1:
            live = (scuc.problem.conditions.demand_mw[hour] != 0) | system.is_terminal
            live[system.fleet.bus[on[hour]]] = live[system.storage_bus] = True
            lmp[hour, ~np.isin(topology.island, topology.island[live])] = 0.0
    return lmp
