"""The ramp limits of a generator or a link."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, isnan

from scenarios.readers.pypsa.components import Component

ROUNDING_MW = 1e-9


@dataclass(frozen=True)
class Ramps:
    """In MW an hour. `start` and `stop` limit the output in the first and last hours of a run."""

    up: float
    down: float
    start: float
    stop: float

    @classmethod
    def of(cls, component: Component) -> "Ramps":
        def pair(running: str, switching: str) -> tuple[float, float]:
            """Where only one of the two is given, PyPSA takes the whole of p_nom for the other."""
            shares = component[f"ramp_limit_{running}"], component[f"ramp_limit_{switching}"]
            if all(map(isnan, shares)):
                return inf, inf
            first, second = (component["p_nom"] * (1 if isnan(s) else s) for s in shares)
            return first, second if component["committable"] else inf

        (up, start), (down, stop) = pair("up", "start_up"), pair("down", "shut_down")
        return cls(up, down, start, stop)

    @property
    def start_floor(self) -> float:
        """The least output at a start, as PyPSA's row for ramping down also holds in that hour."""
        return max(self.stop - self.down, 0.0) if self.stop < inf else 0.0

    @property
    def stop_floor(self) -> float:
        """Likewise before a stop, by its row for ramping up."""
        return max(self.start - self.up, 0.0) if self.start < inf else 0.0

    def binding(self, least_mw: float, most_mw: float) -> Iterator[str]:
        """The attributes that restrict an output within this range."""
        for attribute, limit_mw, step_mw in (
            ("up", self.up, most_mw - least_mw),
            ("down", self.down, most_mw - least_mw),
            ("start_up", self.start, most_mw),
            ("shut_down", self.stop, most_mw),
        ):
            if limit_mw < step_mw - ROUNDING_MW:
                yield f"ramp_limit_{attribute}"
