"""Exciters with a direct-current commutator machine."""

from gridmodes.services.core.devices.exciters import EFD, Exciter, voltage_error
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import per_unit, quantity, seconds
from gridmodes.services.core.modeling.saturation import quadratic_excess
from gridmodes.services.core.symbolic.expression import Expr, Value


class DcExciter(Exciter):
    """A limited regulator and a saturating exciter, with rate feedback from the exciter's output."""

    TR = seconds("voltage transducer time constant")
    KA = per_unit("regulator gain", positive=True)
    TA = seconds("regulator time constant")
    TB = seconds("lag")
    TC = seconds("lead")
    VRMAX = per_unit("upper regulator limit; 0 for what holds the exciter at its higher saturation point")
    VRMIN = per_unit("lower regulator limit")
    KE = per_unit("exciter constant; 0 for what lets the regulator start at zero")
    TE = seconds("exciter time constant")
    KF = per_unit("rate feedback gain")
    TF1 = seconds("rate feedback time constant")
    SWITCH = quantity("unused", default=0)
    E1 = per_unit("field voltage at the first saturation point", 0)
    SE1 = per_unit("saturation at E1", 0)
    E2 = per_unit("field voltage at the second saturation point", 0)
    SE2 = per_unit("saturation at E2", 0)

    def exciter_voltage(self, m: Diagram, supply: Value) -> Expr:
        """The exciter's output, with the regulator's limits multiplied by `supply`."""
        vp = m.state("vp", start=m.read(EFD))
        ke = m.setpoint("self_excitation") if self.KE == 0 else self.KE
        low, high = self._regulator_limits(m, ke)
        error = voltage_error(m, self.TR) - m.washout("feedback", vp, self.KF, self.TF1, start=vp)
        error = m.lead_lag("lead_lag", error, lead=self.TC, lag=self.TB)
        vr = m.lag("vr", self.KA * error, self.TA, low=low * supply, high=high * supply)
        m.rate(vp, vr - ke * vp - quadratic_excess(vp, self.E1, self.SE1, self.E2, self.SE2), self.TE)
        if self.KE == 0:
            m.starts_with(vr, 0)
        return vp

    def _regulator_limits(self, m: Diagram, ke: Expr) -> tuple[Expr, Expr]:
        if self.VRMAX != 0:
            return self.VRMIN, self.VRMAX
        m.warn("VRMAX is 0, so the regulator's limits are taken from the saturation data, as in PSS/E")
        e, se = (self.E2, self.SE2) if self.E2 > self.E1 else (self.E1, self.SE1)
        ceiling = (se + ke) * e if self.KE > 0 else se * e
        return -ceiling, ceiling


class Exdc2(DcExciter):
    """IEEE type DC2 of 1981. The exciter is on the shaft, so its output is multiplied by the speed."""

    model = "EXDC2"
    checked_against = "ANDES's modes and trace of the two-area case"

    def field_voltage(self, m: Diagram) -> Expr:
        return self.exciter_voltage(m, supply=1) * m.read("gen.{unit}.omega")


class Ieeex1(DcExciter):
    """IEEE type 1 of 1979. The regulator's limits are multiplied by the terminal voltage."""

    model = "IEEEX1"
    checked_against = "ANDES's modes and trace of the NPCC case"

    def field_voltage(self, m: Diagram) -> Expr:
        return self.exciter_voltage(m, supply=abs(m.voltage()))
