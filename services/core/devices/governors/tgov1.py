"""The simple steam turbine."""

from gridmodes.services.core.devices.governors import ON_TURBINE_RATING, PM, Governor, load_bias, rating
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import per_unit, quantity, seconds
from gridmodes.services.core.symbolic.expression import Expr


class Tgov1(Governor):
    """Steam turbine with a reheater."""

    model = "TGOV1"
    checked_against = "a PSS/E trace; ANDES's modes and traces of two cases"

    R = per_unit("permanent droop", positive=True)
    T1 = seconds("valve time constant")
    VMAX = per_unit("upper valve limit")
    VMIN = per_unit("lower valve limit")
    T2 = seconds("reheater lead")
    T3 = seconds("reheater lag")
    Dt = per_unit("turbine damping", 0)

    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        return self.steam(m, m.setpoint("pref") - (slip - load_bias(m)) / self.R) - self.Dt * slip

    def steam(self, m: Diagram, demand: Expr) -> Expr:
        valve = m.lag("valve", demand, self.T1, low=self.VMIN, high=self.VMAX)
        return m.lead_lag("reheater", valve, lead=self.T2, lag=self.T3)


class Tgov1d(Tgov1):
    """TGOV1 with a deadband on the speed, and with its data on the turbine's rating.

    The damping acts inside the deadband too.
    """

    model = "TGOV1D"
    traits = ON_TURBINE_RATING
    checked_against = ""

    dbH = per_unit("upper edge of the speed deadband", 0)
    dbL = per_unit("lower edge of the speed deadband, zero or negative", 0)
    Trate = quantity("turbine rating; 0 for the machine's base", "MW", 0)

    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        size, error = rating(m, self.Trate), m.deadband(slip, -abs(self.dbL), abs(self.dbH))
        demand = m.setpoint("pref", start=m.read(PM)) / size - (error - load_bias(m)) / self.R
        return size * (self.steam(m, demand) - self.Dt * slip)
