"""Reports: one self-contained page, with its figures and tables."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from analysis.runs.folder import Run
from market.steps import step

__all__ = ["write_report"]

Map = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`, but it may share the work out."""


def write_report(run: Run, mapped: Map = map) -> Path:
    """Write a run's `report.html`, `figures/` and `tables.xlsx`. Returns the page."""
    # Imported late, so that commands which draw nothing do not wait for matplotlib and seaborn.
    from analysis.report.page import write_page
    from analysis.report.run import run_page

    with step("writing the report"):
        return write_page(run.folder, run_page(run), mapped)
