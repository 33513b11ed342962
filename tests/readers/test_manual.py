"""docs/cases.md stays in step with the records, the built-ins and the limits."""

import re
from pathlib import Path

import pytest

from market.case import Case
from scenarios.builtin import BUILTIN_CASES
from scenarios.readers import limits
from scenarios.readers.draft import RECORD_TYPES
from scenarios.readers.native.columns import PART_TABLES, TABLES
from scenarios.readers.tabular.records import write_value

MANUAL = (Path(__file__).parents[2] / "docs" / "cases.md").read_text(encoding="utf-8")
RECORDS = RECORD_TYPES | {name: p.record_type for name, p in PART_TABLES.items()}
SPECIAL_DEFAULTS = {"min_output_cost_per_h": "derived", "base_mva": write_value(Case.base_mva)}


def default_of(table, column):
    if column.required:
        return "required"
    field = RECORDS[table].model_fields.get(column.name) if table in RECORDS else None
    return SPECIAL_DEFAULTS.get(column.name) or write_value(field and field.default) or "none"


@pytest.mark.parametrize("table", TABLES)
def test_every_column_is_listed_with_its_default(table):
    section = MANUAL.split(f"### `{table}`\n")[1].split("\n#")[0]
    listed = re.findall(r"^\| `(\w+)` \|[^|]*\| (\S+) \|", section, re.MULTILINE)
    assert listed == [(column.name, default_of(table, column)) for column in TABLES[table]]


@pytest.mark.parametrize("table", RECORD_TYPES)
def test_every_field_has_a_column_or_a_table(table):
    stored = {column.name for column in TABLES[table]}
    stored |= {parts.field for parts in PART_TABLES.values() if parts.parent == table}
    assert set(RECORD_TYPES[table].model_fields) <= stored


def test_every_built_in_and_limit_is_listed():
    assert all(f"| `{name}` |" in MANUAL for name in BUILTIN_CASES)
    assert all(f"| {value:,} |" in MANUAL for name, value in vars(limits).items() if name.isupper())
