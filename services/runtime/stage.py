"""Makes a gRPC call of a function that computes a result: reused, stored, with progress and cancellation."""

import hashlib
import logging
import queue
import threading
import time
from collections.abc import Callable, Iterator
from functools import wraps
from pathlib import Path
from typing import Any, Generic, TypeVar

import grpc
import numpy as np
import scipy

from gridmodes import db, services
from gridmodes.db import results, studies
from gridmodes.db.connection import Connection, is_spoilt, transaction
from gridmodes.services.core.diagnostics import StudyError
from gridmodes.services.core.inputs import storable
from gridmodes.services.runtime import logs, metrics
from gridmodes.services.runtime.errors import CancelledError
from gridmodes.services.runtime.job import Job
from gridmodes.services.runtime.remote import method_of, service_of
from gridmodes.services.runtime.workers import Tell, Workers
from gridmodes.v1 import stage_pb2

__all__ = ["Job", "stage"]

Request = TypeVar("Request", bound=Any)

_MOST_UNREAD = 1000  # updates; beyond that, a caller that does not read gets no more progress
_PROGRESS_INTERVAL_S = 0.1
_POLL_S = 0.02

_stages: dict[str, Callable[[Any, Job], None]] = {}
_workers: Workers | None = None

log = logging.getLogger(__name__)


def _code_version() -> bytes:
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for package in (services, db):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()


_CODE_VERSION = _code_version()  # taken at import, since the files may change under a running service


def stage(compute: Callable[[Request, Job], None]) -> Callable[[Request, grpc.ServicerContext], Iterator[Any]]:
    """Make the handler of a stage. Its request has a `context`, and the rest of it must determine the result.

    If `compute` raises a `StudyError`, its warnings and what it had written stay with the study, and are never reused.
    Any other error, and cancellation, leave nothing.
    """
    _stages[compute.__qualname__] = compute

    @wraps(compute)
    def handler(request: Request, context: grpc.ServicerContext) -> Iterator[Any]:
        call = _Call(compute, request)
        if not context.add_callback(call.cancelled.set):
            return
        threading.Thread(target=call.run, daemon=True).start()
        while (update := call.updates.get()) is not None:
            if isinstance(update, Exception):
                raise update
            yield update

    return handler


def start_workers() -> None:
    """From now on, stages run in worker processes. Call it before any thread is started."""
    global _workers
    if _stages:
        _workers = Workers(_work)


def _work(task: tuple[str, Any], tell: Tell, cancelled: threading.Event) -> stage_pb2.StageResult:
    call = _Call(_stages[task[0]], task[1])
    call.tell, call.cancelled = tell, cancelled
    logs.study_id.set(task[1].context.study_id)
    return call.produce()


def result_key(request: Any) -> str:
    """A hash of the code, the call and its request, which names its inputs by their hashes or ids."""
    bare = type(request)()
    bare.CopyFrom(request)
    bare.ClearField("context")
    content = request.DESCRIPTOR.full_name.encode() + bare.SerializeToString(deterministic=True)
    return hashlib.sha256(_CODE_VERSION + content).hexdigest()


class _Call(Generic[Request]):
    def __init__(self, compute: Callable[[Request, Job], None], request: Request) -> None:
        self.updates: queue.SimpleQueue[stage_pb2.StageUpdate | Exception | None] = queue.SimpleQueue()
        self.cancelled = threading.Event()
        self.tell: Tell = self._pass_on
        self._compute = compute
        self._request = request
        self._service = service_of(request)
        self._step = method_of(request).name + (f" {part}" if (part := request.context.part) else "")
        self._started = time.monotonic()
        self._reported = self._started if request.context.bulk else 0.0  # most bulk stages end before a report is due

    def run(self) -> None:
        logs.study_id.set(self._request.context.study_id)
        try:
            result = self._result()
            metrics.stages.labels(method_of(self._request).name, str(result.reused).lower()).inc()
            log.info("%s gave result %d in %.3f s", self._step, result.id, result.seconds)
            self.tell(stage_pb2.StageUpdate(result=result))
        except CancelledError:
            log.info("%s was cancelled", self._step)
        except Exception as error:
            log.warning("%s failed: %s", self._step, error)
            self.updates.put(error)
        finally:
            self.updates.put(None)

    def _result(self) -> Any:
        if not _workers:
            return self.produce()
        task = (self._compute.__qualname__, self._request)
        return _workers.run(task, self.tell, self.cancelled, bulk=self._request.context.bulk)

    def _pass_on(self, update: stage_pb2.StageUpdate) -> None:
        if self.updates.qsize() < _MOST_UNREAD or not update.HasField("progress"):
            self.updates.put(update)

    def produce(self) -> stage_pb2.StageResult:
        key, context, failure = result_key(self._request), self._request.context, None
        with transaction() as connection:
            self._check_study(connection)
            while not results.try_lock(connection, key):
                self._progress(0, "waiting for an equal request")
                time.sleep(_POLL_S)
            job = Job(connection, self._progress, self._announce)
            stored = None if context.fresh else results.find(connection, key)
            if stored is None:
                failure = self._fill(job, key)
            result = self._deliver(connection, stored or job.result_id, reused=stored is not None)
        if failure:
            raise failure
        for action in job.afterwards:
            action()
        return result

    def _fill(self, job: Job, key: str) -> StudyError | None:
        failure = None
        try:
            self._compute(self._request, job)
        except StudyError as error:
            if not self._request.context.study_id or is_spoilt(job.connection):
                raise
            failure = error
        self._check()
        self._check_study(job.connection)
        results.save_remarks(job.connection, job.result_id, job.notes, job.findings)
        results.publish(job.connection, job.result_id, None if failure else key, job.parent_id)
        return failure

    def _deliver(self, connection: Connection, result_id: int, *, reused: bool) -> stage_pb2.StageResult:
        notes, findings = results.load_remarks(connection, result_id)
        seconds = time.monotonic() - self._started
        if study_id := self._request.context.study_id:
            results.link(
                connection,
                study_id,
                self._step,
                service=self._service,
                result_id=result_id,
                seconds=seconds,
                reused=reused,
            )
        elif reused:
            results.renew(connection, result_id)
        warnings = [stage_pb2.Warning(**note) for note in notes]
        return stage_pb2.StageResult(id=result_id, reused=reused, seconds=seconds, warnings=warnings, findings=findings)

    def _progress(self, fraction: float, activity: str) -> None:
        self._check()
        if time.monotonic() - self._reported >= _PROGRESS_INTERVAL_S:
            self._reported = time.monotonic()
            progress = stage_pb2.Progress(stage=self._service, fraction=fraction, activity=storable(activity))
            self.tell(stage_pb2.StageUpdate(progress=progress))

    def _announce(self, mode: complex) -> None:
        self.tell(stage_pb2.StageUpdate(found=stage_pb2.FoundMode(re=mode.real, im=mode.imag)))

    def _check(self) -> None:
        if self.cancelled.is_set():
            raise CancelledError

    def _check_study(self, connection: Connection) -> None:
        """The news that it was cancelled may still be on its way."""
        if (study_id := self._request.context.study_id) and studies.status_of(connection, study_id) == "cancelled":
            raise StudyError("the study was cancelled")
