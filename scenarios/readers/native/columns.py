"""The tables of our format and their columns, derived from the case's records."""

from dataclasses import dataclass

from market.case import Block, Record, StartCost
from scenarios import versions
from scenarios.readers.draft import RECORD_TYPES
from scenarios.readers.native.aliases import with_aliases
from scenarios.readers.tabular.columns import Column, kind_of

REQUIRED_TABLES = ("buses", "lines", "units")
PROFILES = "profiles"
TIME_COLUMN = "time"
GUIDE = "guide"
"""A workbook's sheet of explanations."""
COSTS_OPTIONAL = "costs_optional"

_SHARES = ("load_share", "round_trip_efficiency", "min_change", "max_change")
_LATER_LABELS = ("subzone",)
_SHORT_FORMS = ("price_per_mwh", "no_load_cost_per_h", "start_cost")


@dataclass(frozen=True)
class Parts:
    """A table whose rows, in order, fill `field` of the record in `parent` that `key` names."""

    parent: str
    key: str
    field: str
    record_type: type[Record]


_SLOPE = "end_price_per_mwh"
PART_TABLES = {
    "blocks": Parts("units", "unit", "blocks", Block),
    "start_costs": Parts("units", "unit", "start_costs", StartCost),
    "flowgate_blocks": Parts("flowgates", "flowgate", "blocks", Block),
    "shifter_steps": Parts("shifters", "shifter", "steps", Block),
}


def columns_of(record_type: type[Record]) -> tuple[Column, ...]:
    return tuple(
        Column(
            name,
            "share" if name in _SHARES else kind,
            field.is_required(),
            yields=name in _LATER_LABELS,
        )
        for name, field in record_type.model_fields.items()
        if (kind := kind_of(field.annotation))
    )


def _unit_columns() -> tuple[Column, ...]:
    own = columns_of(RECORD_TYPES["units"])
    after = [column.name for column in own].index("min_mw") + 1
    return (*own[:after], *(Column(name, "number") for name in _SHORT_FORMS), *own[after:])


_OWN_COLUMNS: dict[str, tuple[Column, ...]] = {
    **{table: columns_of(record_type) for table, record_type in RECORD_TYPES.items()},
    "units": _unit_columns(),
    **{
        table: (
            Column(parts.key, "name", required=True),
            *(c for c in columns_of(parts.record_type) if table == "blocks" or c.name != _SLOPE),
        )
        for table, parts in PART_TABLES.items()
    },
    "settings": (
        Column("name", "name"),
        Column("base_mva", "number"),
        Column("time_zone", "name"),
        Column(versions.KEY, "whole"),
        Column(COSTS_OPTIONAL, "flag", yields=True),
    ),
    "reader_notes": (Column("note", "name", required=True),),
}
TABLES = {table: with_aliases(table, columns) for table, columns in _OWN_COLUMNS.items()}


def tables_in(version: int) -> dict[str, tuple[Column, ...]]:
    """In a case of the first version, a column with the name of a later one is the user's own."""
    if version > versions.FIRST:
        return TABLES
    return TABLES | {
        table: tuple(column for column in TABLES[table] if column.name not in record.later_fields)
        for table, record in RECORD_TYPES.items()
    }
