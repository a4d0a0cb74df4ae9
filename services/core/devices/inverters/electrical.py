"""The electrical controls of an inverter, which turn orders of power into orders of current."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from itertools import pairwise

from gridmodes.services.core.devices.inverters import (
    INSTANT,
    LEAST_VOLTAGE,
    exceeds,
    freezing_pi,
    left_by,
    ramp,
    unit_power,
)
from gridmodes.services.core.modeling.blocks import INF, Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.parameters import (
    Parameter,
    bus_number,
    moved,
    per_unit,
    quantity,
    seconds,
    switch,
)
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr, clip, maximum, minimum, where

_IPCMD, _IQCMD = "gen.{unit}.ipcmd", "gen.{unit}.iqcmd"


class ElectricalControl(Device):
    """What the REEC models share. The set points are `pref` and `qref`; the states freeze in a voltage dip."""

    role = "inverter"
    traits = Traits(converter=True, controls_voltage=True)

    BUSR = bus_number("bus whose voltage the regulator holds; 0 for its own")
    PFFLAG = switch("reactive order", {0: "the set point qref", 1: "the power factor at the start"})
    VFLAG = switch("voltage order", {0: "the reactive order itself", 1: "from a regulator of reactive power"})
    QFLAG = switch("reactive current", {0: "from the reactive order", 1: "from the voltage regulator"})
    PQFLAG = switch("priority at the current limit", {0: "reactive", 1: "active"})
    Vdip = per_unit("voltage below which a dip begins")
    Vup = per_unit("voltage above which a swell begins, which is treated as a dip")
    Trv = seconds("voltage filter time constant")
    dbd1 = per_unit("lower edge of the voltage deadband, zero or negative")
    dbd2 = per_unit("upper edge of the voltage deadband")
    Kqv = per_unit("gain of the injected reactive current")
    Iqh1 = per_unit("upper limit of the injected current")
    Iql1 = per_unit("lower limit of the injected current")
    Vref0 = per_unit("voltage at which none is injected; 0 for that at the start")
    Tp = seconds("power filter time constant")
    QMAX = per_unit("upper limit of the reactive order")
    QMIN = per_unit("lower limit of the reactive order")
    VMAX = per_unit("upper limit of the voltage order")
    VMIN = per_unit("lower limit of the voltage order")
    Kqp = per_unit("reactive power regulator's proportional gain")
    Kqi = quantity("reactive power regulator's integral gain", "pu/s")
    Kvp = per_unit("voltage regulator's proportional gain")
    Kvi = quantity("voltage regulator's integral gain", "pu/s")
    Tiq = seconds("reactive current time constant")
    dPmax = quantity("greatest rise of the power order", "pu/s")
    dPmin = quantity("greatest fall of the power order, negative", "pu/s")
    PMAX = per_unit("upper limit of the power order")
    PMIN = per_unit("lower limit of the power order")
    Imax = per_unit("limit of the total current", positive=True)
    Tpord = seconds("power order time constant")

    def define(self, m: Diagram) -> None:
        v = abs(m.voltage())
        vm = m.sensor("vm", v, self.Trv)
        dip, start, rates = self.dip(v, vm), m.read(_IPCMD) * v, (-abs(self.dPmin), self.dPmax)
        wanted = self._wanted_power(m, start)
        order = m.servo("pord", wanted, self.Tpord, rates, low=self.PMIN, high=self.PMAX, start=start, running=1 - dip)
        ip = order / maximum(vm, LEAST_VOLTAGE)
        reactive_ceiling, active_ceiling = self.ceilings(m, vm)
        if self.PQFLAG == 1:
            ipcmd = self.active_current(m, ip, active_ceiling, dip)
            iqcmd = self.reactive_current(m, vm, dip, minimum(reactive_ceiling, left_by(ipcmd, self.Imax)))
        else:
            iqcmd = self.reactive_current(m, vm, dip, reactive_ceiling)
            ipcmd = self.active_current(m, ip, minimum(active_ceiling, left_by(iqcmd, self.Imax)), dip)
        self.command(m, vm, ipcmd, iqcmd)
        m.publish(pord=order, dip=dip)

    def _wanted_power(self, m: Diagram, start: Expr) -> Expr:
        """A torque control stands between `pref` and the power order, and takes the speed into account itself."""
        has_torque_control, has_drive_train = m.finds("torque.{unit}"), m.finds("drivetrain.{unit}")
        pref = m.setpoint("pref", start)
        if has_torque_control:
            order = m.setpoint("turbine_order", start)
            m.starts_with(pref, order)
            return order
        if has_drive_train and "PFLAG" in self.values and self.values["PFLAG"] == 1:
            speed = m.setpoint("speed", 1)
            m.starts_with(speed, 1)
            return pref * speed
        return pref

    @abstractmethod
    def injected(self, m: Diagram, support: Expr, dip: Expr) -> Expr:
        """The reactive current that is injected, given that which the voltage's deviation calls for."""

    def dip(self, v: Expr, vm: Expr) -> Expr:
        return exceeds(self.Vdip, v) | exceeds(v, self.Vup)

    def ceilings(self, m: Diagram, vm: Expr) -> tuple[Expr, Expr]:
        """The most reactive and the most active current, each on its own."""
        if "Vq1" not in self.values:
            return self.Imax, self.Imax
        numbers = [name[2:] for name in self.values if name.startswith("Vq")]
        reactive, active = ([(self.values[f"V{a}{k}"], self.values[f"I{a}{k}"]) for k in numbers] for a in "qp")
        return minimum(self.Imax, _looked_up(vm, reactive)), minimum(self.Imax, _looked_up(vm, active))

    def active_current(self, m: Diagram, ip: Expr, most: Expr, dip: Expr) -> Expr:
        return m.limit("ipcmd", ip, 0, most)

    def regulated_voltage(self, m: Diagram, vm: Expr) -> Expr:
        return vm if self.BUSR == 0 else m.sensor("vm_remote", abs(m.voltage("{BUSR}")), self.Trv)

    def command(self, m: Diagram, vm: Expr, ipcmd: Expr, iqcmd: Expr) -> None:
        m.publish(ipcmd=ipcmd, iqcmd=iqcmd)
        m.drive(_IPCMD, ipcmd)
        m.drive(_IQCMD, iqcmd)

    def voltage_bias(self) -> Value:
        return 0

    def reactive_current(self, m: Diagram, vm: Expr, dip: Expr, most: Expr) -> Expr:
        return m.limit("iqcmd", self.wanted_reactive_current(m, vm, dip, most), -most, most)

    def wanted_reactive_current(self, m: Diagram, vm: Expr, dip: Expr, most: Expr) -> Expr:
        reference = m.initial("v0", vm) if self.Vref0 == 0 else self.Vref0
        support = m.gain(m.deadband(reference - vm, -abs(self.dbd1), self.dbd2), self.Kqv)
        injected = self.injected(m, clip(support, self.Iql1, self.Iqh1), dip)
        start = m.read(_IQCMD) - injected
        if self.QFLAG == 0:
            wanted = self.reactive_order(m, start * vm) / maximum(vm, LEAST_VOLTAGE)
            iq = m.servo("iq", wanted, self.Tiq, (-INF, INF), start=start, running=1 - dip)
        else:
            held = self.regulated_voltage(m, vm)
            error = self._voltage_order(m, held, 1 - dip) - held
            iq = freezing_pi(m, "v_regulator", error, (self.Kvp, self.Kvi), (-most, most), 1 - dip, start)
        return iq + injected

    def _voltage_order(self, m: Diagram, start: Expr, running: Expr) -> Expr:
        if self.VFLAG == 0:
            order = self.reactive_order(m, start - self.voltage_bias()) + self.voltage_bias()
            return m.limit("voltage_order", order, self.VMIN, self.VMAX)
        q = unit_power(m).im
        error = m.limit("reactive_order", self.reactive_order(m, q), self.QMIN, self.QMAX) - q
        return freezing_pi(m, "q_regulator", error, (self.Kqp, self.Kqi), (self.VMIN, self.VMAX), running, start)

    def reactive_order(self, m: Diagram, start: Expr) -> Expr:
        """At a constant power factor `qref` is still there for a plant control to drive, to no effect."""
        qref = m.setpoint("qref", start)
        if self.PFFLAG == 0:
            return qref
        p = m.sensor("pe", unit_power(m).re, self.Tp)
        return p * m.setpoint("q_per_p", start=where(p == 0, 0, start / p))


