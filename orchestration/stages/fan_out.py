"""Spreads a study's work over the cores of this machine, or over the workers of a Dask cluster.

A Prefect task costs more than a small stage does, so a task takes a batch of items and calls the services directly.
"""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from gridmodes.db.tables import studies
from gridmodes.orchestration.stages.batch_run import Assignment, BatchRun, stored
from gridmodes.orchestration.stages.retry import SchedulerLostError, retried
from gridmodes.orchestration.stages.run import Run
from gridmodes.services.core.base.diagnostics import StudyError
from gridmodes.services.runtime.cores import worker_count
from gridmodes.v1 import stage_pb2

Item = TypeVar("Item")
T = TypeVar("T")

LARGEST_BATCH = 100
_POLL_S = 0.5


def stages(run: Run, requests: Sequence[Any], section: str) -> list[stage_pb2.StageResult]:
    """Run stages of one kind side by side. The study's views show the results of them all."""
    for part, request in enumerate(requests):
        request.context.part = part
    if isinstance(run, BatchRun):  # a variant of a sweep, whose other variants keep the cores busy
        return [run.stage(request, section) for request in requests]
    with run.source.locating(section):
        return spread(run, partial(_run_stage, section), requests, section)


def spread(
    run: Run,
    work: Callable[[Assignment, Item], T],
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

    return retried(once, SchedulerLostError)


def batches(items: Sequence[Item], lanes: int) -> Iterator[Sequence[Item]]:
    """Ever smaller batches, so that few are needed and yet all lanes end together."""
    start, least = 0, math.ceil(len(items) / (30 * lanes))
    while start < len(items):
        size = min(max(math.ceil((len(items) - start) / (1.5 * lanes)), least), LARGEST_BATCH)
        yield items[start : (start := start + size)]


@contextmanager
def _runner() -> Iterator[tuple[TaskRunner[Any], int]]:
    """A task runner, and how many tasks it runs at a time."""
    if os.environ.get("GRIDMODES_DASK_ADDRESS"):
        from gridmodes.orchestration.stages import dask_cluster  # it takes a second to load

        with dask_cluster.task_runner() as (dask, lanes):
            yield dask, lanes
    else:
        lanes = worker_count() * 3 // 2  # some are always waiting for the database
        with ThreadPoolTaskRunner[Any](lanes) as threads:
            yield threads, lanes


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
    finally:
        for future in futures:
            future.wrapped_future.cancel()
    return [results[index] for index in range(len(futures))]


@task(cache_policy=NO_CACHE, persist_result=False)
def _batch_task(call: Callable[[], list[Any]]) -> list[Any]:
    return call()


def _work_through(study_id: int, attempt: int, work: Callable[[Assignment, Item], T], items: Sequence[Item]) -> list[T]:
    assignment = Assignment(stored(studies.get, study_id), stored(studies.files_of, study_id))
    if assignment.study.attempts != attempt:
        raise StudyError("a later orchestrator has taken the study up")
    return [work(assignment, item) for item in items]


def _run_stage(section: str, assignment: Assignment, request: Any) -> stage_pb2.StageResult:
    with BatchRun(assignment) as batch_run:
        batch_run.cancel_if_unwanted()
        return batch_run.stage(request, section)
