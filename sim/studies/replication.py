"""What a worker does: one replication of the arms that may share plans, all in memory."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from traceback import format_exception

from analysis.runs.manifest import installed_versions
from analysis.studies.recorder import Recorder
from analysis.studies.writer import ArmRun
from scenarios.named_files import write_sources
from scenarios.study import Arm
from sim.model import MarketModel
from sim.studies.sharing import (
    Diverged,
    Follower,
    KnownPlans,
    Leader,
    dispatch_groups,
    join,
    planning_groups,
)

_ONE_AT_A_TIME = Lock()
"""Pyomo keeps global state, and someone else's worker may have several threads."""


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs: it reads no file of the driver's."""

    replication: int
    arms: Sequence[Arm]
    sources: Mapping[str, bytes]
    ftrsim_version: str = field(default_factory=lambda: version("ftrsim"))

    def failed(self, arm: Arm, error: BaseException) -> ArmRun:
        return ArmRun(
            arm.name,
            self.replication,
            arm.setup.scenario.seed,
            error=" ".join(f"{type(error).__name__}: {error}".split()),
            traceback="".join(format_exception(error)),
        )


def run_job(job: Job) -> list[ArmRun]:
    """An arm that fails takes no other with it."""
    if (own := version("ftrsim")) != job.ftrsim_version:
        raise RuntimeError(f"the worker has ftrsim {own}, and the driver {job.ftrsim_version}")
    runs: dict[str, ArmRun] = {}
    with _ONE_AT_A_TIME, with_sources(job.arms, job.sources) as arms:
        for family in planning_groups(arms):
            plans = KnownPlans()
            for group in dispatch_groups(family):
                # Those that could not follow a leader start again, with a leader of their own.
                while waiting := [arm for arm in group if arm.name not in runs]:
                    runs |= {run.arm: run for run in _in_lockstep(job, waiting, plans)}
                # A model and its agents refer to each other, and Python cannot see how much
                # memory their solvers hold, so it would leave several lying.
                gc.collect()
    versions = installed_versions()
    return [replace(run, versions=versions) for run in runs.values()]


@contextmanager
def with_sources(arms: Sequence[Arm], sources: Mapping[str, bytes]) -> Iterator[list[Arm]]:
    """The arms, with users' strategy files in a folder where their models find them."""
    with TemporaryDirectory(prefix="ftrsim-") as folder:
        write_sources(sources, Path(folder))
        yield [replace(arm, setup=replace(arm.setup, base=Path(folder))) for arm in arms]


class _Running:
    def __init__(self, arm: Arm, part: Leader | Follower, plans: KnownPlans) -> None:
        self.arm, self.model = arm, MarketModel(arm.setup)
        self.recorder = Recorder(arm, self.model.roster())
        self.model.iso.dispatcher.recall = plans.recall
        join(self.model, part)

    def step(self) -> None:
        model = self.model
        model.step()
        if model.is_between_days:
            books = model.iso.treasurer.month.actual.books
            self.recorder.note_day(model.months[model.hour - 1], model.journal.take(), books)

    def result(self, replication: int, dispatch_of: str) -> ArmRun:
        measured, seed = self.recorder.measured(), self.arm.setup.scenario.seed
        figures = {name: x if isfinite(x) else None for name, x in measured.figures.items()}
        return ArmRun(self.arm.name, replication, seed, dispatch_of, figures, measured.months)


def _in_lockstep(job: Job, arms: Sequence[Arm], plans: KnownPlans) -> list[ArmRun]:
    """The first arm leads, and ends in a result or a failure. The others do if they can follow."""
    runs: list[ArmRun] = []
    leader, followers = Leader(), {arm: Follower() for arm in arms[1:]}
    following: dict[Arm, _Running] = {}

    @contextmanager
    def guarded(arm: Arm) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # A user's strategy may raise anything.
            following.pop(arm, None)
            if not isinstance(error, Diverged):
                runs.append(job.failed(arm, error))

    with guarded(arms[0]):
        first = _Running(arms[0], leader, plans)
        for arm, follower in followers.items():
            with guarded(arm):
                following[arm] = _Running(arm, follower, plans)
        while first.model.running:
            leader.lead(first.step)
            for arm, running in list(following.items()):
                with guarded(arm):
                    followers[arm].follow(leader, running.step)
        for running in (first, *following.values()):
            with guarded(running.arm):
                runs.append(running.result(job.replication, first.arm.name))
    return runs