class Reecb1(ElectricalControl):
    """Electrical control of a photovoltaic plant. It injects reactive current whenever the voltage is off."""

    model = "REECB1"
    checked_against = "PSS/E traces"

    def injected(self, m: Diagram, support: Expr, dip: Expr) -> Expr:
        return support


class Reeca1(ElectricalControl):
    """Electrical control of a wind or photovoltaic plant, with current limits that depend on the voltage.

    It injects reactive current in a dip, and for a time after it. PFLAG acts only in a turbine that has a drive
    train and no torque control.
    """

    model = "REECA1"

    PFLAG = switch("power order", {0: "as it is", 1: "times the generator's speed"})
    Iqfrz = per_unit("reactive current injected after a dip, if Thld is positive")
    Thld = quantity("time after a dip for which Iqfrz is injected; if negative, for which the injection goes on", "s")
    Thld2 = seconds("time after a dip for which the active current's limit is held")
    Vbias = per_unit("added to the reactive order if that is the voltage order")

    def injected(self, m: Diagram, support: Expr, dip: Expr) -> Expr:
        if self.Thld == 0:
            return dip * support
        after = lately(m, "injection_timer", dip, abs(self.Thld)) * (self.Iqfrz if self.Thld > 0 else support)
        return dip * support + (1 - dip) * after

    def active_current(self, m: Diagram, ip: Expr, most: Expr, dip: Expr) -> Expr:
        if self.Thld2 != 0:
            most = held_after(m, "held_limit", most, (1 - dip) * lately(m, "limit_timer", dip, self.Thld2))
        return super().active_current(m, ip, most, dip)

    def voltage_bias(self) -> Value:
        return self.Vbias


