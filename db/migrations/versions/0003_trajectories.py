"""Trajectories, and the modes estimated from them."""

import sqlalchemy as sa

from gridmodes.db.migrations import create_result_table
from gridmodes.db.schema import REALS

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    create_result_table("times", key=("chunk",), chunk=sa.Integer, t=REALS)
    create_result_table("samples", key=("variable", "chunk"), variable=sa.Text, chunk=sa.Integer, value=REALS)
    create_result_table(
        "signals", key=("position",), position=sa.Integer, variable=sa.Text,
        initial=sa.Double, final=sa.Double, lowest=sa.Double, highest=sa.Double,
    )  # fmt: skip
    create_result_table(
        "estimates", key=("estimate",), estimate=sa.Integer, re=sa.Double, im=sa.Double, share=sa.Double
    )
