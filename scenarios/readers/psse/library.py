"""What PowerIO makes of a file's records: each version's fields, with all codes converted."""

import json
import re
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from market.errors import InputError
from scenarios.readers.draft import Findings, refuse
from scenarios.readers.extras import import_extra
from scenarios.readers.psse.sections import Raw, Record, Section

Fields = dict[str, Any]

_SECTIONS = (
    *(Section.BUS, Section.LOAD, Section.FIXED_SHUNT, Section.GENERATOR, Section.BRANCH),
    *(Section.SWITCH, Section.TRANSFORMER, Section.AREA, Section.TWO_TERMINAL_DC),
    Section.IMPEDANCE_CORRECTION,
)
_METERED_END = re.compile(r"^(\s*\d+[\s,]+)-(?=\d)")
_GUESSED, _KEPT_ASIDE = "READ.PSSE.VALUE_UNSUPPORTED", "READ.PSSE.RETAINED_SOURCE_ONLY"


def parse(raw: Raw, findings: Findings) -> Fields:
    """The network in PowerIO's stored form, whose lists keep the order of the records."""
    powerio = import_extra("powerio", "psse", f"{raw.path}: reading a PSS/E file")
    records = [(section, own) for section in _SECTIONS for own in raw.records[section]]

    def module(count: int) -> Any:
        return powerio.parse(_text(raw, records[:count]).encode(), format="psse", name="case.raw")

    def fault(count: int) -> str:
        try:
            module(count)
        except powerio.PowerIOError as error:
            return str(error).rpartition("read error: ")[2]
        return ""

    try:
        whole = module(len(records))
    except powerio.PowerIOError:
        # It names no line, so find the first record with which it fails.
        at = bisect_left(range(len(records)), True, key=lambda n: bool(fault(n + 1)))
        cause = re.sub(r"`?field (\d+)`?", lambda m: f"field {int(m[1]) + 1}", fault(at + 1))
        place = raw.header.place if "header" in cause else records[at][1].place
        raise InputError(f"{place}: {cause}") from None
    told = [own for own in whole.diagnostics if own.code != _KEPT_ASIDE]
    refuse([f"{raw.path}: {own.message.partition(';')[0]}" for own in told if own.code == _GUESSED])
    findings.notes += (f"{own.message}." for own in told)
    network: Fields = json.loads(powerio.serialize(whole).text)["value"]["data"]
    return network


def _text(raw: Raw, records: Sequence[tuple[Section, Record]]) -> str:
    """PowerIO knows a section only by the comment before it, and no minus for a metered end."""
    lines: dict[Section, list[str]] = {section: [] for section in _SECTIONS}
    for section, record in records:
        first, *others = record.lines
        lines[section] += (
            _METERED_END.sub(r"\1", first) if section is Section.BRANCH else first,
            *others,
        )
    text = [f"0, {raw.header.field(1, '100')}, {raw.version}", "CASE", ""]
    for section, following in pairwise(_SECTIONS):
        text += *lines[section], f"0 / END OF {section.value} DATA, BEGIN {following.value} DATA"
    return "\n".join([*text, *lines[_SECTIONS[-1]], "0", "Q", ""])
