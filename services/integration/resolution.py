"""The longest step at which a simulation still follows its model's oscillations."""

import math

from gridmodes.services.core.assembly.network import network_of
from gridmodes.services.core.assembly.roles import roles_of
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.options.simulation import LONGEST_GRID_STEP

LONGEST_SUBSYNCHRONOUS_STEP = 5e-4  # s: so that a faint oscillation at 50 Hz still grows within 1 % of its rate


def is_subsynchronous(dae: Dae) -> bool:
    """Whether it is a grid with a dynamic network or a shaft."""
    if network_of(dae) is None:
        return False
    roles = roles_of(dae)
    return bool(roles.circuits or roles.shafts)


def longest_step(dae: Dae) -> float:
    """Nothing is known of a system of matrices."""
    if network_of(dae) is None:
        return math.inf
    return LONGEST_SUBSYNCHRONOUS_STEP if is_subsynchronous(dae) else LONGEST_GRID_STEP


def longest_controlled_step(dae: Dae, until: float) -> float:
    """Of a run whose steps follow a tolerance. It has at least a hundred of them."""
    return min(until / 100, longest_step(dae))
