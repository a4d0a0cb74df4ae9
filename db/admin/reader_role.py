"""What the reader's role may do: read the views, for a while, on a share of the connections, and store nothing."""

import logging
from contextlib import suppress
from datetime import timedelta

import psycopg
from psycopg import sql

from gridmodes.db import views
from gridmodes.db.admin.provision import READER

LIMITS = {
    "statement_timeout": "10min",
    "idle_in_transaction_session_timeout": "10min",
    "idle_session_timeout": "1h",
    "temp_file_limit": "1GB",
}
LONGEST_TRANSACTION = timedelta(hours=1)
SHARE_OF_CONNECTIONS = 0.2

_ROLE = sql.Identifier(READER)
_WRITERS = (
    *("lo_creat", "lo_create", "lo_from_bytea", "lo_put", "lowrite", "lo_truncate", "lo_truncate64"),
    "pg_logical_emit_message",  # it writes to the log
)
_OPEN_WRITERS = """
    select oid::regprocedure::text from pg_proc
    where pronamespace = 'pg_catalog'::regnamespace and proname = any(%s) and has_function_privilege(%s, oid, 'execute')
"""
_SETTINGS = """
    select split_part(unnest(setconfig), '=', 1) from pg_db_role_setting
    where setrole = %s::regrole and setdatabase in (0, (select oid from pg_database where datname = current_database()))
"""
_END_OVERDUE = """
    select pg_terminate_backend(pid) from pg_stat_activity
    where usename = %s and datname = current_database() and coalesce(xact_start, state_change) < now() - %s
"""

log = logging.getLogger(__name__)


def confine(connection: psycopg.Connection) -> None:
    """Let the role read the views, if it exists, and close what PostgreSQL opens to all.

    A limit that someone has set already is left alone. On a server that is not ours some steps may be refused, and a
    warning then gives them for its administrator to run.
    """
    if connection.execute("select from pg_roles where rolname = %s", [READER]).fetchone() is None:
        return
    connection.execute(f"grant select on {', '.join(views.public_names())} to {READER}".encode())
    for statement in _due(connection):
        with suppress(psycopg.errors.InsufficientPrivilege), connection.transaction():
            connection.execute(statement)
    if refused := [statement.as_string(connection) for statement in _due(connection)]:
        log.warning("To confine %s, a superuser must run this in the database: %s;", READER, "; ".join(refused))


def _due(connection: psycopg.Connection) -> list[sql.Composed]:
    [(database, makes_tables, connections, most)] = connection.execute(
        """select current_database(), has_database_privilege(oid, current_database(), 'temporary'), rolconnlimit,
            current_setting('max_connections')::int from pg_roles where rolname = %s""",
        [READER],
    )
    here, limited = sql.Identifier(database), {name for (name,) in connection.execute(_SETTINGS, [READER])}
    due = [
        sql.SQL("revoke execute on function {} from public, {}").format(sql.SQL(function), _ROLE)
        for (function,) in connection.execute(_OPEN_WRITERS, (list(_WRITERS), READER))
    ]
    due += [
        sql.SQL("alter role {} in database {} set {} = {}").format(_ROLE, here, sql.Identifier(name), value)
        for name, value in LIMITS.items()
        if name not in limited
    ]
    if makes_tables:
        due.append(sql.SQL("revoke temporary on database {} from public, {}").format(here, _ROLE))
    if connections < 0:
        due.append(sql.SQL("alter role {} connection limit {}").format(_ROLE, max(int(SHARE_OF_CONNECTIONS * most), 1)))
    return due


def shut_out(connection: psycopg.Connection, databases: list[str]) -> None:
    """Keep all but their owners out of these databases, in which the reader could otherwise store things."""
    for name in databases:
        connection.execute(sql.SQL("revoke all on database {} from public").format(sql.Identifier(name)))


def end_overdue(connection: psycopg.Connection, longest: timedelta = LONGEST_TRANSACTION) -> None:
    """A session can lift its own time limits, so end those that have stayed too long, if that is allowed."""
    with suppress(psycopg.errors.InsufficientPrivilege), connection.transaction():
        connection.execute(_END_OVERDUE, (READER, longest))
