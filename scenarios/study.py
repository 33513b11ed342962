"""From a study's name or file to its arms, each checked and ready to run."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from market.case import Case
from market.errors import InputError
from market.randomness import stream
from scenarios import versions
from scenarios.builtin.scenarios import BUILTIN_SCENARIOS
from scenarios.builtin.studies import BUILTIN_STUDIES
from scenarios.named_files import StrategyFiles, anchored, files_of, from_here, require_portable
from scenarios.schema import Scenario
from scenarios.settings import (
    Settings,
    leaves,
    read_toml,
    require_shallow_overrides,
    validate,
    versioned,
    with_overrides,
)
from scenarios.setup import Setup, case_of, make_setup, read_settings
from scenarios.study_periods import notes_over, over_the_year, turn_of
from scenarios.study_schema import StudyKeys

STUDY_FILE = "study.toml"

StudySource = str | Path | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Arm:
    """`measured_months` are those of the run that are left after the learning period.

    In a study that is spread over the year, `turns` has the arm in each period that the data
    allows, and its own period is the first.
    """

    name: str
    setup: Setup
    measured_months: tuple[str, ...]
    turns: Mapping[int, "Arm"] = field(default_factory=dict)

    def periods(self, replications: int) -> list["Arm"]:
        """The arm in each period that so many replications have."""
        return [arm for turn, arm in self.turns.items() if turn < replications] or [self]

    def in_replication(self, replication: int) -> "Arm":
        """With that replication's seed, which every arm shares, and only the series it needs."""
        arm = self.turns[turn_of(replication)] if self.turns else self
        setup, case = arm.setup, arm.setup.case
        seed = int(stream(setup.scenario.seed, "replication", replication).integers(2**31))
        if case.profiles is not None:
            case = replace(case, profiles=case.profiles.loc[setup.times])
        scenario = setup.scenario.model_copy(update={"seed": seed})
        return replace(arm, setup=replace(setup, scenario=scenario, case=case))


@dataclass(frozen=True, eq=False)
class StudyPlan:
    """`keys` has the base scenario folded in, and the grid spelt out as arms.

    Its paths start from `folder`, but for users' strategy files, which are in `sources`.
    """

    name: str
    keys: StudyKeys
    arms: tuple[Arm, ...]
    folder: Path
    sources: Mapping[str, bytes]
    notes: tuple[str, ...]

    @property
    def reference(self) -> str:
        return self.keys.reference or self.arms[0].name

    @property
    def hours(self) -> int:
        """Of all arms in all replications."""
        count = self.keys.replications
        periods = [arm.periods(count) for arm in self.arms]
        return sum(own[n % len(own)].setup.hours for own in periods for n in range(count))

    def in_latest_format(self) -> "StudyPlan":
        """The same study, to be written out: its keys state the defaults that it had."""
        scenario = versions.restated(self.keys.settings_with({}))
        del scenario[versions.KEY]
        keys = self.keys.model_copy(update={versions.KEY: versions.LATEST, "scenario": scenario})
        return replace(self, keys=keys)


def is_study(source: StudySource) -> bool:
    if isinstance(source, Mapping):
        return _has_study_keys({str(key).partition(".")[0] for key in source})
    path = Path(source).expanduser()
    if str(source) in BUILTIN_STUDIES or (path / STUDY_FILE).is_file():
        return True
    return path.suffix.lower() == ".toml" and path.is_file() and _has_study_keys(read_toml(path))


def _has_study_keys(keys: Iterable[str]) -> bool:
    stated = set(keys) - {versions.KEY}
    return "case" not in stated and not stated.isdisjoint(StudyKeys.model_fields)


def load_study(source: StudySource, overrides: Mapping[str, Any] | None = None) -> StudyPlan:
    """A path in a file starts from that file's folder, and one in an override from here."""
    settings, origin, folder, name = _read(source)
    require_shallow_overrides(overrides or {})
    overrides = {key: _from_here(key, value) for key, value in (overrides or {}).items()}
    overrides = versioned(overrides, f"--set {versions.KEY}")
    labels = {key: f"--set {key}" for key in overrides}
    of_scenarios = Scenario.model_fields.keys() - {versions.KEY}
    if misplaced := [key for key in overrides if key.partition(".")[0] in of_scenarios]:
        raise InputError(
            *(
                f"--set {key}: there is no such key. Did you mean scenario.{key}?"
                for key in misplaced
            )
        )
    keys = validate(StudyKeys, with_overrides(settings, overrides), origin, labels)
    files, base = StrategyFiles(folder), _base(keys.base, folder, keys.format_version)
    base.pop(versions.KEY, None)  # The study's own governs it.
    resolved = {
        "name": keys.name or name,
        "base": None,
        "scenario": files.gather(with_overrides(base, keys.scenario)),
        "arms": {arm: files.gather(own) for arm, own in keys.changes_by_arm().items()},
        "grid": {},
    }
    keys = keys.model_copy(update=resolved)
    given = {
        key.removeprefix("scenario."): label
        for key, label in labels.items()
        if key.startswith("scenario.")
    }
    arms = _arms(keys, origin, folder, given)
    notes = [*_shortened_learning(keys, arms), *_overruled(keys, given)]
    for arm in arms:
        setups = [own.setup for own in arm.periods(keys.replications)]
        notes += notes_over(setups) if arm.turns else arm.setup.notes
    if versions.KEY not in overrides:
        notes += versions.notice(origin, *map(keys.settings_with, keys.arms.values()))
    return StudyPlan(
        keys.name or name, keys, arms, folder, files.sources, tuple(dict.fromkeys(notes))
    )


