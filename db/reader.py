"""Reads the views in PostgreSQL. It needs psycopg alone, so that the command starts quickly."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import psycopg

from gridmodes.db import views
from gridmodes.db.query import Answer, Is, Query, Reader
from gridmodes.db.views.digests import DIGESTS
from gridmodes.services.core.base.diagnostics import InputError, StudyError
from gridmodes.services.core.base.plain_text import FORMULA_START, cell_text

_USERS_FAULT = (psycopg.ProgrammingError, psycopg.DataError, psycopg.NotSupportedError)
_OPERATORS = {"equal": "=", "unequal": "<>", "above": ">", "at least": ">=", "at most": "<="}
_AS_TEXT = f"""case when "{{0}}" ~ '{FORMULA_START}' then '''' || "{{0}}" else "{{0}}" end as "{{0}}" """
_TEXT = psycopg.postgres.types["text"].oid
_BATCH_ROWS = 20_000


@contextmanager
def read_only(url: str) -> Iterator[psycopg.Connection]:
    """A transaction that sees one state of the database, cannot write, and is never committed."""
    try:
        with refusals(), psycopg.connect(url, connect_timeout=10, client_encoding="utf8") as connection:
            connection.read_only = True
            connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
            connection.execute("select")  # after its first query, a transaction can no longer be made writable
            yield connection
            connection.rollback()
    except psycopg.Error as error:
        raise StudyError(f"the query failed: {error}") from error


@contextmanager
def refusals() -> Iterator[None]:
    """Blames the user for the errors that a query's own text or values cause."""
    try:
        yield
    except (psycopg.errors.ReadOnlySqlTransaction, psycopg.errors.ActiveSqlTransaction) as error:
        raise InputError(f"the query may only read: {error}") from error
    except _USERS_FAULT as error:
        raise InputError(f"the query was refused: {error}") from error


def run_sql(connection: psycopg.Connection, statement: str) -> Answer:
    """Run a user's own statement. PostgreSQL refuses to prepare several."""
    if "\0" in statement:  # PostgreSQL's client would take it for the end of the text, and drop the rest in silence
        raise InputError("the query holds a NUL character (U+0000); remove it")
    return _answer(connection.execute(statement.encode(errors="replace"), prepare=True))


def _answer(cursor: psycopg.Cursor) -> Answer:
    if cursor.description is None:
        raise InputError("the query may only read, and this statement returns no rows")
    return Answer([column.name for column in cursor.description], iter(cursor))


@dataclass
class DatabaseReader(Reader):
    """Only declared names enter a statement's text. Values travel apart from it."""

    connection: psycopg.Connection
    study_id: int

    def read(self, query: Query) -> Answer:
        return _answer(self.connection.execute(*self._statement(query)))

    def page(self, query: Query, start: int, size: int) -> Answer:
        """Some of the rows, in an order without ties."""
        order = (*query.order, *views.sort_key(query.view))
        limit = size if query.limit is None else min(size, max(query.limit - start, 0))
        statement, values = self._statement(replace(query, order=order, limit=limit))
        return _answer(self.connection.execute(statement + b" offset %s", [*values, start]))

    def batches(self, query: Query) -> Iterator[Sequence[Sequence[Any]]]:
        """The names of the columns, and then the rows, of which only one batch is in memory at a time."""
        self.connection.execute("set local cursor_tuple_fraction = 1")
        with self.connection.cursor("batches") as cursor:
            yield [_answer(cursor.execute(*self._statement(query))).columns]
            while batch := cursor.fetchmany(_BATCH_ROWS):
                yield batch

    def csv(self, query: Query) -> Iterator[bytes]:
        columns = self.connection.execute(*self._statement(replace(query, limit=0))).description or []
        fields = ((_AS_TEXT if c.type_code == _TEXT else '"{}"').format(c.name) for c in columns)
        statement, values = self._statement(query)
        chosen = b"select %s from (%s) chosen" % (", ".join(fields).encode(), statement)
        with self.connection.cursor().copy(b"copy (%s) to stdout (format csv, header)" % chosen, values) as rows:
            yield from (cell_text(str(row, "utf-8")).encode() for row in rows)

    def _statement(self, query: Query) -> tuple[bytes, list[Any]]:
        declared, source = views.columns(query.view), f'"{query.view}"'
        if query.view in DIGESTS:
            source = f"({DIGESTS[query.view].statement}) {source} ({_listed(declared)})"
        wanted = [(declared[0], Is("equal", self.study_id)), *query.where.items()]
        conditions, values = zip(*(_condition(f'"{name}"', *condition) for name, condition in wanted), strict=True)
        statement = f"select {_listed(query.columns) or '*'} from {source} where {' and '.join(conditions)}"
        if keys := [f'"{key[1:]}" desc' if key.startswith("-") else f'"{key}"' for key in query.order]:
            statement += f" order by {', '.join(keys)}"
        return f"{statement} limit %s".encode(), [*(value for some in values for value in some), query.limit]


def _listed(columns: tuple[str, ...]) -> str:
    return ", ".join(f'"{name}"' for name in columns)


def _condition(column: str, relation: str, value: Any) -> tuple[str, list[Any]]:
    """Its SQL, and the values for that."""
    if relation == "like":
        wild = [re.sub(r"[\\%_]", r"\\\g<0>", text).replace("*", "%") for text in value if "*" in text]
        exact = f"lower({column}::text) in (select lower(unnest(%s::text[])))"
        return f"({exact} or {column}::text ilike any(%s::text[]))", [value, wild]
    if relation == "among":
        return f"{column} = any(%s)", [value]
    if value is None and relation in ("equal", "unequal"):
        return f"{column} is {'not ' * (relation == 'unequal')}null", []
    return f"{column} {_OPERATORS[relation]} %s", [value]
