"""What other tools mean by the columns that are read under their headings."""

from collections.abc import Callable, Mapping, Set
from typing import Any

from scenarios.readers.draft import Findings, some
from scenarios.readers.tabular.cells import key
from scenarios.readers.tabular.measures import REACTANCE
from scenarios.readers.tabular.records import Column, Row, read_records
from scenarios.readers.tabular.sheets import Sheet

_ANGLES = ("min_angle_deg", "max_angle_deg")
_FULL_TURN_DEG = 360
_LONG_FORMS = {
    "price_per_mwh": "blocks",
    "start_cost": "start_costs",
    "no_load_cost_per_h": "min_output_cost_per_h",
}


def drop_open_angle_limits(lines: list[Row]) -> None:
    """In MATPOWER a limit of a full turn is none, and so are two zeros."""
    for row in lines:
        limits = {n: row.values[n] for n in _ANGLES if n in row.values and n in row.place.columns}
        for name, limit in limits.items():
            if abs(limit) >= _FULL_TURN_DEG or not any(limits.values()):
                del row.values[name]


def drop_second_costs(
    units: list[Row], parts: Mapping[object, dict[str, Any]], findings: Findings
) -> None:
    """A column `Cost` beside a unit's rows in `blocks` is a summary of them."""
    for short, long in _LONG_FORMS.items():
        doubled = [
            row
            for row in units
            if short in row.place.columns
            and short in row.values
            and long in row.values | parts.get(row.values.get("id"), {})
        ]
        for row in doubled:
            del row.values[short]
        if doubled:
            names = some(str(row.values.get("id")) for row in doubled)
            heading = doubled[0].place.columns[short]
            findings.notes.append(f"{heading} is not used for units that have {long}: {names}.")


def check_ohms(lines: list[Row], buses: Callable[[Set[str]], Sheet], findings: Findings) -> None:
    """PyPSA's `x` is in ohms. At one voltage only their ratios bear on flows."""
    headings = lines[0].place.columns if lines else {}
    if (key(headings.get("from_bus", "")), key(headings.get("reactance_pu", ""))) != ("bus0", "x"):
        return
    rows = read_records(buses({"vnom"}), [Column("v_nom", "number")], Findings(), foreign=True)
    if len({row.values.get("v_nom") for row in rows}) > 1:
        findings.problems.append(
            f"{lines[0].place.of('reactance_pu')}: PyPSA's x is in ohms, and the buses differ in "
            f"v_nom. Give it in per unit under the heading reactance_pu{REACTANCE.remedy}"
        )
    else:
        findings.notes.append(
            "PyPSA's x is in ohms, but is read as per unit. Flows are right if the whole grid has "
            "one voltage, and no phase shifts or angle limits."
        )
