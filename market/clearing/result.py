"""What a clearing decided."""

from dataclasses import dataclass, field

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.grid.limits import TOLERANCE_MW, GridLimits, Limit
from market.grid.services import step_choices
from market.problem import Problem
from market.solver import Program, Solution, Status
from market.system import System, total_by

SLACKS = (
    "shed_mw",
    "spill_mw",
    "overload",
    "emergency_overload",
    "unsecured_mw",
    "reserve_shortage",
    "forgone_mw",
)


@dataclass(frozen=True)
class Congestion:
    """A binding limit. `factors` are its loading per MW of each injection, then each device."""

    shadow_price: float
    factors: Floats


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
    pfc_direction: Ints = field(default_factory=lambda: np.zeros((0, 0), dtype=np.int64))
    has_rule_prices: bool = True
    """False where the lowest prices are unbounded, and the solver's own duals stand in."""

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def total_overload_mw(self) -> Floats:
        lines: Floats = (self.overload_mw + self.emergency_overload_mw).sum(axis=1)
        return lines + self.unsecured_mw

    @property
    def congestion_rent(self) -> Floats:
        """What load pays less what generators earn: the left side of Hedman's (16)."""
        rent: Floats = (self.lmp * (self.demand_mw - self.shed_mw - self.generation_mw)).sum(axis=1)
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


def read_clearing(
    program: Program, grid: GridLimits, system: System, problem: Problem, solution: Solution
) -> Clearing:
    fleet, network, hours = system.fleet, system.network, len(problem.conditions)
    # Solvers leave dust of the order of their tolerance, which would read as a slack in use.
    x = np.where(np.abs(solution.x) < TOLERANCE_MW / 10, 0.0, solution.x)

    def values(variable: str) -> Floats:
        columns = program.columns_of(variable)
        return x[columns].reshape(hours, len(columns) // hours)

    def duals(constraint: str) -> Floats:
        rows = program.rows_of(constraint)
        return solution.duals[rows].reshape(hours, len(rows) // hours) + 0.0

    on = problem.conditions.unit_available.copy()
    on[:, fleet.committed] = values("is_on") > 0.5
    output = on * (fleet.min_mw + total_by(fleet.block_unit, values("block_mw"), len(fleet)))
    reserve = values("reserve_mw")
    reserve[:, system.standby_offers] += values("standby_mw")
    generation = total_by(fleet.bus, output, network.bus_count)
    generation += total_by(
        system.storage_bus, values("discharge_mw") - values("charge_mw"), network.bus_count
    )
    device_mw, angle_flow = values("device_mw"), values("pfc_angle_flow")
    shifter, step, _ = step_choices(system.case.shifters).T
    steps = total_by(shifter, np.round(values("is_step")) * step, len(system.case.shifters))
    slacks = np.concatenate([program.columns_of(name) for name in SLACKS])
    return Clearing(
        objective=solution.objective,
        bound=solution.bound,
        penalty=float(program.cost[slacks] @ x[slacks]),
        hit_time_limit=solution.status is Status.TIME_LIMIT,
        opened=tuple(topology.opened for topology in grid.topologies),
        closed=np.array([topology.closed for topology in grid.topologies]),
        island=np.array([topology.island for topology in grid.topologies]),
        lmp=_with_dead_islands_at_zero(duals("balance"), grid, system, problem, on),
        demand_mw=problem.conditions.demand_mw,
        shed_mw=values("shed_mw"),
        spill_mw=values("spill_mw"),
        generation_mw=generation,
        on=on,
        output_mw=output,
        reserve_mw=reserve,
        reserve_price=duals("reserve_requirement"),
        reserve_shortage_mw=values("reserve_shortage"),
        charge_mw=values("charge_mw"),
        discharge_mw=values("discharge_mw"),
        stored_mwh=values("stored_mwh"),
        forgone_charge_mw=values("forgone_mw"),
        flow_mw=np.array([grid.flows(hour, x) for hour in range(hours)]),
        link_mw=values("link_mw"),
        overload_mw=values("overload"),
        emergency_overload_mw=values("emergency_overload"),
        unsecured_mw=values("unsecured_mw")[:, 0],
        is_corrective_binding=_prices_slack(program, solution, "unsecured_mw"),
        device_mw=device_mw,
        device_price=0.0 - duals("device_total"),
        pfc_change=device_mw[:, network.pfcs] / np.where(angle_flow == 0, np.inf, angle_flow),
        shifter_step=steps.astype(np.int64),
        congestion={
            limit: Congestion(shadow_price, grid.loading_factors(limit))
            for limit, shadow_price in grid.binding(solution.duals).items()
        },
        columns=solution.x,
    )


def _prices_slack(program: Program, solution: Solution, slack: str) -> Bools:
    """Whether a row that this slack relaxes has a shadow price."""
    rows = program.rows
    priced = np.repeat(np.abs(solution.duals) > 1e-7, np.diff(rows.starts))
    return np.isin(program.columns_of(slack), rows.columns[priced])


def _with_dead_islands_at_zero(
    lmp: Floats, grid: GridLimits, system: System, problem: Problem, on: Bools
) -> Floats:
    """Any price supports an island with no demand, no running unit and no link."""
    for hour, topology in enumerate(grid.topologies):
        if topology.island_count > 1:
            live = problem.conditions.demand_mw[hour] != 0
            for buses in (
                system.fleet.bus[on[hour]],
                system.storage_bus,
                system.link_from,
                system.link_to,
            ):
                live[buses] = True
            lmp[hour, ~np.isin(topology.island, topology.island[live])] = 0.0
    return lmp
