"""Results go to standard output; progress, warnings and errors go to standard error."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from shutil import get_terminal_size
from textwrap import wrap
from time import monotonic
from typing import Annotated, Any

import typer

from market.errors import InputWarning, ResultWarning
from market.steps import watching

MOST_PROBLEMS = 50
LOG_EVERY_S = 10
WIDEST_TEXT = 100

SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key. May be given many times."),
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and nothing else.")
]


def say(text: str = "") -> None:
    """Names from users' files may hold characters that the console's code page lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def say_wrapped(text: str, indent: str = "") -> None:
    """A terminal gets lines that fit it. A file or a pipe gets one, which a search can match."""
    width = min(get_terminal_size().columns, WIDEST_TEXT)
    lines = (
        wrap(text, width - len(indent), break_on_hyphens=False) if sys.stdout.isatty() else [text]
    )
    for line in lines:
        say(indent + line)


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """The first columns are text, and the rest are numbers."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = enumerate(zip(line, widths, strict=True))
        say(
            "  "
            + "  ".join(
                c.ljust(w) if i < text_columns else c.rjust(w) for i, (c, w) in cells
            ).rstrip()
        )


def complain(problems: Sequence[str]) -> None:
    for problem in problems[:MOST_PROBLEMS]:
        print(f"error: {problem}", file=sys.stderr)
    if len(problems) > MOST_PROBLEMS:
        print(f"and {len(problems) - MOST_PROBLEMS} more problems", file=sys.stderr)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Each once. Those of results are kept for the end, where they cannot scroll away."""
    seen, held = set[str](), list[str]()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        line = f"{'note' if 'passes the SFT' in str(message) else 'warning'}: {message}"
        if issubclass(category, ResultWarning):
            held.append(line)
        elif line not in seen:
            seen.add(line)
            print(line, file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.simplefilter("always", ResultWarning)
        warnings.showwarning = show
        try:
            yield
        finally:
            sys.stdout.flush()
            for line in held:
                print(line, file=sys.stderr)


@contextmanager
def progress_bar(unit: str = "") -> Iterator[Callable[[int, int], None]]:
    """A bar with the time left on a terminal, and elsewhere a line now and then.

    Both name the step that is under way. Without a `unit`, nothing is counted.
    """
    if not sys.stderr.isatty():
        with watching((log := _ProgressLog(unit)).name_step):
            yield log
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    counts = (MofNCompleteColumn(), unit, TimeRemainingColumn(), "left") if unit else ()
    columns, console = (BarColumn(), *counts, "{task.description}"), Console(stderr=True)
    with Progress(*columns, console=console, transient=True, speed_estimate_period=600) as bar:
        task = bar.add_task("", total=None)
        with watching(lambda name: bar.update(task, description=name)):
            yield lambda done, total: bar.update(task, completed=done, total=total)


class _ProgressLog:
    def __init__(self, unit: str) -> None:
        self._unit, self._first, self._last_line_at = unit, (monotonic(), -1), monotonic()
        self._last_count_at, self._step = self._last_line_at, ""

    def __call__(self, done: int, total: int) -> None:
        now, (began, done_before) = monotonic(), self._first
        # A run's first hour has the outlook and the auction, and says nothing of the pace.
        if done_before < 0 or (self._unit, done) == ("hours", 1):
            self._first = now, done
        elif done > done_before and (now - self._last_count_at >= LOG_EVERY_S or done == total):
            left = round((now - began) / (done - done_before) * (total - done))
            print(f"{done}/{total} {self._unit}, {left // 60}:{left % 60:02} left", file=sys.stderr)
            self._last_line_at = self._last_count_at = now

    def name_step(self, name: str) -> None:
        """Only as a step begins, and where the count has stood still."""
        begins, self._step = not self._step.startswith(name), name
        if begins and (now := monotonic()) - self._last_line_at >= 2 * LOG_EVERY_S:
            print(name, file=sys.stderr)
            self._last_line_at = now
