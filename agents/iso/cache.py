"""Lets models that ask the same of the market clear it once, as the arms of a study do."""

from collections.abc import Callable, Sequence
from functools import partial
from hashlib import sha256
from typing import Any, TypeVar

import numpy as np

from market.problem import Rules
from market.stages.design import Market, Request, Stage
from market.system import System

T = TypeVar("T")

DispatchCache = dict[bytes, Any]
"""Answers, by a digest of all that they depend on. Only models of one case may share one."""


class Desk:
    """The markets of some stages, for one series of questions.

    A warm start can change an answer's last bits. So an answer is taken from the cache only if
    the questions since `forget` were the same too, and a model gives the same with it or without.
    """

    def __init__(
        self,
        stages: Sequence[Stage],
        system: System,
        rules: Rules,
        hours: int,
        cache: DispatchCache | None,
    ) -> None:
        self.hours, self._cache, self._markets = hours, cache, list[Market]()
        self._makers = [partial(stage.market, system, rules, hours) for stage in stages]
        self._may_switch = tuple(stage.may_switch for stage in stages)
        self._blank = digest(rules, system.case.pfcs, hours, len(stages))
        self.forget()

    def forget(self) -> None:
        self.history: bytes | None = self._blank
        self._skipped: list[Callable[[Sequence[Market]], object]] = []
        for market in self._markets:
            market.forget()

    def ask(self, what: str, request: Request, solve: Callable[[Sequence[Market]], T]) -> T:
        """Under adequacy the FTRs steer dispatch, so nothing is shared."""
        if self._cache is None or self.history is None or request.adequacy:
            self.history = None
            return self._solve(solve)
        switches = self._may_switch if request.switching.max_open else None
        self.history = digest(self.history, what, request, switches)
        if self.history in self._cache:
            self._skipped.append(solve)
        else:
            self._cache[self.history] = self._solve(solve)
        answer: T = self._cache[self.history]
        return answer

    def _solve(self, solve: Callable[[Sequence[Market]], T]) -> T:
        self._markets = self._markets or [make() for make in self._makers]
        while self._skipped:
            self._skipped.pop(0)(self._markets)
        return solve(self._markets)


def digest(*values: object) -> bytes:
    parts: list[bytes] = []
    _add_bytes(values, parts)
    return sha256(b"".join(parts)).digest()


def _add_bytes(value: Any, parts: list[bytes]) -> None:
    if isinstance(value, np.ndarray):
        parts += f"{value.dtype.str}{value.shape}".encode(), value.tobytes()
    elif isinstance(value, tuple):
        for item in value:
            _add_bytes(item, parts)
    elif names := getattr(value, "__dataclass_fields__", None):
        for name in names:
            _add_bytes(getattr(value, name), parts)
    else:
        parts.append(f"{value!r};".encode())
