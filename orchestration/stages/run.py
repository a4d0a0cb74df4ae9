"""One study at work: what its flow needs to call the stages, and what its watchers see."""

import math
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from gridmodes.db.tables.studies import StudyRow
from gridmodes.orchestration.stages.retry import RETRY_DELAYS_S, retried
from gridmodes.orchestration.study_file.source import Source
from gridmodes.services.core.base.diagnostics import StudyError
from gridmodes.services.runtime.errors import UnavailableError, UnreachableError
from gridmodes.services.runtime.findings import Findings
from gridmodes.services.runtime.remote import Remote, method_of, service_of
from gridmodes.v1 import ingestion_pb2, stage_pb2

current_run: ContextVar["Run"] = ContextVar("current_run")


class Run:
    def __init__(self, study: StudyRow, flow_run_id: str, files: dict[str, tuple[str, str]], remote: Remote) -> None:
        self.study_id: int = study.id
        self.flow_run_id = flow_run_id
        self.source = Source(study.spec, study.file_name)
        self.files = {key: ingestion_pb2.StoredFile(name=name, sha256=sha256) for key, (name, sha256) in files.items()}
        self.progress = stage_pb2.Progress()
        self.findings = Findings()  # of the stages so far
        self.sent: dict[type, Any] = {}  # the last request of each kind
        self.latest: dict[type, int] = {}  # the id of the last result for each kind of request
        self.cancelled = False
        self.ended = False
        self.time_limit = math.inf  # seconds
        self.failure: Exception | None = None
        self.context = stage_pb2.StageContext(study_id=study.id, fresh=study.fresh)
        self.remote = remote
        self._started = time.monotonic()
        self._lock = threading.Lock()
        self._stoppers: list[Callable[[], object]] = []

    def stage(self, request: Any, section: str) -> stage_pb2.StageResult:
        """Run the stage that takes this request, as a Prefect task that is retried if the service goes away.

        Bad input that names no file gets its line from this section of the study file.
        """
        request.context.MergeFrom(self.context)
        name = method_of(request).name
        with self.source.locating(section):
            result = _stage_task.with_options(name=name, task_run_name=name)(request)
        return self._noted(request, result)

    def ask(self, request: Any, section: str) -> Any:
        """As `stage`, for a call that stores nothing and has one answer."""
        with self.source.locating(section):
            return retried(partial(self.remote.call, request))

    def _noted(self, request: Any, result: stage_pb2.StageResult) -> stage_pb2.StageResult:
        self.findings.update(result.findings)
        self.sent[type(request)], self.latest[type(request)] = request, result.id
        return result

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() - self._started > self.time_limit

    def cancel(self) -> None:
        """Stop the calls under way, and refuse further ones."""
        with self._lock:
            self.cancelled = True
            for stop in self._stoppers:
                stop()

    def call(self, request: Any) -> stage_pb2.StageResult:
        """One try at a stage."""
        self.progress = stage_pb2.Progress(stage=service_of(request))
        result = None
        try:
            for update in self.remote.stream(request, started=self._on_cancel):
                if update.HasField("result"):
                    result = update.result
                elif update.HasField("progress"):
                    self.progress = update.progress
        except UnavailableError:
            if self.cancelled:
                raise StudyError("the study was cancelled") from None
            raise
        if result is None:
            raise UnavailableError(f"the {service_of(request)} service stopped before it had a result")
        return result  # type: ignore[no-any-return]

    def _on_cancel(self, stop: Callable[[], object]) -> None:
        with self._lock:
            self._stoppers.append(stop)
            if self.cancelled:
                stop()


def this_run() -> Run:
    """The run of this thread. A flow asks through this function, so that Prefect can send the flow to Dask."""
    return current_run.get()


def _worth_retrying(_task: Any, _task_run: Any, state: Any) -> bool:
    error = state.result(raise_on_failure=False)
    return isinstance(error, UnavailableError) and not isinstance(error, UnreachableError)


@task(
    retries=len(RETRY_DELAYS_S),
    retry_delay_seconds=list(RETRY_DELAYS_S),
    retry_condition_fn=_worth_retrying,
    cache_policy=NO_CACHE,  # the services keep the results
    persist_result=False,
)
def _stage_task(request: Any) -> stage_pb2.StageResult:
    return current_run.get().call(request)
