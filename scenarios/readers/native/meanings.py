"""What each table and column means, for a workbook's headings and for the manual's tables."""

import re
from typing import NamedTuple

from market.case import Case
from scenarios.readers.draft import RECORD_TYPES
from scenarios.readers.native.columns import PART_TABLES, PROFILES, TABLES
from scenarios.readers.tabular.records import Column, write_value

TABLE_MEANINGS = {
    "buses": "The places at which power is priced, with their loads.",
    "lines": "AC lines and transformers.",
    "units": "Generating units, at their true costs.",
    "blocks": "Prices of units that have several. A unit's rows cover its range, cheapest first.",
    "start_costs": "Start costs that rise with the time that a unit has been off.",
    "links": "Lossless, controllable HVDC links.",
    "storage": "Batteries, reservoirs and solar-thermal plants.",
    "reserves": "Reserve products. A requirement is the sum of its MW, profile and share of load.",
    "pfcs": "Power flow controllers, which change a line's susceptance.",
    "flowgates": "Offers of capacity above a line's rating.",
    "flowgate_blocks": "The sizes and prices of those offers.",
    "shifters": "Stepped phase shifters.",
    "shifter_steps": "The sizes and prices of their steps.",
    PROFILES: "A row an hour, and a column for each profile that another table names.",
    "settings": "One row about the whole case.",
    "reader_notes": "What was left out or assumed when the case was first read.",
}

# The first pattern that a column's name fits gives its unit.
_UNITS = {
    r".*_mw_per_h": "MW/h",
    r".*_per_mwh": "$/MWh",
    r".*_cost_per_h": "$/h",
    r"(.*_)?mw": "MW",
    r".*_mwh": "MWh",
    r".*_mva": "MVA",
    r".*_pu": "p.u.",
    r".*_deg|.*itude": "degrees",
    r".*_per_year": "1/year",
    r".*hours.*": "h",
    r".*_minutes": "min",
    r".*cost|wear_.*": "$",
}
_WORKED_OUT = {"min_output_cost_per_h": "derived", "base_mva": write_value(Case.base_mva)}
_RECORDS = RECORD_TYPES | {table: parts.record_type for table, parts in PART_TABLES.items()}

