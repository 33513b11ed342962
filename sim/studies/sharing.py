"""Lets arms with the same dispatch plan and clear it once.

A dispatcher's answers depend only on its settings and on the calls made to it so far. So an arm
with the same settings, which makes the very same calls, may take another arm's answers. Nothing is
assumed of the agents: each call is compared, and an arm that makes another stops sharing.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, is_dataclass
from hashlib import sha256
from typing import Any, cast

import numpy as np

from agents.iso.dispatcher import Planned
from market.system import System
from scenarios.study import Arm
from sim.model import MarketModel

_ONLY_MONEY: dict[str, Any] = {
    "ftr": True,
    "agents": {"load_hedgers", "generator_hedgers", "speculators"},
    "devices": {"pfc_return", "pfc_life_years"},
}
"""The keys that reach neither the dispatcher's settings nor the weather."""


def dispatch_groups(arms: Sequence[Arm]) -> list[list[Arm]]:
    """The arms that may share. Under adequacy the FTRs steer dispatch, so such an arm is alone."""
    groups: dict[str, list[Arm]] = {}
    for arm in arms:
        scenario = arm.setup.scenario
        is_alone = scenario.switching.adequacy is not None
        settings = repr(scenario.model_dump(exclude=_ONLY_MONEY))
        groups.setdefault(f"arm {arm.name}" if is_alone else settings, []).append(arm)
    return list(groups.values())


def planning_groups(arms: Sequence[Arm]) -> list[list[Arm]]:
    """The arms that may share plans: a nodal plan on the static grid knows nothing of switching."""
    groups: dict[str, list[Arm]] = {}
    for arm in arms:
        scenario = arm.setup.scenario
        ignored = _ONLY_MONEY | ({} if scenario.market.is_zonal else {"switching": True})
        groups.setdefault(repr(scenario.model_dump(exclude=ignored)), []).append(arm)
    return list(groups.values())


class KnownPlans:
    """The plans made in one planning group. A plan depends on its question alone."""

    def __init__(self) -> None:
        self._plans: dict[bytes, Planned] = {}

    def recall(self, question: object, make: Callable[[], Planned]) -> Planned:
        key = sha256(b"".join(_as_bytes(question))).digest()
        if key not in self._plans:
            self._plans[key] = make()
        return self._plans[key]


def _as_bytes(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield from (f"{value.dtype}{value.shape}".encode(), value.tobytes())
    elif is_dataclass(value):
        yield from _as_bytes(tuple(getattr(value, field.name) for field in fields(value)))
    elif isinstance(value, tuple):
        for item in value:
            yield from _as_bytes(item)
    else:
        yield f"{value!r};".encode()


class Diverged(Exception):
    """An arm asked something else than its leader did, and needs a dispatch of its own."""


Question = tuple[str, tuple[Any, ...], dict[str, Any]]
"""A method's name, and its arguments."""


class Leader:
    """Notes what its model asks in a step, and the answers."""

    def __init__(self) -> None:
        self.calls: list[tuple[Question, Any]] = []

    def lead(self, step: Callable[[], None]) -> None:
        self.calls = []
        step()

    def lend(self, name: str, own: Any) -> Any:
        def noted(*args: Any, **keywords: Any) -> Any:
            answer = own(*args, **keywords)
            self.calls.append(((name, args, keywords), answer))
            return answer

        return noted if callable(own) else own


class Follower:
    """Answers its model from the leader's notes."""

    def __init__(self) -> None:
        self._ahead: list[tuple[Question, Any]] = []

    def follow(self, leader: Leader, step: Callable[[], None]) -> None:
        """Take the step that the leader has just taken."""
        self._ahead = leader.calls[::-1]
        step()
        if self._ahead:
            raise Diverged

    def lend(self, name: str, own: Any) -> Any:
        def answered(*args: Any, **keywords: Any) -> Any:
            if not (self._ahead and _is_same(self._ahead[-1][0], (name, args, keywords))):
                raise Diverged
            return self._ahead.pop()[1]

        if not callable(own):
            raise Diverged  # Its own state is stale, and the leader's is an hour ahead.
        return answered


class _StandIn:
    def __init__(self, original: object, part: Leader | Follower) -> None:
        self._original, self._part = original, part

    def __getattr__(self, name: str) -> Any:
        own = getattr(self._original, name)
        return self._part.lend(f"{type(self._original).__name__}.{name}", own)


def join(model: MarketModel, part: Leader | Follower) -> None:
    """Route the model's calls to its dispatcher through `part`, and those to its weather too."""
    model.iso.dispatcher = cast(Any, _StandIn(model.iso.dispatcher, part))
    model.weather = cast(Any, _StandIn(model.weather, part))


def _is_same(a: Any, b: Any) -> bool:
    """Exactly. What cannot be compared counts as different."""
    if a is b:
        return True
    if type(a) is not type(b):
        return False
    if isinstance(a, np.ndarray):
        return bool(np.array_equal(a, b))
    if isinstance(a, System):  # Within a group, systems differ only by the modules built.
        return bool(a.case.pfcs == b.case.pfcs)
    if isinstance(a, tuple):
        return len(a) == len(b) and all(map(_is_same, a, b))
    if isinstance(a, dict):
        return _is_same(tuple(a.items()), tuple(b.items()))
    if is_dataclass(a):
        return all(_is_same(getattr(a, f.name), getattr(b, f.name)) for f in fields(a))
    return isinstance(a, int | float | str) and bool(a == b)
