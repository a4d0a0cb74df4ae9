"""Magnetic saturation curves through two given points (E1, S1) and (E2, S2)."""

from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr, maximum, sqrt


def quadratic_excess(x: Expr, E1: Value, S1: Value, E2: Value, S2: Value) -> Expr:
    """x·S(x) = B (x − A)² above the knee A. There is no saturation if the points do not define a curve."""
    if E1 == 0 or E2 == 0 or E1 == E2 or E1 * S1 == E2 * S2:
        return as_expr(0)
    root1, root2 = sqrt(E1 * S1), sqrt(E2 * S2)
    return maximum(root1 + (root2 - root1) / (E2 - E1) * (x - E1), 0) ** 2
