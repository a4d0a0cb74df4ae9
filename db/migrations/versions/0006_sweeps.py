"""The variants of sweeps, and the tracks of their modes."""

import sqlalchemy as sa
from alembic import op

from gridmodes.db.migrations import create_result_table
from gridmodes.db.schema import INTEGERS, REALS

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "variants",
        sa.Column("study_id", sa.BigInteger, sa.ForeignKey("store.studies.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("outage", sa.Text),
        sa.Column("value", sa.Double),
        schema="store",
    )
    create_result_table(
        "tracks", key=("position",), position=sa.Integer, mode=INTEGERS, track=INTEGERS, similarity=REALS
    )
