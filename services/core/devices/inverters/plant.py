"""The controls of a whole inverter plant."""

from collections.abc import Mapping

from gridmodes.services.core.devices.inverters import exceeds, freezing_pi, on_unit_base, unit_power
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.parameters import bus_number, per_unit, quantity, seconds, switch, text
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.symbolic.expression import Expr, where
from gridmodes.services.core.symbolic.phasor import Phasor

PREF, QREF = "inverter.{unit}.pref", "inverter.{unit}.qref"
_OF_GRID_FORMER = "gen.{unit}.pref", "gen.{unit}.qv"
_DEAD_BUS = 1e-12  # keeps the line-drop current finite where the regulated bus has no voltage


class PlantControl(Device):
    """What the plant controls share: a reactive and an active regulator, and what they measure."""

    role = "plant"
    traits = Traits(converter=True, controls_voltage=True)

    BUSR = bus_number("bus whose voltage and frequency are measured; 0 for its own")
    FROM = bus_number("measured end of the branch; negative reverses the flow, 0 is none", "branch.{FROM}-{TO}:{CKT}")
    TO = quantity("bus at the branch's other end", default=0)
    CKT = text("the branch's circuit")
    VCFlag = switch("voltage compensation", {0: "reactive droop", 1: "line drop"})
    RefFlag = switch("what is held", {0: "reactive power", 1: "voltage"})
    Fflag = switch("control of power and frequency", {0: "off", 1: "on"})
    Tfltr = seconds("voltage or reactive power filter time constant")
    Kp = per_unit("reactive proportional gain")
    Ki = quantity("reactive integral gain", "pu/s")
    Tft = seconds("reactive order's lead")
    Tfv = seconds("reactive order's lag")
    Vfrz = per_unit("voltage below which the reactive integral is frozen")
    Rc = per_unit("line drop resistance")
    Xc = per_unit("line drop reactance")
    Kc = per_unit("reactive droop")
    emax = per_unit("upper limit of the reactive error")
    emin = per_unit("lower limit of the reactive error")
    dbd1 = per_unit("lower edge of the reactive deadband, zero or negative")
    dbd2 = per_unit("upper edge of the reactive deadband")
    Qmax = per_unit("upper limit of the reactive order")
    Qmin = per_unit("lower limit of the reactive order")
    Kpg = per_unit("active proportional gain")
    Kig = quantity("active integral gain", "pu/s")
    Tp = seconds("power filter time constant")
    fdbd1 = per_unit("lower edge of the frequency deadband, zero or negative")
    fdbd2 = per_unit("upper edge of the frequency deadband")
    femax = per_unit("upper limit of the power error")
    femin = per_unit("lower limit of the power error")
    Pmax = per_unit("upper limit of the power order")
    Pmin = per_unit("lower limit of the power order")
    Tg = seconds("power order's lag")
    Ddn = per_unit("gain at high frequency, the inverse of the droop")
    Dup = per_unit("gain at low frequency")

    def voltage(self, m: Diagram) -> Phasor:
        return m.voltage() if self.BUSR == 0 else m.voltage("{BUSR}")

    def reactive_order(self, m: Diagram, power: Phasor, start: Expr) -> Expr:
        v = self.voltage(m)
        error = m.deadband(self.reactive_error(m, v, power), -abs(self.dbd1), self.dbd2)
        error = m.limit("reactive_error", error, self.emin, self.emax)
        running = 1 - exceeds(self.Vfrz, abs(v))
        order = freezing_pi(m, "q_regulator", error, (self.Kp, self.Ki), (self.Qmin, self.Qmax), running, start)
        return m.lead_lag("q_order", order, lead=self.Tft, lag=self.Tfv, start=start)

    def branch_power(self, m: Diagram) -> Phasor | None:
        if self.FROM == 0 or self.TO == 0:
            return None
        return on_unit_base(m, "branch.{FROM}-{TO}:{CKT}") * (-1 if self.FROM < 0 else 1)

    def reactive_error(self, m: Diagram, v: Phasor, power: Phasor) -> Expr:
        if self.RefFlag == 0:
            return m.setpoint("qref", start=power.im) - m.sensor("qm", power.im, self.Tfltr)
        if self.VCFlag == 0:
            compensated = abs(v) + m.gain(power.im, self.Kc)
        elif self.Rc == 0 and self.Xc == 0:
            compensated = abs(v)
        else:
            compensated = abs(v - Phasor(self.Rc, self.Xc) * power.conjugate() * v / (v.squared() + _DEAD_BUS))
        return m.setpoint("vref", start=compensated) - m.sensor("vm", compensated, self.Tfltr)

    def power_order(self, m: Diagram, p: Expr, start: Expr) -> Expr:
        error = m.setpoint("pref", start=p) - m.sensor("pm", p, self.Tp)
        if self.Ddn != 0 or self.Dup != 0:
            shortfall = m.deadband(-m.frequency("angle", self.voltage(m)), -abs(self.fdbd1), self.fdbd2)
            error += where(shortfall > 1e-12, self.Dup, self.Ddn) * shortfall  # so that rounding picks no side
        error = m.limit("power_error", error, self.femin, self.femax)
        order = freezing_pi(m, "p_regulator", error, (self.Kpg, self.Kig), (self.Pmin, self.Pmax), 1, start)
        return m.lag("p_order", order, self.Tg, start=start)

    @classmethod
    def doubts(cls, parameters: Mapping[str, float]) -> list[str]:
        no_deadband = parameters["fdbd1"] == parameters["fdbd2"] == 0
        kinked = parameters["Fflag"] == 1 and no_deadband and parameters["Ddn"] != parameters["Dup"]
        return ["Ddn and Dup differ with no deadband between them; the modes are those with Ddn"] * kinked


class Repca1(PlantControl):
    """Holds a bus's voltage at `vref` or a branch's reactive power at `qref`, and with Fflag its power at `pref`.

    It measures the power that enters the branch at the bus FROM, or that leaves it there if FROM is negative. With no
    branch named, it measures the unit's own output. The current of the line drop is that power over the voltage of
    BUSR. The sign of FROM and that current follow InterPSS's reading of PSS/E, and no trace confirms them.
    Each integral stops while its regulator's output is at a limit.
    """

    model = "REPCA1"
    checked_against = "PSS/E traces"

    def define(self, m: Diagram) -> None:
        power = self.branch_power(m) or unit_power(m)
        pref, qref = _OF_GRID_FORMER if m.finds(_OF_GRID_FORMER[1]) else (PREF, QREF)
        m.drive(qref, self.reactive_order(m, power, m.read(qref)))
        if self.Fflag == 1:
            m.drive(pref, self.power_order(m, power.re, m.read(pref)))


class Repcta1(Repca1):
    """REPCA1 under the name that PSS/E gives it on a type 3 wind turbine.

    Under either name, its power order goes to the turbine's torque control if there is one.
    """

    model = "REPCTA1"
    checked_against = "REPCA1, whose modes it shares"
