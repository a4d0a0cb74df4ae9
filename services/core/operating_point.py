"""A solved power flow."""

from dataclasses import dataclass

from gridmodes.services.core.arrays import Complexes, Indices
from gridmodes.services.core.case import Case


@dataclass(frozen=True)
class OperatingPoint:
    """Voltages and powers, per unit on the case's base, in the order of the case's elements."""

    case: Case  # the energized part alone: nothing in it is out of service
    voltage: Complexes  # by bus
    island: Indices  # by bus, numbered from 0
    generation: Complexes  # by generator
    demand: Complexes  # by load, at the solved voltage
    reactive_limits: bool = True  # whether they were enforced
