"""Factors of outputs, residues, frequency responses, sensitivities and the tuner's proposals."""

import sqlalchemy as sa
from alembic import op

from gridmodes.db.migrations import create_result_table
from gridmodes.db.schema import FLAGS, INTEGERS, REALS, TEXTS

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.drop_column("factors", "kind", schema="store")
    op.create_primary_key(None, "factors", ["result_id", "mode"], schema="store")
    create_result_table("device_areas", device=TEXTS, area=INTEGERS)
    create_result_table("conditions", condition=REALS, factor_sum=REALS, defective=FLAGS, ill=FLAGS)
    create_result_table("infinite_factors", variable=TEXTS, factor=REALS)

    create_result_table("signal_names", inputs=TEXTS, outputs=TEXTS)
    create_result_table(
        "seen", key=("mode",), mode=sa.Integer, re=REALS, im=REALS, measure=REALS, factor_re=REALS, factor_im=REALS
    )
    create_result_table("moved", key=("mode",), mode=sa.Integer, re=REALS, im=REALS, measure=REALS)
    create_result_table(
        "loops", key=("mode",), mode=sa.Integer, input=INTEGERS, output=INTEGERS, re=REALS, im=REALS, measure=REALS
    )
    create_result_table(
        "responses", key=("input", "output"), input=sa.Text, output=sa.Text,
        frequency_hz=REALS, re=REALS, im=REALS, phase_deg=REALS,
    )  # fmt: skip

    create_result_table("nudged", parameter=TEXTS, value=REALS)
    create_result_table(
        "slopes", key=("mode",), mode=sa.Integer, mode_re=sa.Double, mode_im=sa.Double, re=REALS, im=REALS
    )
    create_result_table(
        "proposals", mode=sa.Integer, input=sa.Text, output=sa.Text, controller=sa.Text,
        reached=sa.Boolean, harmless=sa.Boolean,
        gain=sa.Double, residue_re=sa.Double, residue_im=sa.Double,
        before_re=sa.Double, before_im=sa.Double, re=sa.Double, im=sa.Double,
    )  # fmt: skip
    create_result_table("effects", re=REALS, im=REALS, before_re=REALS, before_im=REALS, harmed=FLAGS)
