"""A stored study, opened for reading."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import product
from pathlib import Path

import pandas as pd

from analysis.runs.contents import named_few, require_undamaged, text_damage
from analysis.runs.files import read_csv
from analysis.runs.manifest import read_json, read_manifest
from analysis.studies.estimates import Method, estimate
from market.errors import InputError

MONTH_COLUMNS = ("arm", "replication", "month", "is_measured", "payout_ratio", "shortfall")
"""Those that `months.csv` has even when every run has failed."""
FIRM_COLUMNS = ("arm", "replication", "firm", "role", "profit", "gain", "borne")
REMEDY = "The study folder is damaged: `ftrsim study --resume` mends it"


def is_study_folder(folder: Path) -> bool:
    try:
        return bool(read_json(folder / "manifest.json").get("kind") == "study")
    except InputError:
        return False


@dataclass(frozen=True)
class Period:
    """The days that a replication runs, and the months of them that are measured."""

    start: date
    days: int
    measured_months: list[str]

    @property
    def first_measured(self) -> date:
        return max(date.fromisoformat(f"{self.measured_months[0]}-01"), self.start)

    @property
    def last(self) -> date:
        return self.start + timedelta(days=self.days - 1)

    @property
    def learning_days(self) -> int:
        return (self.first_measured - self.start).days


class Study:
    """Tables are read when first asked for. `docs/reference/studies.md` lists their columns."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.manifest = read_manifest(self.folder, "study")

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"

    def _repr_html_(self) -> str:
        from analysis.studies.display import study_html  # It needs this class.

        return study_html(self)

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each arm and replication, failed ones too."""
        table = self._table("results.csv", ("arm", "status", "error"), ("replication", "seed"))
        wanted = product(self.manifest["arms"], range(1, self.manifest["replications"] + 1))
        self._require_rows("results.csv", table[["arm", "replication"]], wanted)
        # A copy is in few blocks. Pandas warns whoever adds a column to more than a hundred.
        return table.astype({"replication": int, "seed": int}).copy()

    @cached_property
    def months(self) -> pd.DataFrame:
        """A row for each arm, replication and month, the learning period's too."""
        table = self._table("months.csv", ("arm", "month", "is_measured"), MONTH_COLUMNS)
        self._require_rows("months.csv", table[["arm", "replication", "month"]], self._months())
        return table.astype({"replication": int}).assign(is_measured=table["is_measured"] == "True")

    @cached_property
    def firms(self) -> pd.DataFrame:
        """A row for each arm, replication and firm: an agent and its hedger together."""
        return self._table("firms.csv", ("arm", "firm", "role"), FIRM_COLUMNS)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each measure and arm: its mean and its paired difference, with intervals."""
        keys = (self.manifest[key] for key in ("reference", "confidence", "tail_share"))
        return estimate(self.results, self.months, Method(*keys))

    @property
    def failures(self) -> pd.DataFrame:
        """The `arm`, `replication` and `error` of each run that failed."""
        return self.results.loc[self.results["status"] != "ok", ["arm", "replication", "error"]]

    def periods(self, arm: str | None = None) -> list[Period]:
        """Those that an arm's replications take in turn. By default, the reference arm's."""
        own = self.manifest["arms"][arm or self.manifest["reference"]]
        # Folders of the first release have one period, which is the scenario's.
        stated = own.get("periods") or [own["scenario"] | own]
        return [
            Period(date.fromisoformat(each["start"]), each["days"], each["measured_months"])
            for each in stated
        ]

    def _table(self, name: str, text: tuple[str, ...], others: tuple[str, ...]) -> pd.DataFrame:
        if not self.manifest.get("all_tried"):
            raise InputError(
                f"{self.folder}: this study is unfinished. Finish it with `ftrsim study --resume`, "
                "or cut it short by adding `--set replications=N`"
            )
        path = self.folder / name
        require_undamaged(text_damage(path), REMEDY)
        try:
            table = read_csv(path, text)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: this table cannot be read: {error}") from None
        if missing := sorted({*text, *others} - {*table}):
            raise InputError(f"{path}: this table lacks the column {', '.join(missing)}")
        return table

    def _months(self) -> Iterator[tuple[object, ...]]:
        finished = self.results[self.results["status"] == "ok"]
        for name in self.manifest["arms"]:
            spans = [pd.period_range(own.start, own.last, freq="M") for own in self.periods(name)]
            months = [span.strftime("%Y-%m").tolist() for span in spans]
            for replication in finished.loc[finished["arm"] == name, "replication"]:
                yield from product([name], [replication], months[(replication - 1) % len(months)])

    def _require_rows(
        self, name: str, keys: pd.DataFrame, wanted: Iterable[tuple[object, ...]]
    ) -> None:
        found = Counter(keys.itertuples(index=False, name=None))
        odd = [
            f"{found[key] or 'no'} rows for ({', '.join(map(str, key))})"
            for key in wanted
            if found[key] != 1
        ]
        if odd:
            raise InputError(f"{self.folder / name}: it has {named_few(odd)}. {REMEDY}")
