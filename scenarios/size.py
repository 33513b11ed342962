"""Grids that are larger than any that has been run, and plans that would not fit in memory."""

import os
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path

from market.case import Case
from market.clearing.unlinked import is_solved_by_hour
from market.solver.curves import PIECES
from market.system import System

LARGEST_TRIED_BUSES = 10_000
BYTES_PER_COLUMN = 1500
"""Less than any large plan has been seen to take, so that nothing that fits is refused."""
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def size_notes(case: Case) -> Iterator[str]:
    if len(case.buses) > LARGEST_TRIED_BUSES:
        yield (
            f"{case.name} has {len(case.buses):,} buses, and the largest grid that ftrsim has been "
            f"tried on has {LARGEST_TRIED_BUSES:,}. It may be very slow."
        )


def memory_problems(case: Case, hours: int, remedy: str) -> Iterator[str]:
    """Of a commitment over so many `hours`."""
    needed, there = plan_bytes(case, hours), memory_bytes()
    if needed > there and not is_solved_by_hour(System(case)):
        yield (
            f"a plan of {hours} hours on {case.name} needs at least {needed / 1e9:,.1f} GB of "
            f"memory, and there are {there / 1e9:,.1f} GB. {remedy}"
        )


def plan_bytes(case: Case, hours: int) -> float:
    blocks = [block for unit in case.units for block in unit.blocks]
    sloped = sum(block.last_price_per_mwh > block.price_per_mwh for block in blocks)
    columns = 3 * len(case.buses) + 2 * len(case.lines) + len(blocks) + PIECES * sloped
    columns += 3 * sum(unit.has_commitment for unit in case.units)
    return BYTES_PER_COLUMN * columns * hours


def memory_bytes() -> float:
    """The machine's, or its container's. It is infinite where the system does not say."""
    found = [inf]
    with suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        found.append(int(_CONTAINER_LIMIT.read_text()))
    return min(found)
