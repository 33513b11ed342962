"""A line that has been opened or closed keeps its state for a number of hours."""

from collections.abc import Sequence

import numpy as np

from market.problem import State

LinesByHour = Sequence[frozenset[int]]


class Holds:
    """What the operations before a problem ask of its hours, and what each hour asks of the next.

    An outage is no operation. It takes an open line out of our hands, and gives it back closed.
    """

    def __init__(self, hours: int, state: State, unchanged: LinesByHour) -> None:
        """`unchanged` are the lines that would be open if no breaker were operated."""
        self.hours = hours
        held = [
            frozenset(np.flatnonzero(state.hours_since_operated + t < hours).tolist())
            for t in range(len(unchanged))
        ]
        self.open = [lines & opened for lines, opened in zip(held, unchanged, strict=True)]
        self.closed = [lines - opened for lines, opened in zip(held, unchanged, strict=True)]

    def allow(self, schedule: LinesByHour, operated: LinesByHour) -> bool:
        """Only a line that was opened before the first hour may ever be closed early."""
        return not any(
            schedule[t] & self.closed[t]
            or any(lines & later for later in operated[t + 1 : t + self.hours])
            for t, lines in enumerate(operated)
        )

    def hours_missed(self, schedule: LinesByHour) -> int:
        """Summed over the lines that are held open, and that it closes early."""
        return sum(len(held - opened) for held, opened in zip(self.open, schedule, strict=True))

    def broken(self, operated: LinesByHour) -> tuple[bool, ...]:
        """By hour, whether a line is closed early."""
        return tuple(bool(held & lines) for held, lines in zip(self.open, operated, strict=True))
