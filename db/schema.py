"""What all tables share. They live in the schema `store`, which is internal; users read the views."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY

Table = sa.Table

metadata = sa.MetaData(schema="store")

REALS = ARRAY(sa.Double)
INTEGERS = ARRAY(sa.Integer)
TEXTS = ARRAY(sa.Text)
FLAGS = ARRAY(sa.Boolean)


def result_columns(key: tuple[str, ...] = (), **columns: Any) -> list[sa.Column[Any]]:
    """The columns of a table that hangs on a result and goes with it, from their names and types.

    A result has one row for each value of `key`. Migrations call this too, so what it returns must not change.
    """
    owner = sa.ForeignKey("store.results.id", ondelete="CASCADE")
    return [
        sa.Column("result_id", sa.BigInteger, owner, primary_key=True),
        *(sa.Column(name, kind, primary_key=name in key) for name, kind in columns.items()),
    ]


def result_table(name: str, /, key: tuple[str, ...] = (), **columns: Any) -> sa.Table:
    """Declare such a table. Bulk data belongs in array columns, which a view unnests: a row costs 100 values."""
    return sa.Table(name, metadata, *result_columns(key, **columns))
