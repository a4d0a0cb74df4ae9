"""The simple steam turbine."""

from gridmodes.services.core.devices.governors import Governor
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import per_unit, seconds
from gridmodes.services.core.symbolic.expression import Expr


class Tgov1(Governor):
    """Steam turbine with a reheater."""

    model = "TGOV1"
    checked_against = "ANDES's modes and traces of two cases"

    R = per_unit("permanent droop", positive=True)
    T1 = seconds("valve time constant")
    VMAX = per_unit("upper valve limit")
    VMIN = per_unit("lower valve limit")
    T2 = seconds("reheater lead")
    T3 = seconds("reheater lag")
    Dt = per_unit("turbine damping", 0)

    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        demand = m.setpoint("pref") - slip / self.R
        valve = m.lag("valve", demand, self.T1, low=self.VMIN, high=self.VMAX)
        return m.lead_lag("reheater", valve, lead=self.T2, lag=self.T3) - self.Dt * slip
