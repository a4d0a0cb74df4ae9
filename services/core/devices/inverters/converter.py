"""The converters of inverter plants."""

from collections.abc import Mapping

from gridmodes.services.core.devices.inverters import LEAST_VOLTAGE, ramp, within_circle
from gridmodes.services.core.devices.machines import feed
from gridmodes.services.core.modeling.blocks import INF, Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.parameters import per_unit, quantity, seconds, switch
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr, maximum, where
from gridmodes.services.core.symbolic.phasor import Phasor

_WEAK_VOLTAGE = 0.5
_LOCKING_TIME = 0.02  # s
_UNLIMITED = 1e3


class Regca1(Device):
    """A current source that follows the angle of its terminal voltage, and the set points `ipcmd` and `iqcmd`.

    In a close fault the voltage has no angle of its own to follow, and the published model has no solution. So below
    0.5 pu the current's angle passes gradually to a phase-locked loop. A rate limit of 0 is no limit.
    """

    model = "REGCA1"
    role = "gen"
    traits = Traits(converter=True)
    checked_against = "PSS/E traces"

    Lvplsw = switch("low-voltage power logic", {0: "off", 1: "on"})
    Tg = seconds("converter time constant")
    Rrpwr = quantity("greatest rise of the active current", "pu/s")
    Brkpt = per_unit("voltage below which the power logic limits the active current")
    Zerox = per_unit("voltage at which that limit is zero")
    Lvpl1 = per_unit("that limit at Brkpt")
    Volim = per_unit("voltage above which the reactive current is cut back")
    Lvpnt1 = per_unit("voltage below which the active current is scaled down")
    Lvpnt0 = per_unit("voltage at which it is scaled to zero")
    Iolim = per_unit("lower limit of the reactive current, negative")
    Tfltr = seconds("voltage filter time constant")
    Khv = per_unit("gain of the cut at high voltage")
    Iqrmax = quantity("greatest rise of the reactive current, if that starts positive", "pu/s")
    Iqrmin = quantity("greatest fall of the reactive current, if that starts negative", "pu/s")
    Accel = quantity("unused: it steers PSS/E's network solution", default=0.7)

    def define(self, m: Diagram) -> None:
        v = abs(m.voltage())
        start = starting_components(m)
        rates = (-INF, or_unlimited(self.Rrpwr))
        ipcmd, iqcmd = m.setpoint("ipcmd", start.re), m.setpoint("iqcmd", start.im)
        ip = m.servo("ip", ipcmd, self.Tg, rates, high=self._power_logic(m, v), start=start.re)
        iq = m.servo("iq", iqcmd, self.Tg, _reactive_rates(m, self.Iqrmin, self.Iqrmax), start=start.im)
        active = ip * ramp(v, self.Lvpnt0, self.Lvpnt1)
        reactive = m.limit("reactive_current", iq - m.gain(maximum(v - self.Volim, 0), self.Khv), low=self.Iolim)
        feed(m, Phasor(active, -reactive) * direction(m))

    def _power_logic(self, m: Diagram, v: Expr) -> Value:
        if self.Lvplsw == 0:
            return INF
        return power_logic(m.sensor("vm", v, self.Tfltr), self.Zerox, self.Brkpt, self.Lvpl1)

    @classmethod
    def doubts(cls, parameters: Mapping[str, float]) -> list[str]:
        pairs = [("Lvpnt0", "Lvpnt1"), ("Zerox", "Brkpt")]
        return [f"{low} exceeds {high}" for low, high in pairs if parameters[low] > parameters[high]]


