"""A dispatch by merit order alone, which shows most of the limits that a plan will meet.

Knowing them from the start spares the solver a second long solve.
"""

import numpy as np

from market.arrays import Floats
from market.model.scuc import Scuc
from market.system import total_by


def by_merit(scuc: Scuc) -> Floats:
    """Values for the program's columns, of which only the buses' injections are set."""
    fleet, program, conditions = scuc.system.fleet, scuc.program, scuc.problem.conditions
    block_cost = program.cost[scuc.output.block_mw.at[0]] * fleet.block_mw
    full_cost = total_by(fleet.block_unit, block_cost, len(fleet))
    full_cost[fleet.committed] += program.cost[scuc.commitment.is_on.at[0]]
    prices, rank = np.unique(full_cost / np.maximum(fleet.max_mw, 1), return_inverse=True)
    x = np.zeros(len(program.cost))
    for t, load_mw in enumerate(conditions.demand_mw):
        most_mw = conditions.unit_max_mw[t] * conditions.unit_available[t]
        offered_mw = total_by(rank, most_mw, len(prices))
        left_mw = load_mw.sum() - (offered_mw.cumsum() - offered_mw)
        output_mw = most_mw * np.clip(left_mw / np.maximum(offered_mw, 1e-9), 0, 1)[rank]
        x[scuc.flows.injection_mw.at[t]] = total_by(fleet.bus, output_mw, len(load_mw)) - load_mw
    return x
