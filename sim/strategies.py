"""From the names in a scenario to strategy objects."""

import sys
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from types import ModuleType

from agents.participants import S
from agents.strategies import STRATEGIES
from agents.strategies.base import FtrStrategy, LoadStrategy, OfferStrategy, PfcStrategy
from agents.strategies.valuation import OutlookBidder
from agents.strategies.virtual import VirtualStrategy
from market.errors import InputError
from scenarios.named_files import StrategyFiles
from scenarios.schema import Scenario, StrategyChoice
from scenarios.settings import validate
from scenarios.setup import Setup
from scenarios.versions import CHANGED_STRATEGIES, FIRST

DEFAULTS = {
    "generators": "at_cost",
    "loads": "inelastic",
    "transmission_owners": "at_cost",
    "pfc_owners": "keep",
    "virtual_traders": "arbitrageur",
} | {group: str(default.format_1) for group, default in CHANGED_STRATEGIES.items()}
"""In format 1."""
_KINDS = (OfferStrategy, LoadStrategy, FtrStrategy, PfcStrategy, VirtualStrategy)


class ScenarioStrategies:
    """A strategy is a built-in's name, `module:Class` or `file.py:Class`."""

    def __init__(self, scenario: Scenario, base: Path) -> None:
        self._scenario, self._agents, self._base = scenario, scenario.agents, base
        self.chosen: dict[str, str] = {}
        self.notes: list[str] = []

    def __call__(self, group: str, name: str, kind: type[S]) -> S:
        own = self._agents.by_id.get(name)
        choice: StrategyChoice = own or getattr(self._agents, group)
        key = f'agents.by_id."{name}"' if own else f"agents.{group}"
        label = choice.strategy or self._default(group, key, choice.model_extra or {})
        self.chosen.setdefault(name, label)
        found = self._find(label, key)
        if not (isinstance(found, type) and issubclass(found, kind)):
            fitting = ", ".join(n for n, known in STRATEGIES.items() if issubclass(known, kind))
            raise InputError(
                f"key {key}.strategy: {label} is no {kind.__name__}. Built in: {fitting}"
            )
        is_wanted = bool(name or choice.strategy)
        if is_wanted and issubclass(found, OutlookBidder) and not self._scenario.ftr.outlook_days:
            raise InputError(
                f"key {key}.strategy: {label} reads the outlook, so set ftr.outlook_days above 0, "
                f'or {key}.strategy = "{DEFAULTS[group]}"'
            )
        return validate(found, choice.model_extra or {}, f"strategy {label} in [{key}]")

    def problems(self) -> Iterator[str]:
        """With each group's strategy, whether or not the case has such agents."""
        for group, default in DEFAULTS.items():
            try:
                self(
                    group,
                    "",
                    next(kind for kind in _KINDS if issubclass(STRATEGIES[default], kind)),
                )
            except InputError as error:
                yield from error.problems

    def require_all_used(self) -> None:
        for name in self._agents.by_id.keys() - self.chosen.keys():
            nearest = get_close_matches(name, self.chosen, n=1)
            hint = f". Did you mean {nearest[0]}?" if nearest else ""
            raise InputError(f"key agents.by_id: there is no agent {name!r} with a strategy{hint}")

    def _default(self, group: str, key: str, settings: Mapping[str, object]) -> str:
        """Settings that were written for format 1's strategy go on selecting it."""
        released = DEFAULTS[group]
        if self._scenario.format_version == FIRST or group not in CHANGED_STRATEGIES:
            return released
        later = str(CHANGED_STRATEGIES[group].format_2)
        if not settings or settings.keys() - STRATEGIES[released].model_fields.keys():
            return later
        note = (
            f"{key} has settings of {released} and names no strategy, so {released} is used. "
            f'For the default bidders of this format, add {key}.strategy = "{later}".'
        )
        self.notes += [note] * (note not in self.notes)
        return released

    def _find(self, label: str, key: str) -> object:
        source, colon, class_name = label.rpartition(":")
        if not colon:
            return STRATEGIES.get(label)
        try:
            module = (
                _import_file(self._base / Path(source).expanduser())
                if source.endswith(".py")
                else import_module(source)
            )
        except Exception as error:  # The user's own code may raise anything.
            raise InputError(f"key {key}.strategy: {source} cannot be loaded: {error!r}") from error
        return getattr(module, class_name, None)


def require_same_strategy_files(setup: Setup, inputs: Path) -> None:
    """A run must not go on with other code than the copies among its stored `inputs`."""
    files = StrategyFiles(setup.base)
    files.gather(setup.scenario.model_dump())
    for name, source in files.sources.items():
        if (inputs / name).is_file() and (inputs / name).read_bytes() != source:
            raise InputError(f"{inputs / name}: cannot resume, as this strategy has since changed")


def _import_file(path: Path) -> ModuleType:
    """Named by its content, and with no bytecode left beside it: it may lie in a run's inputs."""
    source = path.read_bytes()
    name = f"ftrsim_strategy_{sha256(source).hexdigest()[:16]}"
    if name not in sys.modules:
        sys.modules[name] = module = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
