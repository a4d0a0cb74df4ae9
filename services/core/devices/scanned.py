"""ADMITTANCE: the rational model of a scan, drawn as a unit."""

import math
from collections.abc import Iterator
from typing import ClassVar, TypeVar

import numpy as np

from gridmodes.services.core.base.arrays import Complexes
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.devices.machines import feed
from gridmodes.services.core.linear.admittance import Scan, ScanFit
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.parameters import quantity
from gridmodes.services.core.modeling.scanned import ScannedModel, model_name
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.options.impedance import SCANNED_MODEL
from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr, where
from gridmodes.services.core.symbolic.phasor import J, Phasor

SLOW = 0.01  # of the lowest frequency scanned: below this, the current turns with the voltage whatever the fit says
FAST = 2  # times the highest: how quickly the frame follows the voltage, which no output shows
NEAR_REST_HZ = 2  # a scan that reaches down to this tells the current at which it was taken
OTHER_POINT = 0.25  # of the admittance at rest
_AT_ANOTHER_POINT = (
    "its scan seems to have been taken at another power than it gives here, about {:.2g} pu on its base. "
    "If that is not so, check its parameters `units`, `quantity`, `q` and `kv`"
)

Number = TypeVar("Number", float, Expr)


class Scanned(Device):
    """Linear in the magnitude and the angle of its terminal voltage, so that a grid's angle reference stays free."""

    role = "gen"
    kv = quantity("the line-to-line voltage at which a scan in siemens or ohms was taken", "kV", 1, positive=True)

    scan: ClassVar[Scan]
    fit: ClassVar[ScanFit]
    in_siemens: ClassVar[bool]

    @classmethod
    def can_sit_on(cls, element: str) -> bool:
        return element.startswith("gen.")

    @classmethod
    def to_per_unit(cls, kv: Number, base_mva: Number) -> Number | float:
        return kv**2 / base_mva if cls.in_siemens else 1.0

    def define(self, m: Diagram) -> None:
        if not m.dynamic_network:
            raise InputError(f'{SCANNED_MODEL} needs network = "dynamic" in [case], at least at its own bus')
        low, high = (math.tau * hz for hz in self.scan.band)
        scale = as_expr(self.to_per_unit(self.kv, m.site.base_mva))
        v, v0 = m.voltage(), m.initial("v0", abs(m.voltage()))
        frame, slow = (m.state(name, start=v.angle(), angle=True) for name in ("frame", "slow_angle"))
        seen = v * Phasor.unit(frame).conjugate()
        rise, lead = seen.re / v0 - 1, seen.im / v0
        m.rate(frame, FAST * high * lead)
        m.rate(slow, SLOW * low * (frame + lead - slow))

        start = m.starting_current() * Phasor.unit(v.angle()).conjugate() * (m.site.system_mva / m.site.base_mva)
        drawn = -Phasor(m.setpoint("id", start.re), m.setpoint("iq", start.im))
        at_rest = self.fit.at(np.zeros(1, complex))[0].real
        mismatch = Phasor(*at_rest[:, 1].tolist()) * (scale * v0) - J * drawn
        answer = sum(self._terms(m, rise, frame + lead), Phasor(*self.fit.D[:, 0].tolist()) * rise)
        current = drawn + J * drawn * lead + answer * (scale * v0) + mismatch * (frame + lead - slow)
        feed(m, -current * Phasor.unit(frame))
        if self.scan.band[0] <= NEAR_REST_HZ:
            fits = abs(mismatch) < OTHER_POINT * float(np.linalg.norm(at_rest)) * scale * v0
            m.initial("scanned_power", where(fits, 0, -float(at_rest[1, 1]) * scale * v0**2), _AT_ANOTHER_POINT)

    def _terms(self, m: Diagram, rise: Expr, angle: Expr) -> Iterator[Phasor]:
        """Each pole's current, less what it would be at rest. Its state is scaled so that it follows the angle."""
        for k, (pole, b, c) in enumerate(zip(self.fit.poles.tolist(), self.fit.b, self.fit.c, strict=True), 1):
            b_q = b[1] if abs(b[1]) > 1e-7 * abs(b[0]) else 1e-7 * abs(b[0])
            first = m.state(f"x{k}", start=m.voltage().angle(), angle=True)
            second = m.state(f"x{k}_im", start=0) if pole.imag else None
            behind = Phasor(first - angle, 0 if second is None else second)
            rate = _phasor(pole) * (behind - _phasor(b[0] / b_q) * rise)
            m.rate(first, rate.re)
            if second is not None:
                m.rate(second, rate.im)
            yield Phasor(*_real_parts(-2 * c * b_q / pole, behind))


def _phasor(value: complex) -> Phasor:
    return Phasor(float(value.real), float(value.imag))


def _real_parts(factors: Complexes, state: Phasor) -> Iterator[Value]:
    return ((_phasor(factor) * state).re for factor in factors)


def model_of(source: ScannedModel) -> type[Device]:
    scan = Scan.unpacked(source.scan)
    members = {
        "model": model_name(source.device),
        "traits": Traits(converter=True, electromagnetic=True, band_hz=scan.band),
        "scan": scan,
        "fit": ScanFit.unpacked(source.fit),
        "in_siemens": source.in_siemens,
    }
    return type(SCANNED_MODEL, (Scanned,), members)
