"""Connections to PostgreSQL."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, LiteralString

import psycopg
import sqlalchemy as sa

Connection = sa.Connection

# The default compression of large values is several times slower than the disk. Not every server has the faster one.
# Our statements go by key, and a scan that was planned while a table was small would be kept as it grows.
_SETTINGS = """
    select set_config(name, 'lz4', false) from pg_settings
    where name = 'default_toast_compression' and 'lz4' = any(enumvals);
    set enable_seqscan = off;
    set jit = off
"""


class DatabaseUnavailableError(ConnectionError):
    """PostgreSQL cannot be reached, or went away. Trying again may help."""


@cache
def engine(url: str) -> sa.Engine:
    """The process's pool of connections to a database. The URL is anything that psql accepts."""

    def connect() -> psycopg.Connection:
        connection = psycopg.connect(url, connect_timeout=10, client_encoding="utf8")
        connection.execute(_SETTINGS)
        connection.commit()
        return connection

    return sa.create_engine("postgresql+psycopg://", creator=connect, pool_pre_ping=True, pool_size=3, max_overflow=21)


@contextmanager
def transaction(url: str | None = None) -> Iterator[Connection]:
    """A transaction that commits unless the block raises, by default on the database in `GRIDMODES_DATABASE_URL`."""
    try:
        with engine(url or os.environ["GRIDMODES_DATABASE_URL"]).begin() as connection:
            yield connection
    except (sa.exc.OperationalError, sa.exc.TimeoutError, psycopg.OperationalError) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        raise DatabaseUnavailableError(f"the database is not available: {cause}") from error


def complaint(error: Exception) -> str:
    """What PostgreSQL said, without the statement, and without its hint, which may be to drop a user's objects."""
    return str(getattr(error, "orig", error)).partition("\nHINT")[0]


def outside_transaction() -> Connection:
    """A connection for the statements that no transaction may hold."""
    return engine(os.environ["GRIDMODES_DATABASE_URL"]).connect().execution_options(isolation_level="AUTOCOMMIT")


def is_spoilt(connection: Connection) -> bool:
    """Whether a statement has failed, so that the transaction can only be rolled back."""
    return driver(connection).info.transaction_status != psycopg.pq.TransactionStatus.INTRANS


def first_value(connection: Connection, statement: LiteralString, *values: object) -> Any:
    """The answer's first value, if any. For the statements of every stage, which cost more to build than to run."""
    cursor = driver(connection).execute(statement, values)
    return row[0] if cursor.rownumber is not None and (row := cursor.fetchone()) else None


def driver(connection: Connection) -> psycopg.Connection:
    """The psycopg connection underneath."""
    underneath = connection.connection.driver_connection
    assert isinstance(underneath, psycopg.Connection)
    return underneath
