"""The simplified excitation system."""

from gridmodes.services.core.devices.exciters import Exciter, voltage_error
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import per_unit, quantity, seconds
from gridmodes.services.core.symbolic.expression import Expr


class Sexs(Exciter):
    """A lead-lag and a limited lag, for a unit whose exciter is not known in detail."""

    model = "SEXS"
    checked_against = "a PSS/E trace"

    TA_TB = quantity("ratio of lead to lag, TA/TB")
    TB = seconds("lag")
    K = per_unit("gain", positive=True)
    TE = seconds("exciter time constant")
    EMIN = per_unit("lower limit of the field voltage")
    EMAX = per_unit("upper limit of the field voltage")

    def field_voltage(self, m: Diagram) -> Expr:
        error = m.lead_lag("lead_lag", voltage_error(m, TR=0), lead=self.TA_TB * self.TB, lag=self.TB)
        return m.lag("efd", self.K * error, self.TE, low=self.EMIN, high=self.EMAX)
