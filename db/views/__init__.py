"""The public views: a .sql file for each analysis, installed anew whenever one changes.

A file may use the views of those before it, in the order of the alphabet. Every public view but `studies` has a column
`study_id`, which gets its comment here.
"""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from gridmodes.db.connection import Connection, driver
from gridmodes.db.schema import metadata

installed = sa.Table(
    "installed_views",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("digest", sa.Text, nullable=False),
)

# Each other view that uses one of ours: its name with its options, its query, and a row of nulls of the same types.
_DEPENDENTS = """
    with ours as (select to_regclass(name)::oid from unnest(%(ours)s::text[]) name where to_regclass(name) is not null)
    select c.oid::regclass || coalesce(' with (' || array_to_string(c.reloptions, ', ') || ')', ''),
        pg_get_viewdef(c.oid),
        (select string_agg(
             'null::' || format_type(atttypid, atttypmod) || ' as ' || quote_ident(attname), ', ' order by attnum)
         from pg_attribute where attrelid = c.oid)
    from pg_class c
    where c.relkind = 'v' and c.oid not in (table ours) and exists (
        select from pg_rewrite r join pg_depend d on d.objid = r.oid and d.classid = 'pg_rewrite'::regclass
        where r.ev_class = c.oid and d.refobjid in (table ours))
"""


def script() -> str:
    return "\n".join(path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.glob("*.sql")))


def names() -> list[str]:
    """Every view. Those that only serve other views are in the schema `store`."""
    return re.findall(r"^create view ([\w.]+)", script(), re.MULTILINE)


def public_names() -> list[str]:
    return [name for name in names() if "." not in name]


def are_current(connection: Connection) -> bool:
    return {row.digest for row in _installed(connection)} == {_digest()}


def drop(connection: Connection) -> None:
    """Drop the views of whichever release installed them. It fails rather than take a user's own view along."""
    if present := [row.name for row in _installed(connection)]:
        connection.exec_driver_sql(f"drop view if exists {', '.join(present)}")
        connection.execute(installed.delete())


@contextmanager
def replaced(connection: Connection) -> Iterator[None]:
    """Drop the installed views, and put up the present ones after the block.

    A user's view that stands on them is emptied meanwhile, so that it keeps its grants and whatever stands on it.
    """
    execute = driver(connection).execute
    dependents = execute(_DEPENDENTS, {"ours": [row.name for row in _installed(connection)]}).fetchall()
    for name, _, nulls in dependents:
        execute(f"create or replace view {name} as select {nulls}".encode())
    drop(connection)
    yield
    _create(connection)
    for name, definition, _ in dependents:
        execute(f"create or replace view {name} as {definition}".encode())


def _create(connection: Connection) -> None:
    comments = [
        f"comment on column {name}.study_id is 'The id in the view studies.';"
        for name in public_names()
        if name != "studies"
    ]
    driver(connection).execute("\n".join([script(), *comments]).encode())
    digest = _digest()
    connection.execute(installed.insert(), [{"name": name, "digest": digest} for name in names()])


def select(
    connection: Connection,
    view: str,
    study_id: int,
    *,
    where: str = "true",
    order_by: str = "1",
    limit: int | None = None,
) -> list[dict[str, Any]]:
    """One study's rows of a view, without `study_id`. The clauses are SQL, and never a user's text."""
    query = f"select * from {view} where study_id = :id and ({where}) order by {order_by} limit :limit"
    rows = connection.execute(sa.text(query), {"id": study_id, "limit": limit}).mappings()
    return [{name: value for name, value in row.items() if name != "study_id"} for row in rows]


def _digest() -> str:
    return hashlib.sha256(script().encode()).hexdigest()


def _installed(connection: Connection) -> list[sa.Row[Any]]:
    if not sa.inspect(connection).has_table(installed.name, schema=installed.schema):
        return []
    return list(connection.execute(installed.select()))
