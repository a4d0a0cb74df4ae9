"""Stabilizers with one fixed input."""

from gridmodes.services.core.devices.stabilizers import Stabilizer, bounded
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import per_unit, quantity, seconds
from gridmodes.services.core.symbolic.expression import Expr


class Stab1(Stabilizer):
    """The speed, through a washout and two lead-lags."""

    model = "STAB1"
    checked_against = "a PSS/E trace; the transfer function of its block diagram"

    K_T = per_unit("gain, K/T")
    T = seconds("washout time constant")
    T1_T3 = quantity("ratio of first lead to lag, T1/T3")
    T3 = seconds("first lag")
    T2_T4 = quantity("ratio of second lead to lag, T2/T4")
    T4 = seconds("second lag")
    HLIM = per_unit("output limit")

    def output(self, m: Diagram) -> Expr:
        u = m.washout("washout", m.read("gen.{unit}.omega") - 1, self.K_T * self.T, self.T)
        u = m.lead_lag("lead_lag1", u, lead=self.T1_T3 * self.T3, lag=self.T3)
        u = m.lead_lag("lead_lag2", u, lead=self.T2_T4 * self.T4, lag=self.T4)
        return bounded(m, u, -self.HLIM, self.HLIM)


class Stab2a(Stabilizer):
    """ASEA's stabilizer: the electrical power, negated, through three washouts, a gain beside a lag, and two lags."""

    model = "STAB2A"
    checked_against = "the transfer function of its block diagram"

    K2 = per_unit("gain of each washout")
    T2 = seconds("time constant of each washout")
    K3 = per_unit("gain of the lagged path")
    T3 = seconds("its time constant")
    K4 = per_unit("gain of the direct path")
    K5 = per_unit("gain of each output lag")
    T5 = seconds("time constant of each output lag")
    HLIM = per_unit("output limit")

    def output(self, m: Diagram) -> Expr:
        u = -m.read("gen.{unit}.pe")
        for k in (1, 2, 3):
            u = m.washout(f"washout{k}", u, self.K2 * self.T2, self.T2)
        u = m.lag("lag", m.gain(u, self.K3), self.T3) + m.gain(u, self.K4)
        for k in (1, 2):
            u = m.lag(f"output_lag{k}", m.gain(u, self.K5), self.T5)
        return bounded(m, u, -self.HLIM, self.HLIM)