def _read(source: StudySource) -> tuple[Settings, str, Path, str]:
    """The settings, how messages name them, the folder that their paths start from, and a name."""
    if isinstance(source, Mapping):
        return versioned(with_overrides({}, source), "the study"), "the study", Path(), "study"
    if isinstance(source, str) and source in BUILTIN_STUDIES:
        settings = BUILTIN_STUDIES[source].settings | {versions.KEY: versions.LATEST}
        return settings, f"study {source}", Path(), source
    path = Path(source).expanduser()
    if path.is_dir():
        path /= STUDY_FILE
    if not path.exists():
        nearest = get_close_matches(str(source), BUILTIN_STUDIES, n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else "`ftrsim list` names the built-in ones"
        raise InputError(f"{path}: there is no such file or built-in study. {hint}")
    settings = read_toml(path)
    if "case" in settings:
        raise InputError(f"{path}: this is a scenario. A study has its keys under [scenario]")
    return settings, str(path), path.parent, path.stem


def _from_here(key: str, value: Any) -> Any:
    if key == "base" and (path := Path(str(value)).expanduser()).suffix and path.exists():
        return str(path.absolute())
    within = re.fullmatch(r"(?:scenario|arms\.[^.]+)\.(.+)", key)
    return from_here(within[1], value) if within else value


def _base(name: str | None, folder: Path, version: int) -> Settings:
    if name is None:
        return {}
    require_portable(name, folder)
    path = folder / Path(name).expanduser()
    is_file = name not in BUILTIN_SCENARIOS and path.exists()
    settings, _, its_folder = read_settings(path if is_file else name, version)
    return anchored(settings, its_folder)


def _arms(keys: StudyKeys, origin: str, folder: Path, given: Mapping[str, str]) -> tuple[Arm, ...]:
    """A fault that all arms have is told once."""
    arms, problems = [], []
    cases: dict[tuple[object, ...], Case] = {}
    common = {key: f"{origin}, key scenario.{key}" for key, _ in leaves(keys.scenario)}
    for name, changes in keys.arms.items():
        own = {key: f"{origin}, arm {name}, key {key}" for key, _ in leaves(changes)}
        labels = common | dict(given) | own
        if "seed" in own:
            problems.append(f"{own['seed']}: arms share their draws, so set it under [scenario]")
        try:
            scenario = validate(Scenario, keys.settings_with(changes), origin, labels)
            load = scenario.load
            series = load.series, load.time_zone, load.series and scenario.start
            read = scenario.case, *files_of(scenario).values(), *series, scenario.fuel
            if read not in cases:
                cases[read] = case_of(scenario, folder)
            arms.append(_arm(name, scenario, cases[read], keys, origin, folder))
        except InputError as error:
            problems += error.problems
    if keys.reference is not None and keys.reference not in keys.arms:
        problems.append(
            f"{origin}, key reference: there is no arm {keys.reference!r}. "
            f"The arms are {'; '.join(keys.arms)}"
        )
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return tuple(arms)


def _arm(
    name: str, scenario: Scenario, case: Case, keys: StudyKeys, origin: str, folder: Path
) -> Arm:
    def measured(setup: Setup) -> Arm:
        months = _months(setup)
        return Arm(name, setup, months[min(keys.learning_months, len(months) - 1) :])

    plain = make_setup(scenario, case, origin, folder)
    if not keys.spread_over_year:
        return measured(plain)
    year = over_the_year(scenario, case, plain, keys.learning_months, origin)
    if refused := [text for turn, text in year.refusals.items() if turn < keys.replications]:
        raise InputError(refused[0])
    turns = {turn: measured(setup) for turn, setup in year.setups.items()}
    return replace(turns[0], turns=turns)


def _months(setup: Setup) -> tuple[str, ...]:
    return tuple(setup.times[: setup.hours].to_period("M").unique().strftime("%Y-%m"))


def _shortened_learning(keys: StudyKeys, arms: tuple[Arm, ...]) -> Iterator[str]:
    for arm in (own for each in arms for own in each.periods(keys.replications)):
        if (months := len(_months(arm.setup))) <= keys.learning_months:
            yield (
                f"learning_months = {keys.learning_months} would leave nothing of a run in "
                f"{months} calendar month(s), so {months - 1} are discarded: the results include "
                "a month in which agents are still learning."
            )


def _overruled(keys: StudyKeys, given: Mapping[str, str]) -> Iterator[str]:
    for key, label in given.items():
        if arms := [name for name, changes in keys.arms.items() if key in dict(leaves(changes))]:
            yield f"{label} does not reach the arms that set this key: {'; '.join(arms)}."
