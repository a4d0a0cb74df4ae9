"""Comparisons of the eigenvalue methods."""

import sqlalchemy as sa

from gridmodes.db.migrations import create_result_table

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    create_result_table(
        "comparisons", key=("place",), place=sa.Integer, method=sa.Text, seconds=sa.Double, memory_mb=sa.Double,
        found=sa.Integer, missed=sa.Integer, worst_residual=sa.Double, failure=sa.Text,
    )  # fmt: skip
