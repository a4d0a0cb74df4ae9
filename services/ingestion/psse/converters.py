"""The steady state of DC lines and of line-commutated converters, in kV, kA, ohms and MW."""

import math
from dataclasses import dataclass

import numpy as np

from gridmodes.services.core.arrays import Mask, Reals


class NoEquivalentError(Exception):
    """A device is left out, for the reason given."""


@dataclass(frozen=True)
class Converter:
    bridges: float
    r: float  # of each bridge's commutation
    x: float
    valve_kv: float
    least_angle: float  # of firing or extinction, in radians
    greatest_angle: float

    def draw(self, v_dc: float, current: float) -> complex:
        """The power taken from the AC bus. An inverter's current is negative.

        The angle follows from the valve side's voltage, within its range: beyond that the taps would move.
        """
        commutation = 3 * self.x * abs(current) / math.pi
        inner = v_dc / self.bridges + 2 * self.r * current
        if inner <= abs(commutation):
            raise NoEquivalentError("its converters cannot carry the scheduled current")
        no_load = 3 * math.sqrt(2) / math.pi * self.valve_kv
        angle = math.acos(min((inner + commutation) / no_load, 1))
        angle = max(min(angle, self.greatest_angle or math.pi), self.least_angle)
        fall = (inner - commutation) / (inner + commutation)
        overlap = math.acos(max(min(math.cos(angle) * fall, 1), -1)) - angle
        tangent = math.tan(angle)
        if overlap > 1e-6:
            first, last = 2 * angle, 2 * (angle + overlap)
            tangent = (2 * overlap + math.sin(first) - math.sin(last)) / (math.cos(first) - math.cos(last))
        power = self.bridges * inner * current
        return complex(power, abs(power) * tangent)


def line_current(power: float, voltage: float, resistance: float) -> float:
    """The root of power = (voltage + resistance · i) · i that is nearer to zero."""
    discriminant = voltage**2 + 4 * resistance * power
    if discriminant < 0:
        raise NoEquivalentError("its DC line cannot carry the scheduled power")
    return 2 * power / (voltage + math.sqrt(discriminant))


def solve_dc_grid(conductance: Reals, held: Mask, setting: Reals, *, by_current: bool) -> tuple[Reals, Reals]:
    """Each DC bus's voltage and the current fed into it. `setting` is a held bus's voltage, else what is fed."""
    try:
        inverse = np.linalg.inv(np.where(held[:, None], np.eye(len(held)), conductance))
    except np.linalg.LinAlgError:
        raise NoEquivalentError("no converter holds the voltage of a part of its DC grid") from None
    voltage = inverse @ (setting * held)
    for _ in range(100):
        if not (voltage > 1e-3).all():
            break
        last, voltage = voltage, inverse @ np.where(held, setting, setting / (1000 if by_current else voltage))
        if np.allclose(voltage, last, rtol=1e-12):
            return voltage, conductance @ voltage
    raise NoEquivalentError("its DC grid cannot carry the scheduled power")
