"""Two-terminal and VSC DC lines, each with the range over which it may be dispatched."""

from collections.abc import Iterator
from dataclasses import dataclass

from market.errors import InputError
from scenarios.readers.psse.library import Fields
from scenarios.readers.psse.sections import Raw, Record, Section

_BUS, _TYPE, _DCSET, _SMAX = 0, 1, 3, 8
_SETS_POWER = 2


@dataclass(frozen=True)
class DcLine:
    record: Record
    from_bus: str
    to_bus: str
    min_mw: float
    max_mw: float
    in_service: bool


def dc_lines(raw: Raw, network: Fields) -> Iterator[DcLine]:
    for record, own in zip(raw.records[Section.TWO_TERMINAL_DC], network["hvdc"], strict=True):
        # The file has no rating, only the schedule.
        yield DcLine(record, str(own["from"]), str(own["to"]), 0, own["pf"], own["in_service"])
    yield from map(_vsc, raw.records[Section.VSC_DC])


def _vsc(record: Record) -> DcLine:
    """PowerIO does not read these. Under a first line, each converter has one."""

    def both(position: int) -> list[float]:
        try:
            return [float(record.field(position, "0", line)) for line in (1, 2)]
        except ValueError:
            cause = f"field {position + 1} of one of its converters is not a number"
            raise InputError(f"{record.place}: {cause}") from None

    types = both(_TYPE)
    scheduled = [
        abs(mw) for kind, mw in zip(types, both(_DCSET), strict=True) if kind == _SETS_POWER
    ]
    most_mw = min(filter(None, both(_SMAX)), default=max(scheduled, default=0.0))
    ends = record.field(_BUS, line=1), record.field(_BUS, line=2)
    return DcLine(record, *ends, -most_mw, most_mw, record.field(1, "1") != "0" and all(types))
