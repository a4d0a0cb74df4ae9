"""What stands in for elements that have no dynamic model: loads, and units without a machine record."""

from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.parameters import quantity
from gridmodes.services.core.symbolic.expression import Expr, minimum, sqrt, where
from gridmodes.services.core.symbolic.phasor import Phasor

POWER_FADES_BELOW = 0.7
CURRENT_FADES_BELOW = 0.5


class ZipLoad(Device):
    """A mix of constant impedance, current and power, which draws the set points `p` and `q` at its first voltage.

    At low voltage the last two fade smoothly into impedances, so that the network has a solution during a fault.
    """

    sign = -1.0  # of its power, seen from the bus

    impedance = quantity("share of constant impedance")
    current = quantity("share of constant current")
    power = quantity("share of constant power")

    def define(self, m: Diagram) -> None:
        v = m.voltage()
        nominal = Phasor(m.setpoint("p", self.sign * m.site.p), m.setpoint("q", self.sign * m.site.q))
        admittance = self._admittance(m, v.squared())
        m.inject(nominal.conjugate() * v * (self.sign * admittance))
        drawn = nominal * (admittance * v.squared() * m.site.connected)
        m.publish(p=drawn.re, q=drawn.im)

    def _admittance(self, m: Diagram, v2: Expr) -> Expr:
        """The admittance that draws unit power at the first voltage."""
        v0 = m.initial("v0", sqrt(v2))
        total = m.gain(1 / v0**2, self.impedance)
        if self.current != 0:
            knee = minimum(CURRENT_FADES_BELOW, 0.9 * v0)
            total += self.current / v0 * where(v2 < knee**2, (3 - v2 / knee**2) / (2 * knee), 1 / sqrt(v2))
        if self.power != 0:
            knee = minimum(POWER_FADES_BELOW, 0.9 * v0)
            total += self.power * where(v2 < knee**2, (2 - v2 / knee**2) / knee**2, 1 / v2)
        return total


class NegativeLoad(ZipLoad):
    """A unit that is treated as the loads are."""

    sign = 1.0


class VoltageSource(Device):
    """A unit that holds its active power and the magnitude of its voltage."""

    def define(self, m: Diagram) -> None:
        v, q = m.voltage(), m.algebraic("q", start=m.site.q)
        m.require(q, m.setpoint("vref", start=abs(v)) - abs(v))
        m.inject((Phasor(m.setpoint("p", start=m.site.p), q) / v).conjugate())
