"""PSAT's exciters, governors, stabilizer and compensators. Fields are in the order of its columns."""

from collections.abc import Mapping

from gridmodes.services.core.devices.exciters import EFD, Exciter, voltage_error
from gridmodes.services.core.devices.governors import PM, Governor
from gridmodes.services.core.devices.machines import feed
from gridmodes.services.core.devices.stabilizers import Stabilizer
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.parameters import per_unit, quantity, seconds, switch
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.symbolic.expression import Expr, Value, exp, maximum
from gridmodes.services.core.symbolic.phasor import Phasor

_NO_VOLTAGE = 0.1  # pu: below it a current that follows the voltage's angle fades


def _field_current(m: Diagram, efd: Expr, KE: Value, AE: Expr, BE: Expr) -> Expr:
    """What an exciter with exponential saturation needs for its output."""
    return (KE + m.gain(exp(BE * abs(efd)), AE)) * efd


class Exc1(Exciter):
    """PSAT's exciter of type 1: a regulator of two lead-lags, and an exciter with exponential saturation."""

    model = "PSAT_EXC1"

    VRMAX = per_unit("upper regulator limit")
    VRMIN = per_unit("lower regulator limit")
    KA = per_unit("regulator gain", positive=True)
    T1 = seconds("first lag")
    T2 = seconds("first lead")
    T3 = seconds("second lag")
    T4 = seconds("second lead")
    TE = seconds("exciter time constant")
    TR = seconds("voltage transducer time constant")
    AE = per_unit("saturation factor", 0)
    BE = per_unit("saturation exponent", 0)

    def field_voltage(self, m: Diagram) -> Expr:
        efd = m.state("efd", start=m.read(EFD))
        error = m.lead_lag("lead_lag_1", voltage_error(m, self.TR), lead=self.T2, lag=self.T1)
        error = m.lead_lag("lead_lag_2", error, lead=self.T4, lag=self.T3)
        vr = m.limit("vr", self.KA * error, self.VRMIN, self.VRMAX)
        m.rate(efd, vr - _field_current(m, efd, 1, self.AE, self.BE), self.TE)
        return efd


class Exc2(Exciter):
    """PSAT's exciter of type 2: IEEE type 1 with exponential saturation."""

    model = "PSAT_EXC2"
    checked_against = "PSAT traces; Dome's eigenvalues of the two-area case"

    VRMAX = per_unit("upper regulator limit")
    VRMIN = per_unit("lower regulator limit")
    KA = per_unit("regulator gain", positive=True)
    TA = seconds("regulator time constant")
    KF = per_unit("rate feedback gain")
    TF = seconds("rate feedback time constant")
    KE = per_unit("exciter constant; 0 stands for 1")
    TE = seconds("exciter time constant")
    TR = seconds("voltage transducer time constant")
    AE = per_unit("saturation factor", 0)
    BE = per_unit("saturation exponent", 0)

    def field_voltage(self, m: Diagram) -> Expr:
        efd = m.state("efd", start=m.read(EFD))
        error = voltage_error(m, self.TR) - m.washout("feedback", efd, self.KF, self.TF, start=efd)
        vr = m.lag("vr", self.KA * error, self.TA, low=self.VRMIN, high=self.VRMAX)
        ke = 1 if self.KE == 0 else self.KE
        m.rate(efd, vr - _field_current(m, efd, ke, self.AE, self.BE), self.TE)
        return efd


class Exc3(Exciter):
    """PSAT's exciter of type 3: a proportional regulator about the first field voltage."""

    model = "PSAT_EXC3"

    EMAX = per_unit("upper limit of the field voltage")
    EMIN = per_unit("lower limit of the field voltage")
    KA = per_unit("regulator gain", positive=True)
    T2 = seconds("lag")
    T1 = seconds("lead")
    BUS_FED = switch("supply", {0: "constant", 1: "in proportion to the terminal voltage"})
    TE = seconds("exciter time constant")
    TR = seconds("voltage transducer time constant")

    def field_voltage(self, m: Diagram) -> Expr:
        error = m.lead_lag("lead_lag", voltage_error(m, self.TR), lead=self.T1, lag=self.T2)
        order = m.initial("efd0", m.read(EFD)) + self.KA * error
        if self.BUS_FED:
            order *= abs(m.voltage()) / m.initial("v0", abs(m.voltage()))
        return m.lag("efd", order, self.TE, low=self.EMIN, high=self.EMAX)


class Tg1(Governor):
    """PSAT's governor of type 1: a steam turbine with a servo and a reheater."""

    model = "PSAT_TG1"

    R = per_unit("permanent droop", positive=True)
    PMAX = per_unit("upper limit of the power order")
    PMIN = per_unit("lower limit of the power order")
    TS = seconds("governor time constant")
    TC = seconds("servo lag")
    T3 = seconds("servo lead")
    T4 = seconds("reheater lead")
    T5 = seconds("reheater lag")

    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        order = m.limit("order", m.setpoint("pref") - slip / self.R, self.PMIN, self.PMAX)
        valve = m.lead_lag("servo", m.lag("governor", order, self.TS), lead=self.T3, lag=self.TC)
        return m.lead_lag("reheater", valve, lead=self.T4, lag=self.T5)


