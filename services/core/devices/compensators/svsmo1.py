"""WECC's generic static var system with a thyristor-controlled reactor."""

from collections.abc import Mapping

from gridmodes.services.core.devices.compensators import kept_conductance
from gridmodes.services.core.devices.relays import between, excess, relay
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.parameters import Parameter, bus_number, per_unit, quantity, seconds, switch
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.symbolic.expression import Expr, as_expr, clip, maximum, minimum
from gridmodes.services.core.symbolic.phasor import Phasor

_BANKS = tuple(
    Parameter(f"{what} of switched bank {k}; not used", text=True, name=f"{name}{k}")
    for k in range(1, 9)
    for name, what in (("BUS", "bus"), ("ID", "ID"))
)


class _Regulating(Device):
    IB = bus_number("regulated bus; 0 for its own")


class Svsmo1(_Regulating):
    """A static var system with a PI voltage regulator, a slope, a deadband and a slow regulator of its susceptance.

    It stands for a switched shunt of the power flow, and goes by its name, such as `shunt.8:SW1`. An SVSMO1T2 record
    has no ID, and one of SVSMO1T3 has the shunt's. Its data and its susceptance `b` are on the system's base. It has
    the reference `vref` and the input `vs`, both of which raise the voltage.

    With a deadband it starts locked, and so adds nothing to the modes. Its strategies for under- and overvoltage, its
    trips and its switching of banks are left out, with a warning: in a fault it goes to its capacitive limit.
    """

    model = "SVSMO1T2"
    role = "shunt"
    traits = Traits(converter=True, compensator=True)
    checked_against = "its regulator's transfer function, as InterPSS has it, but no other program's results"
    fields = (*_Regulating.fields, *_BANKS)

    FLAG1 = switch("switching of banks", {0: "off", 1: "on, which is left out"}, 0)
    FLAG2 = switch("slope", {0: "Xc1", 1: "Xc1, Xc2 or Xc3, by the voltage"}, 0)
    UVSBmax = per_unit("capacitive limit in an undervoltage; not used", 0)
    UV1 = per_unit("first undervoltage; not used", 0)
    UV2 = per_unit("second undervoltage; not used", 0)
    UVT = per_unit("undervoltage that trips it; not used", 0)
    OV1 = per_unit("first overvoltage; not used", 0)
    OV2 = per_unit("second overvoltage; not used", 0)
    UVtm1 = seconds("first undervoltage time; not used", 0)
    UVtm2 = seconds("second undervoltage time; not used", 0)
    OVtm1 = seconds("first overvoltage time; not used", 0)
    OVtm2 = seconds("second overvoltage time; not used", 0)
    Xc1 = per_unit("slope, or that above Vup", 0.02)
    Xc2 = per_unit("slope between Vlow and Vup", 0)
    Xc3 = per_unit("slope below Vlow", 0)
    Vup = per_unit("upper voltage at which the slope changes", 1.05)
    Vlow = per_unit("lower voltage at which it changes", 0.95)
    Tc1 = seconds("lead of the voltage's measurement", 0)
    Tb1 = seconds("its lag", 0.01)
    Tc2 = seconds("lead of the transient gain reduction", 0)
    Tb2 = seconds("its lag", 0)
    Kpv = per_unit("voltage regulator's proportional gain", 0)
    Kiv = quantity("its integral gain", "1/s", 100)
    Vemax = per_unit("upper limit of the voltage error", 999)
    Vemin = per_unit("its lower limit", -999)
    T2 = seconds("firing time constant", 0.01)
    Bshrt = per_unit("greatest susceptance for the time Tshrt", 0)
    Bmax = per_unit("greatest lasting susceptance", 1)
    Bmin = per_unit("least susceptance", -1)
    Tshrt = seconds("time above Bmax after which that is the limit", 0)
    Kps = per_unit("slow regulator's proportional gain", 0)
    Kis = quantity("its integral gain", "1/s", 0)
    Vrmax = per_unit("its upper limit", 0.05)
    Vrmin = per_unit("its lower limit", -0.05)
    Vdbd1 = per_unit("voltage error at which it leaves its deadband; 0 for none", 0)
    Vdbd2 = per_unit("error within which it locks again", 0)
    Tdbd = seconds("time that this takes", 0)
    PLLdelay = seconds("delay after an undervoltage; not used", 0)
    Eps = quantity("how far within its band the slow regulator aims", "Mvar", 0)
    Blcs = quantity("large capacitive threshold for banks; not used", "Mvar", 0)
    Bscs = quantity("upper end of the slow regulator's band", "Mvar", 0)
    Blis = quantity("large inductive threshold for banks; not used", "Mvar", 0)
    Bsis = quantity("lower end of the slow regulator's band", "Mvar", 0)
    Tmssbrk = seconds("time of a bank's breaker; not used", 0)
    Tdelay1 = seconds("delay at a large threshold; not used", 0)
    Tdelay2 = seconds("delay at a small threshold; not used", 0)
    Tout = seconds("time in which a capacitor discharges; not used", 0)
    Vrefmin = per_unit("lower limit of the reference", 0)
    Vrefmax = per_unit("its upper limit; 0 for no limits", 0)

    @classmethod
    def can_sit_on(cls, element: str) -> bool:
        return element.startswith(("shunt.", "bus."))

    def define(self, m: Diagram) -> None:
        v = m.voltage()
        regulated, first = abs(v if self.IB == 0 else m.voltage("{IB}")), m.site.q / v.squared()
        b, b0, slope = m.state("b", first), m.initial("b0", first), self._slope(regulated)
        measured = m.lead_lag("vm", regulated, self.Tc1, self.Tb1, start=regulated) + slope * b * abs(v)
        reference = m.setpoint("vref", regulated + slope * first * abs(v)) + self._bias(m, b, b0)
        if self.Vrefmax > self.Vrefmin:
            reference = m.limit("reference", reference, self.Vrefmin, self.Vrefmax)
        error = reference + m.input("vs") - measured
        if self.Vdbd1 > 0:
            m.starts_with(error, 0)
            error *= relay(m, "unlock", abs(error) > self.Vdbd1, releases=abs(error) < self.Vdbd2, wait=self.Tdbd)
        error = m.lead_lag("lead_lag", m.limit("error", error, self.Vemin, self.Vemax), self.Tc2, self.Tb2)
        order = m.pi("regulator", error, self.Kpv, self.Kiv, low=self.Bmin, high=self._greatest(m, b, b0), start=first)
        m.rate(b, order - b, self.T2)
        m.inject(Phasor(kept_conductance(m), -b) * v)
        m.publish(q=b * v.squared() * m.site.connected)

    def _slope(self, v: Expr) -> Expr:
        if self.FLAG2 == 0:
            return self.Xc1
        middle, upper = between(v, self.Vlow, self.Vlow), between(v, self.Vup, self.Vup)
        return self.Xc3 + (self.Xc2 - self.Xc3) * middle + (self.Xc1 - self.Xc2) * upper

    def _bias(self, m: Diagram, b: Expr, b0: Expr) -> Expr:
        """The slow regulator's, which brings the susceptance back into its band."""
        if self.Kps == 0 and self.Kis == 0:
            return as_expr(0)
        low, high = self.Bsis / m.site.system_mva, self.Bscs / m.site.system_mva
        m.expect((b0 >= low) & (b0 <= high), "it starts outside its slow regulator's band, which is widened to meet it")
        outside = excess(minimum(low, b0) - b) - excess(b - maximum(high, b0))
        error = outside + self.Eps / m.site.system_mva * clip(outside / 1e-3, -1, 1)
        bias = m.pi("slow", error, self.Kps, self.Kis, low=self.Vrmin, high=self.Vrmax, start=0)
        m.starts_with(bias, 0)
        return bias

    def _greatest(self, m: Diagram, b: Expr, b0: Expr) -> Expr:
        """The short-term rating is there again once the susceptance has left the lasting one."""
        if self.Bshrt <= self.Bmax or self.Tshrt == 0:
            return self.Bmax
        lasting = maximum(self.Bmax, b0)
        spent = relay(m, "overload", b > lasting + 1e-3, self.Tshrt, releases=b < lasting - 1e-3)
        return self.Bshrt - (self.Bshrt - self.Bmax) * spent

    @classmethod
    def problems(cls, parameters: Mapping[str, float]) -> list[str]:
        no_gain = parameters["Kpv"] == 0 and parameters["Kiv"] == 0
        return super().problems(parameters) + ["Kpv and Kiv are both 0"] * no_gain

    @classmethod
    def doubts(cls, parameters: Mapping[str, float]) -> list[str]:
        protected = any(parameters[name] > 0 for name in ("UV1", "UV2", "UVT", "OV1", "OV2"))
        return [
            *["its strategies and trips for under- and overvoltage will not act in a simulation"] * protected,
            *["it will switch no banks in a simulation"] * bool(parameters["FLAG1"]),
        ]
