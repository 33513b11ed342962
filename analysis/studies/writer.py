"""Writes a study folder: a small file for each finished run, then the tables that join them."""

import csv
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from hashlib import sha256
from io import TextIOWrapper
from itertools import product
from pathlib import Path
from typing import Any

from analysis.runs.contents import named_few
from analysis.runs.files import replacing, write_json
from analysis.runs.writer import fingerprint, new_manifest
from analysis.studies.folder import FIRM_COLUMNS, MONTH_COLUMNS
from scenarios.study import Arm, StudyPlan

Row = dict[str, Any]


@dataclass(frozen=True)
class ArmRun:
    """One arm in one replication. `dispatch_of` names the arm whose clearings it used."""

    arm: str
    replication: int
    seed: int
    dispatch_of: str = ""
    figures: dict[str, float | None] = field(default_factory=dict)
    months: list[Row] = field(default_factory=list)
    firms: list[Row] = field(default_factory=list)
    error: str = ""
    traceback: str = ""
    versions: dict[str, str] = field(default_factory=dict)


def study_manifest(plan: StudyPlan) -> dict[str, Any]:
    """`all_tried` turns true once every run has finished or failed, `complete` if none failed."""
    keys, first = plan.keys, new_manifest(plan.arms[0].setup)
    # Of every period that the data allows, so that more replications are still the same study.
    periods = [own for arm in plan.arms for own in arm.turns.values() or [arm]]
    inputs = [(arm.name, fingerprint(arm.setup), arm.measured_months) for arm in periods]
    return {
        "format_version": keys.format_version,
        "kind": "study",
        "all_tried": False,
        "complete": False,
        "name": plan.name,
        "reference": plan.reference,
        **keys.model_dump(include={"replications", "learning_months", "confidence", "tail_share"}),
        "spread_over_year": keys.spread_over_year,
        "seed": first["seed"],
        "versions": first["versions"],
        "other_versions": [],
        "lists_contents": True,
        "inputs_sha256": sha256(repr((inputs, sorted(plan.sources.items()))).encode()).hexdigest(),
        "notes": list(plan.notes),
        "arms": {
            arm.name: {
                "case": arm.setup.case.name,
                "measured_months": list(arm.measured_months),
                "periods": list(map(_period, arm.periods(keys.replications))),
                "changes": json.loads(json.dumps(keys.arms[arm.name], default=str)),
                "scenario": arm.setup.scenario.model_dump(mode="json"),
            }
            for arm in plan.arms
        },
    }


def _period(arm: Arm) -> Row:
    period = arm.setup.scenario.model_dump(mode="json", include={"start", "days"})
    return period | {"measured_months": list(arm.measured_months)}


class SavedRuns:
    """The folder `replications/`. Nothing of it is held in memory."""

    def __init__(self, folder: Path, arms: Sequence[str], replications: int) -> None:
        self._folder, self._arms, self._replications = folder, list(arms), replications

    def save(self, run: ArmRun) -> None:
        write_json(self._path(run.arm, run.replication), asdict(run))

    def is_done(self, arm: str, replication: int) -> bool:
        """A run that failed is not, nor one whose file is damaged."""
        try:
            return not self._read(arm, replication).error
        except (OSError, ValueError, TypeError):
            return False

    def damage(self, is_finished: bool) -> Iterator[str]:
        """An unfinished study may lack any run."""
        missing = []
        for arm, replication in product(self._arms, range(1, self._replications + 1)):
            path = self._path(arm, replication)
            try:
                self._read(arm, replication)
            except FileNotFoundError:
                missing.append(path.name)
            except (OSError, ValueError, TypeError) as error:
                yield f"{path}: it cannot be read ({error})"
        if missing and is_finished:
            yield f"{self._folder / 'replications'}: it is missing {named_few(missing)}"

    def write_tables(self) -> int:
        """Write `results.csv`, `months.csv` and `firms.csv`. Returns how many runs failed."""
        self._write("results.csv", _result, ("arm", "replication", "seed", "status"))
        self._write("months.csv", _months, MONTH_COLUMNS)
        self._write("firms.csv", _firms, FIRM_COLUMNS)
        return sum(bool(run.error) for run in self._all())

    def _write(
        self, name: str, rows_of: Callable[[ArmRun], list[Row]], leading: Sequence[str]
    ) -> None:
        # Over all runs, as a zonal arm has figures that a nodal one lacks.
        keys = (key for run in self._all() if not run.error for row in rows_of(run) for key in row)
        even_if_all_failed = (key for row in rows_of(next(self._all())) for key in row)
        columns = list(dict.fromkeys([*leading, *keys, *even_if_all_failed]))
        with replacing(self._folder / name) as file:
            text = TextIOWrapper(file, encoding="utf-8", newline="")
            table = csv.DictWriter(text, columns, lineterminator="\n")
            table.writeheader()
            table.writerows(row for run in self._all() for row in rows_of(run))
            text.detach()

    def _all(self) -> Iterator[ArmRun]:
        for arm in self._arms:
            yield from (self._read(arm, n) for n in range(1, self._replications + 1))

    def _read(self, arm: str, replication: int) -> ArmRun:
        run = ArmRun(**json.loads(self._path(arm, replication).read_bytes()))
        if (run.arm, run.replication) != (arm, replication):
            raise ValueError(f"it holds replication {run.replication} of {run.arm}")
        return run

    def _path(self, arm: str, replication: int) -> Path:
        name = f"{replication:05}-arm{self._arms.index(arm) + 1:02}.json"
        return self._folder / "replications" / name


def _result(run: ArmRun) -> list[Row]:
    named = {"arm": run.arm, "replication": run.replication, "seed": run.seed}
    return [{**named, "status": "failed" if run.error else "ok", **run.figures, "error": run.error}]


def _months(run: ArmRun) -> list[Row]:
    return [{"arm": run.arm, "replication": run.replication, **month} for month in run.months]


def _firms(run: ArmRun) -> list[Row]:
    return [{"arm": run.arm, "replication": run.replication, **firm} for firm in run.firms]
