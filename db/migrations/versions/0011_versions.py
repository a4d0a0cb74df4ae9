"""The versions with which each study ran."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("studies", sa.Column("versions", sa.Text), schema="store")
