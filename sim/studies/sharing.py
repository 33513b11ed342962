"""Lets arms with the same dispatch plan and clear it once.

A dispatcher's answers depend only on its settings and on the calls made to it so far. So an arm
with the same settings, which makes the very same calls, may take another arm's answers. Nothing is
assumed of the agents: each call is compared, and an arm that makes another stops sharing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from market.system import System
from scenarios.study import Arm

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


class Diverged(Exception):
    """An arm asked something else than its leader did, and needs a dispatch of its own."""


@dataclass(frozen=True)
class _Call:
    question: tuple[str, tuple[Any, ...], dict[str, Any]]
    answer: Any


class Leader:
    """Stands in for a dispatcher, and notes the calls of one hour with their answers."""

    def __init__(self, dispatcher: object) -> None:
        self._dispatcher = dispatcher
        self.calls: list[_Call] = []

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._dispatcher, name)

        def noted(*args: Any, **keywords: Any) -> Any:
            answer = method(*args, **keywords)
            self.calls.append(_Call((name, args, keywords), answer))
            return answer

        return noted if callable(method) else method


class Follower:
    """Stands in for a dispatcher, and answers from the leader's notes."""

    def __init__(self, dispatcher: object) -> None:
        self._unused = dispatcher
        self._ahead: list[_Call] = []

    def follow(self, leader: Leader, step: Callable[[], None]) -> None:
        """Take the step that the leader has just taken."""
        self._ahead = leader.calls[::-1]
        step()
        if self._ahead:
            raise Diverged

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if not callable(getattr(self._unused, name)):
            raise Diverged  # The leader's state is an hour ahead, so it cannot be lent.

        def answered(*args: Any, **keywords: Any) -> Any:
            if not (self._ahead and _is_same(self._ahead[-1].question, (name, args, keywords))):
                raise Diverged
            return self._ahead.pop().answer

        return answered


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
