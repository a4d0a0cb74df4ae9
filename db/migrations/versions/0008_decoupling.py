"""The one-step-delay approximation."""

import sqlalchemy as sa

from gridmodes.db.migrations import create_result_table
from gridmodes.db.schema import FLAGS, INTEGERS, REALS, TEXTS

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    create_result_table(
        "jacobian_entries", key=("chunk",), chunk=sa.Integer, row_index=INTEGERS, column_index=INTEGERS,
        equation=TEXTS, variable=TEXTS, value=REALS, shift=REALS, gco=REALS, frequency_hz=REALS, delayed=FLAGS,
    )  # fmt: skip
    create_result_table(
        "decoupling_steps", key=("step_s",), step_s=sa.Double, error=sa.Double, first_order=sa.Double,
        admissible=sa.Boolean,
    )  # fmt: skip
    create_result_table(
        "decoupling_modes", re=REALS, im=REALS, first_order_re=REALS, first_order_im=REALS, delayed_re=REALS,
        delayed_im=REALS,
    )  # fmt: skip
    create_result_table(
        "decoupling_runs", key=("run",), run=sa.Text, nonzeros=sa.BigInteger, factor_nonzeros=sa.BigInteger,
        blocks=sa.BigInteger, steps=sa.BigInteger, newton_iterations=sa.BigInteger, factorizations=sa.BigInteger,
        seconds=sa.Double,
    )  # fmt: skip
    create_result_table("decoupling_errors", variable=TEXTS, error=REALS, swing=REALS)
