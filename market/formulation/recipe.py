"""The security-constrained unit commitment, less the grid's own rows."""

from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from market.formulation import balance, commitment, devices, output, reserves, storage
from market.grid.limits import add_grid_variables
from market.problem import Penalties, Problem
from market.solver import Program
from market.system import System


def build_model(system: System, hours: int) -> Any:
    m = pyo.ConcreteModel("ftrsim")
    m.hours = pyo.RangeSet(0, hours - 1)

    commitment.add_status(m, system.fleet)
    commitment.add_minimum_times(m, system.fleet)
    commitment.add_warm_starts(m, system.fleet)

    reserves.add_reserves(m, system)

    output.add_blocks(m, system.fleet)
    output.add_output_limits(m, system)
    output.add_ramps(m, system)
    storage.add_storage(m, system.case.storage)

    add_grid_variables(m, system.network)
    devices.add_pfcs(m, system.network)
    devices.add_shifters(m, system.case.shifters)
    devices.add_flowgates(m, system.case.flowgates)
    devices.add_device_totals(m, system.network)

    balance.add_links(m, system.case.links)
    balance.add_bus_balance(m, system)
    return m


def pose(program: Program, system: System, penalties: Penalties, problem: Problem) -> None:
    """Set the bounds and costs of one clearing. The objective is offered cost plus penalties."""
    problem = replace(
        problem, state=problem.state.after_trips(problem.conditions.unit_available[0])
    )
    penalties = penalties.times(problem.penalty_weight)
    program.reset()
    commitment.pose_commitment(program, system.fleet, problem)
    output.pose_output(program, system, problem)
    reserves.pose_reserves(program, system, penalties, problem)
    storage.pose_storage(program, system.case.storage, penalties, problem)
    devices.pose_shifters(program, system.case.shifters, problem)
    devices.pose_flowgates(program, system.case.flowgates, problem)
    balance.pose_balance(program, system, penalties, problem)
