"""Static var compensators and STATCOMs."""

from collections.abc import Sequence

from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.symbolic.expression import Expr


def double_lead_lag(m: Diagram, u: Expr, leads: Sequence[Expr], lags: Sequence[Expr], low: Expr, high: Expr) -> Expr:
    """The longer lead goes with the longer lag, and the limits with the last that does anything."""
    first, last = zip(sorted(leads), sorted(lags), strict=True)
    if last[0] == last[1]:
        first, last = last, first
    return m.limited_lead_lag("regulator", m.lead_lag("lead_lag", u, *first), *last, low, high)


def kept_conductance(m: Diagram, name: str = "g") -> Expr:
    """With which a compensator feeds the active power that the power flow gives it."""
    if abs(m.site.p) > 1e-6:
        m.warn("its active power in the power flow is kept, as a constant conductance")
    return m.initial(name, m.site.p / m.voltage().squared())
