"""Writes a study's rows of a view as CSV."""

from typing import BinaryIO

from psycopg import Connection, postgres, sql

# A spreadsheet runs a cell that starts with one of these signs as a formula, unless an apostrophe comes first.
_AS_TEXT = r"case when {0} ~ '^[-=+@\t\r]' then '''' || {0} else {0} end as {0}"


def write_csv(connection: Connection, view: str, study_id: int, target: BinaryIO) -> None:
    source = sql.Identifier(view)
    columns = connection.execute(sql.SQL("select * from {} limit 0").format(source)).description or []
    fields = [
        sql.SQL(_AS_TEXT if column.type_code == postgres.types["text"].oid else "{0}").format(
            sql.Identifier(column.name)
        )
        for column in columns
    ]
    statement = sql.SQL("copy (select {} from {} where {} = {}) to stdout (format csv, header)").format(
        sql.SQL(", ").join(fields), source, sql.Identifier("id" if view == "studies" else "study_id"), study_id
    )
    with connection.cursor().copy(statement) as rows:
        target.writelines(rows)
