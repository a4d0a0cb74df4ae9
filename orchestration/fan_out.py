"""Spreads a study's work over the cores of this machine, or over the workers of a Dask cluster.

A Prefect task costs more than a small stage does, so a task takes a batch of items and calls the services directly.
"""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from gridmodes.db import studies
from gridmodes.db.connection import Connection, transaction
from gridmodes.db.studies import StudyRow
from gridmodes.orchestration.run import RETRY_DELAYS_S, Run
from gridmodes.services.core.diagnostics import InputError, NotFoundError, StudyError
from gridmodes.services.runtime.cores import worker_count
from gridmodes.services.runtime.errors import UnavailableError, UnreachableError
from gridmodes.services.runtime.remote import Remote, service_of
from gridmodes.v1 import stage_pb2

Item = TypeVar("Item")
T = TypeVar("T")

LARGEST_BATCH = 25
_POLL_S = 0.5


class _SchedulerLostError(UnavailableError):
    """The batches have gone with it, and must be sent again."""


class Deputy(Run):
    """Calls stages for a study from within a batch, in whichever process that runs."""

    def __init__(self, study: StudyRow, files: dict[str, tuple[str, str]]) -> None:
        super().__init__(study, study.flow_run_id, files, _remote())
        self.owner_id: int = study.id
        self.attempt: int = study.attempts
        self.source_read: stage_pb2.StageResult | None = None  # a child's case or system, as its parent read it
        self.context.bulk = True

    def turn_to(self, child_id: int, source_read: stage_pb2.StageResult) -> None:
        """From now on, the stages are those of this child of the study."""
        self.study_id = self.context.study_id = child_id
        self.source_read, self.findings = source_read, {}

    def stage(self, request: Any, section: str) -> stage_pb2.StageResult:
        request.context.MergeFrom(self.context)
        shared = self.source_read if service_of(request) == "ingestion" else None
        result = shared or retried(partial(self.call, request))
        self.findings.update(result.findings)
        return result


def stages(run: Run, requests: Sequence[Any], section: str) -> list[stage_pb2.StageResult]:
    """Run stages of one kind side by side. The study's views show the results of them all."""
    for part, request in enumerate(requests):
        request.context.part = part
    if isinstance(run, Deputy):  # a variant of a sweep, whose other variants keep the cores busy
        return [run.stage(request, section) for request in requests]
    try:
        return spread(run, partial(Deputy.stage, section=section), requests, section)
    except InputError as error:
        raise InputError(error.message, error.origin or run.source.blame(error.message, section)) from None


def spread(
    run: Run,
    work: Callable[[Deputy, Item], T],
    items: Sequence[Item],
    name: str,
    progress: Callable[[], tuple[float, str]] | None = None,
) -> list[T]:
    """What `work` gives for each item. It must be importable, and safe to repeat."""
    attempt = stored(studies.get, run.study_id).attempts

    def once() -> list[T]:
        with _runner() as (runner, lanes):
            batch = _batch_task.with_options(name=name)
            calls = (partial(_work_through, run.study_id, attempt, work, some) for some in batches(items, lanes))
            futures = [runner.submit(batch, {"call": call}) for call in calls]
            return [value for values in _collect(run, futures, name, progress) for value in values]

    return retried(once, _SchedulerLostError)


def batches(items: Sequence[Item], lanes: int) -> Iterator[Sequence[Item]]:
    """Ever smaller batches, so that few are needed and yet all lanes end together."""
    start, least = 0, math.ceil(len(items) / (20 * lanes))
    while start < len(items):
        size = min(max(math.ceil((len(items) - start) / (2 * lanes)), least), LARGEST_BATCH)
        yield items[start : (start := start + size)]


def retried(action: Callable[[], T], on: type[ConnectionError] = ConnectionError) -> T:
    """Repeat an action while a service or the database is away, but not once one has been waited for in vain."""
    for delay in RETRY_DELAYS_S:
        try:
            return action()
        except UnreachableError:
            raise
        except on:
            time.sleep(delay)
    return action()


def stored(action: Callable[..., T], *arguments: object, **options: object) -> T:
    """Call a function of `db` in a transaction of its own, which is repeated if the database goes away."""

    def once() -> T:
        with transaction() as connection:
            return action(connection, *arguments, **options)

    return retried(once)


@contextmanager
def _runner() -> Iterator[tuple[TaskRunner[Any], int]]:
    """A task runner, and how many tasks it runs at a time."""
    if not (address := os.environ.get("GRIDMODES_DASK_ADDRESS")):
        lanes = worker_count() * 3 // 2  # some are always waiting for the database
        with ThreadPoolTaskRunner[Any](lanes) as threads:
            yield threads, lanes
        return
    from gridmodes.orchestration import dask_cluster  # it takes a second to load

    with dask_cluster.task_runner() as dask:
        try:
            lanes = sum(dask.client.nthreads().values())
        except OSError as error:
            raise UnreachableError(f"the Dask scheduler at {address} cannot be reached: {error}") from None
        yield dask, max(lanes, 1)


def _collect(run: Run, futures: list[Any], name: str, progress: Callable[[], tuple[float, str]] | None) -> list[Any]:
    results: dict[int, Any] = {}
    try:
        while waiting := [index for index in range(len(futures)) if index not in results]:
            if run.cancelled:
                raise StudyError("the study was cancelled")
            fraction, activity = progress() if progress else (len(results) / len(futures), f"computing the {name}")
            run.progress = stage_pb2.Progress(stage=name, fraction=fraction, activity=activity)
            futures[waiting[0]].wait(_POLL_S)
            results |= {index: futures[index].result() for index in waiting if futures[index].wrapped_future.done()}
    except CancelledError:
        raise _SchedulerLostError("the Dask scheduler went away") from None
    finally:
        for future in futures:
            future.wrapped_future.cancel()
    return [results[index] for index in range(len(futures))]


@task(cache_policy=NO_CACHE, persist_result=False)
def _batch_task(call: Callable[[], list[Any]]) -> list[Any]:
    return call()


def _work_through(study_id: int, attempt: int, work: Callable[[Deputy, Item], T], items: Sequence[Item]) -> list[T]:
    deputy = Deputy(stored(_wanted, study_id, attempt), stored(studies.files_of, study_id))
    done = threading.Event()
    threading.Thread(target=_watch, args=(deputy, done), daemon=True).start()
    try:
        return [work(deputy, item) for item in items]
    finally:
        done.set()


def _watch(deputy: Deputy, done: threading.Event) -> None:
    """A batch may run far from the orchestrator, so it learns from the database that it is to stop."""
    while not (done.wait(_POLL_S) or deputy.cancelled):
        try:
            with suppress(ConnectionError), transaction() as connection:
                _wanted(connection, deputy.owner_id, deputy.attempt)
        except StudyError:
            deputy.cancel()


def _wanted(connection: Connection, study_id: int, attempt: int) -> StudyRow:
    """The study, unless it has ended or a later orchestrator has taken it up."""
    with suppress(NotFoundError):
        study = studies.get(connection, study_id)
        if study.status in studies.UNFINISHED and study.attempts == attempt:
            return study
    raise StudyError("the study was cancelled")


@cache
def _remote() -> Remote:
    return Remote.from_environment()
