"""A file of hubs: a row for each bus of each hub, with its weight."""

from collections.abc import Iterator
from pathlib import Path

from market.case import Case, Hub
from market.consistency import like_one_of
from market.ftr.rights import ZONE_PREFIX
from scenarios.readers.draft import Findings, refuse
from scenarios.readers.ftrs.columns import HUB_COLUMNS
from scenarios.readers.ftrs.sheet import sheet_of
from scenarios.readers.tabular.records import Row, read_records, write_value
from scenarios.readers.tabular.sheets import write_csv


def read_hubs(path: Path, case: Case) -> tuple[tuple[Hub, ...], tuple[str, ...]]:
    """The hubs, and notes. A hub without any weights is the plain average of its buses."""
    findings, rows_of = Findings(), dict[str, list[Row]]()
    for row in read_records(sheet_of(path, HUB_COLUMNS, "hubs", findings), HUB_COLUMNS, findings):
        if row.sound:
            rows_of.setdefault(row.values["hub"], []).append(row)
    refuse(findings.problems)
    buses = {bus.id for bus in case.buses}
    refuse([p for rows in rows_of.values() for p in _problems(rows, buses, case.name)])
    hubs = tuple(
        Hub(
            id=name,
            buses=tuple(row.values["bus"] for row in rows),
            weights=tuple(row.values.get("weight", 1.0) for row in rows),
        )
        for name, rows in rows_of.items()
    )
    if not hubs:
        findings.notes.append(f"{path.name} holds no hubs: it has only a header.")
    elif any("weight" not in rows[0].values for rows in rows_of.values()):
        findings.notes.append(f"In {path.name}, a hub without weights weighs its buses alike.")
    return hubs, tuple(findings.notes)


def write_hubs(hubs: tuple[Hub, ...], path: Path) -> None:
    rows = (
        (hub.id, *member) for hub in hubs for member in zip(hub.buses, hub.weights, strict=True)
    )
    write_csv(path, [c.name for c in HUB_COLUMNS], (list(map(write_value, row)) for row in rows))


def _problems(rows: list[Row], buses: set[str], case_name: str) -> Iterator[str]:
    first, seen = rows[0].place, set[str]()
    hub = rows[0].values["hub"]
    if hub in buses:
        yield f"{first.of('hub')}: {hub!r} is also a bus of {case_name}. Give the hub another name"
    if hub.casefold().startswith(ZONE_PREFIX):
        yield f"{first.of('hub')}: {hub!r} would name a zone. Give the hub another name"
    weights = [row.values["weight"] for row in rows if "weight" in row.values]
    if len(weights) == len(rows) and abs(sum(weights)) < 1e-12:
        yield (
            f"{first.of('weight')}: the weights of hub {hub!r} sum to zero, so it has no price. "
            "Give its buses positive weights"
        )
    for row in rows:
        bus, place = row.values["bus"], row.place
        if bus not in buses:
            hint = like_one_of(bus, buses)
            yield f"{place.of('bus')}: there is no bus {bus!r} in {case_name}{hint}"
        elif bus in seen:
            yield f"{place.of('bus')}: hub {hub!r} has bus {bus!r} twice. Keep one row"
        seen.add(bus)
        if weights and "weight" not in row.values:
            yield f"{place.of('weight')}: a value is needed, as other buses of {hub!r} have one"
        elif not 0 <= row.values.get("weight", 0) < float("inf"):
            yield f"{place.of('weight')}: a weight must be finite, and not negative"
