"""Stabilizers with a choice of inputs, and an output that is cut off at abnormal voltages."""

from gridmodes.services.core.devices.stabilizers import INPUT_CODES, Stabilizer, bounded, remote_bus
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import per_unit, quantity, seconds, switch
from gridmodes.services.core.symbolic.expression import Expr, where


class Ieeest(Stabilizer):
    """One input, through a filter of fourth order, two lead-lags and a washout."""

    model = "IEEEST"
    checked_against = "a PSS/E trace; ANDES's modes of two cases; the transfer function of its block diagram"

    ICS = switch("input", INPUT_CODES)
    IB = remote_bus()
    A1 = quantity("coefficient of s in the filter's first denominator", "s")
    A2 = quantity("coefficient of s² in the filter's first denominator", "s²")
    A3 = quantity("coefficient of s in the filter's second denominator", "s")
    A4 = quantity("coefficient of s² in the filter's second denominator", "s²")
    A5 = quantity("coefficient of s in the filter's numerator", "s")
    A6 = quantity("coefficient of s² in the filter's numerator", "s²")
    T1 = seconds("first lead")
    T2 = seconds("first lag")
    T3 = seconds("second lead")
    T4 = seconds("second lag")
    T5 = seconds("washout numerator; with 0, sT5 is taken as 1")
    T6 = seconds("washout denominator")
    KS = per_unit("gain")
    LSMAX = per_unit("upper output limit")
    LSMIN = per_unit("lower output limit")
    VCU = per_unit("terminal voltage above which the output is cut off; 0 for none", 0)
    VCL = per_unit("terminal voltage below which the output is cut off; 0 for none", 0)

    def output(self, m: Diagram) -> Expr:
        u = self.measured(m, "input", self.ICS, "IB")
        u = m.rational("filter", u, [self.A5, self.A6], [self.A1, self.A2], [self.A3, self.A4])
        u = m.lead_lag("lead_lag1", u, lead=self.T1, lag=self.T2)
        u = m.lead_lag("lead_lag2", u, lead=self.T3, lag=self.T4)
        vs = bounded(m, m.gain(_washout(m, u, self.T5, self.T6), self.KS), self.LSMIN, self.LSMAX)
        return _cut_off(vs, abs(m.voltage()), self.VCL, self.VCU)


class St2cut(Stabilizer):
    """The sum of two inputs, through a washout and three lead-lags.

    Unlike IEEEST's, its cut-off voltages are counted from the terminal voltage at the start.
    """

    model = "ST2CUT"
    checked_against = "ANDES's modes of two cases; the transfer function of its block diagram"

    ICS1 = switch("first input", INPUT_CODES)
    IB1 = remote_bus()
    ICS2 = switch("second input", INPUT_CODES)
    IB2 = remote_bus()
    K1 = per_unit("gain of the first input")
    K2 = per_unit("gain of the second input")
    T1 = seconds("lag of the first input")
    T2 = seconds("lag of the second input")
    T3 = seconds("washout numerator; with 0, sT3 is taken as 1")
    T4 = seconds("washout denominator")
    T5 = seconds("first lead")
    T6 = seconds("first lag")
    T7 = seconds("second lead")
    T8 = seconds("second lag")
    T9 = seconds("third lead")
    T10 = seconds("third lag")
    LSMAX = per_unit("upper output limit")
    LSMIN = per_unit("lower output limit")
    VCU = per_unit("change of terminal voltage above which the output is cut off; 0 for none", 0)
    VCL = per_unit("change of terminal voltage below which the output is cut off; 0 for none", 0)

    def output(self, m: Diagram) -> Expr:
        first = m.sensor("lag1", m.gain(self.measured(m, "input1", self.ICS1, "IB1"), self.K1), self.T1)
        second = m.sensor("lag2", m.gain(self.measured(m, "input2", self.ICS2, "IB2"), self.K2), self.T2)
        u = _washout(m, first + second, self.T3, self.T4)
        u = m.lead_lag("lead_lag1", u, lead=self.T5, lag=self.T6)
        u = m.lead_lag("lead_lag2", u, lead=self.T7, lag=self.T8)
        u = m.lead_lag("lead_lag3", u, lead=self.T9, lag=self.T10)
        v = abs(m.voltage())
        return _cut_off(bounded(m, u, self.LSMIN, self.LSMAX), v - m.initial("v0", v), self.VCL, self.VCU)


def _washout(m: Diagram, u: Expr, numerator: Expr, T: Expr) -> Expr:
    """As in PSS/E, a numerator of zero makes it a lag."""
    return m.lag("washout", u, T) if numerator == 0 else m.washout("washout", u, numerator, T)


def _cut_off(vs: Expr, v: Expr, low: Expr, high: Expr) -> Expr:
    if low != 0:
        vs = where(v < low, 0, vs)
    return vs if high == 0 else where(v > high, 0, vs)
