"""The electrical controls that can also charge a battery."""

from collections.abc import Mapping
from dataclasses import replace

from gridmodes.services.core.devices.inverters import exceeds, ramp, unit_power
from gridmodes.services.core.devices.inverters.electrical import (
    ElectricalControl,
    Reeca1,
    held_after,
    lately,
    table_fields,
)
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import moved, per_unit, seconds, switch
from gridmodes.services.core.symbolic.expression import Expr, maximum, minimum
from gridmodes.services.core.symbolic.phasor import Phasor

_LAST_CHARGE = 1e-4  # over which the current is taken back as the battery runs full or empty
_STUDY_LENGTH = 60  # s
_DEAD_BUS = 1e-12


class Reecc1(ElectricalControl):
    """Electrical control of a battery: REECB1 with current limits that depend on the voltage and the state of charge.

    So that the start is at rest, `soc` counts only the departure from the starting power. A warning says when that
    power alone would fill or empty the battery within a minute. The field order is that of InterPSS, and the limits
    are those of OpenIPSL.
    """

    model = "REECC1"

    T = seconds("time to discharge at 1 pu", positive=True)
    SOCini = per_unit("state of charge at the start")
    SOCmax = per_unit("state of charge at which charging stops")
    SOCmin = per_unit("state of charge at which discharging stops")

    def injected(self, m: Diagram, support: Expr, dip: Expr) -> Expr:
        return support

    def active_current(self, m: Diagram, ip: Expr, most: Expr, dip: Expr) -> Expr:
        p = unit_power(m).re
        soc, start = m.state("soc", self.SOCini), m.initial("p0", p)
        m.rate(soc, start - p, self.T)
        m.starts_with(soc, self.SOCini)
        later = self.SOCini - start * _STUDY_LENGTH / self.T
        m.expect(
            (abs(start) < 1e-6) | ((later >= self.SOCmin) & (later <= self.SOCmax)),
            "its starting power would fill or empty the battery within a minute, which is not simulated",
        )
        full = ramp(soc, self.SOCmax - _LAST_CHARGE, self.SOCmax)
        charged = ramp(soc, self.SOCmin, self.SOCmin + _LAST_CHARGE)
        return m.limit("ipcmd", ip, (full - 1) * most, charged * most)


Reecc1.fields = (*ElectricalControl.fields, *table_fields(4), *Reecc1.fields[len(ElectricalControl.fields) :])


class Reecd1(Reeca1):
    """Electrical control of a wind, photovoltaic or battery plant, which can block its converter.

    Unlike REECA1 it finds a dip by the filtered voltage, injects reactive current whenever the voltage is off, limits
    the reactive order in every mode, and regulates a compensated voltage. After a dip it holds its active current for
    Thld2. A negative value in the reactive table forces that current. The field order and equations are those of
    InterPSS alone, so the lower of Vblkl and Vblkh is taken as the lower threshold, whichever comes first.
    """

    model = "REECD1"

    VCMPFLAG = switch("voltage compensation", {0: "reactive droop", 1: "line drop"})
    Rc = per_unit("line drop resistance")
    Xc = per_unit("line drop reactance")
    Tr1 = seconds("compensated voltage's filter time constant")
    Kc = per_unit("reactive droop")
    Ke = per_unit("charging current's limit, as a part of the discharging one's; 0 for a generator")
    Vblkl = per_unit("voltage below which the converter is blocked")
    Vblkh = per_unit("voltage above which the converter is blocked")
    Tblk = seconds("time for which it stays blocked after the voltage has returned")

    def dip(self, v: Expr, vm: Expr) -> Expr:
        return super().dip(vm, vm)

    def injected(self, m: Diagram, support: Expr, dip: Expr) -> Expr:
        return support

    def reactive_order(self, m: Diagram, start: Expr) -> Expr:
        order = super().reactive_order(m, start)
        is_limited_later = self.QFLAG == 1 and self.VFLAG == 1
        return order if is_limited_later else m.limit("reactive_order", order, self.QMIN, self.QMAX)

    def regulated_voltage(self, m: Diagram, vm: Expr) -> Expr:
        v, power = abs(m.voltage()), unit_power(m)
        if self.VCMPFLAG == 0:
            return m.sensor("vcomp", v + m.gain(power.im, self.Kc), self.Tr1)
        drop = Phasor(self.Rc, self.Xc) * power.conjugate() / (v + _DEAD_BUS)
        return m.sensor("vcomp", abs(Phasor(v, 0) - drop), self.Tr1)

    def reactive_current(self, m: Diagram, vm: Expr, dip: Expr, most: Expr) -> Expr:
        iq = self.wanted_reactive_current(m, vm, dip, abs(most))
        if self.Thld != 0:
            holding = (1 - dip) * lately(m, "injection_timer", dip, abs(self.Thld))
            iq = held_after(m, "held_iq", iq, holding) if self.Thld > 0 else iq + holding * (self.Iqfrz - iq)
        return m.limit("iqcmd", iq, -abs(most), most)

    def active_current(self, m: Diagram, ip: Expr, most: Expr, dip: Expr) -> Expr:
        ip = m.limit("ipcmd", ip, -self.Ke * most, most)
        if self.Thld2 == 0:
            return ip
        return held_after(m, "held_ip", ip, (1 - dip) * lately(m, "limit_timer", dip, self.Thld2))

    def ceilings(self, m: Diagram, vm: Expr) -> tuple[Expr, Expr]:
        low, high = minimum(self.Vblkl, self.Vblkh), maximum(self.Vblkl, self.Vblkh)
        reactive, active = super().ceilings(m, vm)
        if low == high:
            return reactive, active
        blocked = exceeds(low, vm) | exceeds(vm, high)
        if self.Tblk != 0:
            blocked = blocked | lately(m, "blocking_timer", blocked, self.Tblk)
        return reactive * (1 - blocked), active * (1 - blocked)

    @classmethod
    def doubts(cls, parameters: Mapping[str, float]) -> list[str]:
        return ["Ke lies outside 0 to 1"] * (not 0 <= parameters["Ke"] <= 1)


_OWN = Reecd1.fields[len(Reeca1.fields) :]
_SHARED = Reeca1.fields[1 : -len(table_fields(4))]  # it has no remote bus, and longer tables
_MEANINGS = {
    "Iqfrz": "reactive current after a dip, if Thld is negative",
    "Thld": "time after a dip for which the reactive current is held; if negative, for which it is Iqfrz",
    "Thld2": "time after a dip for which the active current is held",
}
_SHARED = tuple(replace(field, meaning=_MEANINGS.get(field.name, field.meaning)) for field in _SHARED)
Reecd1.fields = moved((*_SHARED, *table_fields(10), *_OWN), VCMPFLAG="PQFLAG")
