"""Runs the studies that are queued in the database, a few at a time, and resumes those that a crash interrupted."""

import logging
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from prefect.client.schemas.responses import FlowRunResponse
from prefect.exceptions import Abort, Pause
from prefect.states import Cancelled, Failed, Pending

from gridmodes.db import studies
from gridmodes.db.connection import transaction
from gridmodes.orchestration import intake
from gridmodes.orchestration.deployment import Deployment
from gridmodes.orchestration.run import Run
from gridmodes.services.core.diagnostics import InputError, NotFoundError, StudyError
from gridmodes.services.runtime import errors
from gridmodes.services.runtime.remote import PATIENCE_S, Remote
from gridmodes.v1.study_pb2 import CreateStudyRequest

MOST_RUNNING = 8
MOST_ATTEMPTS = 6  # of a study whose orchestrator or Prefect server fails under it
POLL_S = 2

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

    def submit(self, study_id: int) -> None:
        with self._lock:
            if study_id not in self._released:
                self._released[study_id] = threading.Event()
                self._pool.submit(self._attend, study_id)

    def wait(self, study_id: int, seconds: float) -> None:
        """Return after that long, or as soon as the study ends here."""
        self._released.get(study_id, threading.Event()).wait(seconds)

    def cancel(self, study_id: int) -> None:
        with transaction() as connection:
            study = studies.get(connection, study_id)
            studies.finish(connection, study_id, "cancelled")
        if run := self.running.get(study_id):
            run.cancel()
        elif study.flow_run_id and study.status == "queued":
            self._deployment.set_state(study.flow_run_id, Cancelled())

    def poll_forever(self) -> None:
        while True:
            try:
                self._resume()
                for flow_run in self._deployment.due():
                    self._adopt(flow_run)
                self._heed_cancellations()
            except Exception as error:
                log.warning("cannot look for work: %s", error)
            time.sleep(POLL_S)

    def _resume(self) -> None:
        with transaction() as connection:
            for study_id in studies.unfinished(connection):
                self.submit(study_id)

    def _adopt(self, flow_run: FlowRunResponse) -> None:
        """Make a study of a run that was triggered through Prefect. If its file is wrong, that is a failed study."""
        text = self._deployment.study_text(flow_run)
        request = CreateStudyRequest(study=text, request_id=f"{flow_run.id}/{flow_run.run_count}")
        try:
            with transaction() as connection:
                study_id = intake.admit(connection, request, flow_run_id=str(flow_run.id))
        except InputError as error:
            with transaction() as connection:
                intake.refuse(connection, request, error, flow_run_id=str(flow_run.id))
            self._deployment.set_state(flow_run.id, Failed(message=str(error)))
        else:
            self._deployment.set_state(flow_run.id, Pending())
            self.submit(study_id)

    def _heed_cancellations(self) -> None:
        """Stop the studies that were cancelled through Prefect, or ended by another orchestrator."""
        for study_id, run in list(self.running.items()):
            with transaction() as connection:
                wanted = study_id in studies.unfinished(connection)
            if not wanted:
                run.cancel()
            elif self._deployment.is_cancelled(run.flow_run_id):
                self.cancel(study_id)

    def _attend(self, study_id: int) -> None:
        try:
            with suppress(NotFoundError), studies.claim(study_id) as claimed:
                if claimed:
                    self._attempt(study_id)
        except (Exception, Abort, Pause):
            log.exception("study %d was interrupted, and will be tried again", study_id)
            self._deployment.await_server(PATIENCE_S)
        finally:
            self.running.pop(study_id, None)
            with self._lock:
                self._released.pop(study_id).set()

    def _attempt(self, study_id: int) -> None:
        with transaction() as connection:
            study, files = studies.get(connection, study_id), studies.files_of(connection, study_id)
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
        if not run.cancelled:
            self._finish(study_id, run.failure)

    def _finish(self, study_id: int, failure: Exception | None) -> None:
        cause = {"error": errors.describe(failure), "error_reason": errors.reason(failure)} if failure else {}
        with transaction() as connection:
            studies.finish(connection, study_id, "failed" if failure else "done", **cause)
