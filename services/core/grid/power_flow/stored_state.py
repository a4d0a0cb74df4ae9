"""Whether a case's files solve to the state that is stored in them.

A file that was saved as solved, and solves elsewhere, has lost something or holds something that was read otherwise.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Mask, Reals
from gridmodes.services.core.base.diagnostics import Note
from gridmodes.services.core.grid.admittance import (
    admittance_matrix,
    branch_ends,
    buses_of_kind,
    column,
    components,
    load_hosts,
    once_per_case,
    phasors,
    series_impedances,
)
from gridmodes.services.core.grid.case import BusKind, Case
from gridmodes.services.core.grid.edit import same_grid
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.grid.power_flow import BaseCase
from gridmodes.services.core.grid.power_flow.swing import unit_hosts

FAR_PU = 0.01
FAR_DEGREES = 5.0
_ROUNDING = 1e-4  # of the load: a mismatch that stored digits and a solver's tolerance explain
_TIE_IMPEDANCE = 1e-3  # across a smaller one, the rounding of stored voltages alone drives megawatts
_LOSSLESS_IMPEDANCE = 1e-5  # in a smaller one, that rounding makes more loss than any real flow


def departures(base: BaseCase, changed: Case, point: OperatingPoint) -> Iterator[Note]:
    """A note if the base case's own solution is far from its stored state.

    `point` is the solution of `changed`, which is the base case with a study's edits. What those edits move is not
    named, and neither is what moves only because the study turns off reactive limits or names controls.
    """
    base, adjusted = base.locked, bool(base.controls)
    if _is_flat(base.case):
        return
    own = point if same_grid(changed, base.case) and not adjusted else base.point
    if own is None or not (shift := _Shift.of(own)).far:
        return
    if not base.reactive_limits and (limited := BaseCase(base.case).point) and not _Shift.of(limited).far:
        return
    where, words = shift.greatest()
    message = f"the power flow of the files is far from the state stored in them: {words}. {_cause(own.case)}"
    yield Note(message, own.case.buses[where].origin)


def stored_mismatch(case: Case) -> Complexes:
    """The power that each bus lacks at the stored voltages, in MW and Mvar, for a case that is all in service.

    What a power flow leaves free counts as balanced: a swing bus's power, and the reactive power at a unit's bus.
    Buses that are tied by next to no impedance count as one, the first of them.
    """
    size, admittance = len(case.buses), admittance_matrix(case)
    voltage, star = _stored_voltages(case), _star_points(case)
    voltage[star] = 0
    voltage[star] = -(admittance @ voltage)[star] / admittance.diagonal()[star]
    lack = voltage * np.conj(admittance @ voltage) * case.base_mva
    loaded, supplied = load_hosts(case), unit_hosts(case)
    for power, part in enumerate(("", "_current", "_impedance")):
        demand = column(case.loads, f"p{part}_mw") + 1j * column(case.loads, f"q{part}_mvar")
        np.add.at(lack, loaded, demand * abs(voltage[loaded]) ** power)
    np.add.at(lack, supplied, -column(case.generators, "p_mw") - 1j * column(case.generators, "q_mvar"))

    (start, end), impedance = branch_ends(case), series_impedances(case)
    ratio = phasors(column(case.branches, "tap_from"), np.radians(column(case.branches, "shift_deg")))
    across = voltage[start] / ratio - voltage[end] / column(case.branches, "tap_to")
    rounding_loss = (abs(impedance) < _LOSSLESS_IMPEDANCE) * abs(across) ** 2 / impedance.conj()
    np.add.at(lack, start, -rounding_loss * case.base_mva)

    tied = abs(impedance) < _TIE_IMPEDANCE
    group = components(size, start[tied], end[tied])
    swing = buses_of_kind(case, BusKind.SWING)
    regulating = swing | (buses_of_kind(case, BusKind.GENERATOR) & np.isin(np.arange(size), supplied))
    p, q = np.bincount(group, lack.real), np.bincount(group, lack.imag)
    p[group[swing]] = q[group[regulating]] = 0
    mismatch = np.zeros(size, np.complex128)
    mismatch[np.unique(group, return_index=True)[1]] = p + 1j * q
    return mismatch


@dataclass(frozen=True)
class _Shift:
    """The solved voltages beside the stored ones. Where none is stored, the solved one stands for it."""

    case: Case
    stored: Complexes
    solved: Complexes

    @classmethod
    def of(cls, point: OperatingPoint) -> Self:
        known = (column(point.case.buses, "v") > 0.1) & ~_star_points(point.case)
        return cls(point.case, np.where(known, _stored_voltages(point.case), point.voltage), point.voltage)

    @property
    def far(self) -> bool:
        return bool(self._distances().max() > 1)

    def greatest(self) -> tuple[int, str]:
        """The position of the bus that moved most, and how it moved. A magnitude goes before an angle."""
        magnitude, angle = self._distances()
        if magnitude.max() > 1:
            i = int(magnitude.argmax())
            levels = f"{abs(self.solved[i]):.3f} pu, {magnitude[i] * FAR_PU:.3f} pu from its stored voltage"
        else:
            i = int(angle.argmax())
            levels = f"{angle[i] * FAR_DEGREES:.1f} degrees from its stored angle"
        others = int((np.maximum(magnitude, angle) > 1).sum()) - 1
        also = f", and {others:,} more moved by over {FAR_PU:g} pu or {FAR_DEGREES:g} degrees" if others else ""
        return i, f"bus {self.case.buses[i].number} solves at {levels}{also}"

    def _distances(self) -> Reals:
        """Of magnitudes and of angles, each in units of what counts as far."""
        turn = np.angle(self.solved / self.stored, deg=True)
        return np.abs([(abs(self.solved) - abs(self.stored)) / FAR_PU, turn / FAR_DEGREES])


def _cause(case: Case) -> str:
    mismatch = stored_mismatch(case)
    worst = int(abs(mismatch).argmax())
    p, q = abs(mismatch[worst].real), abs(mismatch[worst].imag)
    found = f"The stored state's greatest mismatch is {p:.1f} MW and {q:.1f} Mvar at bus {case.buses[worst].number}"
    small = abs(mismatch[worst]) < max(_ROUNDING * column(case.loads, "p_mw").sum(), 1)
    return f"{found}, which is little, so look to the units' set points and reactive limits" if small else found


def _is_flat(case: Case) -> bool:
    """Whether the stored voltages are a mere start: 1 pu and no angle at every load bus, if there are any."""
    v, angle = column(case.buses, "v"), column(case.buses, "angle_deg")
    level = np.isin(angle, [0, *angle[buses_of_kind(case, BusKind.SWING)]])
    if (free := buses_of_kind(case, BusKind.LOAD) & ~_star_points(case)).any():
        return bool((level & ((v == 1) | (v <= 0.1)))[free].all())
    return bool(level.all())


def _stored_voltages(case: Case) -> Complexes:
    v = column(case.buses, "v")
    return phasors(np.where(v > 0.1, v, 1.0), np.radians(column(case.buses, "angle_deg")))


@once_per_case
def _star_points(case: Case) -> Mask:
    """The inner buses of three-winding transformers, whose voltages many programs do not save."""
    inner = {branch.to_bus for branch in case.branches if ":w" in branch.name}
    return np.array([bus.number in inner for bus in case.buses])
