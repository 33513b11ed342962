"""Hands jobs to a Dask cluster, a few at a time, so that the driver holds only those."""

import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any
from uuid import uuid4

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, wait

from analysis.studies.writer import ArmRun
from market.errors import InputError, InputWarning
from sim.studies.replication import Job, run_job

LOOPBACK = "127.0.0.1"
CONNECT_TIMEOUT_S = 10
POLL_S = 2
MOST_WORKERS_PER_CORE = 4
_GONE = "the Dask scheduler has gone, or has cancelled the study's jobs"

_LOCAL_CONFIG = {
    **{
        f"distributed.nanny.pre-spawn-environ.{library}_NUM_THREADS": 1
        for library in ("OMP", "MKL", "OPENBLAS")
    },
    "distributed.nanny.pre-spawn-environ.VECLIB_MAXIMUM_THREADS": 1,
    # Dask's profiler samples the stack 100 times a second, and its logs live in the driver.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.low-level-log-length": 100,
    # A long solve keeps a worker from answering, which is no sign of its death.
    "distributed.scheduler.worker-ttl": None,
    "distributed.admin.tick.limit": "1h",
}


@contextmanager
def connected(workers: int | None, scheduler: str | None, jobs: int) -> Iterator[Any]:
    """A client of the scheduler at that address or, without one, of a new local cluster."""
    with ExitStack() as stack:
        if scheduler is not None:
            yield stack.enter_context(_client_of(scheduler))
            return
        stack.enter_context(dask.config.set(_LOCAL_CONFIG))
        cluster = LocalCluster(
            n_workers=min(workers or CPU_COUNT, jobs, MOST_WORKERS_PER_CORE * CPU_COUNT),
            threads_per_worker=1,
            memory_limit=None,
            host=LOOPBACK,
            # Without an address of their own, the HTTP ports would be 8787 or on every interface.
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster, set_as_default=False))


def _client_of(address: str) -> Any:
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers ({error})") from None
    if not client.nthreads():
        warnings.warn(f"{address} has no workers yet: waiting for one.", InputWarning, stacklevel=1)
    return client


def run_jobs(client: Any, jobs: Iterator[Job]) -> Iterator[list[ArmRun]]:
    """Each job's runs, as it ends. Dask runs a dead worker's job again on another."""
    running: dict[Any, Job] = {}
    while True:
        if client.status != "running":
            raise ConnectionError(_GONE)
        # One job a worker: none then waits behind a long one while another worker is idle.
        for job in islice(jobs, max(max(len(client.nthreads()), 1) - len(running), 0)):
            running[client.submit(run_job, job, key=f"replication-{uuid4().hex}")] = job
        if not running:
            return
        with suppress(TimeoutError, CancelledError), client.as_current():
            wait(list(running), timeout=POLL_S, return_when="FIRST_COMPLETED")
        for future in [future for future in running if future.done()]:
            yield _runs(future, running.pop(future))
            future.release()


def _runs(future: Any, job: Job) -> list[ArmRun]:
    if future.cancelled():
        raise ConnectionError(_GONE)
    if (error := future.exception()) is not None:  # Such as a job that kills every worker.
        return [job.failed(arm, error) for arm in job.arms]
    runs: list[ArmRun] = future.result()
    return runs