def table_fields(points: int) -> tuple[Parameter, ...]:
    """Those of the two tables that limit the currents by the voltage."""
    meanings = {"V": "voltage at point {} of the {} current's limit", "I": "{1} current at that point"}
    return tuple(
        Parameter(meaning.format(k, kind), "pu", 0, name=f"{letter}{axis}{k}")
        for axis, kind in (("q", "reactive"), ("p", "active"))
        for k in range(1, points + 1)
        for letter, meaning in meanings.items()
    )


# A REECA1 record has five of its own fields in among the shared ones.
Reeca1.fields = moved(Reeca1.fields, PFLAG="QFLAG", Iqfrz="Vref0", Thld="Iqfrz", Thld2="Thld", Vbias="Kvi")
Reeca1.fields += table_fields(4)


def held_after(m: Diagram, name: str, u: Expr, holding: Expr) -> Expr:
    """`u`, which keeps its last value while `holding` is 1."""
    held = m.state(name, start=u)
    m.rate(held, (1 - holding) * (u - held), INSTANT)
    return u + holding * (held - u)


def lately(m: Diagram, name: str, event: Expr, duration: Expr) -> Expr:
    """1 until `duration` after the event has ended: a state is set to 1, and takes that long to decay to 1/e."""
    timer = m.state(name)
    m.rate(timer, event * (1 - timer) / INSTANT - (1 - event) * timer / duration)
    return timer > 1 / math.e


def _looked_up(x: Expr, points: Sequence[tuple[Expr, Expr]]) -> Expr:
    """Linear between the points and level beyond them. They end where x stops rising; all zeros are no limit."""
    if all(y == 0 for _, y in points):
        return as_expr(INF)
    result = points[0][1]
    for (x0, y0), (x1, y1) in pairwise(points):
        if x1 < x0 or x1 == 0:
            break
        result += (y1 - y0) * ramp(x, x0, x1)
    return result
