"""The rotating masses of a wind turbine."""

import math
from collections.abc import Mapping

from gridmodes.services.core.devices.inverters import unit_power
from gridmodes.services.core.devices.wind import shed_power, torque
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.parameters import moved, per_unit, quantity, seconds
from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr, where

_RATED = 0.999


class DriveTrain(Device):
    """One mass, or a turbine and a generator on a shaft that rings at Freq1."""

    role = "drivetrain"

    H = seconds("inertia constant of turbine and generator together", positive=True)
    DAMP = per_unit("damping of the generator's departure from the synchronous speed")
    Htfrac = per_unit("the turbine's part of the inertia; 0 for one mass")
    Freq1 = quantity("frequency of the shaft's torsional mode", "Hz")
    Dshaft = per_unit("damping of the shaft")

    def turn(self, m: Diagram, target: str, shed: Value = 0) -> None:
        """Drive the set point of speed `target`. The wind's power is the set point `pm`, less what is `shed`."""
        start, pe = m.read(target), unit_power(m).re
        speed = m.state("speed", start)
        brake = torque(pe, speed) + self.DAMP * (speed - 1)
        pm = m.setpoint("pm", brake * start) - shed
        if self.Htfrac > 0 and self.Htfrac < 1 and self.Freq1 > 0:
            Ht, Hg = self.Htfrac * self.H, (1 - self.Htfrac) * self.H
            turbine, spring = m.state("turbine_speed", start), m.state("shaft_torque", brake)
            shaft = spring + self.Dshaft * (turbine - speed)
            m.rate(spring, 2 * Ht * Hg / self.H * (2 * math.pi * self.Freq1) ** 2 * (turbine - speed))
            m.rate(turbine, torque(pm, turbine) - shaft, 2 * Ht)
            m.rate(speed, shaft - brake, 2 * Hg)
        else:
            m.rate(speed, torque(pm, speed) - brake, 2 * self.H)
            m.publish(turbine_speed=speed)
        m.drive(target, speed)

    @classmethod
    def doubts(cls, parameters: Mapping[str, float]) -> list[str]:
        part = parameters["Htfrac"]
        is_rigid = part not in (0, 1) and not (0 < part < 1 and parameters["Freq1"] > 0)
        return ["two masses need Htfrac between 0 and 1 and a positive Freq1, so it is taken as one"] * is_rigid


class Wtdta1(DriveTrain):
    """The drive train of a type 3 or type 4 turbine, with one mass or two.

    It starts at the torque control's speed, or else at 1 pu. With neither a torque control nor PFLAG in the electrical
    control it moves nothing, and is left out. The field order is that of ANDES and GridPACK. The equations are those
    of OpenIPSL, with Freq1 in Hz; ANDES and InterPSS take it in rad/s.
    """

    model = "WTDTA1"

    def define(self, m: Diagram) -> None:
        self.turn(m, "torque.{unit}.speed" if m.finds("torque.{unit}") else "inverter.{unit}.speed")


class Wt3t1(DriveTrain):
    """The aerodynamics and drive train of a first-generation type 3 turbine, on the unit's base.

    The blades shed Kaero·θ·(θ − θ0). The pitch θ starts at zero, unless the turbine gives its rated power in a wind
    above the rated one. Then θ0 = Theta2·(1 − 1/Vw²)/0.75. The field order and the shaft are those of InterPSS. The
    aerodynamics follow WECC's description and WTARA1, and no other program confirms θ0.
    """

    model = "WT3T1"

    Vw = per_unit("wind speed, over the rated one")
    Kaero = quantity("aerodynamic gain", "pu/deg²")
    Theta2 = quantity("pitch at twice the rated wind speed", "deg")

    def define(self, m: Diagram) -> None:
        start = m.initial("pitch0", self._starting_pitch(m))
        pitch = m.setpoint("pitch", start)
        m.starts_with(pitch, start)
        self.turn(m, "inverter.{unit}.speed", shed_power(self.Kaero, pitch, start))

    def _starting_pitch(self, m: Diagram) -> Expr:
        if self.Vw <= 1:
            return as_expr(0)
        return where(m.read("gen.{unit}.output") >= _RATED, self.Theta2 * (1 - 1 / self.Vw**2) / 0.75, 0)


Wt3t1.fields = moved(Wt3t1.fields, H="Vw", DAMP="H", Htfrac="Theta2", Freq1="Htfrac", Dshaft="Freq1")
