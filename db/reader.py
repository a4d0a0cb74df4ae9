"""Users' own queries. It needs psycopg alone, so that the command starts quickly."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg

from gridmodes.services.core.diagnostics import InputError, StudyError

_USERS_FAULT = (psycopg.ProgrammingError, psycopg.DataError, psycopg.NotSupportedError)


@contextmanager
def read_only(url: str) -> Iterator[psycopg.Connection]:
    """A transaction that sees one state of the database, cannot write, and is never committed."""
    try:
        with psycopg.connect(url, connect_timeout=10, client_encoding="utf8") as connection:
            connection.read_only = True
            connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
            connection.execute("select")  # after its first query, a transaction can no longer be made writable
            yield connection
            connection.rollback()
    except (psycopg.errors.ReadOnlySqlTransaction, psycopg.errors.ActiveSqlTransaction) as error:
        raise InputError(f"the query may only read: {error}") from error
    except _USERS_FAULT as error:
        raise InputError(f"the query was refused: {error}") from error
    except psycopg.Error as error:
        raise StudyError(f"the query failed: {error}") from error


def query(connection: psycopg.Connection, statement: str) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The column names and rows of one statement. PostgreSQL refuses to prepare several."""
    cursor = connection.execute(statement.encode(errors="replace"), prepare=True)
    if cursor.description is None:
        raise InputError("the query may only read, and this statement returns no rows")
    return [column.name for column in cursor.description], iter(cursor)
