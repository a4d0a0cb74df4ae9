"""What makes a solved power flow hard to believe as an operating point."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Indices, Reals
from gridmodes.services.core.base.diagnostics import Note, Origin, listing
from gridmodes.services.core.grid.admittance import JUMPER_X, LEAST_IMPEDANCE, branch_ends, column, series_impedances
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.grid.power_flow.ratings import implied_ratings
from gridmodes.services.core.grid.power_flow.swing import swing_buses, unit_hosts

LOW_VOLTAGE = 0.75  # a solution below this may be on the lower half of the nose curve
HIGH_VOLTAGE = 1.25
LIMIT_TOLERANCE = 0.5  # MW or Mvar: files round their outputs and limits


class DoubtKind(StrEnum):
    LOW_VOLTAGE = "low voltage"
    HIGH_VOLTAGE = "high voltage"
    ANGLE = "angle"
    ACTIVE_POWER = "active power"
    REACTIVE_POWER = "reactive power"
    HUNTING = "hunting"


class Doubt(NamedTuple):
    kind: DoubtKind
    element: str
    excess: float  # beyond what is credible: pu of voltage, radians, or a share of the unit's range
    message: str
    origin: Origin | None


class DoubtNote(Note, frozen=True):
    """A warning that carries the doubts which it sums up, the gravest first."""

    doubts: tuple[Doubt, ...] = ()


def doubts(point: OperatingPoint, hunting: Indices) -> Iterator[Note]:
    """The warnings about a solution. `hunting` has the positions of the PV buses that were held at a limit."""
    case = point.case
    short = (case.branches[i] for i in np.flatnonzero(series_impedances(case) == 1j * JUMPER_X))
    if jumpers := [branch for branch in short if abs(complex(branch.r, branch.x)) < LEAST_IMPEDANCE]:
        names = listing(branch.name for branch in jumpers)
        yield Note(f"a reactance of {JUMPER_X:g} pu stands in for the zero impedance of {names}", jumpers[0].origin)
    for opening, found in (
        ("the power flow has abnormal voltages: ", _abnormal_voltages(point)),
        ("the power flow has more than 90 degrees across ", _strained_branches(point)),
        ("", _units_beyond_limits(point, DoubtKind.ACTIVE_POWER)),
        ("", _units_beyond_ratings(point)),
        ("", _units_beyond_limits(point, DoubtKind.REACTIVE_POWER)),
        ("", _hunting_buses(case, hunting)),
    ):
        if gravest := tuple(sorted(found, key=lambda doubt: -doubt.excess)):
            named = (doubt.element if doubt.kind == DoubtKind.ANGLE else doubt.message for doubt in gravest)
            yield DoubtNote(opening + listing(named, separator=", " if opening else "; "), gravest[0].origin, gravest)


def doubts_in(notes: Sequence[Note]) -> list[Doubt]:
    """The doubts that these warnings carry, in their order."""
    return [doubt for note in notes if isinstance(note, DoubtNote) for doubt in note.doubts]


def past_their_peak(case: Case, voltage: Complexes) -> Indices:
    """The branches with more than 90° across their impedance."""
    return np.flatnonzero(_angles_across(case, voltage) > np.pi / 2)


def _angles_across(case: Case, voltage: Complexes) -> Reals:
    start, end = branch_ends(case)
    shift = np.exp(1j * np.radians(column(case.branches, "shift_deg")))
    return np.asarray(np.abs(np.angle(voltage[start] / voltage[end] / shift)))


def _abnormal_voltages(point: OperatingPoint) -> Iterator[Doubt]:
    v = abs(point.voltage)
    for kind, excess in ((DoubtKind.LOW_VOLTAGE, LOW_VOLTAGE - v), (DoubtKind.HIGH_VOLTAGE, v - HIGH_VOLTAGE)):
        for i in np.flatnonzero(excess > 0):
            bus = point.case.buses[i]
            yield Doubt(kind, f"bus.{bus.number}", float(excess[i]), f"bus {bus.number} at {v[i]:.3f} pu", bus.origin)


def _strained_branches(point: OperatingPoint) -> Iterator[Doubt]:
    angles = _angles_across(point.case, point.voltage)
    for i in np.flatnonzero(angles > np.pi / 2):
        branch = point.case.branches[i]
        message = f"{np.degrees(angles[i]):.0f} degrees across {branch.name}"
        yield Doubt(DoubtKind.ANGLE, branch.name, float(angles[i] - np.pi / 2), message, branch.origin)


def _units_beyond_limits(point: OperatingPoint, kind: DoubtKind) -> Iterator[Doubt]:
    """A unit whose limits leave it no range is taken to have none."""
    case = point.case
    part, measure = ("p", "MW") if kind == DoubtKind.ACTIVE_POWER else ("q", "Mvar")
    output = case.base_mva * (point.generation.real if part == "p" else point.generation.imag)
    low, high = (column(case.generators, f"{part}_{end}_{measure.lower()}") for end in ("min", "max"))
    beyond = np.maximum(output - high, low - output)
    on_swing = swing_buses(case)[unit_hosts(case)]
    for i in np.flatnonzero((low < high) & (beyond > LIMIT_TOLERANCE)):
        unit = case.generators[i]
        subject = f"the swing unit {unit.name}" if on_swing[i] else unit.name
        message = f"{subject} gives {output[i]:.1f} {measure}, outside {low[i]:g} to {high[i]:g}"
        span = high[i] - low[i] if np.isfinite(high[i] - low[i]) else unit.base_mva
        yield Doubt(kind, unit.name, float(beyond[i] / span), message, unit.origin)


def _units_beyond_ratings(point: OperatingPoint) -> Iterator[Doubt]:
    """The units with no upper limit that a change has taken beyond their MVA base."""
    if point.dispatch is None:
        return
    case = point.case
    output = case.base_mva * point.generation.real
    beyond = abs(output) - case.base_mva * implied_ratings(case, point.dispatch)
    for i in np.flatnonzero(beyond > LIMIT_TOLERANCE):
        unit = case.generators[i]
        low, high = unit.p_min_mw, unit.p_max_mw
        if low < high and max(low - output[i], output[i] - high) > LIMIT_TOLERANCE:
            continue  # it is named for passing that limit
        message = f"{unit.name} gives {output[i]:.1f} MW, beyond its base of {unit.base_mva:g} MVA"
        yield Doubt(DoubtKind.ACTIVE_POWER, unit.name, float(beyond[i] / unit.base_mva), message, unit.origin)


def _hunting_buses(case: Case, hunting: Indices) -> Iterator[Doubt]:
    for bus in (case.buses[i] for i in hunting):
        message = f"the units on bus {bus.number} are held at a reactive limit that they kept leaving and reaching"
        yield Doubt(DoubtKind.HUNTING, f"bus.{bus.number}", 0.0, message, bus.origin)
