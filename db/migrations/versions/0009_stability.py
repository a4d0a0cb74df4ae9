"""Delay margins and stability maps."""

import sqlalchemy as sa

from gridmodes.db.migrations import create_result_table
from gridmodes.db.schema import INTEGERS, REALS, TEXTS

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    create_result_table(
        "stable_delays", key=("place",), place=sa.Integer, parameter=sa.Text, from_s=sa.Double, to_s=sa.Double
    )
    create_result_table(
        "delay_crossings",
        key=("place",),
        place=sa.Integer,
        omega=sa.Double,
        first_s=sa.Double,
        destabilizing=sa.Boolean,
    )
    create_result_table(
        "map_axes",
        x_parameter=sa.Text,
        y_parameter=sa.Text,
        x_points=sa.Integer,
        y_points=sa.Integer,
        up_to_hz=sa.Double,
    )
    create_result_table("map_slices", x=REALS, y=REALS, abscissa=REALS, damping=REALS, failure=TEXTS)
    create_result_table(
        "whole_maps", x=REALS, y=REALS, abscissa=REALS, damping=REALS, failure=TEXTS, region=INTEGERS,
        sigma=sa.Double, zeta=sa.Double,
    )  # fmt: skip
    create_result_table(
        "map_regions", key=("region",), region=sa.Integer, points=sa.Integer, reachable=sa.Boolean,
        x_from=sa.Double, x_to=sa.Double, y_from=sa.Double, y_to=sa.Double,
        best_x=sa.Double, best_y=sa.Double, damping=sa.Double, abscissa=sa.Double,
    )  # fmt: skip
    create_result_table(
        "map_curves", key=("curve",), curve=sa.Integer, boundary=sa.Text, x=REALS, y=REALS, frequency_hz=REALS
    )
