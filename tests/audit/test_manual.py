"""The manual of the run folder names exactly what a real run holds."""

import re
from pathlib import Path

from analysis.audit.reading.tables import LAYOUTS
from analysis.runs.settlement import COST_ITEMS, GAIN_ITEMS

DOCS = Path(__file__).parents[2] / "docs"


def named(heading, page="reference/run-folder.md"):
    """The names in the first column of a section's table."""
    text = (DOCS / page).read_text(encoding="utf-8")
    section = text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    cells = re.findall(r"^\| (`.*?) \|", section, flags=re.MULTILINE)
    return {name for cell in cells for name in re.findall(r"`(.*?)`", cell)}


def test_entries(sample_run):
    not_in_this_run = {"report.html", "figures", "tables.xlsx", "checkpoint.npz"}
    found = {entry.name for entry in sample_run.folder.iterdir()}
    assert named("Entries") == found | not_in_this_run


def test_keys(sample_run):
    assert named("summary.json") == set(sample_run.summary)
    assert named("manifest.json") == {*sample_run.manifest, "behaviour_from", "settled_with"}


def test_columns(sample_run):
    folder = sample_run.folder
    tables = {part.parent.name for part in folder.glob("*/*.parquet")}
    tables |= {file.name for file in folder.glob("*.csv")}
    assert {table.removesuffix(".csv") for table in tables} == set(LAYOUTS)
    for table in tables:
        items = named("Ledger items") if table == "winners_losers.csv" else set()
        assert named(table) | items == set(sample_run.table(table.removesuffix(".csv"))), table
    for table in (folder / "benchmark").iterdir():
        assert named(table.name) == set(sample_run.table(table.name, benchmark=True)), table


def test_ledger_items(sample_run):
    assert named("Ledger items") == set(GAIN_ITEMS) - set(COST_ITEMS)
    assert named("Ledger items") >= set(sample_run.table("ledger")["item"])
