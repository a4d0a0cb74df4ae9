"""Hydro governors whose water column is linear."""

from collections.abc import Mapping

from gridmodes.services.core.devices.governors import PM, Governor, curve, load_bias
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import Parameter, per_unit, quantity, seconds, switch
from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr


class Ieeeg3(Governor):
    """IEEE type 3 of 1981: a mechanical-hydraulic governor with temporary droop, on a linearized turbine."""

    model = "IEEEG3"
    checked_against = (
        "the transfer function of its block diagram; for its fields and structure, the source of STEPS and of "
        "OPAL-RT's Modelica library"
    )

    TG = seconds("gate servo time constant", positive=True)
    TP = seconds("pilot valve time constant")
    Uo = quantity("greatest opening rate", "pu/s")
    Uc = quantity("greatest closing rate, negative", "pu/s")
    PMAX = per_unit("upper gate limit")
    PMIN = per_unit("lower gate limit")
    sigma = per_unit("permanent droop")
    delta = per_unit("temporary droop")
    TR = seconds("dashpot time constant")
    TW = seconds("water time constant")
    a11 = quantity("change of the flow with the head", default=0.5, positive=True)
    a13 = quantity("change of the flow with the gate", default=1)
    a21 = quantity("change of the power with the head", default=1.5)
    a23 = quantity("change of the power with the gate", default=1, positive=True)

    @classmethod
    def droop(cls, parameters: Mapping[str, float]) -> float:
        return parameters["sigma"]

    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        opening = m.read(PM) / self.a23
        gate = m.state("gate", start=opening)
        aim = 0 if self.sigma == 0 else self.sigma * (m.setpoint("pref", start=m.read(PM)) / self.a23 - gate)
        error = aim + load_bias(m) - slip - m.washout("dashpot", gate, self.delta * self.TR, self.TR, start=opening)
        rate = m.lag("pilot", error / self.TG, self.TP, low=-abs(self.Uc), high=self.Uo)
        m.rate(gate, rate, 1, self.PMIN, self.PMAX)
        lead = (self.a11 - self.a13 * self.a21 / self.a23) * self.TW
        return self.a23 * m.lead_lag("water", gate, lead=lead, lag=self.a11 * self.TW, start=opening)


def _gate_points() -> tuple[Parameter, ...]:
    """The fields G0, G1, P1, G2, P2 and P3."""
    return (
        per_unit("gate at no load"),
        per_unit("gate at the first point of the power curve"),
        per_unit("power at G1"),
        per_unit("gate at the second point"),
        per_unit("power at G2"),
        per_unit("power at full gate", positive=True),
    )


class _PidHydro(Governor):
    """A turbine with a curve of its power against its gate, and an ideal water column."""

    G0: Parameter
    G1: Parameter
    P1: Parameter
    G2: Parameter
    P2: Parameter
    P3: Parameter

    def opening(self, m: Diagram) -> Expr:
        """The gate at the start."""
        return curve(m.read(PM), [(power, gate) for gate, power in self._points()])

    def turbine(self, m: Diagram, gate: Expr, Tw: Expr) -> Expr:
        return m.lead_lag("water", curve(gate, self._points()), lead=-Tw, lag=Tw / 2, start=m.read(PM))

    def _points(self) -> list[tuple[Value, Value]]:
        between = [(gate, power) for gate, power in ((self.G1, self.P1), (self.G2, self.P2)) if gate > self.G0]
        return [(self.G0, 0), *between, (1, self.P3)]

    @classmethod
    def problems(cls, parameters: Mapping[str, float]) -> list[str]:
        return super().problems(parameters) + ["G0, the gate at no load, must be below 1"] * (parameters["G0"] >= 1)

    @classmethod
    def doubts(cls, parameters: Mapping[str, float]) -> list[str]:
        rising = parameters["G0"] < parameters["G1"] < parameters["G2"] < 1
        return ["G0, G1, G2 and 1 do not rise, so the power curve passes over a point"] * (not rising)


