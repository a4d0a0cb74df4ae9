"""The doubly fed generators of the first generation."""

from gridmodes.services.core.devices.inverters import ramp
from gridmodes.services.core.devices.inverters.converter import (
    direction,
    or_unlimited,
    power_logic,
    starting_components,
)
from gridmodes.services.core.devices.machines import feed
from gridmodes.services.core.modeling.blocks import INF, Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.parameters import moved, per_unit, quantity, seconds
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.symbolic.expression import Expr, as_expr, maximum
from gridmodes.services.core.symbolic.phasor import J, Phasor

_CONVERTER_TIME = 0.02  # s
_FADING = as_expr(0.4), as_expr(0.8)  # the voltages between which WT3G2's active current fades


class DoublyFed(Device):
    """An active current `ipcmd` beside a voltage `eqcmd` behind a reactance, in the frame of a phase-locked loop."""

    role = "gen"
    traits = Traits(converter=True)

    N = quantity("number of turbines")
    Kpll = quantity("phase-locked loop's gain; with 0 it follows the angle as REGCA1 does", "rad/s")
    Kipll = quantity("phase-locked loop's integral gain", "1/s")
    Pllmax = per_unit("limit of its frequency's deviation")
    Prated = quantity("one turbine's rating", "MW")

    def orders(self, m: Diagram, x: Expr) -> tuple[Expr, Expr]:
        start = starting_components(m)
        return m.setpoint("ipcmd", start.re), m.setpoint("eqcmd", abs(m.voltage()) + x * start.im)

    def connect(self, m: Diagram, ip: Expr, eq: Expr, x: Expr) -> None:
        """Feed the bus. `rating` is the turbines' over the unit's base, and `output` is their power on that rating."""
        current = Phasor(ip, -eq / x) * self._frame(m) + J * m.voltage() / x
        rating = self.N * self.Prated / m.site.base_mva if self.N * self.Prated > 0 else as_expr(1)
        m.publish(rating=rating, output=(m.voltage() * current.conjugate()).re * m.site.connected / rating)
        feed(m, current)

    def _frame(self, m: Diagram) -> Phasor:
        if self.Kpll == 0:
            return direction(m)
        angle, most = m.state("angle", m.voltage().angle(), angle=True), or_unlimited(self.Pllmax)
        error = (m.voltage() * Phasor.unit(angle).conjugate()).im * self.Kpll / m.site.omega_base
        m.rate(angle, m.site.omega_base * m.pi("pll", error, 1, self.Kipll, low=-most, high=most))
        return Phasor.unit(angle)


class Wt3g1(DoublyFed):
    """A doubly fed generator and its converter, which follows `ipcmd` and `eqcmd` with lags of 0.02 s.

    The equations are those of OpenIPSL and STEPS, and the field order fits GridDyn's records.
    """

    model = "WT3G1"

    Xeq = per_unit("reactance behind which its voltage stands", positive=True)

    def define(self, m: Diagram) -> None:
        ipcmd, eqcmd = self.orders(m, self.Xeq)
        self.connect(m, m.sensor("ip", ipcmd, _CONVERTER_TIME), m.sensor("eq", eqcmd, _CONVERTER_TIME), self.Xeq)


Wt3g1.fields = moved(Wt3g1.fields, Xeq="N")


class Wt3g2(DoublyFed):
    """WT3G1 behind the unit's source reactance, with limits on its currents at a low and at a high voltage.

    The field order and the power logic are those of InterPSS and STEPS. From InterPSS alone come the fading of the
    active current between 0.8 and 0.4 pu, and the reading of CURHVRCR as a gain.
    """

    model = "WT3G2"

    Tiqcmd = seconds("internal voltage time constant")
    Tipcmd = seconds("active current time constant")
    VLVPL1 = per_unit("voltage at which the power logic allows no active current")
    VLVPL2 = per_unit("voltage below which it limits that current")
    GLVPL = per_unit("that limit at VLVPL2")
    VHVRCR = per_unit("voltage above which the reactive current is cut back")
    CURHVRCR = per_unit("gain of that cut")
    RIp_LVPL = quantity("greatest rise of the active current", "pu/s")
    T_LVPL = seconds("voltage filter time constant")

    def define(self, m: Diagram) -> None:
        v, x = abs(m.voltage()), m.site.x_source
        if x <= 0:
            m.warn("its unit has no source reactance, so the usual 0.8 pu is taken")
            x = as_expr(0.8)
        (ipcmd, eqcmd), vm = self.orders(m, x), m.sensor("vm", v, self.T_LVPL)
        most = power_logic(vm, self.VLVPL1, self.VLVPL2, self.GLVPL)
        ip = m.servo("ip", ipcmd, self.Tipcmd, (-INF, or_unlimited(self.RIp_LVPL)), high=most, start=ipcmd)
        eq = m.sensor("eq", eqcmd, self.Tiqcmd) - x * m.gain(maximum(v - self.VHVRCR, 0), self.CURHVRCR)
        self.connect(m, ip * ramp(v, *_FADING), eq, x)


Wt3g2.fields = moved(Wt3g2.fields, Tiqcmd="N", Tipcmd="Tiqcmd")
