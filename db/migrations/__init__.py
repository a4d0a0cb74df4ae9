"""The numbered steps from an empty database to the present tables. A released step is never changed."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from gridmodes.db.schema import result_columns


def create_result_table(name: str, /, key: tuple[str, ...] = (), **columns: Any) -> None:
    """Create a table from the same arguments as `db.schema.result_table`."""
    op.create_table(name, *result_columns(key, **columns), schema="store")
    for column in (column for column, kind in columns.items() if isinstance(kind, sa.ARRAY)):
        # No query could use an array's statistics, and gathering them costs as much as storing the rows.
        op.execute(f'alter table store.{name} alter "{column}" set statistics 0')
