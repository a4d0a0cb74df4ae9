"""The grid's elements, its modes and their participation factors."""

from typing import Any

import sqlalchemy as sa

from gridmodes.db.migrations import create_result_table
from gridmodes.db.schema import FLAGS, INTEGERS, REALS, TEXTS

revision = "0002"
down_revision = "0001"


def _reals(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), REALS)


def upgrade() -> None:
    create_result_table(
        "buses", number=INTEGERS, name=TEXTS, kind=TEXTS, area=INTEGERS, zone=INTEGERS,
        **_reals("base_kv solved_v solved_angle_deg"),
    )  # fmt: skip
    create_result_table(
        "branches", name=TEXTS, from_bus=INTEGERS, to_bus=INTEGERS, is_transformer=FLAGS, in_service=FLAGS,
        **_reals("r x b tap_from tap_to shift_deg rating_mva from_mw from_mvar to_mw to_mvar"),
    )  # fmt: skip
    create_result_table(
        "generators", name=TEXTS, bus=INTEGERS, in_service=FLAGS,
        **_reals("base_mva p_mw v_set p_min_mw p_max_mw q_min_mvar q_max_mvar solved_mw solved_mvar"),
    )  # fmt: skip
    create_result_table(
        "loads", name=TEXTS, bus=INTEGERS, in_service=FLAGS,
        **_reals("p_mw q_mvar p_current_mw q_current_mvar p_impedance_mw q_impedance_mvar solved_mw solved_mvar"),
    )  # fmt: skip
    create_result_table("shunts", name=TEXTS, bus=INTEGERS, in_service=FLAGS, **_reals("g_mw b_mvar"))
    create_result_table("parameters", name=TEXTS, model=TEXTS, value=REALS)

    create_result_table(
        "modes", key=("mode",), mode=sa.Integer, kind=sa.Text, re=sa.Double, im=sa.Double, residual=sa.Double
    )
    create_result_table(
        "factors", key=("mode", "kind"), mode=sa.Integer, kind=sa.Text, variable=TEXTS, re=REALS, im=REALS
    )
    create_result_table("shapes", key=("mode",), mode=sa.Integer, variable=TEXTS, re=REALS, im=REALS)
    create_result_table("leaders", key=("mode",), mode=sa.Integer, device=TEXTS, share=REALS)
