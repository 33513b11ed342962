"""Rechecks a run from its tables and inputs alone, sharing no code with the formulations."""

import numpy as np
import pandas as pd

from analysis.audit.checklist import checklist, outcome
from analysis.audit.reading.inputs import Inputs
from analysis.runs.folder import Run
from market.errors import InputError
from market.steps import step

__all__ = ["audit_run"]


def audit_run(run: Run) -> pd.DataFrame:
    """One row a check: `check`, `passed`, and in `detail` the worst discrepancy and its place."""
    try:
        # Opened anew, as the folder may have changed since the caller read from it.
        given = Inputs(Run(run.folder, allow_unfinished=True))
    except InputError as error:
        rows = [("inputs", False, str(error))]
    else:
        rows = []
        for name, check in checklist(given):
            with step(f"checking {name}"), np.errstate(all="ignore"):  # NaN fails its check.
                rows.append((name, *outcome(check)))
    return pd.DataFrame(rows, columns=["check", "passed", "detail"])
