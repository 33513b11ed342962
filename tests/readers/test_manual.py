"""The manual's pages on cases stay in step with the records, the built-ins and the limits.

`python -m tests.readers.test_manual` writes its tables of columns anew.
"""

import re
from pathlib import Path

import pytest

from scenarios.builtin import BUILTIN_CASES
from scenarios.readers import limits
from scenarios.readers.draft import RECORD_TYPES
from scenarios.readers.native.columns import PART_TABLES, TABLES
from scenarios.readers.native.meanings import meanings

PAGE = Path(__file__).parents[2] / "docs" / "reference/case-tables.md"
MANUAL = PAGE.read_text(encoding="utf-8")


def with_columns_of(table, manual):
    rows = [(f"`{name}`", *rest, text.replace("|", r"\|")) for name, *rest, text in meanings(table)]
    written = "".join(f"| {' | '.join(row)} |\n".replace("|  |", "| |") for row in rows)
    old = re.search(rf"## `{table}`\n(?s:.*?)\|---\|\n((?:\|.*\n)+)", manual)
    return manual[: old.start(1)] + written + manual[old.end(1) :]


@pytest.mark.parametrize("table", TABLES)
def test_every_column_is_listed_as_the_schema_has_it(table):
    assert with_columns_of(table, MANUAL) == MANUAL


@pytest.mark.parametrize("table", RECORD_TYPES)
def test_every_field_has_a_column_or_a_table(table):
    stored = {column.name for column in TABLES[table]}
    stored |= {parts.field for parts in PART_TABLES.values() if parts.parent == table}
    assert set(RECORD_TYPES[table].model_fields) <= stored


def test_every_built_in_and_limit_is_listed():
    cases = PAGE.with_name("cases.md").read_text(encoding="utf-8")
    assert all(f"| `{name}` |" in cases for name in BUILTIN_CASES)
    assert all(f"| {value:,} |" in cases for name, value in vars(limits).items() if name.isupper())


if __name__ == "__main__":
    for name in TABLES:
        MANUAL = with_columns_of(name, MANUAL)
    PAGE.write_text(MANUAL, encoding="utf-8")
