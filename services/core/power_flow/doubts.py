"""What is abnormal in a solved power flow."""

from collections.abc import Iterator

import numpy as np

from gridmodes.services.core.arrays import Complexes, Indices
from gridmodes.services.core.case import BusKind, Case
from gridmodes.services.core.diagnostics import Note, listing
from gridmodes.services.core.network import JUMPER_X, LEAST_IMPEDANCE, branch_ends, column
from gridmodes.services.core.operating_point import OperatingPoint

LOW_VOLTAGE = 0.75  # a solution below this may be on the lower half of the nose curve
HIGH_VOLTAGE = 1.25


def doubts(point: OperatingPoint, hunting: Indices) -> Iterator[Note]:
    """`hunting` has the positions of the buses whose plants were held at a limit."""
    case = point.case
    if jumpers := [branch for branch in case.branches if abs(complex(branch.r, branch.x)) < LEAST_IMPEDANCE]:
        names = listing(branch.name for branch in jumpers)
        yield Note(f"a reactance of {JUMPER_X:g} pu stands in for the zero impedance of {names}", jumpers[0].origin)
    for bus in (case.buses[i] for i in hunting):
        message = f"the units on bus {bus.number} are held at a reactive limit that they kept leaving and reaching"
        yield Note(message, bus.origin)
    v = abs(point.voltage)
    if len(odd := np.flatnonzero((v < LOW_VOLTAGE) | (v > HIGH_VOLTAGE))):
        voltages = listing(f"bus {case.buses[i].number} at {v[i]:.3f} pu" for i in odd)
        yield Note(f"the power flow has abnormal voltages: {voltages}", case.buses[odd[0]].origin)
    if strained := [case.branches[i] for i in past_their_peak(case, point.voltage)]:
        names = listing(branch.name for branch in strained)
        yield Note(f"the power flow has more than 90 degrees across {names}", strained[0].origin)
    swing = {bus.number for bus in case.buses if bus.kind == BusKind.SWING}
    for unit, output in zip(case.generators, (point.generation * case.base_mva).tolist(), strict=True):
        if unit.bus in swing:
            for value, low, high, measure in (
                (output.real, unit.p_min_mw, unit.p_max_mw, "MW"),
                (output.imag, unit.q_min_mvar, unit.q_max_mvar, "Mvar"),
            ):
                if low < high and not low - 0.5 <= value <= high + 0.5:
                    message = f"the swing unit {unit.name} gives {value:.1f} {measure}, outside {low:g} to {high:g}"
                    yield Note(message, unit.origin)


def past_their_peak(case: Case, voltage: Complexes) -> Indices:
    """The branches with more than 90° across their impedance."""
    start, end = branch_ends(case)
    across = np.angle(voltage[start] / voltage[end]) - np.radians(column(case.branches, "shift_deg"))
    return np.flatnonzero(np.cos(across) < 0)
