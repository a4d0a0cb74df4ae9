"""The blocks of a block diagram. Degenerate data is dealt with here, once: it leaves no state behind."""

import math

from gridmodes.services.core.modeling.model import Model
from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr, clip

INF = math.inf


class Diagram(Model):
    """What a device draws itself on. Each block takes a name for its state, then its input."""

    def gain(self, u: Expr, K: Value) -> Expr:
        """K·u. With K = 0, whatever feeds this block alone is left out."""
        return as_expr(0) if K == 0 else K * u

    def lag(
        self, name: str, u: Expr, T: Value, *, low: Value = -INF, high: Value = INF, start: Value | None = None
    ) -> Expr:
        """1 / (1 + sT), with limits that it does not wind up beyond."""
        if u.value is not None or T == 0:
            return self.limit(name, u, low, high)
        y = self.state(name, start)
        self.rate(y, u - y, T, low, high)
        return y

    def sensor(self, name: str, u: Expr, T: Value) -> Expr:
        """A lag on a signal that is known before the device starts, such as a voltage or a speed."""
        return self.lag(name, u, T, start=u)

    def lead_lag(self, name: str, u: Expr, lead: Value, lag: Value, *, start: Value | None = None) -> Expr:
        """(1 + s·lead) / (1 + s·lag). With no lag it is bypassed, as in PSS/E."""
        if lead == lag:
            return u
        if lag == 0:
            self.warn(f"its block '{name}' has a lead but no lag, and is bypassed")
            return u
        x = self.lag(name, u, lag, start=start)
        return x if lead == 0 else x + lead / lag * (u - x)

    def washout(self, name: str, u: Expr, K: Value, T: Value, *, start: Value | None = None) -> Expr:
        """sK / (1 + sT): a washout with K = T, or a rate feedback. With K = 0 or T = 0 its output is zero."""
        if K == 0:
            return as_expr(0)
        if T == 0:
            self.warn(f"its block '{name}' is a derivative with no time constant, and is left out")
            return as_expr(0)
        return K / T * (u - self.lag(name, u, T, start=start))

    def integrator(
        self, name: str, u: Expr, *, low: Value = -INF, high: Value = INF, start: Value | None = None
    ) -> Expr:
        """1 / s, with limits that it does not wind up beyond. With no input it is a constant."""
        if u.value == 0:
            return self.setpoint(name, start)
        y = self.state(name, start)
        self.rate(y, u, 1, low, high)
        return y

    def pi(
        self,
        name: str,
        u: Expr,
        Kp: Value,
        Ki: Value,
        *,
        low: Value = -INF,
        high: Value = INF,
        start: Value | None = None,
    ) -> Expr:
        """Kp + Ki/s, with the integral and the sum each held between the limits. With Ki = 0 it is a gain."""
        integral = 0 if Ki == 0 else self.integrator(name, Ki * u, low=low, high=high, start=start)
        return self.limit(f"{name}_output", self.gain(u, Kp) + integral, low, high)

    def deadband(self, u: Expr, low: Value, high: Value) -> Expr:
        """Zero between `low` and `high`, and rising from zero outside."""
        return u if low == 0 and high == 0 else u - clip(u, low, high)
