"""The thyristor-controlled reactor with a fixed capacitor."""

from gridmodes.services.core.devices.compensators import double_lead_lag, kept_conductance
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.parameters import Parameter, per_unit, quantity, seconds
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.symbolic.phasor import Phasor


class Csvgn1(Device):
    """A static var compensator: a fixed capacitor, and a reactor that a voltage regulator controls.

    It stands for a generator of the power flow, or is added to a bus, where it starts with no current. It has the
    reference `vref` and the input `vs`, both of which raise the voltage. Its susceptance `b` is on the system's base.
    """

    model = "CSVGN1"
    role = "gen"
    traits = Traits(converter=True, compensator=True)
    checked_against = "a PSS/E trace"

    K = per_unit("regulator gain, on the reactor's rating", 20, positive=True)
    T1 = seconds("first lead", 0)
    T2 = seconds("second lead", 0)
    T3 = seconds("first lag", 0.15)
    T4 = seconds("second lag", 0)
    T5 = seconds("thyristor time constant", 0.02)
    RMIN = quantity("least reactor output", "Mvar", 0)
    VMAX = per_unit("upper regulator limit", 1)
    VMIN = per_unit("lower regulator limit", 0)
    CBASE = quantity("capacitor's rating", "Mvar", 50)
    MBASE = Parameter(
        "reactor's rating; 0 for the generator's base, or on a bus the system's",
        "Mvar",
        0,
        negative_ok=False,
        dyr=False,
    )

    def define(self, m: Diagram) -> None:
        v, size = m.voltage(), m.site.base_mva if self.MBASE == 0 else self.MBASE
        error = abs(v) - m.setpoint("vref", start=abs(v)) - m.input("vs")
        order = double_lead_lag(m, self.K * error, (self.T1, self.T2), (self.T3, self.T4), self.VMIN, self.VMAX)
        reactor = m.lag("reactor", order, self.T5, low=self.RMIN / size, high=1)
        b = (self.CBASE - size * reactor) / m.site.system_mva
        m.inject(Phasor(kept_conductance(m), -b) * v)
        m.publish(b=b, q=b * v.squared() * m.site.connected)
