"""Studies: what was asked, with which files, and how far it has come."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any, TypeAlias

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert

from gridmodes.db.connection import Connection, DatabaseUnavailableError, first_value, hold_open, transaction
from gridmodes.db.schema import metadata
from gridmodes.db.tables import results
from gridmodes.db.tables.files import files
from gridmodes.services.core.base.diagnostics import NotFoundError
from gridmodes.services.core.base.inputs import storable

StudyRow: TypeAlias = sa.Row[Any]

UNFINISHED = ("queued", "running")
DELETED = "deleted"
"""The status of what is left of a variant that was deleted alone. Only the view `contingencies` shows it."""

studies = sa.Table(
    "studies",
    metadata,
    sa.Column("id", sa.BigInteger, sa.Identity(), primary_key=True),
    sa.Column("request_id", sa.Text, unique=True),
    sa.Column("name", sa.Text, nullable=False, index=True),
    sa.Column("spec", sa.Text, nullable=False),
    sa.Column("file_name", sa.Text, nullable=False),
    sa.Column("fresh", sa.Boolean, nullable=False, server_default="false"),
    sa.Column("status", sa.Text, nullable=False, server_default="queued", index=True),
    sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
    sa.Column("error", sa.Text),
    sa.Column("error_reason", sa.Text),
    sa.Column("parent_id", sa.ForeignKey("store.studies.id", ondelete="CASCADE"), index=True),
    sa.Column("variant", sa.Text),
    sa.Column("flow_run_id", sa.Text),
    sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()),
    sa.Column("finished_at", sa.DateTime(timezone=True)),
    sa.Column("versions", sa.Text),
)
inputs = sa.Table(
    "inputs",
    metadata,
    sa.Column("study_id", sa.ForeignKey("store.studies.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("reference", sa.Text, primary_key=True),  # as the study file writes it
    sa.Column("file", sa.Text, nullable=False),  # as messages call it
    sa.Column("sha256", sa.ForeignKey("store.files.sha256"), nullable=False, index=True),
)

_STATUS = "select status from store.studies where id = %s and status <> 'deleted'"
_IS_WANTED = """
    select study.finished_at is null and owner.attempts = %s
    from store.studies study join store.studies owner on owner.id = coalesce(study.parent_id, study.id)
    where study.id = %s
"""


def create(connection: Connection, named: Mapping[str, tuple[str, str]], **values: Any) -> int:
    """Add a study, unless one has its `request_id`. `named` gives the name and hash of each file that it refers to."""
    statement = insert(studies).values(_storable(values)).on_conflict_do_nothing().returning(studies.c.id)
    study_id = connection.scalar(statement)
    if study_id is None:
        earlier = sa.select(studies.c.id).filter_by(request_id=storable(values["request_id"]))
        return int(connection.execute(earlier).scalar_one())
    for reference, (file, sha256) in named.items():
        row = {"study_id": study_id, "reference": reference, "file": file, "sha256": sha256}
        connection.execute(inputs.insert(), _storable(row))
    return int(study_id)


def get(connection: Connection, study_id: int) -> StudyRow:
    row = connection.execute(studies.select().filter_by(id=study_id).where(studies.c.status != DELETED)).first()
    if row is None:
        raise NotFoundError(f"there is no study {study_id}")
    return row


def exists(connection: Connection, study_id: int) -> bool:
    return bool(first_value(connection, _STATUS, study_id))


def status_of(connection: Connection, study_id: int) -> str:
    if not (status := first_value(connection, _STATUS, study_id)):
        raise NotFoundError(f"there is no study {study_id}")
    return str(status)


def is_wanted(connection: Connection, study_id: int, attempt: int) -> bool:
    """Whether the study has not ended, and it or its parent is still in this attempt."""
    return bool(first_value(connection, _IS_WANTED, attempt, study_id))


def files_of(connection: Connection, study_id: int) -> dict[str, tuple[str, str]]:
    """The name and hash of each file that a study refers to."""
    rows = connection.execute(inputs.select().where(inputs.c.study_id == study_id))
    return {row.reference: (row.file, row.sha256) for row in rows}


def newest(connection: Connection, parent_id: int | None, count: int, before: int | None) -> list[StudyRow]:
    """The latest studies with this parent or with none, or the latest before that id, without their text."""
    if parent_id:
        get(connection, parent_id)
    query = sa.select(*(column for column in studies.c if column.name != "spec")).filter_by(parent_id=parent_id)
    query = query.where(studies.c.status != DELETED)
    if before:
        query = query.where(studies.c.id < before)
    return list(connection.execute(query.order_by(studies.c.id.desc()).limit(count)))


def unfinished(connection: Connection) -> dict[int, str | None]:
    """The queued or running studies, oldest first, with their flow runs. Children are their parents' concern."""
    query = sa.select(*studies.c["id", "flow_run_id"]).where(studies.c.status.in_(UNFINISHED)).filter_by(parent_id=None)
    return {row.id: row.flow_run_id for row in connection.execute(query.order_by(studies.c.id))}


