"""Shifters' steps and flowgates' blocks as the flat lists in which they are offered and paid."""

from collections.abc import Sequence

import numpy as np

from market.arrays import Floats, Ints
from market.case import Flowgate, Shifter


def step_choices(shifters: Sequence[Shifter]) -> Ints:
    """Rows of (shifter, signed step number, place in the flat list of steps). Step 0 is neutral."""
    choices, first = [], 0
    for j, shifter in enumerate(shifters):
        count = len(shifter.steps)
        lowest = -count if shifter.form == "physical" else 0
        choices += [(j, step, first + max(abs(step) - 1, 0)) for step in range(lowest, count + 1)]
        first += count
    return np.array(choices, dtype=np.int64).reshape(-1, 3)


def step_sizes_mw(shifters: Sequence[Shifter]) -> Floats:
    """The signed MW of each of the `step_choices`."""
    _, number, place = step_choices(shifters).T
    sizes: Floats = np.array([step.mw for shifter in shifters for step in shifter.steps])
    signed: Floats = np.sign(number) * sizes[place]
    return signed


def block_gates(gates: Sequence[Flowgate]) -> Ints:
    """The flowgate of each block in the flat list of blocks."""
    return np.array([f for f, gate in enumerate(gates) for _ in gate.blocks], dtype=np.int64)
