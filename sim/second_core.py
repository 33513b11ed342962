"""A second process, which works on one job at a time and sends back its results as they come.

It is not one of `multiprocessing`, whose processes would run the user's script again.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from queue import Queue, SimpleQueue
from threading import Thread
from typing import Any, BinaryIO, NoReturn, TypeVar

import cloudpickle

T = TypeVar("T")
R = TypeVar("R")
Job = Callable[[], Iterable[T]]

MOST_AHEAD = 240
"""Results that may wait to be read. So memory does not grow with the length of a job."""


def free_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class SecondCore:
    """Its results only spare work. If they stop early, `failure` says why."""

    def __init__(self) -> None:
        self.failure, self._job = "", 0
        self._process: subprocess.Popen[bytes] | None = None
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            )
        except (OSError, TypeError) as error:
            self.failure = f"it could not be started: {error}"

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with suppress(OSError), process:
                pass

    def start(self, job: Job[T]) -> Iterator[T]:
        """It takes the place of the job before it."""
        self._job += 1
        if self._process and self._process.stdin:
            with suppress(OSError):  # The results will tell that the process is gone.
                pickle.dump((self._job, cloudpickle.dumps(job)), self._process.stdin)
                self._process.stdin.flush()
        return self._results(self._job)

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """Every other item on each core."""
        theirs = self.start(partial(map, function, items[1::2]))
        done = {n: function(items[n]) for n in range(0, len(items), 2)}
        done.update(zip(range(1, len(items), 2), theirs, strict=False))
        return [done[n] if n in done else function(item) for n, item in enumerate(items)]

    def _results(self, job: int) -> Iterator[Any]:
        while self._process and self._process.stdout:
            try:
                number, result, failure = pickle.load(self._process.stdout)
            except (EOFError, pickle.UnpicklingError):
                self.failure = "its process ended"
                return self.close()
            if number == job:
                if result is None:
                    self.failure = self.failure or failure
                    return
                yield pickle.loads(result)


def _serve() -> NoReturn:
    # What a solver prints must not get among the results.
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    jobs, results = SimpleQueue[tuple[int, bytes]](), Queue[object](MOST_AHEAD)
    Thread(target=_take, args=(sys.stdin.buffer, jobs), daemon=True).start()
    Thread(target=_send, args=(results, pipe), daemon=True).start()
    while True:
        (number, job), failure = jobs.get(), ""
        try:
            for result in pickle.loads(job)():
                results.put((number, cloudpickle.dumps(result), ""))
                if not jobs.empty():
                    break
        except Exception as error:
            failure = repr(error)
        results.put((number, None, failure))


def _take(pipe: BinaryIO, jobs: SimpleQueue[tuple[int, bytes]]) -> NoReturn:
    """The pipe closes however the first process ends, and then so does this one."""
    try:
        while True:
            jobs.put(pickle.load(pipe))
    finally:
        os._exit(0)


def _send(results: Queue[object], pipe: BinaryIO) -> NoReturn:
    while True:
        pickle.dump(results.get(), pipe)
        pipe.flush()


if __name__ == "__main__":
    _serve()