# By column, or by table and column where tables differ.
_MEANINGS = {
    "id": "Its name, by which other tables and the results know it.",
    "bus": "The bus at which it stands.",
    "line": "The line that it is on.",
    "unit": "The unit's `id`.",
    "from_bus": "Flow is positive from this bus.",
    "to_bus": "The bus at its other end.",
    "owner": "The firm that owns it.",
    "in_service": "If false, it is out in every hour.",
    "mw": "The block's size.",
    "load_mw": "Demand, multiplied by the profile. It may be negative.",
    "load_profile": "A column of `profiles`.",
    "shunt_mw": "Demand that the profile does not scale.",
    "zone": "The bidding zone in zonal designs, and the NAME in `zone:NAME`.",
    "longitude": "For drawing.",
    "latitude": "For drawing.",
    "display_name": "A label, which a run keeps with its case. Tables of results use the `id`.",
    "subzone": "Another label, for a smaller region.",
    "reactance_pu": "On `base_mva`. It may be negative, but not zero.",
    "rating_mw": "The normal limit. For none, leave it blank: 0 is refused.",
    "emergency_rating_mw": "The limit after an outage. Without it, the normal one holds.",
    "tap": "Susceptance is 1 / (reactance × tap).",
    "shift_deg": "A fixed phase shift.",
    "min_angle_deg": "The least angle across the line.",
    "max_angle_deg": "The greatest angle across the line.",
    "lines.owner": "The transmission owner.",
    "rating_profile": "Version 2. A column of `profiles`: the hour's normal rating, up to "
    "`rating_mw`. The emergency rating falls by the same share. Auctions sell `rating_mw`.",
    "failures_per_year": "How often it has a forced outage.",
    "repair_hours": "The mean length of a forced outage.",
    "max_mw": "The most output.",
    "min_mw": "The least output when on. Negative for a dispatchable load.",
    "units.price_per_mwh": "One price for all output. Give this or rows in `blocks`.",
    "no_load_cost_per_h": "The cost of being on, besides energy.",
    "start_cost": "One cost for every start. Give this or rows in `start_costs`.",
    "min_output_cost_per_h": "The whole cost at `min_mw`, in place of a no-load cost. If blank: "
    "the no-load cost + `min_mw` × the first price.",
    "shutdown_cost": "The cost of each stop.",
    "ramp_up_mw_per_h": "How fast output can rise.",
    "ramp_down_mw_per_h": "How fast output can fall.",
    "startup_ramp_mw": "The most output in the hour of a start. Without it, one hour's ramp. "
    "Never below `min_mw`.",
    "shutdown_ramp_mw": "As `startup_ramp_mw`, in the hour before a stop.",
    "min_up_hours": "The least time on, once started.",
    "min_down_hours": "The least time off, once stopped.",
    "fast_start": "It can start within the hour.",
    "must_run": "It is on whenever it is available.",
    "min_profile": "A column of `profiles`: output that must be taken.",
    "max_profile": "A column of `profiles`: the output available. A unit with a profile has no "
    "`min_mw`, no-load cost or start cost, unless it is `committable`.",
    "reserves": "The reserves that it may give, as `spin|reg`.",
    "reserve_price_per_mwh": "Its cost of holding reserve.",
    "units.fuel": "A label, and its column in a [fuel index](series.md#fuel-prices).",
    "hours_to_failure": "The mean time to a forced outage.",
    "initial_on": "Whether it is on before the first hour. Without it, the first plan chooses at "
    "no start cost.",
    "initial_hours": "How long it has been on or off before the first hour.",
    "initial_mw": "Output in the hour before the first.",
    "initial_mw_unknown": "Version 2. If it is on before the first hour, no ramp limits that hour. "
    "Otherwise a blank `initial_mw` is `min_mw`.",
    "committable": "Version 2. It is started and stopped even if it has no minimum or fixed cost, "
    "or has a `max_profile`. A run takes that profile as [deratings](outages.md#what-they-do).",
    "startup_min_mw": "Version 2. The least output that is planned for a committable unit in the "
    "hour of a start.",
    "shutdown_min_mw": "Version 2. Likewise, in the hour before a stop.",
    "cost_profile": "Version 2. A column of `profiles` that multiplies its running costs, as a "
    "[fuel index](series.md#fuel-prices) does, and on top of one.",
    "price_per_mwh": "It must not fall from block to block.",
    "end_price_per_mwh": "The price of the block's last MW, for a "
    "[quadratic cost](../explanation/model.md#quadratic-costs).",
    "hours_off": "The cost holds after at least this long off. Rows are in rising order.",
    "cost": "The cost of such a start.",
    "links.min_mw": "The least flow. Negative if it can flow backwards.",
    "links.max_mw": "The most flow.",
    "discharge_mw": "The most output.",
    "energy_mwh": "The most that it holds.",
    "charge_mw": "The most that it takes from the grid.",
    "initial_mwh": "What it holds before the first hour.",
    "round_trip_efficiency": "What it gives back of what it takes.",
    "inflow_profile": "A column of `profiles`, for a reservoir or a solar-thermal plant.",
    "fuel": "A label.",
    "cyclic": "Version 2. In `clear`, it begins at the best level and ends at the same one. A run "
    "begins at `initial_mwh`.",
    "direction": "`up` or `down`.",
    "requirement_mw": "The steady part of the requirement.",
    "profile": "A column of `profiles` that adds to the requirement.",
    "load_share": "The share of load that adds to the requirement.",
    "response_minutes": "A unit gives at most what it ramps in this time.",
    "spinning": "If false, a fast-start unit that is off gives it too.",
    "min_change": "The greatest cut in susceptance: above -1, at most 0.",
    "max_change": "The greatest rise in susceptance.",
    "modules": "Each gives an equal part of the range.",
    "module_cost": "The capital cost of one module.",
    "wear_per_adjustment": "The cost of each change of its set point.",
    "regulated": "It earns a regulated return in place of FTRs.",
    "kind": "`steady` raises the normal rating, `contingency` the emergency one.",
    "use_price_per_mwh": "Due on contingency capacity that an actual outage uses.",
    "max_hours_in_row": "The longest spell above the rating.",
    "flowgate": "The flowgate's `id`.",
    "change_cost": "For each change of step.",
    "form": "`physical` shifts the flow; `capacity` adds the step to the line's ratings.",
    "shifter": "The shifter's `id`.",
    "shifter_steps.mw": "The whole shift. One step is taken at a time.",
    "shifter_steps.price_per_mwh": "Due on the whole shift.",
    "name": "The case's name. Without it, the folder's or workbook's.",
    "base_mva": "The base of `reactance_pu`.",
    "time_zone": "Of the times in `profiles`, as `Europe/Brussels`.",
    "format_version": "1 or 2, and 1 without it. Columns marked Version 2 are read only under 2, "
    "so your own columns of those names stay yours.",
    "costs_optional": "If true, a unit may lack its price until the case is dispatched, as one "
    "from a [PSS/E file](psse.md) does.",
    "note": "It is shown whenever the case is used.",
}


class Meaning(NamedTuple):
    """`text` is in Markdown."""

    column: str
    unit: str
    default: str
    text: str

    @property
    def plain_text(self) -> str:
        return re.sub(r"\[(.*?)\]\(.*?\)", r"\1", self.text).replace("`", "")


def meanings(table: str) -> list[Meaning]:
    return [
        Meaning(
            column.name,
            _unit(column),
            _default(table, column),
            _MEANINGS.get(f"{table}.{column.name}") or _MEANINGS[column.name],
        )
        for column in TABLES[table]
    ]


def _unit(column: Column) -> str:
    fitting = (unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, column.name))
    return "share" if column.kind == "share" else next(fitting, "")


def _default(table: str, column: Column) -> str:
    if column.required:
        return "required"
    field = _RECORDS[table].model_fields.get(column.name) if table in _RECORDS else None
    return _WORKED_OUT.get(column.name) or write_value(field and field.default) or "none"
