"""Reports: one self-contained page, with its figures and tables."""

from pathlib import Path

from analysis.runs.folder import Run

__all__ = ["write_report"]


def write_report(run: Run) -> Path:
    """Write a run's `report.html`, `figures/` and `tables.xlsx`. Returns the page."""
    # Imported late, so that commands which draw nothing do not wait for matplotlib and seaborn.
    from analysis.report.page import write_page
    from analysis.report.run import run_page

    return write_page(run.folder, run_page(run))
