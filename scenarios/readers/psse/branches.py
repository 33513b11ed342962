"""Lines, switching devices and transformers, each as lines of the DC model."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scenarios.readers.psse.library import Fields
from scenarios.readers.psse.sections import Raw, Record, Section

SWITCH_REACTANCE_PU = "0.0001"
"""PSS/E's default."""


@dataclass(frozen=True)
class Branch:
    """`to_bus` is None for a winding, which ends at its transformer's star point."""

    from_bus: str
    to_bus: str | None
    impedance_pu: complex
    ratings_mva: tuple[float, float, float]
    in_service: bool
    tap: float = 1.0
    shift_deg: float = 0.0
    correction: Fields | None = None

    @property
    def reactance_pu(self) -> float:
        """At the present tap or angle, if a table corrects the impedance for it."""
        if not self.correction:
            return self.impedance_pu.imag
        points = self.correction["points"]
        factor = np.interp(
            self.shift_deg if self.correction["variable"] == "angle" else self.tap,
            [point["value"] for point in points],
            [complex(point["factor_re"], point["factor_im"]) for point in points],
        )
        return (self.impedance_pu * complex(factor)).imag


@dataclass(frozen=True)
class Equipment:
    """One branch, or the three windings of a transformer."""

    record: Record
    circuit: str
    branches: tuple[Branch, ...]

    @property
    def name(self) -> str:
        """With underscores, as a spreadsheet would take 1-2-1 for a date."""
        buses = (bus for own in self.branches for bus in (own.from_bus, own.to_bus) if bus)
        return "_".join([*buses, self.circuit])


def ac_equipment(raw: Raw, network: Fields) -> Iterator[Equipment]:
    transformers = raw.records[Section.TRANSFORMER]
    two, three = ([own for own in transformers if len(own.lines) == n] for n in (4, 5))
    for record, own in zip([*raw.records[Section.BRANCH], *two], network["branches"], strict=True):
        branch = Branch(
            *_ends(own),
            complex(own["r"], own["x"]),
            _ratings(own),
            own["in_service"],
            own["tap"] or 1.0,
            own["shift"],
            own["extras"].get("impedance_correction"),
        )
        yield Equipment(record, record.field(2 if len(record.lines) == 1 else 3, "1"), (branch,))
    for record, own in zip(raw.records[Section.SWITCH], network["switches"], strict=True):
        more = own["extras"]
        ratings = own["thermal_rating"] or 0, more.get("psse_rate2", 0), more.get("psse_rate3", 0)
        impedance = 1j * float(record.field(3, SWITCH_REACTANCE_PU))
        branch = Branch(*_ends(own), impedance, ratings, own["closed"])
        yield Equipment(record, record.field(2, "1"), (branch,))
    for record, own in zip(three, network["transformers_3w"], strict=True):
        # One with a single winding out of service comes wrapped.
        yield Equipment(record, record.field(3, "1"), tuple(_windings(own.get("value", own))))


def _windings(transformer: Fields) -> Iterator[Branch]:
    """The file has the impedances of windings 1 and 2 together, 2 and 3, and 3 and 1."""
    pairs, more = [complex(z["r"], z["x"]) for z in transformer["z"]], transformer["extras"]
    for n, own in enumerate(transformer["windings"]):
        impedance = (pairs[n] + pairs[n - 1] - pairs[n - 2]) / 2
        yield Branch(
            str(own["bus"]),
            None,
            complex(impedance.real, round(impedance.imag, 12)),  # So that a zero is exactly that.
            _ratings(own),
            transformer["in_service"] and more.get("winding_in_service", [True] * 3)[n],
            own["tap"],
            own["shift"],
            more.get("impedance_correction", [None] * 3)[n],
        )


def _ends(fields: Fields) -> tuple[str, str]:
    return str(fields["from"]), str(fields["to"])


def _ratings(fields: Fields) -> tuple[float, float, float]:
    return fields["rate_a"], fields["rate_b"], fields["rate_c"]
