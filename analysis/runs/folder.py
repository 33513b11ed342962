"""A stored run, opened for reading."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.runs.files import read_csv
from analysis.runs.recording import BENCHMARK
from analysis.runs.summary import Summary
from market.errors import InputError
from scenarios.setup import Setup, load_setup

FORMAT_VERSION = 1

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
        if not (self.folder / "manifest.json").is_file():
            raise InputError(f"{self.folder}: this is no run folder, as it has no manifest.json")
        self.manifest: dict[str, Any] = self._json("manifest.json")
        if self.manifest.get("kind") == "study":
            raise InputError(
                f"{self.folder}: this is a study, which keeps no hourly tables. Name a run"
            )
        version = self.manifest.get("format_version")
        if version != FORMAT_VERSION or self.manifest.get("kind") != "run":
            raise InputError(
                f"{self.folder / 'manifest.json'}: this is no run of format {FORMAT_VERSION} "
                f"(kind {self.manifest.get('kind')!r}, version {version!r}). "
                "A newer ftrsim may read it"
            )
        if not (self.manifest.get("complete") or allow_unfinished):
            raise InputError(
                f"{self.folder}: this run is unfinished. Finish it with `ftrsim run --resume`"
            )
        self._tables: dict[str, pd.DataFrame] = {}

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @cached_property
    def summary(self) -> Summary:
        return self._json("summary.json")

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
        return self._tables[name].copy(deep=False)

    def _json(self, name: str) -> dict[str, Any]:
        try:
            content = json.loads((self.folder / name).read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise InputError(f"{self.folder / name}: cannot be read: {error}") from None
        if not isinstance(content, dict):
            raise InputError(f"{self.folder / name}: should hold one JSON object")
        return content
