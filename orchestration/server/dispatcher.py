"""Runs the studies that are queued in the database, a few at a time, and resumes those that a crash interrupted."""

import logging
import threading
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from prefect.client.schemas.responses import FlowRunResponse
from prefect.exceptions import Abort, Pause
from prefect.states import Cancelled, Failed, Pending

from gridmodes.db.admin import cleanup
from gridmodes.db.connection import transaction
from gridmodes.db.tables import studies
from gridmodes.db.tables.presence import Presence
from gridmodes.orchestration.server import intake, summary
from gridmodes.orchestration.server.deployment import Deployment
from gridmodes.orchestration.stages.run import Run
from gridmodes.services.core.base.diagnostics import InputError, NoSpaceError, NotFoundError, StudyError
from gridmodes.services.runtime import errors, logs, metrics
from gridmodes.services.runtime.remote import PATIENCE_S, Remote
from gridmodes.v1.study_pb2 import CreateStudyRequest

MOST_RUNNING = 8
MOST_ATTEMPTS = 6  # of a study whose orchestrator or Prefect server fails under it
POLL_S = 2
VACUUM_WAIT_S = 3  # a longer one goes on in the background

log = logging.getLogger(__name__)


class Dispatcher:
    """The database holds the truth about every study; this only holds the threads."""

    def __init__(self, deployment: Deployment, remote: Remote) -> None:
        self.running: dict[int, Run] = {}
        self._deployment = deployment
        self._remote = remote
        self._pool = ThreadPoolExecutor(MOST_RUNNING, "study")
        self._lock = threading.Lock()
        self._released: dict[int, threading.Event] = {}  # for each study that is in the pool
        self._stopping = False
        self._presence = Presence()
        metrics.studies.labels("running").set_function(lambda: len(self.running))
        metrics.studies.labels("queued").set_function(lambda: len(self._released) - len(self.running))

    def submit(self, study_id: int) -> None:
        with self._lock:
            if study_id not in self._released and not self._stopping:
                self._released[study_id] = threading.Event()
                self._pool.submit(self._attend, study_id)

    def wait(self, study_id: int, seconds: float) -> None:
        """Return after that long, or as soon as the study ends here."""
        self._released.get(study_id, threading.Event()).wait(seconds)

    def await_running(self, study_ids: Iterable[int], seconds: float) -> None:
        """Give those of these studies that are running here this long, in all, to end."""
        deadline = time.monotonic() + seconds
        for study_id in study_ids:
            if study_id in self.running and (released := self._released.get(study_id)):
                released.wait(deadline - time.monotonic())

    def cancel(self, study_id: int) -> None:
        with transaction() as connection:
            study = studies.get(connection, study_id)
        ended_here = self._end(study_id, "cancelled")
        if run := self.running.get(study_id):
            run.cancel()
        elif ended_here and study.flow_run_id and not study.parent_id:
            self._deployment.set_state(study.flow_run_id, Cancelled())

    def wind_down(self, seconds: float) -> None:
        """Start no more studies, and give those that run this long to end. The next orchestrator resumes the rest."""
        self._stopping = True
        self.await_running(list(self.running), seconds)

    def poll_forever(self) -> None:
        while not self._stopping:
            for chore in (self._heed_deadlines, self._resume, self._heed_cancellations, self._adopt_due):
                try:
                    chore()
                except Exception as error:
                    log.warning("cannot look for work: %s", error)
            time.sleep(POLL_S)

    def _heed_deadlines(self) -> None:
        for study_id, run in list(self.running.items()):
            if run.is_overdue and not run.cancelled:
                failure = StudyError(f"the study was stopped at its `time_limit` of {run.time_limit:g} s")
                if self._finish(study_id, failure):
                    run.failure = failure
                    run.cancel()

    def _resume(self) -> None:
        """A run that our Prefect does not know is left to another stack on this database, while there is one."""
        with transaction() as connection:
            unfinished, alone = studies.unfinished(connection), self._presence.is_alone(connection)
        runs = {run_id for study_id, run_id in unfinished.items() if run_id and study_id not in self._released}
        foreign = set() if alone else runs - self._deployment.known_among(runs)
        for study_id, run_id in unfinished.items():
            if run_id not in foreign:
                self.submit(study_id)

    def _adopt_due(self) -> None:
        with suppress(errors.BusyError, NoSpaceError):  # the runs stay scheduled until there is room
            for flow_run in self._deployment.due():
                self._adopt(flow_run)

    def _adopt(self, flow_run: FlowRunResponse) -> None:
        """Make a study of a run that was triggered through Prefect. If its file is wrong, that is a failed study."""
        text = self._deployment.study_text(flow_run)
        request = CreateStudyRequest(study=text, request_id=f"{flow_run.id}/{flow_run.run_count}")
        try:
            with transaction() as connection:
                study_id = intake.admit(connection, request, flow_run_id=str(flow_run.id))
        except InputError as error:
            with transaction() as connection:
                study_id = intake.refuse(connection, request, error, flow_run_id=str(flow_run.id))
            self._deployment.accept(flow_run, study_id, Failed(message=str(error)))
            self._publish(study_id)
        else:
            self._deployment.accept(flow_run, study_id, Pending())
            self.submit(study_id)

    def _heed_cancellations(self) -> None:
        """Stop the studies that were cancelled through Prefect, or ended by another orchestrator."""
        running = dict(self.running)
        with transaction() as connection:
            unfinished = studies.unfinished(connection)
        for study_id, run in running.items():
            if study_id not in unfinished:
                run.cancel()
            elif self._deployment.is_cancelled(run.flow_run_id):
                self.cancel(study_id)
        waiting = {run_id: study_id for study_id, run_id in unfinished.items() if run_id and study_id not in running}
        for flow_run_id in self._deployment.cancelled_among(waiting):
            self.cancel(waiting[flow_run_id])

    def _attend(self, study_id: int) -> None:
        logs.study_id.set(study_id)
        try:
            with suppress(NotFoundError), studies.claim(study_id) as claimed:
                if claimed and not self._stopping:
                    self._attempt(study_id)
        except (Exception, Abort, Pause):
            log.exception("the study was interrupted, and will be tried again")
            self._deployment.await_server(PATIENCE_S)
        finally:
            run = self.running.pop(study_id, None)
            with self._lock:
                self._released.pop(study_id).set()
        if run and run.ended:
            self._publish(study_id)

    def _publish(self, study_id: int) -> None:
        """Give the flow run its artifacts. The study's watchers have been told already, and do not wait for this."""
        try:
            with suppress(NotFoundError):
                with transaction() as connection:
                    study = summary.full(connection, row := studies.get(connection, study_id))
                if row.status in ("done", "failed"):
                    self._deployment.publish(study)
                    with transaction() as connection:
                        is_deleted = not studies.exists(connection, study_id)
                    if is_deleted:  # in the meantime
                        self._deployment.forget([study.flow_run_id])
        except Exception:
            log.exception("the flow run did not get its artifacts")

    def _attempt(self, study_id: int) -> None:
        with transaction() as connection:
            study, files = studies.get(connection, study_id), studies.files_of(connection, study_id)
        if study.flow_run_id and self._deployment.cancelled_among([study.flow_run_id]):
            self.cancel(study_id)
        with transaction() as connection:
            if not studies.advance(connection, study_id, status="running", attempts=study.attempts + 1):
                return
        if study.attempts >= MOST_ATTEMPTS:
            failure = StudyError(f"the study was interrupted {study.attempts} times; see the orchestrator's log")
            self._finish(study_id, failure)
            if study.flow_run_id:
                self._deployment.set_state(study.flow_run_id, Failed(message=str(failure)))
            return
        flow_run = self._deployment.pending_run(study)
        run = Run(study, str(flow_run.id), files, self._remote)
        self.running[study_id] = run
        with transaction() as connection:
            if not studies.advance(connection, study_id, flow_run_id=run.flow_run_id):
                run.cancel()
        self._deployment.execute(flow_run, run)
        if isinstance(run.failure, NoSpaceError):  # what its stage had written fills the disk until it is vacuumed
            vacuum = threading.Thread(target=cleanup.vacuum, daemon=True)
            vacuum.start()
            vacuum.join(VACUUM_WAIT_S)
        if not run.cancelled:
            self._finish(study_id, run.failure)

    def _finish(self, study_id: int, failure: Exception | None) -> bool:
        if not failure:
            return self._end(study_id, "done")
        return self._end(study_id, "failed", error=errors.describe(failure), error_reason=errors.reason(failure))

    def _end(self, study_id: int, status: str, **cause: str) -> bool:
        """End a study unless it has ended, and tell whether it had not."""
        with transaction() as connection:
            ended_here = studies.finish(connection, study_id, status, **cause)
        if ended_here:
            metrics.ended_studies.labels(status).inc()
            with logs.about(study_id):
                log.info("the study has ended: %s", cause.get("error", status))
        return ended_here
