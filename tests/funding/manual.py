"""The tables of a page of the manual, whose figures were worked out by hand."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def table_under(heading, page="explanation/funding.md"):
    """The rows of the first table below a heading, with numbers as numbers."""
    text = re.split(f"#+ {heading}\n", (DOCS / page).read_text(encoding="utf-8"))[1]
    lines = re.search(r"(^\|.*\n)+", text, re.MULTILINE)[0].splitlines()[2:]
    return [[_cell(cell.strip(" `")) for cell in line.strip("|").split("|")] for line in lines]


def _cell(text):
    try:
        return float(text.replace("−", "-").replace(",", ""))
    except ValueError:
        return text
