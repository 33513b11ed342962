"""A stored run, opened for reading."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.runs.breakers import with_operations
from analysis.runs.contents import (
    Contents,
    damage_to,
    entry_of,
    files_in,
    read_contents,
    require_undamaged,
)
from analysis.runs.files import read_csv
from analysis.runs.manifest import read_json, read_manifest
from analysis.runs.recording import BENCHMARK
from analysis.runs.summary import Summary
from analysis.runs.unlisted import inferred_contents, inputs_damage
from market.errors import InputError
from scenarios.setup import Setup, load_setup

_CSV_TEXT_COLUMNS = {
    "agents": ("agent", "role", "kind", "hedges", "strategy", "firm"),
    "months": ("month",),
    "who_pays": ("rule", "agent", "role"),
    "winners_losers": ("month", "agent", "role", "firm"),
}
REMEDY = "The run folder is damaged: restore it from a copy, or run its inputs into a new folder"


class Run:
    """Tables are read when first asked for. `docs/reference/run-folder.md` lists them.

    With `allow_unfinished` they are given as they are found, whole or not.
    """

    def __init__(self, folder: str | Path, *, allow_unfinished: bool = False) -> None:
        self.folder = Path(folder)
        self.manifest = read_manifest(self.folder, "run")
        if not (self.manifest.get("complete") or allow_unfinished):
            raise InputError(
                f"{self.folder}: this run is unfinished. Finish it with `ftrsim run --resume`"
            )
        self._must_be_whole = not allow_unfinished
        self._tables: dict[str, pd.DataFrame] = {}

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    def __getstate__(self) -> dict[str, object]:
        """Another process reads the tables that it needs, and is not sent them all."""
        return vars(self) | {"_tables": {}}

    def _repr_html_(self) -> str:
        from analysis.runs.display import run_html  # It needs this class.

        return run_html(self)

    @cached_property
    def summary(self) -> Summary:
        summary: Summary = read_json(self.folder / "summary.json")
        if "breaker_operations" not in summary:
            operations = int(self.table("hours")["breaker_operations"].sum())
            summary |= {"breaker_operations": operations, "hold_broken_hours": 0}
        return summary

    @cached_property
    def setup(self) -> Setup:
        """The scenario and case as they are stored beside the tables."""
        return load_setup(self.folder / "inputs" / "scenario.toml")

    def table(self, name: str, *, benchmark: bool = False) -> pd.DataFrame:
        name = BENCHMARK + name if benchmark else name
        if name not in self._tables:
            is_csv = name in _CSV_TEXT_COLUMNS
            path = self.folder / (f"{name}.csv" if is_csv else name)
            if self._must_be_whole:
                entry = path.relative_to(self.folder).as_posix()
                require_undamaged(damage_to(self.folder, self._contents, entry), REMEDY)
            try:
                self._tables[name] = (
                    read_csv(path, _CSV_TEXT_COLUMNS[name])
                    if is_csv
                    else pd.read_parquet(path, page_checksum_verification=True)
                )
            except (OSError, ValueError, pa.ArrowException) as error:
                cause = "it is missing" if not path.exists() else str(error)
                raise InputError(f"{path}: this table cannot be read: {cause}") from None
            if path.name == "hours" and "breaker_operations" not in self._tables[name]:
                flows = self.table(name.removesuffix("hours") + "flows")
                self._tables[name] = with_operations(self._tables[name], flows)
        # Before pandas 3, a change to a shallow copy would reach the table kept here.
        return self._tables[name].copy(deep=pd.__version__.startswith("2."))

    def has_table(self, table: str) -> bool:
        """Whether the run wrote a table that only some runs have."""
        return any(entry_of(name) == table for name in self._contents)

    def table_names(self, *, benchmark: bool = False) -> list[str]:
        tables = {entry_of(name) for name in self._contents if name.endswith(".parquet")}
        if benchmark:
            return sorted(t.removeprefix(BENCHMARK) for t in tables if t.startswith(BENCHMARK))
        return sorted({t for t in tables if not t.startswith(BENCHMARK)} | {*_CSV_TEXT_COLUMNS})

    def parts(
        self, name: str, *, benchmark: bool = False, columns: list[str] | None = None
    ) -> Iterator[pd.DataFrame]:
        """A table a day at a time, for a run that is known to be whole. Nothing is kept."""
        if name in _CSV_TEXT_COLUMNS:
            yield self.table(name)
        for path in self._part_paths(name, benchmark):
            with pq.ParquetFile(path) as part:
                yield part.read(columns, use_threads=False).to_pandas()

    def size_of(self, name: str, *, benchmark: bool = False) -> tuple[int, int]:
        """Its rows and columns."""
        if name in _CSV_TEXT_COLUMNS:
            return self.table(name).shape
        footers = [pq.read_metadata(path) for path in self._part_paths(name, benchmark)]
        return sum(footer.num_rows for footer in footers), footers[0].num_columns

    def _part_paths(self, name: str, benchmark: bool) -> list[Path]:
        pattern = f"{BENCHMARK * benchmark}{name}/*.parquet"
        return [self.folder / part for part in files_in(self.folder, pattern)]

    @cached_property
    def _contents(self) -> Contents:
        if self.manifest.get("lists_contents"):
            return read_contents(self.folder)
        return inferred_contents(self.folder, self.manifest, _hours(self))


def damage(run: Run, hours_done: int | None = None) -> Iterator[str]:
    """Every file that is missing, cut short or foreign. Of an unfinished run, give `hours_done`."""
    folder, manifest, is_finished = run.folder, run.manifest, hours_done is None
    try:
        if manifest.get("lists_contents"):
            yield from damage_to(folder, read_contents(folder), is_finished=is_finished)
            return
        hours = hours_done or _hours(run)
        contents = inferred_contents(folder, manifest, hours)
        found = list(damage_to(folder, contents, is_finished=is_finished))
        yield from found or inputs_damage(folder, manifest, run.setup, hours)
    except InputError as error:
        yield from error.problems


def require_whole(run: Run) -> Run:
    require_undamaged(damage(run), REMEDY)
    return run


def require_outside(run: Run, path: Path) -> None:
    """A foreign file among a run's parts or inputs would damage it."""
    for entry in ("inputs", BENCHMARK, *run.table_names()):
        if path.resolve().is_relative_to((run.folder / entry).resolve()):
            raise InputError(f"{path}: {run.folder / entry} belongs to the run. Name another place")


def _hours(run: Run) -> int:
    if "hours" not in (summary := read_json(path := run.folder / "summary.json")):
        raise InputError(f"{path}: it is damaged, and lacks hours")
    return int(summary["hours"])
