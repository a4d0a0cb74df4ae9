"""Magnetic saturation curves through two given points (E1, S1) and (E2, S2).

There is no saturation unless the points define a rising curve. As in PSS/E, a zero among them switches it off.
"""

from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr, exp, log, maximum, sqrt


def quadratic_excess(x: Expr, E1: Value, S1: Value, E2: Value, S2: Value) -> Expr:
    """x·S(x) = B (x − A)² above the knee A."""
    if not rises(E1, S1, E2, S2):
        return as_expr(0)
    root1, root2 = sqrt(E1 * S1), sqrt(E2 * S2)
    return maximum(root1 + (root2 - root1) / (E2 - E1) * (x - E1), 0) ** 2


def exponential_factor(x: Expr, E1: Value, S1: Value, E2: Value, S2: Value) -> Expr:
    """S(x) = S1 (x / E1)ⁿ."""
    if not rises(E1, S1, E2, S2):
        return as_expr(0)
    return S1 * exp(log(S2 / S1) / log(E2 / E1) * log(x / E1))


def rises(E1: Value, S1: Value, E2: Value, S2: Value) -> bool:
    """Whether no value is zero, and x·S(x) rises with x from the one point to the other."""
    return bool(E1 * S1 * E2 * S2 * (E2 - E1) * (E2 * S2 - E1 * S1) > 0)


def saturation_doubts(E1: float, S1: float, E2: float, S2: float) -> list[str]:
    if S1 == S2 == 0 or E1 == S1 == 0 or rises(E1, S1, E2, S2):
        return []
    fault = "define no rising curve" if E1 * S1 * E2 * S2 else "hold a zero"
    return [f"saturation is left out, since its points ({E1:g}, {S1:g}) and ({E2:g}, {S2:g}) {fault}"]