def ended_and_older(connection: Connection, age: timedelta) -> list[int]:
    """The studies that have ended and were created longer ago than this, oldest first. Variants are left out."""
    query = sa.select(studies.c.id).filter_by(parent_id=None).where(studies.c.created_at <= sa.func.now() - age)
    return list(connection.scalars(query.where(studies.c.status.not_in(UNFINISHED)).order_by(studies.c.id)))


def flow_runs(connection: Connection) -> set[str]:
    return set(connection.scalars(sa.select(studies.c.flow_run_id).filter_by(parent_id=None)))


@contextmanager
def claim(study_id: int) -> Iterator[bool]:
    """Whether this process now has the sole right to run the study. The right ends with the block or the process."""
    entered = False
    with suppress(DatabaseUnavailableError), transaction() as connection:  # a restart has released the lock already
        claimed, entered = results.try_lock(connection, f"study {study_id}"), True
        hold_open(connection, f"gridmodes study {study_id}")
        yield claimed
    if not entered:
        yield False


def advance(connection: Connection, study_id: int, **values: Any) -> bool:
    """Change a study unless it has ended, and tell whether it had not."""
    statement = studies.update().where(studies.c.id == study_id, studies.c.status.in_(UNFINISHED))
    return bool(connection.execute(statement.values(_storable(values))).rowcount)


def finish(connection: Connection, study_id: int, status: str, **values: Any) -> bool:
    """End a study and its children, where they have not ended. Tell whether any had not."""
    statement = studies.update().where(_family(study_id), studies.c.status.in_(UNFINISHED))
    ending = statement.values(status=status, finished_at=sa.func.now(), **_storable(values))
    return bool(connection.execute(ending).rowcount)


def delete(connection: Connection, study_id: int) -> str | None:
    """Remove a study and its children, with the results and files that nothing else uses. Return its own flow run.

    A variant leaves its name and place behind, so that its sweep still counts it, as one with no result.
    """
    family = list(connection.scalars(sa.select(studies.c.id).where(_family(study_id)).with_for_update()))
    links = results.links.delete().where(results.links.c.study_id.in_(family))
    result_ids = set(connection.scalars(links.returning(results.links.c.result_id)))
    hashes = set(connection.scalars(inputs.delete().where(inputs.c.study_id.in_(family)).returning(inputs.c.sha256)))
    whole = studies.delete().filter_by(id=study_id, parent_id=None)
    run_id: str | None = connection.scalar(whole.returning(studies.c.flow_run_id))
    remains = {"status": DELETED, "spec": "", "error": None, "error_reason": None, "finished_at": sa.func.now()}
    connection.execute(studies.update().filter_by(id=study_id).values(remains))
    results.discard_unused(connection, result_ids)
    discard_files(connection, sa.select(files.c.sha256).where(files.c.sha256.in_(hashes)))
    return run_id


def discard_files(connection: Connection, hashes: sa.Select[Any]) -> None:
    """Delete those of these files that no study uses. A locked one is being taken into a study at this moment."""
    held = connection.scalars(hashes.with_for_update(skip_locked=True))
    unused = ~sa.exists().where(inputs.c.sha256 == files.c.sha256)
    connection.execute(files.delete().where(files.c.sha256.in_(list(held)), unused))


def _family(study_id: int) -> sa.ColumnElement[bool]:
    return (studies.c.id == study_id) | (studies.c.parent_id == study_id)


def _storable(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: storable(value) if isinstance(value, str) else value for name, value in values.items()}
