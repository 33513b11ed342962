"""Like units take turns: of those that could run, the ones that have run least so far do."""

from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from market.arrays import Bools, Floats, Ints
from market.model.scuc import Scuc
from market.problem import LONG_AGO
from market.solver import Solution

TURN_HOURS = 8
"""Where a change of units costs nothing, a running one gives way once it is this far ahead."""


def name_units(scuc: Scuc, kind: Ints, on: Floats, relieving: bool) -> Bools:
    """Say which units run, given by `on` how many of each `kind` do, within their minimum times.

    Only with `relieving` may one unit stop and another start in its place.
    """
    program, fleet, state = scuc.program, scuc.system.fleet, scuc.problem.start
    units, is_on = fleet.committed, scuc.commitment.is_on.at
    min_up, min_down = fleet.min_up[units], fleet.min_down[units]
    is_free = relieving & (fleet.start_cost(LONG_AGO) + fleet.shutdown_cost == 0)[units]
    running, hours_run, named = state.on[units], state.hours_run[units], []
    hours = np.where(state.is_known, state.hours_in_state, LONG_AGO)
    for t, (columns, kinds) in enumerate(zip(is_on, np.broadcast_to(kind, on.shape), strict=True)):
        must = (program.lower[columns] > 0.5) | (running & (hours[units] < min_up))
        barred = (program.upper[columns] < 0.5) | (~running & (hours[units] < min_down))
        to_run = np.where(running, -1.0, fleet.start_cost(hours)[units]) * ~is_free
        turn = hours_run - TURN_HOURS * running
        order = np.lexsort((fleet.lot[units], turn, to_run, ~must, barred, kinds))
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order)) - np.searchsorted(kinds[order], kinds[order])
        now = rank < np.round(np.bincount(kinds, on[t]))[kinds]
        is_unchanged = (now == running) | (~state.is_known[units] & (t == 0))
        hours[units] = np.where(is_unchanged, hours[units] + 1, 1)
        running, hours_run = now, hours_run + now
        named.append(now)
    return np.array(named)


def fairer_commitments(scuc: Scuc, solution: Solution) -> Iterator[Bools]:
    """Commitments that may cost what the solution does, the fairest first, down to its own.

    Units at different buses count as alike if their prices are equal whenever the choice arises.
    """
    program, fleet, is_on = scuc.program, scuc.system.fleet, scuc.commitment.is_on.at
    units, lmp, on = fleet.committed, solution.duals[scuc.balance.rows], solution.x[is_on] > 0.5
    least, most = program.lower[is_on], program.upper[is_on]
    if not (on & (least < most)).any():
        return
    offers = [scuc.problem.offers.of_blocks(fleet.blocks_of[g]).tobytes() for g in units]
    make = _numbered(fleet.make[units], offers, map(np.ndarray.tobytes, program.cost[is_on].T))
    running = np.array([np.bincount(make, hour)[make] for hour in on])
    is_choice = (running > 0) & (running < np.bincount(make)[make])
    prices = (lmp[:, fleet.bus[units]] * is_choice).round(5) + 0.0
    anywhere = _numbered(make, map(np.ndarray.tobytes, prices.T))
    tried: list[Bools] = []
    for kind, relieving in (
        (anywhere, True),
        (anywhere, False),
        (_numbered(make, fleet.bus[units]), False),
    ):
        named = name_units(scuc, kind, on.astype(float), relieving)
        if np.array_equal(named, on):
            return
        is_new = not any(np.array_equal(named, other) for other in tried)
        if is_new and np.all((least <= named) & (named <= most)):
            tried.append(named)
            yield named


def _numbered(*traits: Iterable[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in zip(*traits, strict=True)])