class Tg2(Governor):
    """PSAT's governor of type 2: a droop behind one lead-lag."""

    model = "PSAT_TG2"

    R = per_unit("permanent droop", positive=True)
    PMAX = per_unit("upper limit of the power")
    PMIN = per_unit("lower limit of the power")
    T2 = seconds("lag")
    T1 = seconds("lead")

    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        droop = m.lead_lag("governor", slip / self.R, lead=self.T1, lag=self.T2)
        return m.limit("order", m.setpoint("pref") - droop, self.PMIN, self.PMAX)


class Tg3(Governor):
    """PSAT's governor of type 3: a linear hydro turbine with a dashpot. Its gate is on the system's base."""

    model = "PSAT_TG3"

    TG = seconds("main servo time constant", positive=True)
    GMAX = per_unit("upper gate limit")
    GMIN = per_unit("lower gate limit")
    UO = quantity("fastest opening", "pu/s")
    UC = quantity("fastest closing, negative", "pu/s")
    TP = seconds("pilot valve time constant")
    TR = seconds("dashpot time constant")
    SIGMA = per_unit("permanent droop")
    DELTA = per_unit("transient droop, on the system's base")
    TW = seconds("water starting time")
    A11 = per_unit("flow per head")
    A13 = per_unit("flow per gate")
    A21 = per_unit("torque per head")
    A23 = per_unit("torque per gate", positive=True)

    @classmethod
    def droop(cls, parameters: Mapping[str, float]) -> float:
        return parameters["SIGMA"]

    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        to_unit = m.site.system_mva / m.site.base_mva
        position, pref = m.state("position"), m.setpoint("pref")
        gate = m.limit("gate", position, self.GMIN, self.GMAX)
        droop = self.SIGMA * (gate * to_unit - pref) + m.washout("dashpot", gate, self.DELTA * self.TR, self.TR)
        speed = m.lag("pilot", (self.order(m, slip, pref) - droop) / self.TG, self.TP)
        m.rate(position, m.limit("gate_speed", speed, self.UC, self.UO))
        water = m.washout("water", gate, self.A13 * self.A21 * self.TW, self.A11 * self.TW)
        return (self.A23 * gate - water) * to_unit

    def order(self, m: Diagram, slip: Expr, pref: Expr) -> Expr:
        return -slip


class Tg4(Tg3):
    """PSAT's governor of type 4: that of type 3 behind a PI regulator."""

    model = "PSAT_TG4"

    KP = per_unit("proportional gain")
    KI = quantity("integral gain", "1/s")

    def order(self, m: Diagram, slip: Expr, pref: Expr) -> Expr:
        m.starts_with(pref, m.read(PM) / self.A23)
        return m.pi("integral", -slip, self.KP, self.KI)


class Pss2(Stabilizer):
    """PSAT's stabilizer of type 2: a washout and two lead-lags."""

    model = "PSAT_PSS2"

    INPUT = switch("input", {1: "speed", 2: "active power, on the system's base", 3: "terminal voltage"})
    VSMAX = per_unit("upper output limit")
    VSMIN = per_unit("lower output limit")
    KS = per_unit("gain")
    TW = seconds("washout time constant", positive=True)
    T1 = seconds("first lead")
    T2 = seconds("first lag")
    T3 = seconds("second lead")
    T4 = seconds("second lag")

    def output(self, m: Diagram) -> Expr:
        signal = abs(m.voltage()) if self.INPUT == 3 else m.read(f"gen.{{unit}}.{'p' if self.INPUT == 2 else 'omega'}")
        signal = m.washout("washout", signal, self.KS * self.TW, self.TW, start=signal)
        signal = m.lead_lag("lead_lag_1", signal, lead=self.T1, lag=self.T2)
        signal = m.lead_lag("lead_lag_2", signal, lead=self.T3, lag=self.T4)
        return m.limit("vs", signal, self.VSMIN, self.VSMAX)


class Svc1(Device):
    """PSAT's SVC of type 1: a susceptance with a proportional voltage regulator."""

    model = "PSAT_SVC1"
    role = "gen"
    traits = Traits(converter=True, compensator=True)

    TR = seconds("regulator time constant", 0.05)
    K = per_unit("regulator gain", 20, positive=True)
    BMAX = per_unit("upper limit of the susceptance", 1)
    BMIN = per_unit("lower limit of the susceptance", -1)

    def define(self, m: Diagram) -> None:
        v = abs(m.voltage())
        b = m.lag("b", self.K * (m.setpoint("vref", start=v) - v), self.TR, low=self.BMIN, high=self.BMAX)
        m.publish(b=b)
        feed(m, m.voltage() * Phasor(0, -b))


class Statcom(Device):
    """PSAT's STATCOM: a reactive current with a proportional voltage regulator."""

    model = "PSAT_STATCOM"
    role = "gen"
    traits = Traits(converter=True, compensator=True)

    K = per_unit("regulator gain, on the system's base", positive=True)
    TR = seconds("regulator time constant")
    IMAX = per_unit("upper limit of the current")
    IMIN = per_unit("lower limit of the current")

    def define(self, m: Diagram) -> None:
        v, gain = abs(m.voltage()), self.K * m.site.system_mva / m.site.base_mva
        current = m.lag("current", gain * (m.setpoint("vref", start=v) - v), self.TR, low=self.IMIN, high=self.IMAX)
        feed(m, m.voltage() * Phasor(0, -current / maximum(v, _NO_VOLTAGE)))
