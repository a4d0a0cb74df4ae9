"""Removes studies, on request or by age, with their runs in Prefect, and gives their space back."""

import logging
import math
import threading
import time
from collections.abc import Collection, Iterator
from datetime import UTC, datetime, timedelta

from gridmodes.db.admin import cleanup, prefect_records, reader_role
from gridmodes.db.connection import driver, transaction
from gridmodes.db.tables import studies
from gridmodes.orchestration.server.deployment import Deployment
from gridmodes.orchestration.server.dispatcher import VACUUM_WAIT_S, Dispatcher
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.base.settings import RETENTION

ROUND_S = 60
LONGEST_PAUSE_S = 3600  # between two applications of the retention
_BATCH = 50  # studies to a transaction
_STOP_WAIT_S = 5
_OLDEST_DAYS = 36_500

log = logging.getLogger(__name__)


class Housekeeper:
    def __init__(self, deployment: Deployment, dispatcher: Dispatcher) -> None:
        self._deployment, self._dispatcher = deployment, dispatcher
        self._tidying = threading.Lock()

    def delete(self, study_ids: Collection[int]) -> None:
        """All of them, or none if one is unknown."""
        with transaction() as connection:
            rows = [studies.get(connection, study_id) for study_id in study_ids]
        for row in rows:
            if row.status in studies.UNFINISHED:
                self._dispatcher.cancel(row.id)
        self._dispatcher.await_running(study_ids, _STOP_WAIT_S)
        self._remove(study_ids)
        tidying = threading.Thread(target=self._tidy, daemon=True)
        tidying.start()
        tidying.join(VACUUM_WAIT_S)

    def prune(self, days: float, *, compacting: bool = True) -> Iterator[int]:
        """Remove the studies that have ended and were created longer ago, and tell how many have gone so far."""
        if not 0 <= days < math.inf:
            raise InputError(f"the age of the studies to prune must be 0 days or more, not {days:g}")
        age, removed = timedelta(days=min(days, _OLDEST_DAYS)), 0
        with transaction() as connection:
            old = studies.ended_and_older(connection, age)
        for first in range(0, len(old), _BATCH):
            self._remove(batch := old[first : first + _BATCH])
            yield (removed := removed + len(batch))
        self._forget_strays(datetime.now(UTC) - age)
        self._tidy(compacting=compacting, older_than=age)
        yield removed

    def keep_house_forever(self) -> None:
        days, due = RETENTION.given(), 0.0
        while True:
            try:
                with transaction() as connection:
                    reader_role.end_overdue(driver(connection))
                if days and time.monotonic() >= due:
                    due = time.monotonic() + min(LONGEST_PAUSE_S, timedelta(days=min(days, 1)).total_seconds())
                    if removed := max(self.prune(days, compacting=False)):
                        log.info("%d studies were older than %s, and are deleted", removed, RETENTION.variable)
            except Exception as error:
                log.warning("cannot keep house: %s", error)
            time.sleep(ROUND_S)

    def _remove(self, study_ids: Collection[int]) -> None:
        """Deleting must work while Prefect is away. The next prune finds the runs that stay behind."""
        with transaction() as connection:
            run_ids = [run_id for study_id in study_ids if (run_id := studies.delete(connection, study_id))]
        try:
            self._deployment.forget(run_ids)
        except Exception as error:
            log.warning("Prefect keeps the runs of deleted studies until the next prune: %s", error)

    def _forget_strays(self, before: datetime) -> None:
        """Runs whose studies are gone, as are those of every study that an earlier release deleted."""
        try:
            runs = set(self._deployment.ended_runs(before))
            with transaction() as connection:
                runs -= studies.flow_runs(connection)
            self._deployment.forget(runs)
        except Exception as error:
            log.warning("Prefect's old runs could not be deleted: %s", error)

    def _tidy(self, *, compacting: bool = False, older_than: timedelta | None = None) -> None:
        """Compacting holds studies up for a moment, so it is done only on request, or when space is short."""
        with self._tidying:
            with transaction() as connection:
                cleanup.discard_abandoned(connection)
                compacting = compacting or cleanup.is_cramped(connection)
            cleanup.vacuum(compacting=compacting)
            try:
                prefect_records.tidy(compacting=compacting, older_than=older_than)
            except Exception as error:
                log.warning("Prefect's database could not be tidied: %s", error)
