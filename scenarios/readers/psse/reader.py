"""A case from a RAW file. It has the grid, the loads and the units' ranges, but no costs."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from math import inf
from pathlib import Path

from market.case import Block, Case
from scenarios.readers.draft import Draft, Place, require_within_limit, some
from scenarios.readers.matpower.reader import TINY_REACTANCE_PU
from scenarios.readers.psse.branches import Equipment, ac_equipment
from scenarios.readers.psse.dc_lines import DcLine, dc_lines
from scenarios.readers.psse.library import Fields, parse
from scenarios.readers.psse.sections import Raw, Section, read_raw

NO_LIMIT_MW = 9999.0
"""PSS/E's default for a unit's PT, and with a minus for its PB."""

_LEFT_OUT = {
    Section.MULTI_TERMINAL_DC: "Multi-terminal DC lines are left out, with what they carry.",
    Section.FACTS: "FACTS devices are left out. One in series neither carries nor steers flow.",
    Section.GNE: "GNE devices are left out.",
    Section.INDUCTION_MACHINE: "Induction machines are left out, with their load.",
    Section.MULTI_SECTION_LINE: "Each section of a multi-section line is a line of its own.",
    Section.SUBSTATION: "Substations' nodes and breakers are left out: no bus is split by them.",
    Section.INTER_AREA_TRANSFER: "Scheduled transfers between areas are left out.",
}


def read_psse(path: Path) -> Case:
    draft = Draft(path)
    raw = read_raw(path, draft)
    require_within_limit("buses", len(raw.records[Section.BUS]), str(path))
    network = parse(raw, draft)
    draft.notes.append(
        "Rate A is the normal rating and rate B the emergency one, with MVA as MW. AC data, "
        "owners, controls of taps and angles, and the solved dispatch are left out."
    )
    grid = _Grid(draft, raw, network)
    grid.add_buses()
    for equipment in ac_equipment(raw, network):
        grid.add_equipment(equipment)
    for line in dc_lines(raw, network):
        grid.add_link(line)
    grid.add_units()
    draft.notes += (f"{what}: {some(names)}." for what, names in grid.noted.items())
    draft.notes += (note for section, note in _LEFT_OUT.items() if raw.records[section])
    case = draft.finish(path.stem, base_mva=network["base_mva"])
    return replace(
        case, units_without_costs=tuple(u.id for u in case.units if u.max_mw or u.min_mw)
    )


class _Grid:
    def __init__(self, draft: Draft, raw: Raw, network: Fields) -> None:
        self._draft, self._raw, self._network = draft, raw, network
        self._buses = {str(bus["id"]): bus for bus in network["buses"]}
        self._isolated = {name for name, bus in self._buses.items() if bus["kind"] == "ISOLATED"}
        self._zone_names = {own.field(0): own.field(1) for own in raw.records[Section.ZONE]}
        self._taken: Counter[tuple[str, str]] = Counter()
        self.noted: dict[str, list[str]] = defaultdict(list)
        """The ids of which each remark holds."""

    def add_buses(self) -> None:
        load_mw = _by_bus(self._network["loads"], "p")
        shunt_mw = _by_bus(self._network["shunts"], "g")
        lost_mw = sum(load_mw[name] for name in self._isolated)
        for record, name in zip(self._raw.records[Section.BUS], self._buses, strict=True):
            if name in self._isolated:
                load_mw[name] = shunt_mw[name] = 0.0
                self.noted[
                    f"Isolated buses (type 4) have their {lost_mw:g} MW of load left out, and "
                    "their lines and units out of service"
                ].append(name)
            self._draft.add(
                "buses",
                Place(record.place),
                id=name,
                load_mw=load_mw[name],
                shunt_mw=shunt_mw[name],
                display_name=self._buses[name]["name"] or None,
                **self._regions(name),
            )
        for area in self._network["areas"]:
            if area["name"]:
                named = f"{area['number']} is {area['name']}"
                self.noted["A bus's zone is the number of its area"].append(named)

    def add_equipment(self, equipment: Equipment) -> None:
        draft, place = self._draft, Place(equipment.record.place)
        name, first = self._unique("lines", equipment.name), equipment.branches[0]
        if first.to_bus is None:
            draft.add("buses", place, id=name, **self._regions(first.from_bus))
            self.noted["Three-winding transformers have a bus for their star point"].append(name)
        for n, branch in enumerate(equipment.branches, start=1):
            own = name if branch.to_bus else f"{name}_w{n}"
            normal, emergency, third = branch.ratings_mva
            draft.add(
                "lines",
                place,
                id=own,
                from_bus=branch.from_bus,
                to_bus=branch.to_bus or name,
                reactance_pu=branch.reactance_pu or TINY_REACTANCE_PU,
                rating_mw=normal or inf,
                emergency_rating_mw=emergency or third or None,
                tap=branch.tap,
                shift_deg=branch.shift_deg,
                in_service=branch.in_service and self._are_live(branch.from_bus, branch.to_bus),
            )
            if not branch.reactance_pu:
                self.noted[f"Zero reactance is replaced by {TINY_REACTANCE_PU:g} p.u."].append(own)
            if branch.correction:
                self.noted["Reactance is corrected by a table, at the tap or angle"].append(own)

    def add_link(self, line: DcLine) -> None:
        name = self._unique("lines", line.record.field(0, "dc"))
        if not (line.in_service and self._are_live(line.from_bus, line.to_bus)):
            self.noted["DC lines that are out of service are left out"].append(name)
            return
        self._draft.add(
            "links",
            Place(line.record.place),
            id=name,
            from_bus=line.from_bus,
            to_bus=line.to_bus,
            min_mw=line.min_mw,
            max_mw=line.max_mw,
        )
        self.noted["DC lines are lossless, and free to move within a range"].append(
            f"{name} ({line.min_mw:g} to {line.max_mw:g} MW)"
        )

    def add_units(self) -> None:
        records, pt = self._raw.records[Section.GENERATOR], 16 if self._raw.version < 35 else 17
        for record, own in zip(records, self._network["generators"], strict=True):
            bus = str(own["bus"])
            name = self._unique("units", f"{bus}_{record.field(1, '1')}")
            max_mw, min_mw = own["pmax"] if record.field(pt) else NO_LIMIT_MW, own["pmin"]
            if max_mw == NO_LIMIT_MW:
                self.noted[f"Units have PSS/E's default maximum, {max_mw:g} MW"].append(name)
            if min_mw <= -NO_LIMIT_MW or min_mw > max_mw:
                min_mw = min(0.0, max_mw)
                self.noted["A minimum of -9999 MW, or above the maximum, is left out"].append(name)
            self._draft.add(
                "units",
                Place(record.place),
                id=name,
                bus=bus,
                min_mw=min_mw,
                max_mw=max_mw,
                blocks=[Block(mw=max_mw - min_mw, price_per_mwh=0)] * (max_mw > min_mw),
                in_service=own["in_service"] and self._are_live(bus),
            )
        if not records:
            place, bus = Place(str(self._raw.path)), next(iter(self._buses))
            self._draft.add("units", place, id="none", bus=bus, max_mw=0, in_service=False)
            self._draft.notes.append("There are no generators. A unit of 0 MW stands in for them.")

    def _regions(self, bus: str) -> dict[str, str]:
        area, zone = (str(self._buses[bus][kind] or 1) for kind in ("area", "zone"))
        return {"zone": area, "subzone": f"{zone} {self._zone_names.get(zone, '')}".strip()}

    def _are_live(self, *buses: str | None) -> bool:
        return self._isolated.isdisjoint(buses)

    def _unique(self, table: str, name: str) -> str:
        self._taken[table, name] += 1
        if (count := self._taken[table, name]) > 1:
            name += f"#{count}"
            self.noted["Records that repeat an id are all kept, and numbered"].append(name)
        return name


def _by_bus(records: Iterable[Fields], field: str) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for record in records:
        totals[str(record["bus"])] += record[field] * record["in_service"]
    return totals
