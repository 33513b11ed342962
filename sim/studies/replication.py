"""What a worker does: one replication of the arms that may share a cache, all in memory."""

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
from typing import Any

from agents.iso.cache import DispatchCache
from analysis.runs.manifest import installed_versions
from analysis.studies.recorder import Measured, Recorder
from analysis.studies.writer import ArmRun
from scenarios.named_files import write_sources
from scenarios.study import Arm
from sim.model import MarketModel

_ONLY_MONEY: dict[str, Any] = {
    "ftr": True,
    "agents": {"load_hedgers", "generator_hedgers", "speculators", "virtual_traders"},
    "devices": {"pfc_return", "pfc_life_years"},
}
"""The keys that reach neither the case, the design nor the weather."""
_NOT_IN_PLANS: dict[str, Any] = {"switching": True, "market": {"settlement", "virtual_traders"}}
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
    runs: list[ArmRun] = []
    with _ONE_AT_A_TIME, with_sources(job.arms, job.sources) as arms:
        for group in sharing_groups(arms):
            runs += _day_by_day(job, group)
            # A model and its agents refer to each other, and Python cannot see how much memory
            # their solvers hold, so it would leave several lying.
            gc.collect()
    versions = installed_versions()
    return [replace(run, versions=versions) for run in runs]


def sharing_groups(arms: Sequence[Arm]) -> list[list[Arm]]:
    """The arms that may share a cache. A nodal plan knows nothing of switching or settlements."""
    groups: dict[str, list[Arm]] = {}
    for arm in arms:
        scenario = arm.setup.scenario
        ignored = _ONLY_MONEY | ({} if scenario.market.is_zonal else _NOT_IN_PLANS)
        groups.setdefault(repr(scenario.model_dump(exclude=ignored)), []).append(arm)
    return list(groups.values())


@contextmanager
def with_sources(arms: Sequence[Arm], sources: Mapping[str, bytes]) -> Iterator[list[Arm]]:
    """The arms, with users' strategy files in a folder where their models find them."""
    with TemporaryDirectory(prefix="ftrsim-") as folder:
        write_sources(sources, Path(folder))
        yield [replace(arm, setup=replace(arm.setup, base=Path(folder))) for arm in arms]


def _day_by_day(job: Job, arms: Sequence[Arm]) -> list[ArmRun]:
    """Each arm runs a day in turn, so that the cache never holds more than one."""
    cache: DispatchCache = {}
    runs: dict[Arm, ArmRun] = {}
    going: dict[Arm, tuple[MarketModel, Recorder]] = {}
    first_with: dict[bytes, str] = {}
    while waiting := [arm for arm in arms if arm not in runs]:
        cache.clear()
        for arm in waiting:
            try:
                if arm not in going:
                    model = MarketModel(arm.setup, _cache=cache if len(arms) > 1 else None)
                    going[arm] = model, Recorder(arm, model.roster())
                model, recorder = going[arm]
                model.step()
                while not model.is_between_days:
                    model.step()
                books = model.iso.settlement.month.actual.books
                recorder.note_day(model.months[model.hour - 1], model.journal, books)
                if not model.running:
                    trail = model.iso.dispatcher.trail
                    dispatch_of = first_with.setdefault(trail, arm.name) if trail else arm.name
                    runs[arm] = _result(job, arm, dispatch_of, recorder.measured())
            except Exception as error:  # A user's strategy may raise anything.
                runs[arm] = job.failed(arm, error)
    return [runs[arm] for arm in arms]


def _result(job: Job, arm: Arm, dispatch_of: str, measured: Measured) -> ArmRun:
    figures = {name: x if isfinite(x) else None for name, x in measured.figures.items()}
    seed = arm.setup.scenario.seed
    return ArmRun(
        arm.name, job.replication, seed, dispatch_of, figures, measured.months, measured.firms
    )