class Regcb1(Device):
    """A voltage behind the unit's source impedance, which is steered so that the currents `ipcmd` and `iqcmd` flow.

    The voltage lags by Te in the frame of the terminal voltage, whose angle it follows as REGCA1 does. The current is
    limited at once to Imax. A rate limit of 0 is no limit. The field order and equations are those of GridPACK and
    InterPSS.
    """

    model = "REGCB1"
    role = "gen"
    traits = Traits(converter=True)

    RateFlag = switch("what Rrpwr limits", {0: "the active current", 1: "the active power"})
    PQFlag = switch("priority at the current limit", {0: "reactive", 1: "active"})
    Tg = seconds("current control time constant")
    Tfltr = seconds("voltage filter time constant")
    Iqrmax = quantity("greatest rise of the reactive current, if that starts positive", "pu/s")
    Iqrmin = quantity("greatest fall of the reactive current, if that starts negative", "pu/s")
    Rrpwr = quantity("greatest growth of the active current or power", "pu/s")
    Te = seconds("internal voltage time constant")
    Imax = per_unit("limit of the total current", positive=True)

    def define(self, m: Diagram) -> None:
        v, start = abs(m.voltage()), starting_components(m)
        ipcmd, iqcmd = m.setpoint("ipcmd", start.re), m.setpoint("iqcmd", start.im)
        scale = maximum(m.sensor("vm", v, self.Tfltr), LEAST_VOLTAGE) if self.RateFlag == 1 else 1
        rates = growth_rates(m, self.Rrpwr)
        ip = m.servo("ip", ipcmd * scale, self.Tg, rates, start=start.re * scale) / scale
        iq = m.servo("iq", iqcmd, self.Tg, _reactive_rates(m, self.Iqrmin, self.Iqrmax), start=start.im)
        current = self._through_impedance(m, Phasor(ip, -iq), v)
        ip, iq = within_circle(m, current.re, -current.im, self.Imax, bool(self.PQFlag == 1), charges=True)
        feed(m, Phasor(ip, -iq) * direction(m))

    def _through_impedance(self, m: Diagram, wanted: Phasor, v: Expr) -> Phasor:
        if self.Te == 0:
            return wanted
        z = Phasor(m.site.r_source, m.site.x_source)
        if z.squared() == 0:
            m.warn("its unit has no source impedance, so it is a current source and Te has no effect")
            return wanted
        order = Phasor(v, 0) + z * wanted
        return Phasor(m.sensor("ed", order.re, self.Te) - v, m.sensor("eq", order.im, self.Te)) / z


def starting_components(m: Diagram) -> Phasor:
    """The active and the reactive current at the start."""
    return Phasor(m.site.p, m.site.q) * (m.site.system_mva / m.site.base_mva / abs(m.voltage()))


def power_logic(v: Expr, low: Expr, high: Expr, current: Expr) -> Expr:
    """The limit of the active current. It rises from 0 at the voltage `low` to `current` at `high`, where it ends."""
    return where(v < high, current * ramp(v, low, high), _UNLIMITED)


def growth_rates(m: Diagram, rate: Expr) -> tuple[Value, Value]:
    """Limits on the recovery of an active current, which is a fall in a unit that starts by drawing power."""
    return where(m.site.p < 0, -or_unlimited(rate), -INF), where(m.site.p < 0, INF, or_unlimited(rate))


def _reactive_rates(m: Diagram, fall: Expr, rise: Expr) -> tuple[Value, Value]:
    """The limit slows the recovery after a fault, and so depends on which way the current starts."""
    return where(m.site.q < 0, -or_unlimited(fall), -INF), where(m.site.q > 0, or_unlimited(rise), INF)


def direction(m: Diagram) -> Phasor:
    """The unit phasor that the current is laid along."""
    v = abs(m.voltage())
    angle = m.state("angle", start=m.voltage().angle(), angle=True)
    locked = Phasor.unit(angle)
    m.rate(angle, (m.voltage() * locked.conjugate()).im, _LOCKING_TIME)
    return (m.voltage() + locked * maximum(_WEAK_VOLTAGE - v, 0)) / maximum(v, _WEAK_VOLTAGE)


def or_unlimited(rate: Expr) -> Expr:
    return as_expr(INF) if rate == 0 else abs(rate)
