"""What a long piece of work is doing just now, for whoever shows its progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Show = Callable[[str], None]

_watched = ContextVar[tuple[Show, tuple[str, ...]] | None]("watched", default=None)


@contextmanager
def watching(show: Show) -> Iterator[None]:
    """`show` is told of each step as it begins and ends, with the steps that it is part of."""
    token = _watched.set((show, ()))
    try:
        yield
    finally:
        _watched.reset(token)


@contextmanager
def step(name: str) -> Iterator[None]:
    if (watched := _watched.get()) is None:
        yield
        return
    show, outer = watched
    token = _watched.set((show, (*outer, name)))
    try:
        show(", ".join((*outer, name)))
        yield
    finally:
        _watched.reset(token)
    show(", ".join(outer))