class Pidgov(_PidHydro):
    """Hydro turbine under a three-term governor, whose droop acts on the electrical power or on the gate.

    With FLAG = 1, `pref` is a gate position. The power curve runs on in a straight line beyond its ends.
    """

    model = "PIDGOV"
    checked_against = (
        "PowerSimulationsDynamics.jl's modes with either feedback; for its fields and structure, also the source of "
        "OPAL-RT's Modelica library"
    )

    FLAG = switch("feedback for the droop", {0: "electrical power", 1: "gate position"})
    Rperm = per_unit("permanent droop")
    Treg = seconds("time constant of the droop's feedback")
    Kp = per_unit("proportional gain")
    Ki = quantity("integral gain", "1/s")
    Kd = quantity("derivative gain", "s")
    Ta = seconds("controller time constant")
    Tb = seconds("gate servo time constant", positive=True)
    Dturb = per_unit("turbine damping")
    G0, G1, P1, G2, P2, P3 = _gate_points()
    Gmax = per_unit("upper gate limit")
    Gmin = per_unit("lower gate limit")
    Atw = quantity("factor of Tw", positive=True)
    Tw = seconds("water time constant")
    Velmax = quantity("greatest opening rate", "pu/s")
    Velmin = quantity("greatest closing rate, negative", "pu/s")

    @classmethod
    def droop(cls, parameters: Mapping[str, float]) -> float:
        return parameters["Rperm"]

    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        opening = self.opening(m)
        gate, aim = m.algebraic("gate_position", start=opening), as_expr(0)
        if self.Rperm != 0:
            fed, start = (gate, opening) if self.FLAG == 1 else (m.read("gen.{unit}.pe"),) * 2
            aim = m.lag("droop", self.Rperm * (m.setpoint("pref", start) + load_bias(m) - fed), self.Treg)
        error = aim - slip
        reset = m.lag("pi_filter", m.pi("reset", error, self.Kp, self.Ki, start=opening), self.Ta, start=opening)
        order = m.lag("order", reset + m.washout("derivative", error, self.Kd, self.Ta), self.Ta, start=opening)
        rates = -abs(self.Velmin), self.Velmax
        m.equate(gate, m.servo("gate", order, self.Tb, rates, low=self.Gmin, high=self.Gmax, start=opening))
        return self.turbine(m, gate, self.Atw * self.Tw) - self.Dturb * slip


class Wpidhy(_PidHydro):
    """Hydro turbine under a Woodward three-term governor, whose droop acts on the electrical power.

    The controller orders the gate's velocity, as in PowerSimulationsDynamics.jl and InterPSS. In OpenIPSL it orders the
    gate's position, which `position = 1` chooses. Neither form has been compared with a trace of PSS/E's.
    The power curve runs on in a straight line beyond its ends.
    """

    model = "WPIDHY"
    checked_against = "PowerSimulationsDynamics.jl's modes; for its structure, also the source of InterPSS and OpenIPSL"

    Treg = seconds("time constant of the droop's feedback")
    REG = per_unit("permanent droop, negative")
    Kp = per_unit("proportional gain")
    Ki = quantity("integral gain", "1/s")
    Kd = quantity("derivative gain", "s")
    Ta = seconds("controller time constant")
    Tb = seconds("gate servo time constant")
    VELMX = quantity("greatest opening rate", "pu/s")
    VELMN = quantity("greatest closing rate, negative", "pu/s")
    GATMX = per_unit("upper gate limit")
    GATMN = per_unit("lower gate limit")
    Tw = seconds("water time constant")
    PMAX = per_unit("upper power limit")
    PMIN = per_unit("lower power limit")
    D = per_unit("turbine damping")
    G0, G1, P1, G2, P2, P3 = _gate_points()
    position = Parameter("what the controller orders", default=0, choices={0: "velocity", 1: "position"}, dyr=False)

    @classmethod
    def droop(cls, parameters: Mapping[str, float]) -> float:
        return max(-parameters["REG"], 0)

    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        pe, opening, aim = m.read("gen.{unit}.pe"), self.opening(m), as_expr(0)
        if self.REG != 0:
            aim = m.lag("droop", self.REG * (pe - m.setpoint("pref", start=pe) - load_bias(m)), self.Treg)
        order, rates = self._controller(m, aim - slip, self.position * opening), (-abs(self.VELMN), self.VELMX)
        if self.position == 1:
            gate = m.servo("gate", order, self.Tb, rates, low=self.GATMN, high=self.GATMX, start=opening)
        else:
            velocity = m.limit("gate_rate", m.lag("velocity", order, self.Tb), *rates)
            gate = m.integrator("gate", velocity, low=self.GATMN, high=self.GATMX, start=opening)
        return m.limit("power", self.turbine(m, gate, self.Tw), self.PMIN, self.PMAX) - self.D * slip

    def _controller(self, m: Diagram, error: Expr, start: Expr) -> Expr:
        """(Kp + Ki/s + Kd·s) / (1 + s·Ta)², in which the derivative shares the first lag's state."""
        reset = m.pi("reset", error, self.Kp, self.Ki, start=start)
        if self.Ta == 0:
            return reset + m.washout("derivative", error, self.Kd, 0)
        direct = m.gain(error, self.Kd / self.Ta)
        return m.lag("order", direct + m.lag("filter", reset - direct, self.Ta, start=start), self.Ta, start=start)

    @classmethod
    def doubts(cls, parameters: Mapping[str, float]) -> list[str]:
        sign = "REG is positive, so the droop raises the power as the power rises; it is used as it is"
        form = "programs differ on whether its controller orders the gate's velocity, as here, or its position"
        return super().doubts(parameters) + [sign] * (parameters["REG"] > 0) + [form] * (not parameters["position"])
