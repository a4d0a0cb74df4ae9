"""Excitation systems."""

from abc import abstractmethod

from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.device import Device, Stage
from gridmodes.services.core.symbolic.expression import Expr, Value

EFD = "gen.{unit}.efd"


class Exciter(Device):
    """Drives its machine's field voltage. It has the reference `vref`, and the input `vs` for a stabilizer."""

    role = "exciter"
    stage = Stage.REGULATOR

    def define(self, m: Diagram) -> None:
        efd = self.field_voltage(m)
        m.publish(efd=efd)
        m.drive(EFD, efd)

    @abstractmethod
    def field_voltage(self, m: Diagram) -> Expr: ...


def voltage_error(m: Diagram, TR: Value) -> Expr:
    """The usual summing point: reference and stabilizer, less the measured terminal voltage."""
    v = abs(m.voltage())
    return m.setpoint("vref", start=v) + m.input("vs") - m.sensor("vm", v, TR)
