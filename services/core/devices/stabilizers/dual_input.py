"""IEEE's dual-input stabilizers, which are mostly set to act on the integral of the accelerating power."""

from collections.abc import Mapping
from dataclasses import replace

from gridmodes.services.core.devices.stabilizers import INPUT_CODES, Stabilizer, bounded, remote_bus
from gridmodes.services.core.modeling.blocks import MEASURING_TIME, Diagram
from gridmodes.services.core.modeling.parameters import Parameter, per_unit, seconds, switch
from gridmodes.services.core.symbolic.expression import Expr, where
from gridmodes.services.core.symbolic.phasor import Phasor

_ORDERS = range(9)
_COMPENSATED = 7
_LATCH_TIME = 0.01  # s


class DualInput(Stabilizer):
    """Two washed-out inputs, a ramp-tracking filter and lead-lags. A washout with no time constant is bypassed."""

    ICS1 = switch("first input", INPUT_CODES)
    REMBUS1 = remote_bus()
    ICS2 = switch("second input", INPUT_CODES)
    REMBUS2 = remote_bus()
    M = Parameter("order of the ramp-tracking filter's denominator", choices=dict.fromkeys(_ORDERS, "poles"))
    N = Parameter("power of the ramp-tracking filter", choices=dict.fromkeys(_ORDERS, "stages"))
    TW1 = seconds("first washout of the first input")
    TW2 = seconds("second washout of the first input")
    T6 = seconds("lag of the first input")
    TW3 = seconds("first washout of the second input")
    TW4 = seconds("second washout of the second input")
    T7 = seconds("lag of the second input")
    KS2 = per_unit("gain of the second input")
    KS3 = per_unit("share of the second input in the ramp-tracking filter")
    T8 = seconds("lead of the ramp-tracking filter")
    T9 = seconds("lag of the ramp-tracking filter")
    KS1 = per_unit("gain")
    T1 = seconds("first lead")
    T2 = seconds("first lag")
    T3 = seconds("second lead")
    T4 = seconds("second lag")

    def inputs(self, m: Diagram) -> tuple[Expr, Expr]:
        return self.measured(m, "input1", self.ICS1, "REMBUS1"), self.measured(m, "input2", self.ICS2, "REMBUS2")

    def compensated(self, m: Diagram, *further: tuple[Expr, Expr]) -> Expr:
        """The output before its limit, with these further pairs of lead and lag."""
        first, second = self.inputs(m)
        first = m.lag("lag1", _washouts(m, first, {1: self.TW1, 2: self.TW2}), self.T6)
        second = m.lag("lag2", m.gain(_washouts(m, second, {3: self.TW3, 4: self.TW4}), self.KS2), self.T7)
        u = m.gain(self._ramp_tracking(m, first + m.gain(second, self.KS3)) - second, self.KS1)
        for k, (lead, lag) in enumerate([(self.T1, self.T2), (self.T3, self.T4), *further], 1):
            u = m.lead_lag(f"lead_lag{k}", u, lead, lag)
        return u

    def _ramp_tracking(self, m: Diagram, u: Expr) -> Expr:
        """((1 + sT8) / (1 + sT9)^M)^N."""
        poles, stages = (next(k for k in _ORDERS if order == k) for order in (self.M, self.N))
        for stage in range(1, stages + 1):
            u = m.rational(f"ramp{stage}_", u, [self.T8], *[[self.T9]] * poles)
        return u


class Pss2a(DualInput):
    """IEEE type PSS2A."""

    model = "PSS2A"
    checked_against = "a PSS/E trace; the transfer function of its block diagram"

    VSTMAX = per_unit("upper output limit")
    VSTMIN = per_unit("lower output limit")

    def output(self, m: Diagram) -> Expr:
        return bounded(m, self.compensated(m), self.VSTMIN, self.VSTMAX)


class Pss2b(DualInput):
    """IEEE type PSS2B: PSS2A with limited inputs and a third lead-lag."""

    model = "PSS2B"
    checked_against = "a PSS/E trace; the transfer function of its block diagram"

    T10 = seconds("third lead")
    T11 = seconds("third lag")
    VS1MAX = per_unit("upper limit of the first input")
    VS1MIN = per_unit("lower limit of the first input")
    VS2MAX = per_unit("upper limit of the second input")
    VS2MIN = per_unit("lower limit of the second input")
    VSTMAX = per_unit("upper output limit")
    VSTMIN = per_unit("lower output limit")

    def inputs(self, m: Diagram) -> tuple[Expr, Expr]:
        first, second = super().inputs(m)
        return bounded(m, first, self.VS1MIN, self.VS1MAX), bounded(m, second, self.VS2MIN, self.VS2MAX)

    def output(self, m: Diagram) -> Expr:
        return bounded(m, self.compensated(m, (self.T10, self.T11)), self.VSTMIN, self.VSTMAX)


class Pss2c(Pss2b):
    """IEEE type PSS2C: PSS2B with a fourth lead-lag, which is switched off while the unit's power is low.

    Its first input can also be the frequency of the voltage behind XCOMP. Between its thresholds, it starts on.
    """

    model = "PSS2C"
    fields = (
        replace(Pss2b.fields[0], choices={**INPUT_CODES, _COMPENSATED: "compensated frequency"}),
        *Pss2b.fields[1:],
    )

    T12 = seconds("fourth lead")
    T13 = seconds("fourth lag")
    PSSON = per_unit("power at which it is switched on; 0 or less for always")
    PSSOFF = per_unit("power at which it is switched off")
    XCOMP = per_unit("reactance behind which the compensated frequency is measured", 0)
    TCOMP = seconds(f"lag of the compensated frequency; 0 for {MEASURING_TIME} s", 0)

    def measured(self, m: Diagram, name: str, code: Expr, remote: str) -> Expr:
        if code != _COMPENSATED:
            return super().measured(m, name, code, remote)
        id_, iq, delta = (m.read(f"gen.{{unit}}.{signal}") for signal in ("id", "iq", "delta"))
        behind = m.voltage() + Phasor(id_, iq) * Phasor.unit(delta) * self.XCOMP
        return m.frequency(name, behind, MEASURING_TIME if self.TCOMP == 0 else self.TCOMP)

    def output(self, m: Diagram) -> Expr:
        vs = bounded(m, self.compensated(m, (self.T10, self.T11), (self.T12, self.T13)), self.VSTMIN, self.VSTMAX)
        if self.PSSON <= 0:
            return vs
        power = m.read("gen.{unit}.pe")
        was_on = m.state("latch", start=power > self.PSSOFF)
        on = where(was_on > 0.5, power > self.PSSOFF, 0) | (power >= self.PSSON)
        m.rate(was_on, on - was_on, _LATCH_TIME)
        return on * vs


def _washouts(m: Diagram, u: Expr, times: Mapping[int, Expr]) -> Expr:
    for k, T in times.items():
        u = u if T == 0 else m.washout(f"washout{k}", u, T, T, start=u)
    return u
