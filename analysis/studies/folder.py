"""A stored study, opened for reading."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from analysis.runs.files import read_csv
from analysis.runs.manifest import read_json, read_manifest
from analysis.studies.estimates import Method, estimate
from market.errors import InputError

MONTH_COLUMNS = ("arm", "replication", "month", "is_measured", "payout_ratio", "shortfall")
"""Those that `months.csv` has even when every run has failed."""


def is_study_folder(folder: Path) -> bool:
    try:
        return bool(read_json(folder / "manifest.json").get("kind") == "study")
    except InputError:
        return False


class Study:
    """Tables are read when first asked for. `docs/studies.md` lists their columns."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.manifest = read_manifest(self.folder, "study")

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each arm and replication, failed ones too."""
        table = self._table("results.csv", ("arm", "status", "error"), ("replication", "seed"))
        return table.astype({"replication": int, "seed": int})

    @cached_property
    def months(self) -> pd.DataFrame:
        """A row for each arm, replication and month, the learning period's too."""
        table = self._table("months.csv", ("arm", "month", "is_measured"), MONTH_COLUMNS)
        return table.astype({"replication": int}).assign(is_measured=table["is_measured"] == "True")

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each measure and arm: its mean and its paired difference, with intervals."""
        keys = (self.manifest[key] for key in ("reference", "confidence", "tail_share"))
        return estimate(self.results, self.months, Method(*keys))

    @property
    def failures(self) -> pd.DataFrame:
        """The `arm`, `replication` and `error` of each run that failed."""
        return self.results.loc[self.results["status"] != "ok", ["arm", "replication", "error"]]

    def _table(self, name: str, text: tuple[str, ...], others: tuple[str, ...]) -> pd.DataFrame:
        if not self.manifest.get("all_tried"):
            raise InputError(
                f"{self.folder}: this study is unfinished. Finish it with `ftrsim study --resume`"
            )
        path = self.folder / name
        try:
            table = read_csv(path, text)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: this table cannot be read: {error}") from None
        if missing := sorted({*text, *others} - {*table}):
            raise InputError(f"{path}: this table lacks the column {', '.join(missing)}")
        return table
