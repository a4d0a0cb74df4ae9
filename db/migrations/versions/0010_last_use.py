"""When a file or a result was last asked for, by which those that no study uses are told to be abandoned."""

from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    for table in ("files", "results"):
        op.execute(f"alter table store.{table} add used_at timestamptz not null default now()")
