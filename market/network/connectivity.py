"""Islands, and the lines whose loss would make more of them."""

from collections import Counter
from collections.abc import Iterable, Sequence


def span(
    bus_count: int, ends: Sequence[tuple[int, int]], closed: Iterable[int]
) -> tuple[list[int], dict[int, int]]:
    """Each bus's island, and for each closed line the loops that it lies on, as a bit mask.

    The loops are those that the lines outside a spanning forest close. A line on no loop is a
    bridge, and two lines on the very same loops cut the grid when both are lost.
    """
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(bus_count)]
    loops = dict.fromkeys(closed, 0)
    for line in loops:
        a, b = ends[line]
        neighbours[a].append((b, line))
        neighbours[b].append((a, line))

    island, islands = [-1] * bus_count, 0
    tree: list[tuple[int, int, int]] = []
    for root in range(bus_count):
        if island[root] >= 0:
            continue
        island[root], queue = islands, [root]
        for bus in queue:
            for other, line in neighbours[bus]:
                if island[other] < 0:
                    island[other] = islands
                    queue.append(other)
                    tree.append((other, bus, line))
        islands += 1

    leaving = [0] * bus_count
    for bit, line in enumerate(sorted(loops.keys() - {line for _, _, line in tree})):
        loops[line] = 1 << bit
        for bus in ends[line]:
            leaving[bus] ^= 1 << bit
    for child, parent, line in reversed(tree):
        loops[line] = leaving[child]
        leaving[parent] ^= leaving[child]
    return island, loops


def without(loops: dict[int, int], line: int) -> dict[int, int]:
    """The loops that are left when a line that is no bridge opens."""
    through = loops[line]
    broken = through & -through
    return {k: mask ^ through if mask & broken else mask for k, mask in loops.items() if k != line}


def spare(loops: dict[int, int]) -> list[int]:
    """Lines that can open without islanding a bus or making a new bridge."""
    sharing = Counter(loops.values())
    return [line for line, mask in loops.items() if mask and sharing[mask] == 1]
