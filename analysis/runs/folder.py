"""A stored run, opened for reading."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from analysis.runs.files import read_csv
from analysis.runs.manifest import read_json, read_manifest
from analysis.runs.recording import BENCHMARK
from analysis.runs.summary import Summary
from market.errors import InputError
from scenarios.setup import Setup, load_setup

_CSV_TEXT_COLUMNS = {
    "agents": ("agent", "role", "kind", "hedges", "strategy"),
    "months": ("month",),
    "who_pays": ("rule", "agent", "role"),
    "winners_losers": ("month", "agent", "role"),
}


class Run:
    """Tables are read when first asked for. `docs/run-folder.md` lists them and their columns."""

    def __init__(self, folder: str | Path, *, allow_unfinished: bool = False) -> None:
        self.folder = Path(folder)
        self.manifest = read_manifest(self.folder, "run")
        if not (self.manifest.get("complete") or allow_unfinished):
            raise InputError(
                f"{self.folder}: this run is unfinished. Finish it with `ftrsim run --resume`"
            )
        self._tables: dict[str, pd.DataFrame] = {}

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @cached_property
    def summary(self) -> Summary:
        return read_json(self.folder / "summary.json")

    @cached_property
    def setup(self) -> Setup:
        """The scenario and case as they are stored beside the tables."""
        return load_setup(self.folder / "inputs" / "scenario.toml")

    def table(self, name: str, *, benchmark: bool = False) -> pd.DataFrame:
        name = BENCHMARK + name if benchmark else name
        if name not in self._tables:
            is_csv = name in _CSV_TEXT_COLUMNS
            path = self.folder / (f"{name}.csv" if is_csv else name)
            try:
                self._tables[name] = (
                    read_csv(path, _CSV_TEXT_COLUMNS[name]) if is_csv else pd.read_parquet(path)
                )
            except (OSError, ValueError) as error:
                cause = "it is missing" if not path.exists() else str(error)
                raise InputError(f"{path}: this table cannot be read: {cause}") from None
        # Before pandas 3, a change to a shallow copy would reach the table kept here.
        return self._tables[name].copy(deep=pd.__version__.startswith("2."))
